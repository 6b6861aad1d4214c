//! Files on SFTP servers.

use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::address::{SftpAddress, is_glob};
use super::context::FetchContext;
use super::file_version::FileVersion;
use super::local::{escape_name, join};
use crate::connect::ConnectError;
use crate::connect::sftp::{RemoteFile, SftpClient, SftpError};
use crate::input::fetch_error::FetchError;
use crate::input::spool::Spool;

pub struct SftpFolder {
    address: SftpAddress,
    connection_name: String,
    /// It is opened at its first use, and kept, so that a watch does not sign in for each look.
    client: Mutex<Option<SftpClient>>,
}

/// Fetches the file. If its name is a pattern, it fetches the newest match.
pub fn fetch_newest(address: &SftpAddress, context: &FetchContext) -> Result<Spool, FetchError> {
    let (folder, name) = address.path.rsplit_once('/').unwrap_or_default();
    let mut folder_address = address.clone();
    folder_address.path = format!("{folder}/");
    let folder = SftpFolder::with_connection(folder_address, context.sftp_connection(address)?);
    if !is_glob(name) {
        return folder.fetch(name, context);
    }
    let pattern = glob::Pattern::new(name).map_err(|error| FetchError::refused(address, error))?;
    let matches = folder
        .list(context)?
        .into_iter()
        .filter(|file| file.name == name || pattern.matches(&file.name));
    match matches.filter(|file| !file.is_temporary_or_hidden()).max() {
        Some(newest) => folder.fetch(&newest.name, context),
        None => Err(FetchError::unreachable(address, "no file matches")),
    }
}

impl SftpFolder {
    pub fn open(address: SftpAddress, context: &FetchContext) -> Result<Self, FetchError> {
        let connection_name = context.sftp_connection(&address)?;
        Ok(Self::with_connection(address, connection_name))
    }

    fn with_connection(address: SftpAddress, connection_name: &str) -> Self {
        Self {
            address,
            connection_name: connection_name.to_owned(),
            client: Mutex::default(),
        }
    }

    pub fn list(&self, context: &FetchContext) -> Result<Vec<FileVersion>, FetchError> {
        let folder = Path::new(&self.address.path);
        let files = self.call("", context, |client| {
            client.list(folder, &context.deadline())
        })?;
        Ok(files
            .iter()
            .map(|(name, file)| to_version(escape_name(name), file))
            .collect())
    }

    /// `None` if there is no such file.
    pub fn version(
        &self,
        name: &str,
        context: &FetchContext,
    ) -> Result<Option<FileVersion>, FetchError> {
        let file = self.call(name, context, |client| client.file(&self.path(name)))?;
        Ok(file.map(|file| to_version(name.to_owned(), &file)))
    }

    /// Fails if the file changes meanwhile, as one does that is still being uploaded.
    pub fn fetch(&self, name: &str, context: &FetchContext) -> Result<Spool, FetchError> {
        let path = self.path(name);
        let deadline = context.deadline();
        let file = self.call(name, context, |client| client.file(&path))?;
        let file = file
            .ok_or_else(|| self.error(name, ConnectError::unreachable("there is no such file")))?;
        let mut spool = context.spool(name)?;
        spool.check_limit(file.bytes.unwrap_or_default())?;
        spool.set_modified(file.modified);
        let mut kept = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        let client = self.take_or_connect(&mut kept, name, context)?;

        let failed = |error: SftpError| self.error(name, error.into());
        let mut download = client.open(&path).map_err(failed)?;
        let mut received = 0;
        while let Some(block) = download.next_block().map_err(failed)? {
            deadline.check().map_err(|error| self.error(name, error))?;
            received += block.len() as u64;
            spool.push(block)?;
        }
        drop(download);
        let is_whole = file.bytes.is_none_or(|bytes| bytes == received);
        if !is_whole || client.file(&path).map_err(failed)? != Some(file) {
            return Err(self.error(
                name,
                ConnectError::unreachable("it changed while it was being read"),
            ));
        }
        *kept = Some(client);
        Ok(spool)
    }

