//! Gets a step ready to be sent, in the light of what the run's earlier writes have come to.

use std::collections::VecDeque;

use super::Delivery;
use crate::job::target::{EntryKind, changed_attributes, copy_attribute};
use crate::provision::inventory::new_names;
use crate::provision::links::Link;
use crate::provision::state::{EntryState, Intent, Manager};
use crate::provision::step::{Problem, Step};
use crate::store::StoreResult;
use crate::wording::count;

pub(super) struct Pending {
    pub step: Step,
    /// The states that the entry may be brought to, the best first. `None` is no entry.
    pub choices: VecDeque<Option<EntryState>>,
    /// Whether the manager must be written even if it is the same one, as their address is new.
    pub rewrites_manager: bool,
    /// Whether it only frees the entry's names. The step itself comes again later.
    pub is_temporary: bool,
}

impl Pending {
    /// Whether a request is needed to bring the entry from `present` to `wanted`.
    pub fn needs_request(&self, present: Option<&EntryState>, wanted: Option<&EntryState>) -> bool {
        match (present, wanted) {
            (Some(present), Some(wanted)) => {
                !present.looks_like(wanted)
                    || self.rewrites_manager
                    || (present.is_unfinished() && !wanted.is_unfinished())
            }
            (None, None) => false,
            _ => true,
        }
    }

    pub fn first_needs_request(&self) -> bool {
        let first = self.choices.front();
        first.is_some_and(|wanted| self.needs_request(self.step.present.as_ref(), wanted.as_ref()))
    }

    pub fn will_write(&self) -> bool {
        self.first_needs_request() || self.step.has_member_work()
    }

    pub fn intent(&self) -> Intent {
        let step = &self.step;
        let mut members = step
            .earlier
            .as_ref()
            .map(|earlier| earlier.members.clone())
            .unwrap_or_default();
        members.extend(&step.members);
        Intent {
            id: step
                .earlier
                .as_ref()
                .map_or(&step.id, |earlier| &earlier.id)
                .clone(),
            before: step.before().cloned(),
            wanted: self.choices.front().unwrap_or(&step.present).clone(),
            members,
        }
    }
}

impl Delivery {
    pub(super) fn prepare(&mut self, kind: EntryKind, index: u32) -> StoreResult<Pending> {
        let mut step = self.plan.step(index)?;
        self.leave_out_members_without_accounts(&mut step);
        let mut choices = VecDeque::from([step.wanted.clone()]);
        choices.extend(step.least.take().map(Some));
        if let Some(temporary) = self.renamed_for_now.remove(&(kind, step.record)) {
            self.go_on_from_temporary_names(kind, &mut step, temporary, &mut choices)?;
        }
        // The entry that was to give a name up may have been refused that.
        while let Some(conflict) = choices
            .front()
            .and_then(|wanted| self.name_conflict(kind, &step, wanted.as_ref()))
        {
            step.problem.get_or_insert(Problem::Error(conflict));
            choices.pop_front();
        }
        let manager = match step
            .wanted
            .as_ref()
            .and_then(|wanted| wanted.manager.as_ref())
        {
            Some(Manager::Record(key)) => self.plan.accounts.find_record(key),
            Some(Manager::Address(_)) | None => None,
        };
        Ok(Pending {
            rewrites_manager: manager
                .is_some_and(|manager| self.plan.accounts.records[manager].is_readdressed),
            step,
            choices,
            is_temporary: false,
        })
    }

    fn leave_out_members_without_accounts(&self, step: &mut Step) {
        let planned = step.members.added.len();
        step.members
            .added
            .retain(|key| self.plan.will_have_account(key));
        let left_out = planned - step.members.added.len();
        if left_out > 0 {
            let members = count(left_out as u64, "member");
            step.warnings.push(format!(
                "{members} could not be added, for want of an account"
            ));
        }
    }

