//! The client for SFTP servers.

mod client;
mod host_keys;
mod session;

pub use self::client::{RemoteFile, SftpClient, SftpError};
