//! Carries a plan out, a batch at a time.
//!
//! The caller stores a batch's intents, has it sent, and then stores its items and links. So no
//! transaction is open while the target is called, and no write is sent that a crash could hide.

mod members;
mod pending;
mod send;

use foldhash::HashMap;

use self::pending::Pending;
use super::item::RemoteItem;
use super::links::{Link, LinkScope};
use super::plan::{Plan, Work};
use super::state::EntryState;
use crate::job::Abort;
use crate::job::target::EntryKind;
use crate::store::{Conn, StoreResult};

pub struct Delivery {
    plan: Plan,
    /// How many of the plan's actions have been put into batches.
    position: usize,
    /// The entries that have temporary names now, by their records.
    renamed_for_now: HashMap<(EntryKind, usize), EntryState>,
    last_temporary_number: u32,
    has_failed_member_change: bool,
}

#[derive(Clone, Copy)]
pub struct BatchLimits {
    pub items: usize,
    pub writes: usize,
}

/// Consecutive actions of one round, which can be sent at the same time.
pub struct Batch {
    kind: EntryKind,
    slots: Vec<Slot>,
    pub writes: usize,
    pub intents: ChangedLinks,
}

enum Slot {
    Done(Box<RemoteItem>),
    Pending(Box<Pending>),
}

pub struct ChangedLinks {
    scope: LinkScope,
    links: Vec<Link>,
}

impl ChangedLinks {
    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub fn save(&self, conn: &mut Conn) -> StoreResult<()> {
        self.scope.save(conn, &self.links)
    }
}

pub struct Delivered {
    pub items: Vec<RemoteItem>,
    pub links: ChangedLinks,
    /// Why the run must stop. The steps that it has cut short have no items, and keep their intents.
    pub fault: Option<Abort>,
}

impl Delivery {
    pub fn new(plan: Plan) -> Self {
        Self {
            plan,
            position: 0,
            renamed_for_now: HashMap::default(),
            last_temporary_number: 0,
            has_failed_member_change: false,
        }
    }

    /// Call this before the first batch. A link that kept a wrong id would later take over the
    /// entry that gets that id.
    pub fn save_corrected_links(&self, conn: &mut Conn) -> StoreResult<()> {
        for inventory in [&self.plan.accounts, &self.plan.groups] {
            inventory.scope.save(conn, &inventory.corrected_links)?;
        }
        Ok(())
    }

    /// Call this after the last batch. While a group has failed, it may still list old addresses.
    pub fn forget_old_addresses(&self, conn: &mut Conn) -> StoreResult<()> {
        if !self.has_failed_member_change {
            self.plan.accounts.scope.forget_old_addresses(conn)?;
        }
        self.plan.groups.scope.forget_old_addresses(conn)
    }

    /// `None` once every action has been in a batch.
    pub fn next_batch(&mut self, limits: BatchLimits) -> StoreResult<Option<Batch>> {
        let Some(&first) = self.plan.actions.get(self.position) else {
            return Ok(None);
        };
        let mut batch = Batch {
            kind: first.kind,
            slots: Vec::new(),
            writes: 0,
            intents: self.no_links(first.kind),
        };
        while let Some(&action) = self.plan.actions.get(self.position)
            && (action.kind, action.round) == (first.kind, first.round)
            && batch.slots.len() < limits.items
            && batch.writes < limits.writes
        {
            self.position += 1;
            let index = action.index as usize;
            let pending = match action.work {
                Work::Routine => {
                    batch.slots.push(Slot::Done(Box::new(
                        self.plan.routine_item(action.kind, index),
                    )));
                    continue;
                }
                Work::Unmatched => {
                    batch
                        .slots
                        .push(Slot::Done(Box::new(self.plan.unmatched_item(index)?)));
                    continue;
                }
                Work::Step(step) => self.prepare(action.kind, step)?,
                Work::FreeNames(step) => self.prepare_temporary_names(action.kind, step)?,
            };
            if pending.will_write() {
                let members = &pending.step.members;
                batch.writes += 1 + members.added.len() + members.removed.len();
                batch
                    .intents
                    .links
                    .push(self.link_with_intent(action.kind, &pending));
            }
            batch.slots.push(Slot::Pending(Box::new(pending)));
        }
        Ok(Some(batch))
    }

    /// Sends the batch. Its intents must have been stored.
    pub fn send(&mut self, batch: Batch) -> StoreResult<Delivered> {
        let Batch { kind, slots, .. } = batch;
        let pending = slots.iter().filter_map(|slot| match slot {
            Slot::Pending(pending) => Some(&**pending),
            Slot::Done(_) => None,
        });
        let mut results = self
            .send_first_choices(kind, pending.collect())?
            .into_iter();
        let mut delivered = Delivered {
            items: Vec::new(),
            links: self.no_links(kind),
            fault: None,
        };
        for slot in slots {
            match slot {
                Slot::Done(item) => delivered.items.push(*item),
                Slot::Pending(pending) => {
                    self.settle(kind, *pending, results.next().flatten(), &mut delivered)?
                }
            }
        }
        Ok(delivered)
    }

    fn no_links(&self, kind: EntryKind) -> ChangedLinks {
        ChangedLinks {
            scope: self.plan.inventory(kind).scope.clone(),
            links: Vec::new(),
        }
    }
}
