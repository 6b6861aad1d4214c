//! A write transaction that may go on for as long as nobody else wants to write.
//!
//! A SQLite commit writes out each page that has changed, whole. With keys in random order and a large
//! index that is about a page for each row, unless the transaction has more rows than the index has
//! pages. PostgreSQL logs rows and not pages, so there a transaction is never extended.

use std::time::{Duration, Instant};

use diesel::connection::SimpleConnection;

use super::connect::CACHE_KIB;
use super::{Conn, Location, Store, StoreError, StoreResult, turnstile};

/// Holds the index pages that an import of a million records keeps coming back to.
const LARGE_CACHE_KIB: u32 = 80 << 10;

pub struct Stint<'a> {
    location: &'a Location,
    began: Instant,
    longest: Duration,
    has_large_cache: bool,
}

impl Store {
    /// Like [`Self::write`]. Between its steps, `work` asks the stint whether it may take another.
    pub fn write_at_length<T, E: From<StoreError>>(
        &self,
        longest: Duration,
        work: impl FnOnce(&mut Conn, &mut Stint) -> Result<T, E>,
    ) -> Result<T, E> {
        let conn = &mut *self.conn()?;
        let mut stint =
            Stint { location: &self.location, began: Instant::now(), longest, has_large_cache: false };
        let result = self.write_on(conn, |conn| work(conn, &mut stint));
        if stint.has_large_cache
            && let Err(error) = set_cache(conn, CACHE_KIB)
        {
            tracing::debug!(%error, "a connection keeps its large cache");
        }
        result
    }
}

impl Stint<'_> {
    /// Whether the transaction may go on.
    pub fn extend(&mut self, conn: &mut Conn) -> StoreResult<bool> {
        let may = matches!(conn, Conn::Sqlite(_))
            && self.began.elapsed() < self.longest
            && turnstile::is_clear(self.location);
        if may && !std::mem::replace(&mut self.has_large_cache, true) {
            set_cache(conn, LARGE_CACHE_KIB)?;
        }
        Ok(may)
    }
}

fn set_cache(conn: &mut Conn, kib: u32) -> StoreResult<()> {
    Ok(conn.batch_execute(&format!("PRAGMA cache_size = -{kib}"))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stint_ends_when_its_time_is_up_or_another_writer_waits() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("test.db")), 2).unwrap();
        assert!(!store.write_at_length(Duration::ZERO, |conn, stint| stint.extend(conn)).unwrap());

        let hour = Duration::from_secs(3600);
        std::thread::scope(|scope| {
            let waiter = store.write_at_length(hour, |conn, stint| {
                assert!(stint.extend(conn)?);
                let waiter = scope.spawn(|| store.write(|_| StoreResult::Ok("written")));
                while stint.extend(conn)? {
                    assert!(!waiter.is_finished(), "the other writer was never noticed");
                    std::thread::sleep(Duration::from_millis(5));
                }
                StoreResult::Ok(waiter)
            });
            assert_eq!(waiter.unwrap().join().unwrap().unwrap(), "written");
        });
    }
}
