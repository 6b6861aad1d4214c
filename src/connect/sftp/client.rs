//! The operations on an SFTP server's files.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use chrono::{DateTime, Utc};
use ssh2::{ErrorCode, FileStat, Sftp};

use super::session::{self, SshSession, session_error};
use crate::connect::{Address, ConnectError, Connection, Deadline};

/// libssh2 keeps several times this many bytes of requests in flight.
const BLOCK_BYTES: usize = 256 << 10;
const MAX_FOLDER_ENTRIES: usize = 500_000;
/// The server's umask applies.
const FOLDER_MODE: i32 = 0o777;

const END_OF_FOLDER: ErrorCode = ErrorCode::Session(-16);
const NO_SUCH_FILE: ErrorCode = ErrorCode::SFTP(2);
const PERMISSION_DENIED: ErrorCode = ErrorCode::SFTP(3);
const NO_SUCH_PATH: ErrorCode = ErrorCode::SFTP(10);

#[derive(Debug)]
pub enum SftpError {
    NotFound,
    /// The server has refused the request. The session can go on.
    Refused(String),
    /// The session cannot go on.
    Connection(ConnectError),
}

impl From<ConnectError> for SftpError {
    fn from(error: ConnectError) -> Self {
        Self::Connection(error)
    }
}

impl From<SftpError> for ConnectError {
    fn from(error: SftpError) -> Self {
        match error {
            SftpError::NotFound => Self::unreachable("there is no such file or folder"),
            SftpError::Refused(cause) => Self::Refused(cause),
            SftpError::Connection(error) => error,
        }
    }
}

/// What the server says about a regular file.
#[derive(Clone, Copy, PartialEq)]
pub struct RemoteFile {
    /// In whole seconds.
    pub modified: DateTime<Utc>,
    pub bytes: Option<u64>,
}

impl RemoteFile {
    /// A server need not give an entry's type. Such an entry is taken for a file.
    fn of(stat: &FileStat) -> Option<Self> {
        let seconds = stat.mtime.and_then(|seconds| seconds.try_into().ok());
        let modified = seconds.and_then(|seconds| DateTime::from_timestamp(seconds, 0));
        (stat.is_file() || stat.perm.is_none()).then(|| Self {
            modified: modified.unwrap_or_default(),
            bytes: stat.size,
        })
    }
}

pub struct SftpClient {
    sftp: Sftp,
    ssh: SshSession,
    connection: Connection,
}

impl SftpClient {
    pub fn connect(connection: Connection) -> Result<Self, ConnectError> {
        let Address::Sftp(url) = &connection.address else {
            return Err(ConnectError::wrong_protocol("sftp://"));
        };
        let ssh = session::open(url, &connection)?;
        let sftp = ssh.session.sftp();
        let sftp =
            sftp.map_err(|error| session_error(&error, &connection).about("cannot start SFTP"))?;
        Ok(Self {
            sftp,
            ssh,
            connection,
        })
    }

    pub fn describe(&self) -> String {
        format!(
            "an SFTP server with the host key {}, as {}",
            self.ssh.host_fingerprint,
            self.connection.username.as_deref().unwrap_or_default()
        )
    }

