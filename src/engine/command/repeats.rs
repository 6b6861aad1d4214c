//! The items that are in the log already, and that a resumed program may report again.
//!
//! Items are logged as they come, and not held back for the next checkpoint, because their work has
//! been done. A program that goes on from its checkpoint then repeats the last of them, perhaps
//! with another result, such as that there was nothing left to do.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use crate::run::Run;
use crate::store::bulk::ItemRow;
use crate::store::items::{self, ItemPageStart, ItemQuery};
use crate::store::{Conn, Store, StoreResult};

pub struct Repeats {
    /// How often each key has been logged.
    counts: HashMap<u64, u32>,
    hasher: RandomState,
    /// The number of the last item before them.
    after: u64,
}

impl Repeats {
    pub fn load(store: &Store, run: &Run, after: u64) -> StoreResult<Self> {
        let mut repeats = Self {
            counts: HashMap::new(),
            hasher: RandomState::new(),
            after,
        };
        let fetch = |conn: &mut Conn, after: &i64, limit| {
            items::page(
                conn,
                run.number,
                &ItemQuery::default(),
                ItemPageStart::After(*after),
                limit,
            )
        };
        for page in store.pages(after as i64, |item: &ItemRow| item.seq, fetch) {
            for item in page? {
                let hash = repeats.hash(&item);
                *repeats.counts.entry(hash).or_default() += 1;
            }
        }
        Ok(repeats)
    }

    /// Whether the item is a repeat. Each logged item can be repeated once.
    pub fn take(&mut self, item: &ItemRow) -> bool {
        if self.counts.is_empty() {
            return false;
        }
        let hash = self.hash(item);
        let Some(count) = self.counts.get_mut(&hash) else {
            return false;
        };
        *count -= 1;
        if *count == 0 {
            self.counts.remove(&hash);
        }
        true
    }

    /// After which item the repeats start, if the program is resumed from a checkpoint that it gives
    /// now. It may not yet have come to all that its earlier attempt had logged.
    pub fn start_after_checkpoint(&self, items_logged: u64) -> u64 {
        if self.counts.is_empty() {
            items_logged
        } else {
            self.after
        }
    }

    fn hash(&self, item: &ItemRow) -> u64 {
        self.hasher.hash_one(&item.key)
    }
}
