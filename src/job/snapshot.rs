//! The database at one moment, for an executor to read. A dry run that follows others sees their
//! changes too.
//!
//! The connection is private, so an executor can make the queries listed here and no write.

use std::sync::Arc;

use super::Abort;
use crate::audit::journal::changed_items::{self, ChangedItem};
use crate::audit::journal::changed_records::{self, JournalPosition};
use crate::audit::journal::earlier_dry_runs::EarlierDryRuns;
use crate::audit::journal::rewind::{self, Moment};
use crate::clock::Timestamp;
use crate::directory::listing::ListedRecord;
use crate::directory::{Directory, Fields, Kind, Model, Record, Storage, User};
use crate::store::disk_map::DiskMap;
use crate::store::{Conn, RunId, RunNumber, StoreResult};

pub struct Snapshot<'a> {
    conn: &'a mut Conn,
    earlier: &'a EarlierDryRuns,
}

impl<'a> Snapshot<'a> {
    pub(super) fn new(conn: &'a mut Conn, earlier: &'a EarlierDryRuns) -> Self {
        Self { conn, earlier }
    }

    fn storage(&mut self) -> Storage<'_> {
        self.earlier.storage(self.conn)
    }

    /// A view for look-ups. Whatever is put into it stays in memory, and is dropped with it.
    pub fn directory(&mut self) -> Directory<'_> {
        Directory::over(self.storage(), None)
    }

    pub fn has_records(&mut self, kind: Kind) -> StoreResult<bool> {
        self.storage().has_records(kind)
    }

    /// See [`Storage::count_live`].
    pub fn count_live(&mut self, kind: Kind, feed: Option<&str>) -> StoreResult<u64> {
        self.storage().count_live(kind, feed)
    }

    /// See [`Storage::list`].
    pub fn list(&mut self, kind: Kind, after: &str, limit: i64) -> StoreResult<Vec<ListedRecord>> {
        self.storage().list(kind, after, limit)
    }

    /// See [`Storage::list_by_keys`].
    pub fn list_by_keys(&mut self, kind: Kind, keys: &[&str]) -> StoreResult<Vec<ListedRecord>> {
        self.storage().list_by_keys(kind, keys)
    }

    /// See [`Storage::owned_page`].
    pub fn owned_page<M: Model>(
        &mut self,
        feed: &str,
        after: i64,
        limit: i64,
    ) -> StoreResult<(Vec<Arc<M>>, Option<i64>)> {
        self.storage().owned_page(feed, after, limit)
    }

    /// See [`Storage::for_each_due_user`].
    pub fn for_each_due_user(
        &mut self,
        now: Timestamp,
        visit: impl FnMut(Arc<User>, Option<&str>) -> Result<(), Abort>,
    ) -> Result<(), Abort> {
        self.storage().for_each_due_user(now, visit)
    }

    /// Every change in this snapshot is at or before this position.
    pub fn journal_end(&mut self) -> StoreResult<JournalPosition> {
        JournalPosition::end(self.conn, self.earlier)
    }

    /// See [`changed_records::keys_changed_since`].
    pub fn keys_changed_since(
        &mut self,
        kind: Kind,
        position: JournalPosition,
    ) -> StoreResult<DiskMap> {
        changed_records::keys_changed_since(self.conn, self.earlier, kind, position)
    }

    /// See [`changed_records::last_known_fields`].
    pub fn last_known_fields(
        &mut self,
        kind: Kind,
        keys: &[String],
    ) -> StoreResult<Vec<(Fields, bool)>> {
        changed_records::last_known_fields(self.conn, self.earlier, kind, keys)
    }

    /// See [`changed_items::count_in_run`].
    pub fn count_changed_items(&mut self, run_id: &RunId) -> StoreResult<(RunNumber, u64)> {
        changed_items::count_in_run(self.conn, run_id)
    }

    /// See [`changed_items::page_before`].
    pub fn changed_items_before(
        &mut self,
        run: RunNumber,
        before: i64,
    ) -> StoreResult<Vec<ChangedItem>> {
        changed_items::page_before(self.conn, run, before)
    }

    /// See [`rewind::record_at`].
    pub fn record_at(
        &mut self,
        record: &dyn Record,
        moment: Moment,
    ) -> StoreResult<Option<Arc<dyn Record>>> {
        rewind::record_at(self.conn, record, moment)
    }
}
