//! Sends a step's write, and finds out what has come of it.

use super::pending::Pending;
use super::{Delivered, Delivery};
use crate::connect::ConnectError;
use crate::job::Abort;
use crate::job::target::{
    Attributes, Entry, EntryKind, Write, WriteError, WriteResult, changed_attributes,
    copy_attribute, first_value, set_value,
};
use crate::provision::item::StepResult;
use crate::provision::links::Link;
use crate::provision::state::{EntryState, LinkState, Manager, MemberChanges};
use crate::provision::step::{Problem, Step};
use crate::store::StoreResult;

/// What a [`Write`] borrows.
struct Request {
    present: Option<Entry>,
    wanted: Option<Attributes>,
    is_unfinished: bool,
}

impl Request {
    fn as_write(&self, kind: EntryKind) -> Option<Write<'_>> {
        Some(match (&self.present, &self.wanted) {
            (None, None) => return None,
            (None, Some(wanted)) => Write::Create { kind, wanted },
            (Some(present), None) => Write::Delete { kind, present },
            (Some(present), Some(wanted)) => Write::Update {
                kind,
                present,
                wanted,
                is_unfinished: self.is_unfinished,
            },
        })
    }
}

/// The record's entry, as far as the step has come.
struct Reached {
    id: Option<String>,
    state: Option<EntryState>,
    /// Whether the target may have made an entry whose id is not known.
    is_uncertain: bool,
}

impl Delivery {
    /// One result for each step. It is `None` if the step needs no request.
    pub(super) fn send_first_choices(
        &mut self,
        kind: EntryKind,
        batch: Vec<&Pending>,
    ) -> StoreResult<Vec<Option<WriteResult>>> {
        let mut requests = Vec::new();
        for pending in batch.iter().filter(|pending| pending.first_needs_request()) {
            let Step { id, present, .. } = &pending.step;
            let wanted = pending.choices.front().and_then(Option::as_ref);
            requests.push(self.request(pending, id.as_deref().zip(present.as_ref()), wanted)?);
        }
        let writes = Vec::from_iter(requests.iter().filter_map(|request| request.as_write(kind)));
        let mut results = if writes.is_empty() {
            Vec::new()
        } else {
            self.plan.task.target.write(&writes)
        }
        .into_iter();
        Ok(batch
            .iter()
            .map(|pending| {
                pending
                    .first_needs_request()
                    .then(|| results.next())
                    .flatten()
            })
            .collect())
    }

    fn request(
        &self,
        pending: &Pending,
        present: Option<(&str, &EntryState)>,
        wanted: Option<&EntryState>,
    ) -> StoreResult<Request> {
        let mut request = Request {
            present: present.map(|(id, state)| Entry {
                id: id.to_owned(),
                attributes: state.attributes.clone(),
                members: Vec::new(),
            }),
            wanted: wanted.map(|state| state.attributes.clone()),
            is_unfinished: present.is_some_and(|(_, state)| state.is_unfinished())
                && !wanted.is_some_and(EntryState::is_unfinished),
        };
        let (Some(attributes), Some(wanted)) = (&mut request.wanted, wanted) else {
            return Ok(request);
        };
        if present.is_none() {
            attributes.extend(pending.step.passwords.clone());
        }
        let present_manager = present.and_then(|(_, state)| state.manager.as_ref());
        if let Some(name) = self.plan.task.mapping.manager_attribute
            && (present_manager != wanted.manager.as_ref() || pending.rewrites_manager)
        {
            // The target is told only that there is a difference. The present value may be out of date.
            match (
                self.address_of(wanted.manager.as_ref())?,
                &mut request.present,
            ) {
                (Some(address), _) => set_value(attributes, name, address),
                (None, Some(present)) if present_manager.is_some() => {
                    set_value(&mut present.attributes, name, "?")
                }
                (None, _) => {}
            }
        }
        Ok(request)
    }

    fn address_of(&self, manager: Option<&Manager>) -> StoreResult<Option<String>> {
        match manager {
            None => Ok(None),
            Some(Manager::Address(address)) => Ok(Some(address.clone())),
            Some(Manager::Record(key)) => self.present_address(key),
        }
    }

