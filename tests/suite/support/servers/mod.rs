//! The servers that are provisioned or fetched from. Each is read and changed here without musterd.

mod ldap;
pub mod ldap_relay;
mod scim;
mod sftp;
mod sql;
pub mod tcp_relay;

use std::collections::BTreeMap;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub use self::ldap::{ActiveDirectory, LdapServer, OpenLdap, SUFFIX};
pub use self::scim::{Scim, ScimClient};
pub use self::sftp::Sftp;
pub use self::sql::{MariaDb, Postgres, Sqlite, Table};

/// Every server's password or token.
pub const PASSWORD: &str = "Bind.pass-1";

/// Each group's name, with the sorted names of its members.
pub type Groups = BTreeMap<String, Vec<String>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Account {
    pub id: String,
    pub last_name: String,
    pub title: String,
    /// An attribute that no task maps.
    pub note: String,
    /// The name of the manager's account.
    pub manager: String,
    pub has_access: bool,
}

#[derive(Clone, Copy)]
pub enum Attribute {
    Title,
    Note,
}

pub trait Server: Sized {
    const EXECUTOR: &str;
    /// The attribute that has an account's name.
    const NAME: &str;
    /// Whether an account keeps its id when it is renamed.
    const HAS_LASTING_IDS: bool = true;

    fn start() -> Self;
    fn connection(&self) -> String;
    fn params(&self) -> String;
    /// They map `attributes.extra` to an attribute for which the server refuses the value `#`.
    fn fields(&self) -> String;

    fn accounts(&self) -> BTreeMap<String, Account>;
    fn groups(&self) -> Option<Groups> {
        None
    }
    fn state(&self) -> (BTreeMap<String, Account>, Option<Groups>) {
        (self.accounts(), self.groups())
    }

    fn add_account(&self, name: &str);
    fn set(&self, name: &str, attribute: Attribute, value: &str);
    fn delete(&self, name: &str);
    /// Does nothing for a target that has no groups.
    fn add_member(&self, _group: &str, _name: &str) {}
}

/// A server that belongs to one test.
struct OwnServer {
    child: Child,
    port: u16,
    folder: TempDir,
}

impl OwnServer {
    /// `command` gets a new folder and a free port. Another test may take that port first, so a
    /// server that ends at once is started again.
    fn start(command: impl Fn(&TempDir, u16) -> Command) -> Self {
        for _ in 0..3 {
            let folder = tempfile::tempdir().unwrap();
            let port = crate::support::free_port();
            let child = command(&folder, port)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            let mut server = Self {
                child,
                port,
                folder,
            };
            while server.child.try_wait().unwrap().is_none() {
                if TcpStream::connect(("127.0.0.1", port)).is_ok() {
                    return server;
                }
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        panic!("the server does not start");
    }
}

impl Drop for OwnServer {
    fn drop(&mut self) {
        drop(self.child.kill());
        self.child.wait().unwrap();
    }
}

/// The folder and the port of a server that `scripts/test` has started.
fn shared_server(variable: &str) -> (String, u16) {
    let value = std::env::var(variable)
        .unwrap_or_else(|_| panic!("{variable} is not set; use scripts/test"));
    let (folder, port) = value.rsplit_once(':').unwrap();
    (folder.to_owned(), port.parse().unwrap())
}
