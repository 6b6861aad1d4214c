//! Collects the steps of one kind of entry, and settles who gets each name.

use foldhash::{HashMap, HashSet};

use super::order::{Dependencies, rounds};
use super::{Action, Work};
use crate::job::target::{Attributes, EntryKind};
use crate::provision::fingerprint::Fingerprint;
use crate::provision::inventory::{Holder, Inventory, Name, Owner, new_names};
use crate::provision::state::{EntryState, Manager};
use crate::provision::step::{Problem, Step};
use crate::provision::task::Provisioning;
use crate::store::StoreResult;
use crate::store::scratch_list::ScratchList;

pub struct Steps<'a> {
    /// The `record` of each item that the run has logged.
    done: &'a HashSet<Fingerprint>,
    pub stored: ScratchList<Step>,
    pub actions: Vec<Action>,
    /// The actions since the last [`Self::finish`].
    unordered: Vec<Action>,
    /// The record that has asked for each name first.
    claims: HashMap<Fingerprint, u32>,
    /// The names that each record's step gives up.
    released: HashMap<usize, Vec<Fingerprint>>,
    handovers: Vec<Handover>,
}

/// A step needs a name that another linked entry has now.
struct Handover {
    /// The index of the step's action in `unordered`.
    action: usize,
    /// The record whose entry has the name.
    holder: usize,
    name: Fingerprint,
    /// The step's error, if the holder keeps the name.
    conflict: String,
}

fn attributes(state: &Option<EntryState>) -> Option<&Attributes> {
    state.as_ref().map(|state| &state.attributes)
}

impl<'a> Steps<'a> {
    pub fn new(done: &'a HashSet<Fingerprint>) -> Self {
        Self {
            done,
            stored: ScratchList::default(),
            actions: Vec::new(),
            unordered: Vec::new(),
            claims: HashMap::default(),
            released: HashMap::default(),
            handovers: Vec::new(),
        }
    }

    pub fn is_done(&self, inventory: &Inventory, record: usize) -> bool {
        !self.done.is_empty()
            && self
                .done
                .contains(&Fingerprint::of(inventory.item_record(record)))
    }

    pub fn add(
        &mut self,
        task: &Provisioning,
        inventory: &mut Inventory,
        mut step: Step,
    ) -> StoreResult<()> {
        let record = step.record;
        let work = if step.is_routine() && !inventory.records[record].is_link_outdated {
            Work::Routine
        } else {
            self.avoid_clash_among_leavers(task, inventory, &mut step);
            if let Err(conflict) = self.claim_names(task, inventory, &step) {
                step.give_up(Problem::Error(conflict));
            }
            self.note_released_names(task, inventory, &step);
            Work::Step(self.stored.push(&step)? as u32)
        };
        note_outcome(task, inventory, &step);
        self.unordered.push(Action {
            kind: inventory.kind,
            round: 0,
            index: record as u32,
            work,
        });
        Ok(())
    }

    /// Two people from different OUs may have one name. The second must be shut out all the same.
    fn avoid_clash_among_leavers(
        &self,
        task: &Provisioning,
        inventory: &Inventory,
        step: &mut Step,
    ) {
        let target = &*task.target;
        for state in step.wanted.iter_mut().chain(&mut step.least) {
            let is_taken = |name: &Name| {
                self.claims.contains_key(&name.fingerprint) || inventory.holder_of(name).is_some()
            };
            if inventory.kind == EntryKind::Account
                && state.is_shut_out()
                && target.is_among_leavers(&state.attributes)
                && new_names(
                    target,
                    inventory.kind,
                    attributes(&step.present),
                    Some(&state.attributes),
                )
                .iter()
                .any(is_taken)
            {
                target.name_by_login(&mut state.attributes);
            }
        }
    }

    /// Claims all the step's new names, or none.
    fn claim_names(
        &mut self,
        task: &Provisioning,
        inventory: &Inventory,
        step: &Step,
    ) -> Result<(), String> {
        let names = new_names(
            &*task.target,
            inventory.kind,
            attributes(&step.present),
            attributes(&step.wanted),
        );
        let mut handovers = Vec::new();
        for name in &names {
            if let Some(&first) = self.claims.get(&name.fingerprint) {
                let first = &inventory.records[first as usize];
                return Err(format!(
                    "{}: '{}' is also the name for the record {} ({})",
                    name.attribute, name.value, first.key, first.name
                ));
            }
            let Some(holder) = inventory.holder_of(name) else {
                continue;
            };
            let conflict = inventory.describe_conflict(name, holder);
            let Holder::Entry(entry) = holder else {
                return Err(conflict);
            };
            let Owner::Record(holder) = inventory.owners[entry as usize] else {
                return Err(conflict);
            };
            handovers.push(Handover {
                action: self.unordered.len(),
                holder: holder as usize,
                name: name.fingerprint,
                conflict,
            });
        }
        self.claims.extend(
            names
                .iter()
                .map(|name| (name.fingerprint, step.record as u32)),
        );
        self.handovers.extend(handovers);
        Ok(())
    }

