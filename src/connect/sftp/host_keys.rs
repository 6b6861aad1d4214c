//! The host keys that a connection trusts.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use sha2::{Digest, Sha256};
use ssh2::{CheckResult, KnownHostFileKind, Session};

use crate::connect::{ConnectError, Connection};

/// A server can have a key of each type, and shows the one that the client asks for.
#[derive(Clone, Copy, PartialEq)]
pub struct KeyType {
    name_start: &'static str,
    algorithms: &'static str,
}

const KEY_TYPES: [KeyType; 3] = [
    KeyType {
        name_start: "ssh-ed25519",
        algorithms: "ssh-ed25519",
    },
    KeyType {
        name_start: "ecdsa-sha2-",
        algorithms: "ecdsa-sha2-nistp256,ecdsa-sha2-nistp384,ecdsa-sha2-nistp521",
    },
    KeyType {
        name_start: "ssh-rsa",
        algorithms: "rsa-sha2-512,rsa-sha2-256,ssh-rsa",
    },
];

impl KeyType {
    /// All algorithms, with this type's first.
    pub fn algorithms_by_preference(self) -> String {
        let others = KEY_TYPES.into_iter().filter(|other| *other != self);
        let all = std::iter::once(self).chain(others);
        Vec::from_iter(all.map(|key_type| key_type.algorithms)).join(",")
    }

    /// A key starts with four bytes of length, and then the name of its type.
    fn is_type_of(self, key: &[u8]) -> bool {
        key.get(4..)
            .is_some_and(|name| name.starts_with(self.name_start.as_bytes()))
    }
}

#[derive(Default)]
pub struct TrustedKeys {
    keys: Vec<Vec<u8>>,
    fingerprint: Option<String>,
    revoked: Vec<Vec<u8>>,
}

impl TrustedKeys {
    pub fn of(connection: &Connection, host: &str, port: u16) -> Result<Self, ConnectError> {
        let mut trusted = Self::default();
        match connection.host_key.as_deref().map(str::trim) {
            None => {}
            Some(text) if text.starts_with("SHA256:") => {
                trusted.fingerprint = Some(text.trim_end_matches('=').to_owned());
            }
            Some(text) => trusted.keys.push(key_in(text).ok_or_else(|| {
                ConnectError::refused(
                    "its host_key is neither a fingerprint (SHA256:...) nor a public key (ssh-ed25519 AAAA...)",
                )
            })?),
        }
        if let Some(path) = &connection.known_hosts {
            trusted.read_known_hosts(path, host, port)?;
        }
        Ok(trusted)
    }

    /// It goes line by line, because libssh2 gives a whole file up at one line that it does not know.
    fn read_known_hosts(&mut self, path: &Path, host: &str, port: u16) -> Result<(), ConnectError> {
        let bytes = std::fs::read(path).map_err(|error| {
            ConnectError::Refused(format!(
                "cannot read its known_hosts {}: {error}",
                path.display()
            ))
        })?;
        let session = Session::new().map_err(ConnectError::refused)?;
        for line in String::from_utf8_lossy(&bytes).lines().map(str::trim) {
            let Some(key) = key_in(line) else {
                continue;
            };
            if line.starts_with("@revoked") {
                self.revoked.push(key);
                continue;
            }
            let mut known = session.known_hosts().map_err(ConnectError::refused)?;
            if !line.starts_with(['#', '@'])
                && known.read_str(line, KnownHostFileKind::OpenSSH).is_ok()
                && matches!(known.check_port(host, port, &key), CheckResult::Match)
            {
                self.keys.push(key);
            }
        }
        Ok(())
    }

    /// The types to ask the server for, in turn. A fingerprint does not tell its key's type.
    pub fn types_to_try(&self) -> Vec<KeyType> {
        let is_possible = |key_type: &KeyType| {
            self.fingerprint.is_some() || self.keys.iter().any(|key| key_type.is_type_of(key))
        };
        let mut types = Vec::from_iter(KEY_TYPES.into_iter().filter(is_possible));
        if types.is_empty() {
            types.push(KEY_TYPES[0]);
        }
        types
    }

    pub fn check(&self, key: &[u8]) -> Result<(), ConnectError> {
        let shown = fingerprint(key);
        let is_among = |keys: &[Vec<u8>]| keys.iter().any(|listed| listed == key);
        let problem = if is_among(&self.revoked) {
            "is marked as revoked in the connection's known_hosts"
        } else if is_among(&self.keys) || self.fingerprint.as_ref() == Some(&shown) {
            return Ok(());
        } else if self.keys.is_empty() && self.fingerprint.is_none() {
            "is not known. Compare it with the one that the server's owner gives you, \
             and then set it as the connection's host_key"
        } else {
            "is not the one that the connection knows. Either the key has changed, or this is another server. \
             Ask the server's owner before you change host_key or known_hosts"
        };
        Err(ConnectError::Refused(format!(
            "its host key {shown} {problem}"
        )))
    }
}

/// As `ssh-keygen -l` shows it.
pub fn fingerprint(key: &[u8]) -> String {
    format!("SHA256:{}", STANDARD_NO_PAD.encode(Sha256::digest(key)))
}

/// The public key in a line of a `.pub` or `known_hosts` file.
fn key_in(line: &str) -> Option<Vec<u8>> {
    let mut decoded = line
        .split_whitespace()
        .filter_map(|word| STANDARD.decode(word).ok());
    decoded.find(|key| KEY_TYPES.iter().any(|key_type| key_type.is_type_of(key)))
}
