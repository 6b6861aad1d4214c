//! The addresses that a task may use if it was defined over HTTP.
//!
//! An address is checked when the task is saved, and again at each use, because symbolic links
//! change and servers redirect.

use std::path::{Component, Path, PathBuf};

use serde::Deserialize;
use url::Url;

use super::address::is_glob;
use crate::connect::http::is_host_listed;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Allowed {
    pub folders: Vec<PathBuf>,
    /// Each entry is a host, `host:port`, or `*.domain`.
    pub hosts: Vec<String>,
    pub buckets: Vec<String>,
    pub connections: Vec<String>,
    pub programs: Vec<String>,
}

impl Allowed {
    pub(super) fn check_path(&self, path: &Path) -> Result<(), String> {
        require(self.allows_path(path), || {
            "it is not under a folder in allowed.folders".to_owned()
        })
    }

    pub(super) fn check_bucket(&self, bucket: &str) -> Result<(), String> {
        require(is_among(&self.buckets, bucket), || {
            "its bucket is not in allowed.buckets".to_owned()
        })
    }

    pub fn check_host(&self, url: &Url) -> Result<(), String> {
        require(is_host_listed(&self.hosts, url), || {
            "its host is not in allowed.hosts".to_owned()
        })
    }

    pub fn check_connection(&self, name: &str) -> Result<(), String> {
        require(is_among(&self.connections, name), || {
            format!("the connection '{name}' is not in allowed.connections")
        })
    }

    pub fn check_program(&self, name: &str) -> Result<(), String> {
        require(is_among(&self.programs, name), || {
            format!("the program '{name}' is not in allowed.programs")
        })
    }

    fn allows_path(&self, path: &Path) -> bool {
        let Some(path) = real_path(path) else {
            return false;
        };
        let mut folders = self.folders.iter().filter_map(|folder| real_path(folder));
        folders.any(|folder| path.starts_with(folder))
    }
}

fn is_among(names: &[String], name: &str) -> bool {
    names.iter().any(|listed| listed == name)
}

fn require(is_allowed: bool, refusal: impl FnOnce() -> String) -> Result<(), String> {
    if is_allowed { Ok(()) } else { Err(refusal()) }
}

/// The absolute path, with symbolic links and `..` resolved.
///
/// The end of the path need not exist. The result is `None` if it is not known where the path
/// leads: when it has a dangling link, or a `..` in the part that does not exist.
fn real_path(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let existing = path
        .ancestors()
        .find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let missing = path.strip_prefix(existing).ok()?;
    if missing.components().any(may_lead_to_parent) {
        return None;
    }
    Some(existing.canonicalize().ok()?.join(missing))
}

fn may_lead_to_parent(component: Component) -> bool {
    let Component::Normal(name) = component else {
        return true;
    };
    // A pattern such as `.*` matches `..` too.
    let name = name.to_string_lossy();
    name.starts_with('.') && is_glob(&name)
}