    /// Moves the file. If what was moved turns out to be another version, it is moved back.
    pub fn move_version(
        &self,
        file: &FileVersion,
        new_name: &str,
        context: &FetchContext,
    ) -> Result<(), FetchError> {
        let from = self.path(&file.name);
        let to = self.path(new_name);
        self.call(&file.name, context, |client| {
            client.create_folder(to.parent().unwrap_or(&to))?;
            if let Err(error) = client.rename(&from, &to) {
                // Another daemon may have moved it.
                return client.file(&from)?.map_or(Ok(()), |_| Err(error));
            }
            let moved = client
                .file(&to)?
                .map(|moved| to_version(file.name.clone(), &moved));
            if moved.is_some_and(|moved| moved.stamp != file.stamp) && client.file(&from)?.is_none()
            {
                client.rename(&to, &from)?;
            }
            Ok(())
        })
    }

    pub fn remove(&self, name: &str, context: &FetchContext) -> Result<(), FetchError> {
        self.call(name, context, |client| client.remove(&self.path(name)))
    }

    /// The file gets its name only once it is complete.
    pub fn publish(
        &self,
        name: &str,
        mut content: File,
        context: &FetchContext,
    ) -> Result<(), FetchError> {
        self.call(name, context, |client| {
            content
                .rewind()
                .map_err(|error| SftpError::Refused(error.to_string()))?;
            client.create_folder(Path::new(&self.address.path))?;
            let temporary = self.temporary_path();
            let published = client
                .upload(&temporary, &content, &context.deadline())
                .and_then(|()| self.replace(client, &temporary, &self.path(name)));
            if published.is_err() {
                // The first error is the one to report.
                client.remove(&temporary).ok();
            }
            published
        })
    }

    /// SFTP's rename replaces no file, so an old one is first put aside.
    fn replace(&self, client: &SftpClient, new: &Path, path: &Path) -> Result<(), SftpError> {
        match client.rename(new, path) {
            Err(SftpError::Refused(_)) if client.file(path)?.is_some() => {}
            renamed => return renamed,
        }
        let old = self.temporary_path();
        client.rename(path, &old)?;
        if let Err(error) = client.rename(new, path) {
            client.rename(&old, path)?;
            return Err(error);
        }
        client.remove(&old)
    }

    fn temporary_path(&self) -> PathBuf {
        self.path(&format!(".musterd-{}.part", uuid::Uuid::new_v4().simple()))
    }

    /// The server may have closed a session that was kept. The work is then done again in a new one.
    fn call<T>(
        &self,
        name: &str,
        context: &FetchContext,
        mut work: impl FnMut(&SftpClient) -> Result<T, SftpError>,
    ) -> Result<T, FetchError> {
        let mut kept = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let was_kept = kept.is_some();
            let client = self.take_or_connect(&mut kept, name, context)?;
            match work(&client) {
                Err(SftpError::Connection(ConnectError::Unreachable { .. })) if was_kept => {}
                Err(SftpError::Connection(error)) => return Err(self.error(name, error)),
                result => {
                    *kept = Some(client);
                    return result.map_err(|error| self.error(name, error.into()));
                }
            }
        }
    }

    fn take_or_connect(
        &self,
        kept: &mut Option<SftpClient>,
        name: &str,
        context: &FetchContext,
    ) -> Result<SftpClient, FetchError> {
        if let Some(client) = kept.take() {
            return Ok(client);
        }
        let connection = context
            .connection(&self.connection_name)
            .map_err(ConnectError::Refused);
        connection
            .and_then(SftpClient::connect)
            .map_err(|error| self.error(name, error))
    }

    fn path(&self, name: &str) -> PathBuf {
        join(Path::new(&self.address.path), name)
    }

    fn error(&self, name: &str, error: ConnectError) -> FetchError {
        let folder = self.address.to_string();
        FetchError::of_call(format!("{}/{name}", folder.trim_end_matches('/')), error)
    }
}

fn to_version(name: String, file: &RemoteFile) -> FileVersion {
    FileVersion::new(name, file.modified, file.bytes.unwrap_or_default(), None)
}
