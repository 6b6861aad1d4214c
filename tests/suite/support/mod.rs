//! The helpers that the tests share. Most of them are methods of [`Site`].

pub mod api;
mod archive;
mod assertions;
mod crash;
mod database;
mod database_failure;
mod input_pipe;
pub mod mock_server;
mod outcome;
mod own_postgres;
mod process;
pub mod s3;
pub mod samples;
pub mod scenario;
pub mod servers;
mod site;
pub mod smtp;
mod tls;
pub mod uuids;
mod waiting;

use serde_json::Value;

pub use self::archive::{unzipped, zip_of};
pub use self::assertions::{assert_contains, assert_has};
pub use self::crash::{assert_command_survives_kills, assert_import_survives_kills};
pub use self::database::DatabaseConnection;
pub use self::outcome::Outcome;
pub use self::own_postgres::{OwnPostgres, free_port};
pub use self::process::{Daemon, Process};
pub use self::site::{Site, postgres_server};
pub use self::tls::install_crypto_provider;
pub use self::waiting::{has_ended, wait_for, wait_until};

/// The member of a JSON object. It must be a string.
#[track_caller]
pub fn text<'a>(value: &'a Value, member: &str) -> &'a str {
    value[member]
        .as_str()
        .unwrap_or_else(|| panic!("no text {member} in {value}"))
}

/// The day that is this many days from today, in UTC.
pub fn day(days_from_today: i64) -> String {
    let today = chrono::Utc::now().date_naive();
    (today + chrono::TimeDelta::days(days_from_today)).to_string()
}
