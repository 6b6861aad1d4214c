//! Decides what becomes of each group, and of its members.
//!
//! A group is in scope while one of its members has an account with access. Once it is linked, it
//! stays managed. Only members who have a link are ever added or removed.

use std::collections::BTreeSet;

use super::adoption::Adoptions;
use super::records::DirectoryGroup;
use super::steps::Steps;
use crate::job::Abort;
use crate::job::target::{EntryKind, set_value};
use crate::provision::inventory::{Holder, Inventory, Memberships, Owner, Referenced};
use crate::provision::state::{EntryState, LinkState};
use crate::provision::step::{Problem, Step};
use crate::provision::task::Provisioning;

pub fn plan(
    task: &mut Provisioning,
    accounts: &Inventory,
    groups: &mut Inventory,
    directory_groups: &[DirectoryGroup],
    steps: &mut Steps,
) -> Result<(), Abort> {
    let Some(name_attribute) = task
        .target
        .info()
        .groups
        .as_ref()
        .map(|info| info.name_attribute)
    else {
        return Ok(());
    };
    // For each known record, its group. It is `None` if the group is deleted or erased.
    let mut live_groups = vec![None; groups.records.len()];
    let mut adoptions = Adoptions::default();
    for group in directory_groups.iter().filter(|group| group.is_live) {
        if groups.find_record(&group.key).is_none()
            && wanted_members(accounts, group).next().is_none()
            && !may_list_shut_out_account(task, accounts, groups, group)
        {
            continue;
        }
        let record = groups.add_record(&group.key, &group.name);
        live_groups.resize(groups.records.len(), None);
        live_groups[record] = Some(group);
        if groups.records[record].entry.is_none() && !steps.is_done(groups, record) {
            adoptions.ask(task, groups, record, &group.name);
        }
    }
    let mut ambiguous = adoptions.settle(groups);
    for (known, group) in groups.records.iter_mut().zip(&live_groups) {
        known.is_leaver = group.is_none();
    }

    for (record, group) in live_groups.into_iter().enumerate() {
        task.environment.interrupt.check()?;
        if steps.is_done(groups, record) {
            continue;
        }
        let addresses = groups.read_members(task, record)?;
        let wanted: BTreeSet<usize> = group
            .iter()
            .flat_map(|group| wanted_members(accounts, group))
            .collect();
        let present = PresentMembers::of(task, accounts, &addresses, &wanted);
        let mut step = groups.step_without_change(task, record)?;
        let decided = match ambiguous.remove(&record) {
            Some(error) => Err(Problem::Error(error)),
            None if step.present.is_none() && wanted.is_empty() => Ok(()),
            None => decide(task, &mut step, name_attribute, group),
        };
        if let Err(problem) = decided {
            step.give_up(problem);
        }
        if step.will_be_linked() {
            decide_members(task, accounts, &mut step, &present, &wanted);
        }
        steps.add(task, groups, step)?;
    }
    Ok(steps.finish(task, groups)?)
}

/// Whether the group can be adopted, and has a member who must lose it.
fn may_list_shut_out_account(
    task: &Provisioning,
    accounts: &Inventory,
    groups: &Inventory,
    group: &DirectoryGroup,
) -> bool {
    let value = task
        .match_attribute(EntryKind::Group)
        .map(|attribute| Inventory::match_value(task, attribute, &group.name));
    let Some(Holder::Entry(entry)) = value.and_then(|value| groups.holder_of_match_value(value))
    else {
        return false;
    };
    let mut members = group
        .members
        .iter()
        .map(|&member| &accounts.records[member as usize]);
    groups.owners[entry as usize] == Owner::Nobody
        && members.any(|known| known.will_be_linked && known.memberships == Memberships::None)
}

fn wanted_members(accounts: &Inventory, group: &DirectoryGroup) -> impl Iterator<Item = usize> {
    group
        .members
        .iter()
        .map(|&member| member as usize)
        .filter(|&member| {
            let known = &accounts.records[member];
            known.will_be_linked && known.memberships == Memberships::AsInDirectory
        })
}

