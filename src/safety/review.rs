//! Compares a chunk with what was rehearsed, or with what a person has reviewed.
//!
//! Other runs may write between a rehearsal and the real pass. So the real pass checks each chunk
//! again before it commits, and no lock has to be held in between.

use diesel::prelude::*;

use crate::directory::Kind;
use crate::job::{Failure, FailureCode};
use crate::run::{Relation, Run};
use crate::store::bulk::{ChangeRow, ItemRow};
use crate::store::disk_map::DiskMap;
use crate::store::items::{self, ItemPageStart, ItemQuery};
use crate::store::schema::changes;
use crate::store::{Conn, RunNumber, Store, StoreResult};
use crate::wording::count;

/// A failure's message lists this many differences, and counts the rest.
const DIFFERENCES_LISTED: usize = 10;

/// What a run must keep to.
pub enum Review {
    /// It may remove only these records.
    OnlyRemovals(Removals),
    /// Each item must equal the item of this run.
    SameItems(RunNumber),
}

impl Review {
    /// What a person reviewed before they applied or approved, if the run does either.
    pub fn for_run(store: &Store, run: &Run) -> StoreResult<Option<Self>> {
        let Some(basis) = &run.basis else {
            return Ok(None);
        };
        Ok(match basis.relation {
            Relation::Applies => Some(Self::SameItems(basis.number)),
            Relation::Approves => Some(Self::OnlyRemovals(Removals::logged_by(
                store,
                basis.number,
            )?)),
            Relation::Undoes | Relation::Follows => None,
        })
    }

    /// Adds each item of the chunk that is not as it was reviewed.
    pub fn compare(
        &self,
        conn: &mut Conn,
        items: &[ItemRow],
        changes: &[ChangeRow],
        differences: &mut Differences,
    ) -> StoreResult<()> {
        match self {
            Self::OnlyRemovals(allowed) => compare_removals(allowed, items, changes, differences),
            Self::SameItems(run) => compare_items(conn, *run, items, changes, differences),
        }
    }

    /// Adds the reviewed items that a run with only `item_count` items lacks.
    pub fn compare_end(
        &self,
        conn: &mut Conn,
        item_count: u64,
        differences: &mut Differences,
    ) -> StoreResult<()> {
        let Self::SameItems(run) = self else {
            return Ok(());
        };
        let start = ItemPageStart::After(item_count as i64);
        for item in items::page(
            conn,
            *run,
            &ItemQuery::default(),
            start,
            DIFFERENCES_LISTED as i64,
        )? {
            differences.add(&item, "would no longer happen");
        }
        Ok(())
    }
}

/// A set of records that are to be removed. It may be larger than memory.
pub struct Removals(DiskMap);

#[derive(Queryable)]
struct LoggedRemoval {
    seq: i64,
    position: i32,
    kind: i16,
    key: String,
}

impl Removals {
    pub fn new() -> StoreResult<Self> {
        DiskMap::new().map(Self)
    }

    fn logged_by(store: &Store, run: RunNumber) -> StoreResult<Self> {
        let fetch = |conn: &mut Conn, &(seq, position): &(i64, i32), limit| {
            Ok(changes::table
                .filter(changes::run.eq(run))
                .filter(changes::removal)
                .filter(changes::seq.ge(seq))
                .filter(changes::seq.gt(seq).or(changes::position.gt(position)))
                .order((changes::seq, changes::position))
                .limit(limit)
                .select((changes::seq, changes::position, changes::kind, changes::key))
                .load(conn)?)
        };
        let removals = Self::new()?;
        for page in store.pages(
            (0, 0),
            |last: &LoggedRemoval| (last.seq, last.position),
            fetch,
        ) {
            for removal in page? {
                removals.add(removal.kind, &removal.key)?;
            }
        }
        Ok(removals)
    }

    /// Adds the records that these changes remove.
    pub fn add_all(&self, changes: &[ChangeRow]) -> StoreResult<()> {
        for change in changes.iter().filter(|change| change.removal) {
            self.add(change.kind, &change.key)?;
        }
        Ok(())
    }

    fn add(&self, kind: i16, key: &str) -> StoreResult<()> {
        self.0.insert_if_absent(&format!("{kind} {key}"), "")
    }

    fn contains(&self, kind: i16, key: &str) -> StoreResult<bool> {
        Ok(self.0.get(&format!("{kind} {key}"))?.is_some())
    }
}

