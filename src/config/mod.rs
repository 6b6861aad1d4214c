//! The settings. `config/musterd.toml` describes each of them.
//!
//! Each section's `expecting` fixes the words of the error for a section that is not a table, so
//! that the message does not depend on the name of a Rust type.

mod layers;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use serde::{Deserialize, Deserializer};

pub use self::layers::{ANNOTATED_FILE, DEFAULT_PATH, annotated_file_without_examples};
use crate::clock::Span;
use crate::connect::http::WebSettings;
use crate::connect::program::ProgramSettings;
use crate::connect::{Connection, ConnectionSettings};
use crate::input::Interrupt;
use crate::input::read::Limits;
use crate::input::source::{Allowed, FetchContext, S3Settings};
use crate::secret::Secret;
use crate::store::Location;

const DEFAULT_KEY_FILE: &str = "musterd.key";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(deserialize_with = "deserialize_database")]
    pub database: Location,
    pub listen: SocketAddr,
    key_file: PathBuf,
    pub tasks: PathBuf,
    pub workers: NonZeroU32,
    pub lease: Span,
    pub log: LogSettings,
    pub engine: EngineSettings,
    #[serde(default)]
    pub input: InputSettings,
    pub limits: Limits,
    pub s3: S3Settings,
    pub web: WebSettings,
    pub allowed: Allowed,
    #[serde(default)]
    pub connections: BTreeMap<String, ConnectionSettings>,
    #[serde(default)]
    pub programs: BTreeMap<String, ProgramSettings>,
    pub http: HttpSettings,
    pub mail: MailSettings,
    pub webhook: WebhookSettings,
    pub identity: IdentitySettings,
    pub migration: MigrationSettings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Http")]
pub struct HttpSettings {
    public_url: String,
    pub tls_certificate: PathBuf,
    pub tls_key: PathBuf,
    pub stall_time: Span,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Log")]
pub struct LogSettings {
    pub format: LogFormat,
    pub level: String,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Engine")]
pub struct EngineSettings {
    pub chunk_time: Span,
    pub chunk_rows: NonZeroUsize,
    pub commit_time: Span,
    pub rescues: u16,
    pub retry_delay: Span,
    pub broken_watch_time: Span,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "struct Input")]
pub struct InputSettings {
    #[serde(deserialize_with = "deserialize_encoding")]
    pub fallback_encoding: Option<&'static encoding_rs::Encoding>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Mail")]
pub struct MailSettings {
    pub host: String,
    pub port: u16,
    pub security: MailSecurity,
    pub username: String,
    pub password: Secret,
    pub from: String,
    pub helo_name: String,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MailSecurity {
    StartTls,
    Tls,
    None,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Webhook")]
pub struct WebhookSettings {
    pub secret: Secret,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Identity")]
pub struct IdentitySettings {
    pub dqt_key: Secret,
    pub dqt_calls_per_minute: NonZeroUsize,
    pub synonyms: PathBuf,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Migration")]
pub struct MigrationSettings {
    pub custodian_channel: String,
}

impl Config {
    /// The file with the key that encrypts stored inputs. By default it is beside a SQLite database,
    /// or in the working folder.
    pub fn key_file(&self) -> PathBuf {
        if !self.key_file.as_os_str().is_empty() {
            return self.key_file.clone();
        }
        match &self.database {
            Location::Sqlite(database) => database.with_file_name(DEFAULT_KEY_FILE),
            Location::Postgres(_) => DEFAULT_KEY_FILE.into(),
        }
    }

    /// The URL at which people reach the daemon, with no slash at the end.
    pub fn public_url(&self) -> String {
        self.public_url_or_at(&self.listen.to_string())
    }

    /// Like [`Self::public_url`]. If none is configured, the URL has this host and port.
    pub fn public_url_or_at(&self, host: &str) -> String {
        let configured = self.http.public_url.trim_end_matches('/');
        if !configured.is_empty() {
            return configured.to_owned();
        }
        let has_tls = !self.http.tls_key.as_os_str().is_empty();
        let scheme = if has_tls { "https" } else { "http" };
        format!("{scheme}://{host}")
    }

    /// The connection with this name, with its secrets read. With `confined`, it must be in
    /// `allowed.connections`.
    pub fn connection(
        &self,
        name: &str,
        confined: bool,
        interrupt: &Interrupt,
    ) -> Result<Connection, String> {
        self.fetch_context(confined, interrupt).connection(name)
    }

    /// The settings with which a task reads files and calls servers. With `confined`, it may use
    /// only the folders and servers in `[allowed]`.
    pub fn fetch_context(&self, confined: bool, interrupt: &Interrupt) -> FetchContext<'_> {
        FetchContext {
            limits: &self.limits,
            s3: &self.s3,
            web: &self.web,
            connections: &self.connections,
            programs: &self.programs,
            allowed: confined.then_some(&self.allowed),
            key_file: None,
            holds_secrets: false,
            interrupt: interrupt.clone(),
        }
    }

    /// Like [`Self::fetch_context`], for a file that is stored as an input. With `holds_secrets`,
    /// the file is encrypted from its first byte.
    pub fn input_fetch_context(
        &self,
        confined: bool,
        holds_secrets: bool,
        interrupt: &Interrupt,
    ) -> FetchContext<'_> {
        FetchContext {
            key_file: Some(self.key_file()),
            holds_secrets,
            ..self.fetch_context(confined, interrupt)
        }
    }
}

fn deserialize_database<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Location, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map_err(serde::de::Error::custom)
}

/// An empty label means that the setting is not set.
fn deserialize_encoding<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<&'static encoding_rs::Encoding>, D::Error> {
    let label = String::deserialize(deserializer)?;
    if label.is_empty() {
        return Ok(None);
    }
    let encoding = crate::input::encoding_named(&label).map_err(serde::de::Error::custom)?;
    Ok(Some(encoding))
}
