//! Fetches, watches and writes files: on this machine, in S3, over SFTP or on a web server.
//! It also makes a file of what a task's `[source]` gives.

mod address;
mod allow_list;
mod context;
mod file_version;
mod folder;
mod local;
mod s3;
mod sftp;
mod task_source;
mod web;

pub use self::address::{HIDDEN, Place};
pub use self::allow_list::Allowed;
pub use self::context::FetchContext;
pub use self::file_version::{FileVersion, Listing};
pub use self::folder::Folder;
use self::s3::S3Bucket;
pub use self::s3::S3Settings;
pub use self::task_source::{Separators, Source};
pub use super::fetch_error::FetchError;
use super::spool::Spool;
pub use super::spool::copy_to_spool;
use super::stored::FoundBy;

impl FetchContext<'_> {
    /// Like [`Self::fetch`], for a file that nobody has given by hand, and whose age is thus judged.
    pub fn fetch_import_file(&self, address_text: &str) -> Result<Spool, FetchError> {
        let mut spool = self.fetch(address_text)?;
        let is_match_of = |path: &str| {
            let name = path.rsplit('/').next().unwrap_or_default();
            address::is_glob(name) && name != spool.name()
        };
        let is_match = match address_text.parse() {
            Ok(Place::Path(path)) => address::is_glob(address_text) && !path.exists(),
            Ok(Place::S3 { key, .. }) => is_match_of(&key),
            Ok(Place::Sftp(address)) => is_match_of(&address.path),
            Ok(Place::Web(_)) | Err(_) => false,
        };
        spool.set_found_by(if is_match {
            FoundBy::Pattern
        } else {
            FoundBy::Address
        });
        Ok(spool)
    }

    /// Fetches the file at an address. If the address is a pattern, it fetches the newest match.
    pub fn fetch(&self, address_text: &str) -> Result<Spool, FetchError> {
        let parsed = address_text
            .parse()
            .map_err(|cause| FetchError::refused("the file's address", cause))?;
        match parsed {
            Place::Path(path) => {
                let is_pattern = address::is_glob(address_text) && !path.exists();
                if is_pattern {
                    let newest = local::newest_match(address_text, self)?;
                    local::fetch(&newest, self)
                } else {
                    local::fetch(&path, self)
                }
            }
            Place::S3 { bucket, key } => S3Bucket::open(&bucket, self)?.fetch_newest(&key, self),
            Place::Sftp(address) => {
                self.check_allowed(&Place::Sftp(address.clone()))?;
                sftp::fetch_newest(&address, self)
            }
            Place::Web(url) => web::fetch(&url, self),
        }
    }
}