    fn note_released_names(&mut self, task: &Provisioning, inventory: &Inventory, step: &Step) {
        let names = new_names(
            &*task.target,
            inventory.kind,
            attributes(&step.wanted),
            attributes(&step.present),
        );
        if names.is_empty() {
            self.released.remove(&step.record);
        } else {
            self.released.insert(
                step.record,
                names.iter().map(|name| name.fingerprint).collect(),
            );
        }
    }

    /// Call this once all the steps of the inventory are added. It puts their actions in order.
    pub fn finish(&mut self, task: &Provisioning, inventory: &mut Inventory) -> StoreResult<()> {
        self.claims = HashMap::default();
        self.fail_blocked_handovers(task, inventory)?;
        self.add_steps_for_moved_managers(task, inventory)?;

        let mut dependencies = Dependencies::default();
        for handover in std::mem::take(&mut self.handovers) {
            let record = self.unordered[handover.action].index as usize;
            dependencies
                .name_holders
                .entry(record)
                .or_default()
                .push(handover.holder);
        }
        let awaited_manager = |record: usize| {
            let manager = inventory.records[record].manager? as usize;
            let known = &inventory.records[manager];
            (known.is_readdressed || known.entry.is_none() || !known.will_be_linked)
                .then_some(manager)
        };
        dependencies.managers = (0..inventory.records.len()).map(awaited_manager).collect();
        let order = rounds(dependencies);

        let first = self.actions.len();
        for action in std::mem::take(&mut self.unordered) {
            let record = action.index as usize;
            if let Work::Step(step) = action.work
                && order.with_temporary_names.contains(&record)
            {
                self.actions.push(Action {
                    round: order.round_of_temporary_names(),
                    work: Work::FreeNames(step),
                    ..action
                });
            }
            self.actions.push(Action {
                round: order.rounds[record],
                ..action
            });
        }
        self.actions[first..]
            .sort_by_key(|action| (action.round, matches!(action.work, Work::FreeNames(_))));
        self.released.clear();
        Ok(())
    }

    /// A step that fails keeps its own names, which may block further steps.
    fn fail_blocked_handovers(
        &mut self,
        task: &Provisioning,
        inventory: &mut Inventory,
    ) -> StoreResult<()> {
        loop {
            let is_blocked = |handover: &mut Handover| {
                let released = self.released.get(&handover.holder);
                !released.is_some_and(|names| names.contains(&handover.name))
            };
            let blocked: Vec<Handover> = self.handovers.extract_if(.., is_blocked).collect();
            if blocked.is_empty() {
                return Ok(());
            }
            let mut failed = HashSet::default();
            for Handover {
                action, conflict, ..
            } in blocked
            {
                if let Work::Step(index) = self.unordered[action].work
                    && failed.insert(action)
                {
                    let mut step = self.stored.get(index as usize)?;
                    step.give_up(Problem::Error(conflict));
                    self.note_released_names(task, inventory, &step);
                    note_outcome(task, inventory, &step);
                    self.stored.set(index as usize, &step)?;
                }
            }
            self.handovers
                .retain(|handover| !failed.contains(&handover.action));
        }
    }

    /// Not every server corrects the references to an account that is renamed or deleted.
    fn add_steps_for_moved_managers(
        &mut self,
        task: &Provisioning,
        inventory: &Inventory,
    ) -> StoreResult<()> {
        for action in self
            .unordered
            .iter_mut()
            .filter(|action| action.work == Work::Routine)
        {
            let record = action.index as usize;
            let manager = inventory.records[record]
                .manager
                .map(|manager| &inventory.records[manager as usize]);
            if manager.is_some_and(|manager| manager.is_readdressed || !manager.will_be_linked) {
                let step = inventory.step_without_change(task, record)?;
                action.work = Work::Step(self.stored.push(&step)? as u32);
            }
        }
        Ok(())
    }
}

/// Notes on the record what other steps must know about this one.
fn note_outcome(task: &Provisioning, inventory: &mut Inventory, step: &Step) {
    let id = step.id.as_deref().unwrap_or_default();
    let address = |state| attributes(state).map(|attributes| task.target.address(id, attributes));
    let manager = match step
        .wanted
        .as_ref()
        .and_then(|wanted| wanted.manager.as_ref())
    {
        Some(Manager::Record(key)) => inventory.find_record(key),
        Some(Manager::Address(_)) | None => None,
    };
    if let Some(wanted) =
        address(&step.wanted).filter(|wanted| Some(*wanted) != address(&step.present))
        && inventory.may_be_members
    {
        inventory.expect_address(&*task.target, wanted, step.record);
    }
    let known = &mut inventory.records[step.record];
    known.will_be_linked = step.will_be_linked();
    let is_moved = step.present.is_some() && address(&step.present) != address(&step.wanted);
    known.is_readdressed = is_moved || !known.former_addresses.is_empty();
    known.manager = manager.map(|manager| manager as u32);
}
