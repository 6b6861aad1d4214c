//! Connections, transactions, the schema, and the few places where the two databases differ.
//!
//! Everything above this module writes its queries once, against [`Conn`].

pub mod backup;
pub mod bulk;
mod connect;
pub mod disk_map;
mod error;
mod index_limit;
pub mod items;
pub mod locks;
mod long_transaction;
mod migrate;
pub mod postgres;
pub mod records;
mod run_id;
pub mod runs;
pub mod schema;
pub mod scratch_file;
pub mod scratch_list;
mod types;
mod wake;
mod write_queue;
pub mod writes;

use std::sync::Arc;
use std::time::Duration;

use diesel::connection::{AnsiTransactionManager, TransactionManager};
use diesel::prelude::*;
use diesel::r2d2::{NopErrorHandler, Pool, PooledConnection};
use diesel::sql_types::BigInt;
use tokio::sync::watch;

use self::connect::Connector;
pub use self::connect::{Conn, Location, scratch};
pub use self::error::{StoreError, StoreResult};
pub use self::index_limit::fit_index;
pub use self::long_transaction::Extension;
pub use self::postgres::PostgresUrl;
pub use self::run_id::{RunId, RunNumber};
pub(crate) use self::types::text_column;
pub use self::types::{Json, from_json, to_json};
use crate::clock::Timestamp;

/// How long a caller waits for a connection before the database counts as unreachable.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// How many rows [`Store::pages`] fetches at once.
const PAGE_SIZE: usize = 1000;

/// A handle on the database. Clones share one pool.
#[derive(Clone)]
pub struct Store {
    pool: Pool<Connector>,
    location: Arc<Location>,
    wakeups: watch::Sender<()>,
}

impl Store {
    /// Connects, creating and migrating the database if need be.
    pub fn open(location: &Location, connections: u32) -> StoreResult<Self> {
        let opened = migrate::bring_up_to_date(location)?;
        let pool = Pool::builder()
            .max_size(connections)
            .min_idle(Some(0))
            .connection_timeout(CONNECT_TIMEOUT)
            .error_handler(Box::new(NopErrorHandler))
            .build_unchecked(Connector::new(location.clone(), opened));
        Ok(Self {
            pool,
            location: Arc::new(location.clone()),
            wakeups: watch::Sender::new(()),
        })
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// A connection with no open transaction. It is for reading: writes go through [`Self::write`].
    pub fn conn(&self) -> StoreResult<PooledConnection<Connector>> {
        self.pool
            .get()
            .map_err(|error| StoreError::Unavailable(error.to_string()))
    }

    /// Runs `work` on one unchanging view of the database, without holding up any writer.
    pub fn snapshot<T, E: From<StoreError>>(
        &self,
        work: impl FnOnce(&mut Conn) -> Result<T, E>,
    ) -> Result<T, E> {
        let conn = &mut *self.conn()?;
        begin(
            conn,
            "BEGIN",
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        )?;
        run_and_commit(conn, work)
    }

    /// Reads a list of any length page by page. `fetch` gets the key of the last row so far and the
    /// page's size. The pages end after an error, or after a page that is not full.
    pub fn pages<'a, K: 'a, T>(
        &'a self,
        start: K,
        key_of: impl Fn(&T) -> K + 'a,
        fetch: impl Fn(&mut Conn, &K, i64) -> StoreResult<Vec<T>> + 'a,
    ) -> impl Iterator<Item = StoreResult<Vec<T>>> + 'a {
        let mut next_start = Some(start);
        std::iter::from_fn(move || {
            let after = next_start.take()?;
            let page = self
                .conn()
                .and_then(|mut conn| fetch(&mut conn, &after, PAGE_SIZE as i64));
            if let Ok(rows) = &page
                && rows.len() == PAGE_SIZE
            {
                next_start = rows.last().map(&key_of);
            }
            Some(page)
        })
    }

    /// Runs `work` in one transaction, which is durable once this returns.
    pub fn write<T, E: From<StoreError>>(
        &self,
        work: impl FnOnce(&mut Conn) -> Result<T, E>,
    ) -> Result<T, E> {
        self.write_on(&mut *self.conn()?, work)
    }

    fn write_on<T, E: From<StoreError>>(
        &self,
        conn: &mut Conn,
        work: impl FnOnce(&mut Conn) -> Result<T, E>,
    ) -> Result<T, E> {
        let queue_lock = write_queue::enter(&self.location);
        begin_write(conn)?;
        drop(queue_lock);
        run_and_commit(conn, work)
    }
}

fn begin_write(conn: &mut Conn) -> StoreResult<()> {
    begin(conn, "BEGIN IMMEDIATE", postgres::session::BEGIN_WRITE)
}

fn begin(conn: &mut Conn, sqlite_sql: &str, postgres_sql: &str) -> StoreResult<()> {
    Ok(match conn {
        Conn::Sqlite(conn) => AnsiTransactionManager::begin_transaction_sql(conn, sqlite_sql),
        Conn::Postgres(conn) => AnsiTransactionManager::begin_transaction_sql(conn, postgres_sql),
    }?)
}

/// Runs `work` in the open transaction. Commits if it succeeds, and rolls back if it fails.
fn run_and_commit<T, E: From<StoreError>>(
    conn: &mut Conn,
    work: impl FnOnce(&mut Conn) -> Result<T, E>,
) -> Result<T, E> {
    type Transactions = <Conn as Connection>::TransactionManager;
    let result = work(conn);
    if result.is_ok() {
        Transactions::commit_transaction(conn).map_err(StoreError::from)?;
    } else if let Err(error) = Transactions::rollback_transaction(conn) {
        // The caller gets the error of `work`, which is the cause.
        // The pool discards a connection that could not roll back.
        tracing::debug!(%error, "rollback failed");
    }
    result
}

/// The database's clock: the one clock on which all nodes agree.
pub fn now(conn: &mut Conn) -> StoreResult<Timestamp> {
    match conn {
        Conn::Sqlite(_) => Ok(Timestamp::now()),
        Conn::Postgres(conn) => {
            let millis = diesel::dsl::sql::<BigInt>(
                "(extract(epoch FROM clock_timestamp()) * 1000)::bigint",
            );
            Ok(diesel::select(millis).get_result(conn)?)
        }
    }
}
