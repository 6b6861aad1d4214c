//! What only PostgreSQL needs: its URLs, its sessions, and the checks of a server at the start.

mod defaults;
mod service_file;
pub mod session;
pub(super) mod start;
mod url;

pub use self::defaults::is_on_this_machine;
pub use self::url::PostgresUrl;
