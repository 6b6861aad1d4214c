//! A folder on this machine or on an SFTP server, or a prefix in S3, which musterd watches or writes to.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::address::Place;
use super::context::FetchContext;
use super::file_version::{FileVersion, Listing};
use super::local;
use super::s3::S3Bucket;
use super::sftp::SftpFolder;
use crate::input::fetch_error::FetchError;
use crate::input::spool::Spool;

pub enum Folder {
    Local(PathBuf),
    S3 {
        bucket: S3Bucket,
        /// It is empty, or it ends in `/`.
        prefix: String,
    },
    Sftp(Box<SftpFolder>),
}

impl Folder {
    pub fn open(address_text: &str, context: &FetchContext) -> Result<Self, FetchError> {
        let address: Place = address_text
            .parse()
            .map_err(|cause| FetchError::refused("the folder's address", cause))?;
        context.check_allowed(&address)?;
        match address {
            Place::Path(path) => Ok(Self::Local(path)),
            Place::S3 { bucket, key } => {
                let mut prefix = key;
                if !prefix.is_empty() && !prefix.ends_with('/') {
                    prefix.push('/');
                }
                let bucket = S3Bucket::open(&bucket, context)?;
                Ok(Self::S3 { bucket, prefix })
            }
            Place::Sftp(address) => Ok(Self::Sftp(Box::new(SftpFolder::open(address, context)?))),
            Place::Web(_) => Err(FetchError::refused(
                address,
                "a folder is a path, s3:// or sftp://",
            )),
        }
    }

    /// The files directly in the folder, oldest first. Temporary and hidden files are left out.
    pub fn list(&self, context: &FetchContext) -> Result<Listing, FetchError> {
        let mut listing = match self {
            Self::Local(folder) => Listing {
                files: local::list(folder).map_err(folder_error(folder))?,
                warning: None,
            },
            Self::S3 { bucket, prefix } => bucket.list(prefix, context)?,
            Self::Sftp(folder) => Listing {
                files: folder.list(context)?,
                warning: None,
            },
        };
        listing.files.retain(|file| !file.is_temporary_or_hidden());
        listing.files.sort();
        Ok(listing)
    }

    /// The current version of the file `name`, or `None` if there is no such file.
    pub fn version(
        &self,
        name: &str,
        context: &FetchContext,
    ) -> Result<Option<FileVersion>, FetchError> {
        match self {
            Self::Local(folder) => {
                local::version(&local::join(folder, name)).map_err(folder_error(folder))
            }
            Self::S3 { bucket, prefix } => bucket.version(&format!("{prefix}{name}"), context),
            Self::Sftp(folder) => folder.version(name, context),
        }
    }

    /// Returns `None` if, after the read, the file is gone or has another version.
    pub fn fetch(
        &self,
        file: &FileVersion,
        context: &FetchContext,
    ) -> Result<Option<Spool>, FetchError> {
        let name = &file.name;
        let fetched = match self {
            Self::Local(folder) => local::fetch(&local::join(folder, name), context),
            Self::S3 { bucket, prefix } => bucket.fetch(&format!("{prefix}{name}"), context),
            Self::Sftp(folder) => folder.fetch(name, context),
        };
        // This is checked before any error of the read, which the change may have caused.
        if !self.still_has(file, context)? {
            return Ok(None);
        }
        Ok(Some(fetched?))
    }

    /// Moves this version of the file into `subfolder`, and leaves a later version alone. If the
    /// name is taken there, `tag` is put in front of it.
    pub fn move_to_subfolder(
        &self,
        file: &FileVersion,
        subfolder: &str,
        tag: &str,
        context: &FetchContext,
    ) -> Result<(), FetchError> {
        let name = &file.name;
        let mut new_name = format!("{subfolder}/{name}");
        // In S3, another daemon may be halfway through the same move. Its copy is no name clash.
        let existing = self.version(&new_name, context)?;
        if existing.is_some_and(|existing| !existing.is_copy_of(file)) {
            new_name = format!("{subfolder}/{tag}-{name}");
        }
        if !self.still_has(file, context)? {
            return Ok(());
        }
        match self {
            Self::Local(folder) => {
                let from = local::join(folder, name);
                let to = local::join(folder, &new_name);
                context.check_allowed(&Place::Path(to.clone()))?;
                local::move_version(&from, &to, file).map_err(folder_error(folder))
            }
            Self::S3 { bucket, prefix } => {
                let from = format!("{prefix}{name}");
                let to = format!("{prefix}{new_name}");
                bucket.move_version(&from, &to, file, context)
            }
            Self::Sftp(folder) => folder.move_version(file, &new_name, context),
        }
    }

    /// Removes this version of the file, and leaves a later version alone.
    pub fn remove(&self, file: &FileVersion, context: &FetchContext) -> Result<(), FetchError> {
        if !self.still_has(file, context)? {
            return Ok(());
        }
        let name = &file.name;
        match self {
            Self::Local(folder) => {
                local::remove(&local::join(folder, name)).map_err(folder_error(folder))
            }
            Self::S3 { bucket, prefix } => bucket.remove(&format!("{prefix}{name}"), context),
            Self::Sftp(folder) => folder.remove(name, context),
        }
    }

    /// Writes a file atomically: nobody sees it before it is complete.
    pub fn publish(
        &self,
        name: &str,
        content: File,
        context: &FetchContext,
    ) -> Result<(), FetchError> {
        match self {
            Self::Local(folder) => {
                local::publish(folder, name, content).map_err(folder_error(folder))
            }
            Self::S3 { bucket, prefix } => {
                bucket.publish(&format!("{prefix}{name}"), content, context)
            }
            Self::Sftp(folder) => folder.publish(name, content, context),
        }
    }

    fn still_has(&self, file: &FileVersion, context: &FetchContext) -> Result<bool, FetchError> {
        let current = self.version(&file.name, context)?;
        Ok(current.is_some_and(|current| current.stamp == file.stamp))
    }
}

fn folder_error(folder: &Path) -> impl Fn(io::Error) -> FetchError {
    move |error| FetchError::unreachable(folder.display(), error)
}
