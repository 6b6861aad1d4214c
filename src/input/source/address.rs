//! The address of a file, a folder or a web service.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use url::Url;

const SFTP_PORT: u16 = 22;

/// Replaces the part of a URL that must not be shown.
pub const HIDDEN: char = '…';

#[derive(Clone)]
pub enum Place {
    Path(PathBuf),
    S3 { bucket: String, key: String },
    Sftp(SftpAddress),
    Web(Url),
}

#[derive(Clone)]
pub struct SftpAddress {
    host: String,
    port: u16,
    /// It is absolute, and has no `..`. As with a local path, nothing in it is escaped.
    pub path: String,
}

impl SftpAddress {
    fn parse(authority: &str, path: &str) -> Result<Self, String> {
        let server = Url::parse(&format!("sftp://{authority}/")).ok();
        let server = server
            .filter(|url| url.path() == "/")
            .as_ref()
            .and_then(Self::of_url);
        let server = server.ok_or("write it as sftp://HOST/PATH or sftp://HOST:PORT/PATH")?;
        if path.split(['/', '\\']).any(|part| part == "..") || path.contains(char::is_control) {
            return Err("its path may not have .. or a control character".to_owned());
        }
        Ok(Self {
            path: format!("/{path}"),
            ..server
        })
    }

    /// For a connection's URL.
    pub(super) fn of_url(url: &Url) -> Option<Self> {
        Some(Self {
            host: url
                .host_str()
                .filter(|host| !host.is_empty())?
                .to_lowercase(),
            port: url.port().unwrap_or(SFTP_PORT),
            path: format!(
                "/{}",
                percent_decode_str(url.path().trim_matches('/')).decode_utf8_lossy()
            ),
        })
    }

    pub(super) fn lies_under(&self, folder: &Self) -> bool {
        self.host == folder.host
            && self.port == folder.port
            && Path::new(&self.path).starts_with(&folder.path)
    }
}

impl fmt::Display for SftpAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.port {
            SFTP_PORT => write!(f, "sftp://{}{}", self.host, self.path),
            port => write!(f, "sftp://{}:{port}{}", self.host, self.path),
        }
    }
}

impl Place {
    /// Joins a relative path to `folder`. Any other address is returned unchanged.
    pub fn relative_to(address: &str, folder: &Path) -> String {
        let mut folder = folder.to_string_lossy().into_owned();
        let is_pattern = is_glob(address) && !Path::new(&folder).join(address).exists();
        if is_pattern {
            // The folder's own name must not act as a pattern.
            folder = glob::Pattern::escape(&folder);
        }
        match address.parse() {
            Ok(Self::Path(path)) => Path::new(&folder).join(path).to_string_lossy().into_owned(),
            _ => address.to_owned(),
        }
    }

    fn parse_s3(bucket: &str, key: &str) -> Result<Self, String> {
        let is_bucket_character = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        if bucket.is_empty() || !bucket.chars().all(is_bucket_character) {
            return Err("write it as s3://BUCKET/KEY".to_owned());
        }
        Ok(Self::S3 {
            bucket: bucket.to_owned(),
            key: key.to_owned(),
        })
    }

    fn parse_web(text: &str) -> Result<Self, String> {
        if text.ends_with(HIDDEN) {
            return Err("the end of the URL has been hidden; give all of it".to_owned());
        }
        let url = Url::parse(text).map_err(|error| format!("the URL is malformed: {error}"))?;
        Ok(Self::Web(url))
    }
}

pub(super) fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// No error quotes the address, because a wrong address may hold a password.
impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (scheme, rest) = match text.split_once("://") {
            Some((scheme, rest)) if !scheme.contains('/') => (scheme, rest),
            _ => return Ok(Self::Path(text.into())),
        };
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        // The URL parser skips extra slashes, so it can find a user where `authority` has none.
        let has_credentials = |url: Url| !url.username().is_empty() || url.password().is_some();
        if authority.contains('@') || Url::parse(text).is_ok_and(has_credentials) {
            return Err(
                "an address may not hold credentials, not even a username; put them in the config"
                    .to_owned(),
            );
        }
        match scheme.to_lowercase().as_str() {
            "s3" => Self::parse_s3(authority, path),
            "sftp" => SftpAddress::parse(authority, path).map(Self::Sftp),
            "https" | "http" => Self::parse_web(text),
            _ => Err(format!(
                "{scheme}:// is not supported; give a path, s3://, sftp:// or https://"
            )),
        }
    }
}

/// Leaves out a URL's query, which may hold a signature.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(f),
            Self::S3 { bucket, key } => write!(f, "s3://{bucket}/{key}"),
            Self::Sftp(address) => address.fmt(f),
            Self::Web(url) => write!(f, "{}{}", url.origin().ascii_serialization(), url.path()),
        }
    }
}
