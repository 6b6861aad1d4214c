//! The directory: the users, groups, accounts and other records that the imports maintain.
//!
//! Every kind of record is a struct. It is stored as one JSON document, with its index entries in a
//! second table. So reading, writing, the journal and a dry run's overlay are each written once for
//! all kinds, and a new kind needs no table.

// What a record is.
mod derived;
pub mod field;
mod index;
mod index_entry;
mod key;
mod key_generator;
mod kinds;
mod record;
mod record_macro;

// Reading and writing records through a `Directory`.
mod cached_record;
mod due_users;
mod index_cache;
mod journal;
mod locks;
mod managers;
mod overlay;
mod prefetch;
mod read;
mod references;
pub mod referrers;
mod replay;
mod storage;
mod stored_kind;
mod uniqueness;
mod write;
mod write_set;

// Showing records to people and scripts.
pub mod display;
pub mod listing;
pub mod search;
mod shown_changes;

use std::sync::Arc;

use foldhash::HashMap;

use self::cached_record::{CachedRecord, UndoEntry};
pub use self::index::Index;
use self::index_cache::IndexCache;
pub use self::journal::{Change, OWNER_FIELD};
pub use self::key::{compound_key, split_key};
pub use self::key_generator::KeyGenerator;
pub use self::kinds::*;
pub use self::locks::PreventedChange;
pub use self::overlay::{Overlay, SharedOverlay};
pub use self::record::{Fields, Model, Record, RecordRules};
pub use self::shown_changes::ShownChanges;
pub use self::storage::Storage;
pub use self::stored_kind::StoredKind;
pub use self::uniqueness::UncheckedWrite;
pub use self::write::WriteError;
pub use self::write_set::WriteSet;
use crate::store::Conn;

/// The directory as one chunk sees it: what is stored, with the chunk's own writes on top.
///
/// It caches each record that it reads, and keeps its writes in memory until
/// [`Self::into_write_set`]. Its methods are in `read.rs`, `write.rs` and the files beside them.
pub struct Directory<'a> {
    storage: Storage<'a>,
    /// The feed that becomes the owner of new records.
    feed: Option<Arc<str>>,
    /// The records that the chunk has read or written, by their id in the table `records`.
    records: HashMap<i64, CachedRecord>,
    /// Each key that has been looked up. `None` means that no record has the key.
    ids_by_key: HashMap<Kind, HashMap<String, Option<i64>>>,
    indexes: IndexCache,
    /// The highest record id in use. `None` until the chunk creates a record.
    highest_id: Option<i64>,
    pub key_generator: KeyGenerator,
    /// Whether writes leave locked fields as they are.
    pub heeds_locks: bool,
    /// What locks have prevented in the current row.
    prevented_changes: Vec<PreventedChange>,
    /// One entry for each write of the current row, oldest first.
    undo_log: Vec<UndoEntry>,
    /// New hashes, by user id. A hash is stored only if its user has a password when the chunk ends.
    password_hashes: HashMap<String, String>,
}

impl<'a> Directory<'a> {
    /// With an overlay, writes are meant for the overlay. Without one, a caller that writes must hold
    /// the directory's lock.
    pub fn new(conn: &'a mut Conn, overlay: Option<&'a mut Overlay>, feed: Option<&str>) -> Self {
        Self::over(Storage::new(conn).with_overlay(overlay), feed)
    }

    /// Like [`Self::new`], over any layers.
    pub fn over(storage: Storage<'a>, feed: Option<&str>) -> Self {
        Self {
            storage,
            feed: feed.map(Arc::from),
            records: HashMap::default(),
            ids_by_key: HashMap::default(),
            indexes: IndexCache::default(),
            highest_id: None,
            key_generator: KeyGenerator::default(),
            heeds_locks: true,
            prevented_changes: Vec::new(),
            undo_log: Vec::new(),
            password_hashes: HashMap::default(),
        }
    }
}