    /// Finishes the step whose first choice has had this result, and adds its item and its link.
    pub(super) fn settle(
        &mut self,
        kind: EntryKind,
        mut pending: Pending,
        first_result: Option<WriteResult>,
        delivered: &mut Delivered,
    ) -> StoreResult<()> {
        let needs_target =
            !matches!(first_result, None | Some(Ok(_))) || pending.step.has_member_work();
        if needs_target && delivered.fault.is_some() {
            return Ok(());
        }
        match self.finish_step(kind, &mut pending, first_result, delivered) {
            Ok(()) => {}
            Err(Abort::Store(error)) => return Err(error),
            Err(fault) => delivered.fault = Some(fault),
        }
        Ok(())
    }

    fn finish_step(
        &mut self,
        kind: EntryKind,
        pending: &mut Pending,
        first_result: Option<WriteResult>,
        delivered: &mut Delivered,
    ) -> Result<(), Abort> {
        let intent = pending.intent();
        let reached = self.reach_best_choice(kind, pending, first_result)?;
        let step = &mut pending.step;
        self.note_entry(kind, step, &reached)?;
        let link = self.link(
            kind,
            step.record,
            reached.id.as_deref(),
            reached.state.as_ref(),
        );
        if pending.is_temporary {
            if let Some(state) = reached.state {
                self.renamed_for_now.insert((kind, step.record), state);
            }
            delivered.links.links.push(Link {
                remote_id: reached.id,
                intent: Some(intent),
                ..link
            });
            return Ok(());
        }

        let members = match &reached.id {
            Some(id) if step.has_member_work() && reached.state.is_some() => {
                self.change_members(id, step)?
            }
            _ => MemberChanges::default(),
        };
        let result = StepResult {
            id: reached.id.as_deref(),
            state: reached.state.as_ref(),
            members: &members,
        };
        let mut item = self.plan.item(kind, step, &result);
        if members.added.len() < step.members.added.len() && step.problem.is_none() {
            let name = &self.plan.groups.records[step.record].name;
            item.outcome.run_warning = Some(format!(
                "The target refused a member of the group '{name}'; see its item"
            ));
        }
        delivered.items.push(item);
        delivered.links.links.push(Link {
            intent: reached.is_uncertain.then_some(intent),
            ..link
        });
        Ok(())
    }

    /// Tries the choices in turn, until the target takes one.
    fn reach_best_choice(
        &mut self,
        kind: EntryKind,
        pending: &mut Pending,
        first_result: Option<WriteResult>,
    ) -> Result<Reached, Abort> {
        let mut reached = Reached {
            id: pending.step.id.clone(),
            state: pending.step.present.clone(),
            is_uncertain: false,
        };
        let mut result = first_result;
        while let Some(mut wanted) = pending.choices.pop_front() {
            if result.is_none()
                && self
                    .name_conflict(kind, &pending.step, wanted.as_ref())
                    .is_some()
            {
                continue;
            }
            if let (Some(wanted), Some(present), Some(reached)) =
                (&mut wanted, &pending.step.present, &reached.state)
            {
                keep_what_was_made(wanted, present, reached);
            }
            if result.is_none() && pending.needs_request(reached.state.as_ref(), wanted.as_ref()) {
                let request = self.request(
                    pending,
                    reached.id.as_deref().zip(reached.state.as_ref()),
                    wanted.as_ref(),
                )?;
                result = self
                    .plan
                    .task
                    .target
                    .write(request.as_write(kind).as_slice())
                    .pop();
            }
            let message = match result.take() {
                None => None,
                Some(Ok(id)) => {
                    reached.id = Some(id);
                    None
                }
                Some(Err(error)) => {
                    self.after_refusal(kind, error, &mut reached, wanted.as_ref())?
                }
            };
            let Some(message) = message else {
                reached.state = wanted;
                return Ok(reached);
            };
            let message = hide_passwords(message, &pending.step.passwords);
            pending
                .step
                .problem
                .get_or_insert(Problem::Error(format!("The target refused it: {message}")));
            pending.rewrites_manager = false;
        }
        Ok(reached)
    }

