//! Decides what a run is to write, and in which order. Nothing here writes anything.

mod accounts;
mod adoption;
mod groups;
mod order;
mod records;
mod steps;
mod undo;

use foldhash::HashSet;

use self::steps::Steps;
use super::fingerprint::Fingerprint;
use super::inventory::{Inventory, Owner};
use super::item::{RemoteItem, StepResult, unmatched_item_record};
use super::state::Manager;
use super::step::Step;
use super::task::Provisioning;
use crate::input::spool::Spool;
use crate::job::Abort;
use crate::job::target::EntryKind;
use crate::store::bulk::ItemRow;
use crate::store::items::{self, ItemPageStart, ItemQuery};
use crate::store::scratch_list::ScratchList;
use crate::store::{Conn, RunNumber, Store, StoreResult};
use crate::wording::count;

#[derive(Clone, Copy)]
pub enum Goal {
    FollowDirectory,
    /// Takes back what this run has written.
    Undo(RunNumber),
}

pub struct Plan {
    pub task: Provisioning,
    pub warnings: Vec<String>,
    pub(super) accounts: Inventory,
    pub(super) groups: Inventory,
    /// In the order in which they are carried out.
    pub(super) actions: Vec<Action>,
    stored_steps: ScratchList<Step>,
}

#[derive(Clone, Copy)]
pub(super) struct Action {
    pub kind: EntryKind,
    /// An action may depend on those of earlier rounds, and never on one of its own round.
    pub round: u32,
    /// The index of its record, or for an unmatched account, of its entry.
    pub index: u32,
    pub work: Work,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    /// There is only an item to log.
    Routine,
    /// Carries out the stored step with this index.
    Step(u32),
    /// Gives the entry temporary names, so that two entries can swap theirs. It has no item.
    FreeNames(u32),
    Unmatched,
}

impl Plan {
    /// Reads the target, and plans for the records for which `run` has no item yet.
    pub fn make(
        mut task: Provisioning,
        store: &Store,
        goal: Goal,
        run: RunNumber,
    ) -> Result<Self, Abort> {
        let done = records_with_items(store, run)?;
        let mut accounts = Inventory::read(&mut task, store, EntryKind::Account)?;
        let mut groups = match task.target.info().groups {
            Some(_) => Inventory::read(&mut task, store, EntryKind::Group)?,
            None => Inventory::empty(&task, EntryKind::Group),
        };
        accounts.may_be_members = !groups.owners.is_empty();
        let mut steps = Steps::new(&done);
        match goal {
            Goal::FollowDirectory => {
                let directory = records::read(&task, &mut accounts)?;
                accounts::plan(&task, &mut accounts, &directory, &mut steps)?;
                groups::plan(
                    &mut task,
                    &accounts,
                    &mut groups,
                    &directory.groups,
                    &mut steps,
                )?;
            }
            Goal::Undo(undone) => {
                undo::plan(&mut task, &mut accounts, &mut groups, undone, &mut steps)?
            }
        }
        let mut plan = Self {
            warnings: Vec::new(),
            task,
            accounts,
            groups,
            actions: steps.actions,
            stored_steps: steps.stored,
        };
        if matches!(goal, Goal::FollowDirectory) {
            if plan.task.mapping.has_scope()
                && plan.accounts.records.iter().all(|known| known.is_leaver)
            {
                plan.warnings
                    .push("Nobody is in scope. Check the names and values in `where`".to_owned());
            }
            plan.add_unmatched(&done)?;
        }
        Ok(plan)
    }

    fn add_unmatched(&mut self, done: &HashSet<Fingerprint>) -> StoreResult<()> {
        let owners = self.accounts.owners.iter().enumerate();
        let unmatched = owners
            .filter(|(_, owner)| **owner == Owner::Nobody)
            .map(|(entry, _)| entry);
        if !self.task.reports_unmatched {
            let number = unmatched.count() as u64;
            if number > 0 {
                self.warnings.push(format!(
                    "The target has {} with no record. To list them, set reportunmatched",
                    count(number, "account")
                ));
            }
            return Ok(());
        }
        for entry in unmatched {
            let record = unmatched_item_record(&self.accounts.entries.get(entry)?.id);
            if !done.contains(&Fingerprint::of(record)) {
                self.actions.push(Action {
                    kind: EntryKind::Account,
                    round: 0,
                    index: entry as u32,
                    work: Work::Unmatched,
                });
            }
        }
        Ok(())
    }

    pub(super) fn inventory(&self, kind: EntryKind) -> &Inventory {
        match kind {
            EntryKind::Account => &self.accounts,
            EntryKind::Group => &self.groups,
        }
    }

    /// Writes the target as it was read, for the run's input.
    pub fn write_input(&self, input: &mut Spool) -> Result<(), Abort> {
        self.accounts.write_to(input)?;
        self.groups.write_to(input)
    }

    pub fn item_count(&self) -> u64 {
        let has_item = |action: &&Action| !matches!(action.work, Work::FreeNames(_));
        self.actions.iter().filter(has_item).count() as u64
    }

    /// How many accounts are linked and not shut out, or are among `others`.
    pub fn count_accounts_with_access(&self, others: &HashSet<usize>) -> u64 {
        let records = self.accounts.records.iter().enumerate();
        records
            .filter(|(record, known)| known.had_access || others.contains(record))
            .count() as u64
    }

    pub fn count_linked_groups(&self) -> u64 {
        self.groups
            .records
            .iter()
            .filter(|known| known.had_access)
            .count() as u64
    }

    /// The items that the run would log if the target refused nothing.
    pub fn rehearse(&self) -> impl Iterator<Item = StoreResult<RemoteItem>> {
        let item = |action: &Action| match action.work {
            Work::Routine => Ok(Some(self.routine_item(action.kind, action.index as usize))),
            Work::Unmatched => self.unmatched_item(action.index as usize).map(Some),
            Work::FreeNames(_) => Ok(None),
            Work::Step(index) => {
                let step = self.step(index)?;
                let result = StepResult {
                    id: None,
                    state: step.wanted.as_ref(),
                    members: &step.members,
                };
                Ok(Some(self.item(action.kind, &step, &result)))
            }
        };
        self.actions
            .iter()
            .filter_map(move |action| item(action).transpose())
    }

    /// The stored step, without a manager who has turned out to get no account.
    pub(super) fn step(&self, index: u32) -> StoreResult<Step> {
        let mut step = self.stored_steps.get(index as usize)?;
        for state in step.wanted.iter_mut().chain(&mut step.least) {
            state.manager.take_if(
                |manager| matches!(manager, Manager::Record(key) if !self.will_have_account(key)),
            );
        }
        Ok(step)
    }

    pub(super) fn will_have_account(&self, key: &str) -> bool {
        let record = self.accounts.find_record(key);
        record.is_some_and(|record| self.accounts.records[record].will_be_linked)
    }
}

/// The `record` of each item that the run's earlier attempts have logged.
fn records_with_items(store: &Store, run: RunNumber) -> StoreResult<HashSet<Fingerprint>> {
    let fetch = |conn: &mut Conn, after: &i64, limit| {
        items::page(
            conn,
            run,
            &ItemQuery::default(),
            ItemPageStart::After(*after),
            limit,
        )
    };
    let mut done = HashSet::default();
    for page in store.pages(0, |item: &ItemRow| item.seq, fetch) {
        done.extend(
            page?
                .iter()
                .filter_map(|item| item.record.as_ref())
                .map(Fingerprint::of),
        );
    }
    Ok(done)
}
