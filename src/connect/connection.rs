//! A connection: a named outside system in the config, with its address and credentials.

use std::fmt;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use url::Url;

use super::http::{OAuthClient, WebSettings};
use super::rate_limit::RateLimit;
use crate::clock::Span;
use crate::interrupt::Interrupt;
use crate::secret::{Secret, SecretSetting};
use crate::store::PostgresUrl;

/// One `[connections.NAME]` table. Its secrets are read when it is used, so a command that does
/// not use it needs none of them.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with a url")]
pub struct ConnectionSettings {
    url: SecretSetting,
    username: Option<String>,
    #[serde(default)]
    password: SecretSetting,
    #[serde(default)]
    token: SecretSetting,
    token_url: Option<Url>,
    client_id: Option<String>,
    #[serde(default)]
    client_secret: SecretSetting,
    scope: Option<String>,
    key_file: Option<PathBuf>,
    known_hosts: Option<PathBuf>,
    host_key: Option<String>,
    ca_file: Option<PathBuf>,
    #[serde(default)]
    plain: bool,
    timeout: Option<Span>,
    requests_per_minute: Option<NonZeroU32>,
    parallel_requests: Option<NonZeroUsize>,
    schema_file: Option<PathBuf>,
}

/// A connection that is ready to be opened by its protocol's client.
pub struct Connection {
    pub address: Address,
    pub(super) username: Option<String>,
    pub(super) password: Secret,
    pub(super) token: Secret,
    pub(super) oauth: Option<OAuthClient>,
    /// The private key for SSH.
    pub(super) key_file: Option<PathBuf>,
    pub(super) known_hosts: Option<PathBuf>,
    pub(super) host_key: Option<String>,
    pub(super) ca_file: Option<PathBuf>,
    /// Whether credentials may go to another machine without TLS.
    pub(super) plain: bool,
    /// The longest wait for one answer.
    pub(super) timeout: Span,
    pub(super) rate_limit: RateLimit,
    pub(super) parallel_requests: Option<NonZeroUsize>,
    /// The script that makes a SQLite file that does not exist yet.
    pub(super) schema_file: Option<PathBuf>,
    pub(super) web: WebSettings,
    pub(super) interrupt: Interrupt,
}

pub enum Address {
    Ldap(Url),
    Web(Url),
    Sftp(Url),
    Postgres(PostgresUrl),
    Mysql(Url),
    Sqlite(PathBuf),
}

impl ConnectionSettings {
    pub fn address(&self) -> Result<Address, String> {
        let url = self.url.read().map_err(|error| format!("url: {error}"))?;
        let address = url.reveal().unwrap_or_default().parse();
        address.map_err(|error| format!("url: {error}"))
    }

    pub fn username(&self) -> Option<&str> {
        self.username.as_deref()
    }

    /// An error starts with the name of the setting that is at fault.
    pub fn resolve(&self, web: &WebSettings, interrupt: &Interrupt) -> Result<Connection, String> {
        let read = |key: &str, setting: &SecretSetting| {
            setting.read().map_err(|error| format!("{key}: {error}"))
        };
        let mut connection = Connection {
            address: self.address()?,
            username: self.username.clone(),
            password: read("password", &self.password)?,
            token: read("token", &self.token)?,
            oauth: self.oauth_client(read("client_secret", &self.client_secret)?)?,
            key_file: self.key_file.clone(),
            known_hosts: self.known_hosts.clone(),
            host_key: self.host_key.clone(),
            ca_file: self.ca_file.clone(),
            plain: self.plain,
            timeout: self.timeout.unwrap_or(web.stall_time),
            rate_limit: RateLimit::per_minute(self.requests_per_minute),
            parallel_requests: self.parallel_requests,
            schema_file: self.schema_file.clone(),
            web: web.clone(),
            interrupt: interrupt.clone(),
        };
        connection.take_credentials_from_url();
        Ok(connection)
    }