    /// An entry must not be left with temporary names. So if its step fails, it gets just its new
    /// names, or else its old ones.
    fn go_on_from_temporary_names(
        &self,
        kind: EntryKind,
        step: &mut Step,
        temporary: EntryState,
        choices: &mut VecDeque<Option<EntryState>>,
    ) -> StoreResult<()> {
        let (Some(original), Some(wanted)) = (step.present.clone(), &step.wanted) else {
            return Ok(());
        };
        let mut renamed = choices
            .get(1)
            .cloned()
            .flatten()
            .unwrap_or_else(|| original.clone());
        for name in changed_attributes(&original.attributes, &temporary.attributes) {
            copy_attribute(name, &wanted.attributes, &mut renamed.attributes);
        }
        choices.insert(1, Some(renamed));
        choices.push_back(Some(original.clone()));

        step.earlier.get_or_insert(Intent {
            id: step.id.clone(),
            before: Some(original),
            wanted: None,
            members: Default::default(),
        });
        step.id = self
            .plan
            .inventory(kind)
            .entry_of(step.record)?
            .map(|entry| entry.id);
        step.present = Some(temporary);
        Ok(())
    }

    pub(super) fn prepare_temporary_names(
        &mut self,
        kind: EntryKind,
        index: u32,
    ) -> StoreResult<Pending> {
        let planned = self.plan.step(index)?;
        let mut temporary = planned.present.clone();
        while let Some(state) = &mut temporary {
            self.last_temporary_number += 1;
            self.plan.task.target.set_temporary_names(
                kind,
                &mut state.attributes,
                &planned.wanted.clone().unwrap_or_default().attributes,
                self.last_temporary_number,
            );
            if self.name_conflict(kind, &planned, Some(state)).is_none() {
                break;
            }
        }
        Ok(Pending {
            step: Step {
                record: planned.record,
                id: planned.id,
                present: planned.present,
                earlier: planned.earlier,
                ..Step::default()
            },
            choices: VecDeque::from([temporary]),
            rewrites_manager: false,
            is_temporary: true,
        })
    }

    /// Why the record's entry cannot get the names that are new in `wanted`, if it cannot.
    pub(super) fn name_conflict(
        &self,
        kind: EntryKind,
        step: &Step,
        wanted: Option<&EntryState>,
    ) -> Option<String> {
        let inventory = self.plan.inventory(kind);
        let present = step.present.as_ref().map(|state| &state.attributes);
        let names = new_names(
            &*self.plan.task.target,
            kind,
            present,
            wanted.map(|state| &state.attributes),
        );
        names
            .iter()
            .find_map(|name| Some(inventory.describe_conflict(name, inventory.holder_of(name)?)))
    }

    /// The record's link, for an entry with this id in this state.
    pub(super) fn link(
        &self,
        kind: EntryKind,
        record: usize,
        id: Option<&str>,
        state: Option<&EntryState>,
    ) -> Link {
        let known = &self.plan.inventory(kind).records[record];
        let target = &*self.plan.task.target;
        let address = id
            .zip(state)
            .map(|(id, state)| target.address(id, &state.attributes));
        let address = address.filter(|address| kind == EntryKind::Account && Some(*address) != id);
        let state = state.and_then(|state| state.link);
        Link {
            key: known.key.to_string(),
            remote_id: id.filter(|_| state.is_some()).map(str::to_owned),
            name: known.name.to_string(),
            address: address.map(str::to_owned),
            former_addresses: known.former_addresses.to_vec(),
            state: state.unwrap_or_default(),
            intent: None,
        }
    }

    /// An entry that is being adopted is linked from here on, since the write may change the value
    /// by which it was found.
    pub(super) fn link_with_intent(&self, kind: EntryKind, pending: &Pending) -> Link {
        let step = &pending.step;
        Link {
            remote_id: step.id.clone(),
            intent: Some(pending.intent()),
            ..self.link(kind, step.record, None, step.present.as_ref())
        }
    }
}
