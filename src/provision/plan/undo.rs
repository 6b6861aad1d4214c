//! Plans the reverse of a provisioning run, from that run's journal.
//!
//! An item is reversed whole or not at all. It is left alone if its entry is no longer as the run
//! left it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;

use super::groups::PresentMembers;
use super::steps::Steps;
use crate::audit::journal::changed_items::ChangedItem;
use crate::directory::{Kind, StoredKind, split_key};
use crate::job::Abort;
use crate::job::target::EntryKind;
use crate::provision::inventory::Inventory;
use crate::provision::logged_change::LoggedSide;
use crate::provision::state::{EntryState, Manager, MemberChanges};
use crate::provision::step::{Problem, Step};
use crate::provision::task::Provisioning;
use crate::store::{RunNumber, StoreResult};

/// What one item did.
struct LoggedItem {
    seq: i64,
    kind: EntryKind,
    key: String,
    name: String,
    /// The entry before and after. `None` if only its members changed.
    change: Option<(Option<LoggedSide>, Option<LoggedSide>)>,
    members: MemberChanges,
}

pub fn plan(
    task: &mut Provisioning,
    accounts: &mut Inventory,
    groups: &mut Inventory,
    run: RunNumber,
    steps: &mut Steps,
) -> Result<(), Abort> {
    let mut group_items = Vec::new();
    for_each_item(task, run, |item| {
        if item.kind == EntryKind::Group {
            group_items.push(item);
        }
        Ok(())
    })?;
    let mut members = BTreeMap::new();
    for record in 0..groups.records.len() {
        let addresses = groups.read_members(task, record)?;
        members.insert(
            record,
            PresentMembers::of(task, accounts, &addresses, &BTreeSet::new()),
        );
    }
    let in_other_groups = members_since(accounts, groups, &members, &group_items);

    let mut planned = HashSet::default();
    for_each_item(task, run, |item| {
        if item.kind == EntryKind::Account
            && let Some(mut step) = start_step(task, accounts, steps, &item)?
        {
            if step.wanted.is_none() && in_other_groups.contains(&step.record) {
                leave_alone(&mut step, &item, "the account has joined a group since");
            }
            planned.insert(step.record);
            steps.add(task, accounts, step)?;
        }
        Ok(())
    })?;
    correct_managers(task, accounts, &planned, steps)?;
    steps.finish(task, accounts)?;

    for item in group_items {
        if let Some(mut step) = start_step(task, groups, steps, &item)? {
            if let Some(present) = members.remove(&step.record) {
                if step.problem.is_none() {
                    reverse_members(accounts, &mut step, &item, &present);
                }
                if step.problem.is_some() {
                    present.set_changes(accounts, &mut step, &[], &[]);
                }
            }
            steps.add(task, groups, step)?;
        }
    }
    // A group in which the run has only corrected an address has no entry in the journal.
    for (record, present) in members {
        let mut step = groups.step_without_change(task, record)?;
        present.set_changes(accounts, &mut step, &[], &[]);
        if step.has_member_work() && !steps.is_done(groups, record) {
            steps.add(task, groups, step)?;
        }
    }
    Ok(steps.finish(task, groups)?)
}

/// Adds a step for each other account whose manager gets back an old address.
fn correct_managers(
    task: &Provisioning,
    accounts: &mut Inventory,
    planned: &HashSet<usize>,
    steps: &mut Steps,
) -> StoreResult<()> {
    for record in (0..accounts.records.len()).filter(|record| !planned.contains(record)) {
        let step = accounts.step_without_change(task, record)?;
        let manager = step
            .wanted
            .as_ref()
            .and_then(|wanted| wanted.manager.as_ref());
        if let Some(Manager::Record(key)) = manager
            && let Some(manager) = accounts.find_record(key)
            && accounts.records[manager].is_readdressed
            && !steps.is_done(accounts, record)
        {
            steps.add(task, accounts, step)?;
        }
    }
    Ok(())
}

/// Visits the run's items that changed something, from the last to the first.
fn for_each_item(
    task: &Provisioning,
    run: RunNumber,
    mut visit: impl FnMut(LoggedItem) -> Result<(), Abort>,
) -> Result<(), Abort> {
    let mut before = i64::MAX;
    loop {
        task.environment.interrupt.check()?;
        let page = task
            .environment
            .read(|snapshot| snapshot.changed_items_before(run, before))?;
        let Some(last) = page.last() else {
            return Ok(());
        };
        before = last.seq;
        for item in page {
            visit(LoggedItem::parse(task, item)?)?;
        }
    }
}

impl LoggedItem {
    fn parse(task: &Provisioning, item: ChangedItem) -> StoreResult<Self> {
        let mut logged = Self {
            seq: item.seq,
            kind: EntryKind::Group,
            key: String::new(),
            name: item.key,
            change: None,
            members: MemberChanges::default(),
        };
        for row in item.changes {
            let kind = StoredKind::parse(row.kind)?.kind;
            if kind == Kind::Memberships && kind != task.kind {
                let mut keys = split_key(&row.key);
                let members = if row.removal {
                    &mut logged.members.removed
                } else {
                    &mut logged.members.added
                };
                members.extend(keys.pop());
                logged.key = keys.pop().unwrap_or_default();
                continue;
            }
            if kind == task.kind {
                logged.kind = EntryKind::Account;
            }
            let side = |json: Option<String>| json.as_deref().map(LoggedSide::parse).transpose();
            logged.change = Some((side(row.before)?, side(row.after)?));
            logged.key = row.key;
        }
        Ok(logged)
    }
}

