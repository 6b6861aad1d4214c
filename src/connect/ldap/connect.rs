//! Opens a connection to an LDAP server, with TLS unless the connection may do without.

use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, LdapError, StdStream};
use tokio::net::TcpStream;
use url::Url;

use super::LdapFailure;
use crate::connect::http::is_loopback;
use crate::connect::{ConnectError, Connection, tls};

pub(super) struct Opened {
    pub ldap: Ldap,
    pub is_encrypted: bool,
}

pub(super) async fn open(url: &Url, connection: &Connection) -> Result<Opened, LdapFailure> {
    let in_clear = || async {
        Ok(Opened {
            ldap: open_with(url, LdapConnSettings::new()).await?,
            is_encrypted: false,
        })
    };
    if url.scheme() == "ldap" && connection.plain {
        return in_clear().await;
    }
    let settings = LdapConnSettings::new()
        .set_config(tls::client_config(connection)?)
        .set_starttls(true);
    match open_with(url, settings).await {
        Ok(ldap) => Ok(Opened {
            ldap,
            is_encrypted: true,
        }),
        // The server has refused StartTLS.
        Err(LdapError::LdapResult { .. }) if is_loopback(url) => in_clear().await,
        Err(LdapError::LdapResult { .. }) => Err(ConnectError::Refused(
            "it does not offer StartTLS, so the password would go out in clear. \
             Use ldaps://, or set plain = true"
                .to_owned(),
        )
        .into()),
        Err(error) => Err(error.into()),
    }
}

/// The socket is opened here, because ldap3 would let it delay small requests.
async fn open_with(url: &Url, settings: LdapConnSettings) -> Result<Ldap, LdapError> {
    let default_port = if url.scheme() == "ldaps" { 636 } else { 389 };
    let host = url.host_str().unwrap_or_default();
    let stream =
        TcpStream::connect(format!("{host}:{}", url.port().unwrap_or(default_port))).await?;
    stream.set_nodelay(true)?;
    let settings = settings.set_std_stream(StdStream::Tcp(stream.into_std()?));
    let (driver, ldap) = LdapConnAsync::from_url_with_settings(settings, url).await?;
    // It ends when the last `Ldap` is dropped. Its errors reach the requests that wait.
    tokio::spawn(driver.drive());
    Ok(ldap)
}
