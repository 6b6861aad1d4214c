//! The addresses that a task may use if it was defined over HTTP.
//!
//! An address is checked when the task is saved, and again at each use, because symbolic links
//! change and servers redirect.

use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use super::address::{Place, is_glob};
use crate::connect::http::is_host_listed;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Allowed {
    pub folders: Vec<PathBuf>,
    /// Each entry is a host, `host:port`, or `*.domain`.
    pub hosts: Vec<String>,
    pub buckets: Vec<String>,
    pub connections: Vec<String>,
}

impl Allowed {
    pub fn check(&self, address: &Place) -> Result<(), &'static str> {
        match address {
            Place::Path(path) if self.allows_path(path) => Ok(()),
            Place::Path(_) => Err("it is not under a folder in allowed.folders"),
            Place::S3 { bucket, .. } if self.buckets.contains(bucket) => Ok(()),
            Place::S3 { .. } => Err("its bucket is not in allowed.buckets"),
            Place::Web(url) if is_host_listed(&self.hosts, url) => Ok(()),
            Place::Web(_) => Err("its host is not in allowed.hosts"),
        }
    }

    pub fn check_connection(&self, name: &str) -> Result<(), String> {
        if self.connections.iter().any(|allowed| allowed == name) {
            return Ok(());
        }
        Err(format!(
            "the connection '{name}' is not in allowed.connections"
        ))
    }

    fn allows_path(&self, path: &Path) -> bool {
        let Some(path) = real_path(path) else {
            return false;
        };
        let mut folders = self.folders.iter().filter_map(|folder| real_path(folder));
        folders.any(|folder| path.starts_with(folder))
    }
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