    /// `None` if there is no regular file at `path`. A symbolic link is followed.
    pub fn file(&self, path: &Path) -> Result<Option<RemoteFile>, SftpError> {
        match self.check(self.sftp.stat(path)) {
            Ok(stat) => Ok(RemoteFile::of(&stat)),
            Err(SftpError::NotFound) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The regular files directly in the folder, with their names.
    pub fn list(
        &self,
        folder: &Path,
        deadline: &Deadline,
    ) -> Result<Vec<(OsString, RemoteFile)>, SftpError> {
        let mut handle = self.check(self.sftp.opendir(folder))?;
        let mut files = Vec::new();
        for _ in 0..MAX_FOLDER_ENTRIES {
            deadline.check()?;
            let (name, stat) = match handle.readdir() {
                Err(error) if error.code() == END_OF_FOLDER => return Ok(files),
                entry => self.check(entry)?,
            };
            // A name with a slash would lead out of the folder.
            if name.as_os_str().as_bytes().contains(&b'/') {
                continue;
            }
            let file = if stat.file_type().is_symlink() {
                self.file(&folder.join(&name))?
            } else {
                RemoteFile::of(&stat)
            };
            files.extend(file.map(|file| (name.into_os_string(), file)));
        }
        Err(SftpError::Refused(format!(
            "the folder has {MAX_FOLDER_ENTRIES} entries or more"
        )))
    }

    pub fn open(&self, path: &Path) -> Result<Download<'_>, SftpError> {
        Ok(Download {
            client: self,
            file: self.check(self.sftp.open(path))?,
            block: vec![0; BLOCK_BYTES],
        })
    }

    pub fn upload(
        &self,
        path: &Path,
        mut content: impl Read,
        deadline: &Deadline,
    ) -> Result<(), SftpError> {
        let mut file = self.check(self.sftp.create(path))?;
        let mut block = vec![0; BLOCK_BYTES];
        loop {
            deadline.check()?;
            let count = content
                .read(&mut block)
                .map_err(|error| SftpError::Refused(error.to_string()))?;
            if count == 0 {
                return self.check(file.close());
            }
            file.write_all(&block[..count])
                .map_err(|error| self.transfer_error(&error))?;
        }
    }

    /// Makes the folder and its parents, where they are missing.
    pub fn create_folder(&self, path: &Path) -> Result<(), SftpError> {
        match self.check(self.sftp.stat(path)) {
            Err(SftpError::NotFound) => {}
            found => return found.map(drop),
        }
        if let Some(parent) = path.parent() {
            self.create_folder(parent)?;
        }
        match self.check(self.sftp.mkdir(path, FOLDER_MODE)) {
            // Another daemon may have made it meanwhile.
            Err(SftpError::Refused(_)) if self.sftp.stat(path).is_ok() => Ok(()),
            result => result,
        }
    }

    /// Most servers refuse this if `to` exists.
    pub fn rename(&self, from: &Path, to: &Path) -> Result<(), SftpError> {
        self.check(self.sftp.rename(from, to, None))
    }

    /// A file that is already gone is no error.
    pub fn remove(&self, path: &Path) -> Result<(), SftpError> {
        match self.check(self.sftp.unlink(path)) {
            Err(SftpError::NotFound) => Ok(()),
            result => result,
        }
    }

    fn check<T>(&self, result: Result<T, ssh2::Error>) -> Result<T, SftpError> {
        result.map_err(|error| match error.code() {
            NO_SUCH_FILE | NO_SUCH_PATH => SftpError::NotFound,
            PERMISSION_DENIED => {
                SftpError::Refused("the server denies this user access".to_owned())
            }
            ErrorCode::SFTP(_) => {
                SftpError::Refused(format!("the server answered: {}", error.message()))
            }
            ErrorCode::Session(_) => self.end_session(session_error(&error, &self.connection)),
        })
    }

    fn transfer_error(&self, error: &io::Error) -> SftpError {
        self.end_session(if self.connection.interrupt.is_raised() {
            ConnectError::Interrupted
        } else if error.kind() == io::ErrorKind::TimedOut {
            ConnectError::timed_out(self.connection.timeout)
        } else {
            ConnectError::unreachable(format!("the transfer broke off: {error}"))
        })
    }

    /// Otherwise each handle that is dropped would wait for a silent server again.
    fn end_session(&self, error: ConnectError) -> SftpError {
        self.ssh.socket.shut_down();
        SftpError::Connection(error)
    }
}

pub struct Download<'a> {
    client: &'a SftpClient,
    file: ssh2::File,
    block: Vec<u8>,
}

impl Download<'_> {
    /// `None` at the end of the file.
    pub fn next_block(&mut self) -> Result<Option<&[u8]>, SftpError> {
        let read = self.file.read(&mut self.block);
        let count = read.map_err(|error| self.client.transfer_error(&error))?;
        Ok((count > 0).then(|| &self.block[..count]))
    }
}