fn compare_removals(
    allowed: &Removals,
    items: &[ItemRow],
    changes: &[ChangeRow],
    differences: &mut Differences,
) -> StoreResult<()> {
    for item in items {
        for change in changes_of_item(changes, item.seq) {
            if change.removal && !allowed.contains(change.kind, &change.key)? {
                let noun = Kind::from_id(change.kind)?.noun();
                differences.add(item, &format!("would remove the {noun} {}", change.key));
                break;
            }
        }
    }
    Ok(())
}

fn compare_items(
    conn: &mut Conn,
    reviewed_run: RunNumber,
    items: &[ItemRow],
    changes: &[ChangeRow],
    differences: &mut Differences,
) -> StoreResult<()> {
    let (Some(first), Some(last)) = (items.first(), items.last()) else {
        return Ok(());
    };
    let reviewed_items = items::between(conn, reviewed_run, first.seq, last.seq)?;
    let reviewed_changes: Vec<ChangeRow> = changes::table
        .filter(changes::run.eq(reviewed_run))
        .filter(changes::seq.between(first.seq, last.seq))
        .order((changes::seq, changes::position))
        .load(conn)?;

    for (position, item) in items.iter().enumerate() {
        let Some(reviewed) = reviewed_items.get(position) else {
            differences.add(item, &format!("is new, as {}", item.code));
            continue;
        };
        if reviewed.line != item.line || reviewed.key != item.key {
            let other = reviewed.key.as_deref().unwrap_or("another");
            differences.add(item, &format!("has taken the place of {other}"));
        } else if reviewed.code != item.code {
            differences.add(
                item,
                &format!("was {} and is now {}", reviewed.code, item.code),
            );
        } else if !are_same(
            changes_of_item(&reviewed_changes, reviewed.seq),
            changes_of_item(changes, item.seq),
        ) {
            differences.add(item, "would make other changes");
        }
    }
    Ok(())
}

/// `changes` must be in the order of their items.
fn changes_of_item(changes: &[ChangeRow], seq: i64) -> &[ChangeRow] {
    let start = changes.partition_point(|change| change.seq < seq);
    let end = changes.partition_point(|change| change.seq <= seq);
    &changes[start..end]
}

/// Applying a dry run makes the same new keys that it showed, so keys can be compared as they are.
fn are_same(reviewed: &[ChangeRow], now: &[ChangeRow]) -> bool {
    let is_same = |(a, b): (&ChangeRow, &ChangeRow)| {
        a.kind == b.kind && a.key == b.key && a.before == b.before && a.after == b.after
    };
    reviewed.len() == now.len() && reviewed.iter().zip(now).all(is_same)
}

/// The items that are not as they were reviewed, in words.
#[derive(Default)]
pub struct Differences {
    listed: Vec<String>,
    total: usize,
    last_key: Option<String>,
}

impl Differences {
    fn add(&mut self, item: &ItemRow, difference: &str) {
        self.add_described(&describe(item), difference);
    }

    /// Adds the item with this key, unless it is the one that was added last.
    pub(super) fn add_once(&mut self, key: &str, difference: &str) {
        if self.last_key.replace(key.to_owned()).as_deref() != Some(key) {
            self.add_described(key, difference);
        }
    }

    fn add_described(&mut self, item: &str, difference: &str) {
        self.total += 1;
        if self.listed.len() < DIFFERENCES_LISTED {
            self.listed.push(format!("{item} {difference}"));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.total == 0
    }

    /// The failure of a run that has committed `items_done` items so far.
    pub fn into_failure(self, items_done: u64) -> Failure {
        let written = match items_done {
            0 => "Nothing was written".to_owned(),
            _ => format!("Stopped after {}", count(items_done, "item")),
        };
        let mut message = format!(
            "{written}, as the outcome is no longer the one that was reviewed: {}",
            self.listed.join("; ")
        );
        if self.total > self.listed.len() {
            message += &format!("; and {} more", self.total - self.listed.len());
        }
        Failure::new(FailureCode::NotAsReviewed, message)
    }
}

fn describe(item: &ItemRow) -> String {
    let file = item
        .file
        .as_ref()
        .map(|file| format!("{file} "))
        .unwrap_or_default();
    let position = match item.line {
        Some(line) => format!("line {line}"),
        None => format!("item {}", item.seq),
    };
    format!(
        "{file}{position} ({})",
        item.key.as_deref().unwrap_or("no key")
    )
}
