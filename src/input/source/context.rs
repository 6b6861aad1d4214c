//! The settings and restrictions that apply when one task uses files and servers.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

use super::address::{Place, SftpAddress};
use super::allow_list::Allowed;
use super::s3::S3Settings;
use crate::connect::http::{HttpClient, WebSettings};
use crate::connect::program::ProgramSettings;
use crate::connect::{Address, ConnectError, Connection, ConnectionSettings, Deadline};
use crate::input::fetch_error::FetchError;
use crate::input::read::Limits;
use crate::input::spool::Spool;
use crate::interrupt::Interrupt;
use crate::wording::suggest;

#[derive(Clone)]
pub struct FetchContext<'a> {
    pub limits: &'a Limits,
    pub s3: &'a S3Settings,
    pub web: &'a WebSettings,
    pub connections: &'a BTreeMap<String, ConnectionSettings>,
    pub programs: &'a BTreeMap<String, ProgramSettings>,
    /// `None` for a task that was defined on this machine. Such a task may use any address.
    pub allowed: Option<&'a Allowed>,
    /// Set if a fetched file is stored as an input. It is then encrypted if it has secret columns.
    pub key_file: Option<PathBuf>,
    /// Whether such a file is encrypted whatever its columns are called.
    pub holds_secrets: bool,
    pub interrupt: Interrupt,
}

impl<'a> FetchContext<'a> {
    /// Creates the spool that receives a file called `name`.
    pub fn spool(&self, name: &str) -> Result<Spool, FetchError> {
        let mut spool = Spool::new(name, self.limits, self.key_file.clone())?;
        if self.holds_secrets {
            spool.encrypt()?;
        }
        Ok(spool)
    }

    /// For a file that is read at once, and not stored.
    pub(super) fn without_key_file(&self) -> Self {
        Self {
            key_file: None,
            ..self.clone()
        }
    }

    /// Refuses an address that the allow list does not cover.
    pub fn check_place(&self, address: &Place) -> Result<(), String> {
        let Some(allowed) = self.allowed else {
            return Ok(());
        };
        match address {
            Place::Path(path) => allowed.check_path(path),
            Place::S3 { bucket, .. } => allowed.check_bucket(bucket),
            Place::Sftp(address) => allowed.check_connection(self.find_sftp_connection(address)?),
            Place::Web(url) => allowed.check_host(url),
        }
    }

    pub(super) fn check_allowed(&self, address: &Place) -> Result<(), FetchError> {
        self.check_place(address)
            .map_err(|cause| FetchError::refused(address, cause))
    }

    /// The connection with this name, with its secrets read, if the task may use it.
    pub fn connection(&self, name: &str) -> Result<Connection, String> {
        if let Some(allowed) = self.allowed {
            allowed.check_connection(name)?;
        }
        find_table(self.connections, "connections", name)?
            .resolve(self.web, &self.interrupt)
            .map_err(|error| format!("connections.{name}.{error}"))
    }

    /// The program with this name, if the task may use it.
    pub fn program(&self, name: &str) -> Result<&'a ProgramSettings, String> {
        if let Some(allowed) = self.allowed {
            allowed.check_program(name)?;
        }
        find_table(self.programs, "programs", name)
    }

    pub(super) fn sftp_connection(&self, address: &SftpAddress) -> Result<&'a str, FetchError> {
        self.find_sftp_connection(address)
            .map_err(|cause| FetchError::refused(address, cause))
    }

    /// The name of the connection with the longest URL that the address lies under.
    fn find_sftp_connection(&self, address: &SftpAddress) -> Result<&'a str, String> {
        let covering = self.connections.iter().filter_map(|(name, settings)| {
            let Ok(Address::Sftp(url)) = settings.address() else {
                return None;
            };
            let folder = SftpAddress::of_url(&url).filter(|folder| address.lies_under(folder))?;
            Some((Reverse(folder.path.len()), name.as_str()))
        });
        let (_, name) = covering
            .min()
            .ok_or("it lies under the url of no connection in the config")?;
        Ok(name)
    }

    /// A client that calls only the hosts that the task may use.
    pub fn http_client(&self) -> Result<HttpClient, ConnectError> {
        let allowed_hosts = self.allowed.map(|allowed| allowed.hosts.as_slice());
        HttpClient::new(self.web, allowed_hosts, &self.interrupt)
    }

    /// The time limit of a transfer that starts now.
    pub(super) fn deadline(&self) -> Deadline {
        Deadline::after(self.web.download_time, &self.interrupt)
    }
}

fn find_table<'a, T>(
    tables: &'a BTreeMap<String, T>,
    section: &str,
    name: &str,
) -> Result<&'a T, String> {
    tables.get(name).ok_or_else(|| {
        let hint = suggest(name, tables.keys().map(String::as_str));
        format!("the config has no [{section}.{name}]; {hint}")
    })
}