fn decide(
    task: &Provisioning,
    step: &mut Step,
    name_attribute: &str,
    group: Option<&DirectoryGroup>,
) -> Result<(), Problem> {
    let present = step.present.as_ref();
    if present.is_none() && !task.can_create {
        return Err(Problem::Skipped(
            "There is no group, and cancreate is off".to_owned(),
        ));
    }
    let mut wanted = EntryState {
        link: Some(LinkState {
            is_shut_out: group.is_none(),
            ..LinkState::default()
        }),
        ..present.cloned().unwrap_or_default()
    };
    if let Some(group) = group {
        if !wanted
            .attributes
            .get(name_attribute)
            .is_some_and(|names| names.contains(&group.name))
        {
            set_value(&mut wanted.attributes, name_attribute, &group.name);
        }
        let present_attributes = present.map(|present| &present.attributes);
        let completed =
            task.target
                .complete(EntryKind::Group, &mut wanted.attributes, present_attributes);
        completed.map_err(Problem::Error)?;
    }
    if !task.can_overwrite
        && present.is_some_and(|present| present.link.is_none() || !present.looks_like(&wanted))
    {
        return Err(skipped_without_overwrite());
    }
    step.wanted = Some(wanted);
    Ok(())
}

fn decide_members(
    task: &Provisioning,
    accounts: &Inventory,
    step: &mut Step,
    present: &PresentMembers,
    wanted: &BTreeSet<usize>,
) {
    let is_managed = |member: &&usize| {
        let known = &accounts.records[**member];
        known.memberships != Memberships::AsTheyAre
            && (known.will_be_linked || known.link.is_some())
    };
    let mut added: Vec<usize> = wanted.difference(&present.all).copied().collect();
    let mut removed: Vec<usize> = present
        .all
        .difference(wanted)
        .filter(is_managed)
        .copied()
        .collect();
    // New accounts get their groups, and leavers lose theirs, even without `canoverwrite`.
    if !task.can_overwrite && step.before().is_some() {
        let planned = added.len() + removed.len();
        added.retain(|&member| accounts.records[member].entry.is_none());
        removed.retain(|&member| accounts.records[member].memberships == Memberships::None);
        if added.len() + removed.len() < planned {
            step.problem.get_or_insert_with(skipped_without_overwrite);
        }
    }
    present.set_changes(accounts, step, &added, &removed);
}

fn skipped_without_overwrite() -> Problem {
    Problem::Skipped("The group exists, and canoverwrite is off".to_owned())
}

/// The members of a group in the target who have records, as indexes into the inventory of accounts.
#[derive(Default)]
pub struct PresentMembers {
    pub all: BTreeSet<usize>,
    pub has_others: bool,
    /// The accounts that have taken over another's former address. Correcting that address must not remove them.
    successors: BTreeSet<usize>,
}

impl PresentMembers {
    /// `wanted` tells whom an address means if one account has taken it over from another.
    pub fn of(
        task: &Provisioning,
        accounts: &Inventory,
        addresses: &[String],
        wanted: &BTreeSet<usize>,
    ) -> Self {
        let referenced = Vec::from_iter(
            addresses
                .iter()
                .map(|address| accounts.records_at(&*task.target, address)),
        );
        let by_present_address =
            BTreeSet::from_iter(referenced.iter().filter_map(|found| found.present));
        let mut members = Self::default();
        for Referenced { present, former } in referenced {
            members
                .successors
                .extend(present.filter(|_| former.is_some()));
            let is_only_present_wanted = |former: &usize| {
                present.is_some_and(|present| wanted.contains(&present)) && !wanted.contains(former)
            };
            let not_corrected = former.filter(|former| {
                !by_present_address.contains(former) && !is_only_present_wanted(former)
            });
            match not_corrected.or(present).or(former) {
                Some(member) => drop(members.all.insert(member)),
                None => members.has_others = true,
            }
        }
        members
    }

    /// Puts the changes into the step. `added` and `removed` are sorted.
    pub fn set_changes(
        &self,
        accounts: &Inventory,
        step: &mut Step,
        added: &[usize],
        removed: &[usize],
    ) {
        let key_of = |member: &usize| accounts.records[*member].key.to_string();
        let stays =
            |member: &usize| self.all.contains(member) && removed.binary_search(member).is_err();
        let is_readdressed = |member: &usize| {
            accounts.records[*member].is_readdressed || self.successors.contains(member)
        };
        step.members.added = added.iter().map(key_of).collect();
        step.members.removed = removed.iter().map(key_of).collect();
        step.readdressed_members = self
            .all
            .iter()
            .filter(|member| stays(member) && is_readdressed(member))
            .map(key_of)
            .collect();

        // Of an earlier attempt's changes, those are logged that were made and still stand.
        if let Some(earlier) = &mut step.earlier {
            let stays_out = |member: usize| {
                !self.all.contains(&member) && added.binary_search(&member).is_err()
            };
            earlier.members.added.retain(|key| {
                accounts
                    .find_record(key)
                    .is_some_and(|member| stays(&member))
            });
            earlier
                .members
                .removed
                .retain(|key| accounts.find_record(key).is_none_or(stays_out));
        }
    }
}
