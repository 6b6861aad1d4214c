//! The clients for outside systems: one for each protocol, shared by all who speak it.
//!
//! Every call blocks its thread, ends within a time limit, and stops early on an interrupt.

mod cell;
mod connection;
mod deadline;
mod error;
pub mod http;
pub mod ldap;
mod probe;
pub mod program;
mod rate_limit;
pub mod sftp;
pub mod sql;
mod tls;

pub use self::cell::Cell;
pub use self::connection::{Address, Connection, ConnectionSettings};
pub use self::deadline::Deadline;
pub use self::error::{ConnectError, root_cause};
pub use self::probe::probe;
