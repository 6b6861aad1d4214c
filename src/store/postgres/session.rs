//! Opens a session on PostgreSQL, sets it up, and checks that it can write.

use diesel::connection::SimpleConnection;
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;

use super::PostgresUrl;
use super::defaults::with_defaults;
use crate::store::{StoreError, StoreResult};

/// These replace the settings of the server, the database and the role. A setting whose source is
/// `client` stays: the user gave it to musterd, in the URL's `options` or in `PGOPTIONS`.
///
/// The idle time-out frees the locks of a node that froze between two statements. The other
/// time-outs are off, because runs wait for each other. Old servers lack `transaction_timeout`.
const SETTINGS: &str = "
    SELECT set_config(name, wanted.value, false)
    FROM (VALUES ('jit', 'off'),
                 ('client_min_messages', 'error'),
                 ('idle_in_transaction_session_timeout', '10s'),
                 ('lock_timeout', '0'),
                 ('statement_timeout', '0'),
                 ('transaction_timeout', '0')) AS wanted (name, value)
    JOIN pg_settings USING (name)
    WHERE source <> 'client'";

/// A writer may have to wait its turn, so not even the user's own time-outs apply to it.
pub const BEGIN_WRITE: &str = "
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = 0;
    SET LOCAL statement_timeout = 0";

/// A session that is ready for use.
pub fn open(url: &PostgresUrl) -> StoreResult<PgConnection> {
    let mut conn = establish(url)?;
    set_up(&mut conn, url)?;
    Ok(conn)
}

/// A session that is not set up yet.
pub(super) fn establish(url: &PostgresUrl) -> StoreResult<PgConnection> {
    establish_or_explain(url).map_err(StoreError::Unavailable)
}

/// Like [`establish`], for any database. The error is safe to show.
pub fn establish_or_explain(url: &PostgresUrl) -> Result<PgConnection, String> {
    PgConnection::establish(&with_defaults(url).for_libpq())
        .map_err(|error| url.explain_failure(&error.to_string()))
}

pub(super) fn set_up(conn: &mut PgConnection, url: &PostgresUrl) -> StoreResult<()> {
    conn.batch_execute(SETTINGS)
        .map_err(|error| StoreError::from(error).while_opening(url))?;
    check_writable(conn, url)
}

/// Fails as an outage on a standby, and on a primary that has been made read-only. The caller drops
/// the connection, since a new one may reach the right server.
pub fn check_writable(conn: &mut PgConnection, url: &PostgresUrl) -> StoreResult<()> {
    if read_setting(conn, "transaction_read_only")? == "off" {
        return Ok(());
    }
    Err(StoreError::Unavailable(format!(
        "{url}: the session is read-only"
    )))
}

pub(super) fn read_setting(conn: &mut PgConnection, name: &str) -> StoreResult<String> {
    let setting = sql::<Text>(&format!("current_setting('{name}')"));
    Ok(diesel::select(setting).get_result(conn)?)
}