/// The accounts that are in a linked group to which the run did not add them.
fn members_since(
    accounts: &Inventory,
    groups: &Inventory,
    members: &BTreeMap<usize, PresentMembers>,
    group_items: &[LoggedItem],
) -> HashSet<usize> {
    let mut added = HashSet::default();
    for item in group_items {
        let group = groups.find_record(&item.key);
        added.extend(
            item.members
                .added
                .iter()
                .map(|key| (group, accounts.find_record(key))),
        );
    }
    let memberships = members
        .iter()
        .flat_map(|(group, present)| present.all.iter().map(|member| (*group, *member)));
    let others =
        memberships.filter(|(group, member)| !added.contains(&(Some(*group), Some(*member))));
    others.map(|(_, member)| member).collect()
}

/// The step that reverses the change to the entry itself. `None` if an earlier attempt has done that.
fn start_step(
    task: &Provisioning,
    inventory: &mut Inventory,
    steps: &Steps,
    item: &LoggedItem,
) -> StoreResult<Option<Step>> {
    let known = inventory.find_record(&item.key);
    let record = known.unwrap_or_else(|| inventory.add_record(&item.key, &item.name));
    if steps.is_done(inventory, record) {
        return Ok(None);
    }
    let mut step = inventory.step_without_change(task, record)?;
    match reversed(task, &step, item) {
        Ok(wanted) => step.wanted = wanted,
        Err(reason) => leave_alone(&mut step, item, &reason),
    }
    Ok(Some(step))
}

fn leave_alone(step: &mut Step, item: &LoggedItem, reason: &str) {
    step.give_up(Problem::Error(format!(
        "Item {} was left alone: {reason}",
        item.seq
    )));
}

/// The entry as it was before the item.
fn reversed(
    task: &Provisioning,
    step: &Step,
    item: &LoggedItem,
) -> Result<Option<EntryState>, String> {
    let kind = item.kind;
    let gone = || format!("the {kind} is gone, or has lost its link");
    let (before, after) = match &item.change {
        Some((before, Some(after))) => (before, after),
        Some((_, None)) => return Err(format!("a deleted {kind} cannot be brought back")),
        None => return step.present.clone().map(Some).ok_or_else(gone),
    };
    // An earlier attempt of this undo may have written already.
    let Some(found) = step.before() else {
        return if before.is_none() {
            Ok(None)
        } else {
            Err(gone())
        };
    };
    let id = step.earlier.as_ref().map_or(&step.id, |intent| &intent.id);
    if *id != after.note.id {
        return Err(format!("the record has another {kind} now"));
    }
    if let Some(attribute) = changed_since(task, kind, found, after) {
        return Err(format!("{attribute} has changed since"));
    }
    let Some(before) = before else {
        return Ok(None);
    };
    let mut state = found.clone();
    state.link = before.note.link;
    for (name, values) in before.values() {
        if Some(name) == task.mapping.manager_attribute {
            state.manager.clone_from(&before.note.manager);
        } else if values.is_empty() {
            state.attributes.remove(name);
        } else {
            state.attributes.insert(name.to_owned(), values);
        }
    }
    Ok(Some(state))
}

/// The first attribute that no longer has the value that the run gave it.
fn changed_since<'a>(
    task: &Provisioning,
    kind: EntryKind,
    found: &EntryState,
    after: &'a LoggedSide,
) -> Option<&'a str> {
    let target = &*task.target;
    if after
        .note
        .link
        .is_some_and(|link| link.is_shut_out != found.is_shut_out())
    {
        return Some("the record's access");
    }
    let mut logged = after
        .values()
        .filter(|(name, _)| kind == EntryKind::Group || !task.is_write_only(name));
    let changed = logged.find(|(name, values)| {
        if Some(*name) == task.mapping.manager_attribute {
            return found.manager != after.note.manager;
        }
        let comparable = |values: &[String]| {
            BTreeSet::from_iter(values.iter().map(|value| target.comparable(name, value)))
        };
        comparable(values) != comparable(found.attributes.get(*name).map_or(&[], Vec::as_slice))
    });
    changed.map(|(name, _)| name)
}

fn reverse_members(
    accounts: &Inventory,
    step: &mut Step,
    item: &LoggedItem,
    present: &PresentMembers,
) {
    let records_of = |keys: &[String]| {
        BTreeSet::from_iter(keys.iter().filter_map(|key| accounts.find_record(key)))
    };
    let once_added = records_of(&item.members.added);
    if step.wanted.is_none() {
        if present.has_others || !present.all.is_subset(&once_added) {
            leave_alone(step, item, "the group has gained members since");
        }
        return;
    }
    let once_removed = records_of(&item.members.removed);
    let has_account = |member: &&usize| accounts.records[**member].will_be_linked;
    let added = Vec::from_iter(
        once_removed
            .difference(&present.all)
            .filter(has_account)
            .copied(),
    );
    let removed = Vec::from_iter(once_added.intersection(&present.all).copied());
    present.set_changes(accounts, step, &added, &removed);
}
