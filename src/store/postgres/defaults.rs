//! Adds musterd's connection options to a URL.
//!
//! An option in the URL would override the user's service file and variables. So a default is added
//! only if none of the three sets that option.

use std::collections::HashMap;
use std::env;
use std::net::IpAddr;
use std::path::Path;

use super::{PostgresUrl, service_file};

const DEFAULTS: [(&str, &str); 6] = [
    // Of several hosts, take the primary.
    ("target_session_attrs", "read-write"),
    // These make a silent network fail in seconds.
    ("connect_timeout", "5"),
    ("keepalives_idle", "10"),
    ("keepalives_interval", "5"),
    ("tcp_user_timeout", "30000"),
    ("fallback_application_name", "musterd"),
];

/// libpq's variables for the options that this file asks about.
const VARIABLES: [(&str, &str); 8] = [
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("dbname", "PGDATABASE"),
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
];

/// The libpq in this binary knows only the first. Linux distributions put the socket in the second.
const SOCKET_FOLDERS: [&str; 2] = ["/tmp", "/var/run/postgresql"];
const DEFAULT_PORT: &str = "5432";

/// The options that the user has set, in any of libpq's ways.
pub(super) struct UserOptions<'a> {
    url: &'a PostgresUrl,
    service: HashMap<String, String>,
}

impl<'a> UserOptions<'a> {
    pub(super) fn read(url: &'a PostgresUrl) -> Self {
        let service_name = url.option("service").or_else(|| env::var("PGSERVICE").ok());
        let service = service_name.map(|name| service_file::options_of(&name));
        Self {
            url,
            service: service.unwrap_or_default(),
        }
    }

    /// The value from the URL, or else from the service, or else from the variable.
    pub(super) fn get(&self, name: &str) -> Option<String> {
        let from_variable = || {
            let (_, variable) = VARIABLES.iter().find(|(option, _)| *option == name)?;
            env::var(variable).ok()
        };
        self.url
            .option(name)
            .or_else(|| self.service.get(name).cloned())
            .or_else(from_variable)
    }

    /// Whether to check the server against the system's root certificates. With a weaker `sslmode`,
    /// libpq refuses `sslrootcert=system`, and that must stay so.
    fn wants_system_roots(&self) -> bool {
        self.get("sslrootcert").as_deref() == Some("system")
            && self.get("sslmode").is_none_or(|mode| mode == "verify-full")
    }
}

/// Whether every host that the URL leads to is a socket or a loopback address.
pub fn is_on_this_machine(url: &PostgresUrl) -> bool {
    let given = UserOptions::read(url);
    let hosts = given.get("hostaddr").or_else(|| given.get("host"));
    let is_local = |host: &str| {
        let is_socket = host.is_empty() || host.starts_with(['/', '@']);
        is_socket || host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    hosts.unwrap_or_default().split(',').all(is_local)
}

pub(super) fn with_defaults(url: &PostgresUrl) -> PostgresUrl {
    let given = UserOptions::read(url);
    let mut complete = url.clone();
    for (name, value) in DEFAULTS {
        if given.get(name).is_none() {
            complete.set_option(name, value);
        }
    }
    // The OpenSSL in this binary heeds SSL_CERT_FILE and SSL_CERT_DIR. Without them it looks only
    // under /usr/local/ssl, where no distribution keeps its roots.
    if given.wants_system_roots() && !openssl_probe::has_ssl_cert_env_vars() {
        use_system_roots(&mut complete);
    }
    if given.get("host").is_none() && given.get("hostaddr").is_none() {
        let port = given.get("port").unwrap_or_else(|| DEFAULT_PORT.to_owned());
        if let Some(folder) = folder_with_socket(&SOCKET_FOLDERS, &port) {
            complete.set_option("host", folder);
        }
    }
    complete
}

fn use_system_roots(url: &mut PostgresUrl) {
    if let Some(bundle) = openssl_probe::probe().cert_file {
        url.set_option("sslrootcert", bundle.as_os_str().as_encoded_bytes());
        // `system` implies this mode, but a file's name does not.
        url.set_option("sslmode", "verify-full");
    }
}

fn folder_with_socket<'a>(folders: &[&'a str], port: &str) -> Option<&'a str> {
    let socket = format!(".s.PGSQL.{port}");
    let has_socket = |folder: &&str| Path::new(folder).join(&socket).exists();
    folders.iter().copied().find(has_socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_systems_roots_are_its_bundle_and_the_servers_name_is_checked() {
        let mut url = PostgresUrl::parse("h?sslrootcert=system").unwrap();
        use_system_roots(&mut url);
        let bundle = std::fs::read_to_string(url.option("sslrootcert").unwrap()).unwrap();
        assert!(bundle.contains("BEGIN CERTIFICATE"));
        assert_eq!(url.option("sslmode").unwrap(), "verify-full");
    }

    #[test]
    fn with_no_host_the_folder_that_has_the_ports_socket_is_taken() {
        let empty = tempfile::tempdir().unwrap();
        let used = tempfile::tempdir().unwrap();
        std::fs::write(used.path().join(".s.PGSQL.7"), "").unwrap();
        let folders = [&empty, &used].map(|folder| folder.path().to_str().unwrap());
        assert_eq!(folder_with_socket(&folders, "7"), Some(folders[1]));
        assert_eq!(folder_with_socket(&folders, "8"), None);
    }
}