    fn oauth_client(&self, secret: Secret) -> Result<Option<OAuthClient>, String> {
        match (&self.token_url, &self.client_id, secret.reveal()) {
            (None, None, None) => Ok(None),
            (Some(token_url), Some(id), Some(_)) => Ok(Some(OAuthClient {
                token_url: token_url.clone(),
                id: id.clone(),
                secret,
                scope: self.scope.clone(),
                token: Default::default(),
            })),
            _ => {
                Err("token_url: it goes with client_id and client_secret; set all three".to_owned())
            }
        }
    }
}

impl Connection {
    /// Afterwards the URL has none. The connection's own settings come first.
    fn take_credentials_from_url(&mut self) {
        let (Address::Ldap(url) | Address::Web(url) | Address::Sftp(url) | Address::Mysql(url)) =
            &mut self.address
        else {
            return;
        };
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        if self.username.is_none() && !url.username().is_empty() {
            self.username = Some(decode(url.username()));
        }
        if let (None, Some(password)) = (self.password.reveal(), url.password()) {
            self.password = Secret::new(decode(password));
        }
        // These fail only for a URL with no host, which has no credentials either.
        url.set_username("").ok();
        url.set_password(None).ok();
    }

    /// A server's words without the credentials, which some servers repeat.
    pub(super) fn without_secrets(&self, text: &str) -> String {
        let secrets = [self.password.reveal(), self.token.reveal()];
        let hide = |text: String, secret| text.replace(secret, "***");
        let text = secrets.into_iter().flatten().fold(text.to_owned(), hide);
        match &self.oauth {
            Some(oauth) => oauth.hide_secrets(text),
            None => text,
        }
    }

    /// The certificates to trust besides the system's, as PEM.
    pub(super) fn extra_certificates(&self) -> Result<Vec<u8>, String> {
        let mut pem = self.web.extra_roots()?.unwrap_or_default();
        if let Some(path) = &self.ca_file {
            let own = std::fs::read(path)
                .map_err(|error| format!("cannot read its ca_file {}: {error}", path.display()))?;
            pem.push(b'\n');
            pem.extend(own);
        }
        Ok(pem)
    }
}

/// No error quotes the URL, because it may hold a password.
impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.split_once(':').unwrap_or_default();
        let with_host = || match Url::parse(text) {
            // The `@` of a password that has a `/`, `?` or `#` in it comes after the host.
            Ok(url) if url[url::Position::BeforePath..].contains('@') => {
                Err("it has an @ after its host; set `username` and `password` instead".to_owned())
            }
            Ok(url) if url.host_str().is_some_and(|host| !host.is_empty()) => Ok(url),
            Ok(_) => Err("it has no host".to_owned()),
            Err(error) => Err(format!("it is malformed: {error}")),
        };
        match scheme.to_lowercase().as_str() {
            "ldap" | "ldaps" => with_host().map(Self::Ldap),
            "http" | "https" => with_host().map(Self::Web),
            "sftp" => with_host().map(Self::Sftp),
            "mysql" | "mariadb" => with_host().map(Self::Mysql),
            "postgres" | "postgresql" if rest.starts_with("//") => {
                PostgresUrl::parse(&rest[2..]).map(Self::Postgres)
            }
            "sqlite" if !rest.is_empty() => {
                Ok(Self::Sqlite(rest.strip_prefix("//").unwrap_or(rest).into()))
            }
            _ => Err(
                "it must start with ldaps://, ldap://, https://, sftp://, postgres://, mysql:// or sqlite:"
                    .to_owned(),
            ),
        }
    }
}

/// Leaves out credentials and the query, so it is safe to show.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ldap(url) | Self::Web(url) | Self::Sftp(url) | Self::Mysql(url) => {
                let host_and_path = &url[url::Position::BeforeHost..url::Position::AfterPath];
                write!(f, "{}://{host_and_path}", url.scheme())
            }
            Self::Postgres(url) => url.fmt(f),
            Self::Sqlite(path) => write!(f, "sqlite:{}", path.display()),
        }
    }
}