    /// Reads the entry again, because a part of the write may have been made. Returns the server's
    /// words, or `None` if the entry is as wanted after all.
    fn after_refusal(
        &mut self,
        kind: EntryKind,
        error: WriteError,
        reached: &mut Reached,
        wanted: Option<&EntryState>,
    ) -> Result<Option<String>, Abort> {
        let is_new = reached.state.is_none();
        let message = match error {
            WriteError::Connection(error) => return Err(self.plan.task.abort(error)),
            WriteError::Refused(message) => message,
            WriteError::Uncertain(message) => {
                reached.is_uncertain = is_new;
                message
            }
            WriteError::Unfinished { id, message } => {
                reached.id = Some(id);
                message
            }
        };
        let Some(id) = &reached.id else {
            return Ok(Some(message));
        };
        let task = &mut self.plan.task;
        let found = task
            .target
            .read_one(kind, id)
            .map_err(|error: ConnectError| task.abort(error))?;
        let Some(Entry { mut attributes, .. }) = found else {
            return Ok(wanted.is_some().then_some(message));
        };

        let mut state = reached.state.take().unwrap_or_default();
        let manager = self.plan.task.mapping.manager_attribute;
        let wanted_manager = wanted.and_then(|wanted| wanted.manager.clone());
        let comparable = |address: &str| self.plan.task.target.comparable_address(address);
        let found_address = manager
            .and_then(|name| first_value(&attributes, name))
            .map(comparable);
        if wanted.is_some()
            && found_address
                == self
                    .address_of(wanted_manager.as_ref())?
                    .as_deref()
                    .map(comparable)
        {
            state.manager = wanted_manager;
        }
        attributes.retain(|name, _| Some(name.as_str()) != manager);
        let unread = std::mem::replace(&mut state.attributes, attributes);
        state.attributes.extend(
            unread
                .into_iter()
                .filter(|(name, _)| self.plan.task.is_write_only(name)),
        );
        let intended = wanted.and_then(|wanted| wanted.link).unwrap_or_default();
        self.note_own_doing(&mut state, intended, is_new);

        let is_as_wanted =
            !state.is_unfinished() && wanted.is_some_and(|wanted| wanted.looks_like(&state));
        reached.state = Some(state);
        Ok((!is_as_wanted).then_some(message))
    }

    /// Notes in the link which parts of a refused write were made all the same.
    fn note_own_doing(&self, state: &mut EntryState, intended: LinkState, is_new: bool) {
        let target = &*self.plan.task.target;
        let is_disabled = target.is_disabled(&state.attributes);
        let is_moved = target.is_among_leavers(&state.attributes);
        let link = state.link_mut();
        link.is_unfinished |= is_new;
        link.is_disabled_by_us |= intended.is_disabled_by_us && is_disabled;
        link.is_moved_by_us |= intended.is_moved_by_us && is_moved;
    }

    /// Brings the inventory up to date, for the steps that come later.
    fn note_entry(&mut self, kind: EntryKind, step: &Step, reached: &Reached) -> StoreResult<()> {
        let target = &*self.plan.task.target;
        let inventory = match kind {
            EntryKind::Account => &mut self.plan.accounts,
            EntryKind::Group => &mut self.plan.groups,
        };
        let entry = reached
            .id
            .clone()
            .zip(reached.state.as_ref())
            .map(|(id, state)| Entry {
                id,
                attributes: state.attributes.clone(),
                members: Vec::new(),
            });
        inventory.replace_entry(target, step.record, entry.as_ref())?;

        let known = &mut inventory.records[step.record];
        known.will_be_linked = reached
            .state
            .as_ref()
            .is_some_and(|state| state.link.is_some());
        let id_before = step
            .earlier
            .as_ref()
            .map_or(&step.id, |earlier| &earlier.id);
        let before = id_before.as_deref().zip(step.before());
        let address_before = before.map(|(id, state)| target.address(id, &state.attributes));
        let address = entry
            .as_ref()
            .map(|entry| target.address(&entry.id, &entry.attributes));
        let info = target.info();
        let is_referred_to = info.groups.is_some() || info.manager_attribute.is_some();
        if kind == EntryKind::Account
            && is_referred_to
            && address_before != address
            && let Some(former) = address_before
        {
            known.add_former_address(former);
        }
        Ok(())
    }
}

/// A lesser choice does not take back the part of a refused write that was made.
fn keep_what_was_made(wanted: &mut EntryState, present: &EntryState, reached: &EntryState) {
    for name in changed_attributes(&present.attributes, &reached.attributes) {
        if wanted.attributes.get(name) == present.attributes.get(name) {
            copy_attribute(name, &reached.attributes, &mut wanted.attributes);
        }
    }
    if let (Some(link), Some(reached)) = (
        &mut wanted.link,
        reached.link.filter(|_| reached.link != present.link),
    ) {
        link.is_moved_by_us |= reached.is_moved_by_us;
    }
}

/// A server may repeat a value that it refuses.
fn hide_passwords(message: String, passwords: &Attributes) -> String {
    let hide = |message: String, password: &String| message.replace(password, "***");
    passwords.values().flatten().fold(message, hide)
}
