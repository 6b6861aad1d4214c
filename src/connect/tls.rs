//! Which certificates a connection trusts, and what to say when the server's is not among them.

use std::error::Error;
use std::io;
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls_platform_verifier::Verifier;

use super::{ConnectError, Connection};

pub(super) const CERTIFICATE_ADVICE: &str = "Set the connection's ca_file to the certificate of the authority that issued it, \
     and use a host name that the certificate has";

/// Trusts the system's certificates and the connection's own.
pub(super) fn client_config(connection: &Connection) -> Result<Arc<ClientConfig>, ConnectError> {
    let no_provider = || ConnectError::refused("TLS is not set up in this process");
    let provider = CryptoProvider::get_default()
        .ok_or_else(no_provider)?
        .clone();
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(ConnectError::refused)?;
    let verifier = Verifier::new_with_extra_roots(extra_certificates(connection)?, provider)
        .map_err(|error| ConnectError::Refused(format!("cannot load certificates: {error}")))?;
    let config = builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    Ok(Arc::new(config))
}

pub(super) fn extra_certificates(
    connection: &Connection,
) -> Result<Vec<CertificateDer<'static>>, ConnectError> {
    let pem = connection
        .extra_certificates()
        .map_err(ConnectError::Refused)?;
    match CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if connection.ca_file.is_none() || !certificates.is_empty() => {
            Ok(certificates)
        }
        _ => Err(ConnectError::Refused(
            "its ca_file is not a certificate in PEM form".to_owned(),
        )),
    }
}

/// `Some` if the cause of `error` is a certificate that did not pass the check.
pub(super) fn certificate_refusal(error: &(dyn Error + 'static)) -> Option<ConnectError> {
    if let Some(rustls::Error::InvalidCertificate(reason)) = error.downcast_ref() {
        return Some(ConnectError::Refused(format!(
            "its certificate is not trusted ({reason}). {CERTIFICATE_ADVICE}"
        )));
    }
    // An `io::Error` does not give the error that it wraps as its source.
    match error.downcast_ref::<io::Error>() {
        Some(error) => certificate_refusal(error.get_ref()?),
        None => certificate_refusal(error.source()?),
    }
}
