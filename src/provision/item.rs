//! The item that a step is logged as. A rehearsal and a real run both make it here, from what the
//! entry was and what it has become.

use super::inventory::Inventory;
use super::logged_change::{LoggedSide, TargetNote, logged_values};
use super::plan::Plan;
use super::state::{EntryState, Manager, MemberChanges};
use super::step::{Problem, Step};
use crate::directory::{Change, Fields, Kind, compound_key};
use crate::job::target::params::{UNMATCHED, WAITING};
use crate::job::target::{EntryKind, changed_attributes, first_value};
use crate::job::{Code, Outcome};
use crate::store::StoreResult;
use crate::wording::{count, list, shorten};

const MAX_KEY_LENGTH: usize = 500;

pub struct RemoteItem {
    /// Its `record` is `KIND/KEY`, by which a later attempt knows that the record is done.
    pub outcome: Outcome,
    pub warnings: Vec<String>,
    pub changes: Vec<Change>,
    /// The accounts that lose access or a membership by it, as indexes into their inventory.
    pub losing_access: Vec<usize>,
}

impl RemoteItem {
    fn new(code: Code, message: String, name: &str, record: String) -> Self {
        Self {
            outcome: code
                .with_message(message)
                .with_key(shorten(name, MAX_KEY_LENGTH))
                .with_record(&record),
            warnings: Vec::new(),
            changes: Vec::new(),
            losing_access: Vec::new(),
        }
    }
}

impl Inventory {
    /// What an item's `record` is for this record.
    pub(super) fn item_record(&self, record: usize) -> String {
        format!("{}/{}", self.scope.kind, self.records[record].key)
    }
}

pub(super) fn unmatched_item_record(id: &str) -> String {
    format!("unmatched/{id}")
}

/// What has come of a step, or in a rehearsal would.
pub(super) struct StepResult<'a> {
    pub id: Option<&'a str>,
    pub state: Option<&'a EntryState>,
    pub members: &'a MemberChanges,
}

impl Plan {
    pub(super) fn routine_item(&self, kind: EntryKind, record: usize) -> RemoteItem {
        let inventory = self.inventory(kind);
        let name = &inventory.records[record].name;
        RemoteItem::new(
            Code::UNCHANGED,
            "No change".to_owned(),
            name,
            inventory.item_record(record),
        )
    }

    pub(super) fn unmatched_item(&self, entry: usize) -> StoreResult<RemoteItem> {
        let entry = self.accounts.entries.get(entry)?;
        let unique = self.task.target.unique_attributes(EntryKind::Account);
        let name = unique
            .iter()
            .find_map(|attribute| first_value(&entry.attributes, attribute));
        let address = self.task.target.address(&entry.id, &entry.attributes);
        let message = format!("The account {address} belongs to no record");
        Ok(RemoteItem::new(
            UNMATCHED,
            message,
            name.unwrap_or(&entry.id),
            unmatched_item_record(&entry.id),
        ))
    }

    pub(super) fn item(&self, kind: EntryKind, step: &Step, result: &StepResult) -> RemoteItem {
        let inventory = self.inventory(kind);
        let known = &inventory.records[step.record];
        let mut members = step
            .earlier
            .as_ref()
            .map(|intent| intent.members.clone())
            .unwrap_or_default();
        members.extend(result.members);
        let change = self.entry_change(kind, step, result);

        let (code, message) = match step.problem.clone() {
            Some(Problem::Error(message)) => (Code::ERROR, message),
            Some(Problem::Skipped(message)) => (Code::SKIPPED, message),
            Some(Problem::Waiting(message)) => (WAITING, message),
            None => describe(kind, step.before(), result.state, change.as_ref(), &members),
        };
        let mut item = RemoteItem::new(
            code,
            message,
            &known.name,
            inventory.item_record(step.record),
        );
        item.warnings.clone_from(&step.warnings);
        if kind == EntryKind::Account && change.as_ref().is_some_and(|change| change.is_removal) {
            item.losing_access.push(step.record);
        }
        item.changes.extend(change);
        for key in &members.added {
            item.changes
                .push(self.membership_change(step.record, key, false));
        }
        for key in &members.removed {
            item.changes
                .push(self.membership_change(step.record, key, true));
            item.losing_access.extend(self.accounts.find_record(key));
        }
        item
    }

    /// `None` if nothing has changed that is worth a line in the record's history.
    fn entry_change(&self, kind: EntryKind, step: &Step, result: &StepResult) -> Option<Change> {
        let before = step.before();
        let mut changed = Vec::new();
        match (before, result.state) {
            (None, None) => return None,
            (Some(whole), None) | (None, Some(whole)) => {
                changed.extend(whole.attributes.keys().map(String::as_str))
            }
            (Some(before), Some(after)) => {
                let standing = |state: &EntryState| state.link.map(|link| link.is_shut_out);
                if before.looks_like(after) && standing(before) == standing(after) {
                    return None;
                }
                changed = changed_attributes(&before.attributes, &after.attributes);
            }
        }
        let manager_of = |state: Option<&EntryState>| state.and_then(|state| state.manager.clone());
        let manager_attribute = self.task.mapping.manager_attribute;
        let manager_attribute =
            manager_attribute.filter(|_| manager_of(before) != manager_of(result.state));
        let side = |state: &EntryState, id: Option<&str>| {
            let logged =
                |name: &&str| (name.to_string(), logged_values(state.attributes.get(*name)));
            let mut attributes = Fields::from_iter(changed.iter().map(logged));
            if let Some(name) = manager_attribute {
                attributes.insert(
                    name.to_owned(),
                    state
                        .manager
                        .as_ref()
                        .map(|manager| self.name_of(manager))
                        .into(),
                );
            }
            let note = TargetNote {
                connection: self.task.connection.clone(),
                id: id.map(str::to_owned),
                link: state.link,
                manager: state
                    .manager
                    .clone()
                    .filter(|_| manager_attribute.is_some()),
            };
            LoggedSide { attributes, note }.into_json()
        };
        let id_before = step.earlier.as_ref().map_or(&step.id, |intent| &intent.id);
        let is_update = before.is_some() && result.state.is_some();
        let updated = changed
            .iter()
            .copied()
            .chain(manager_attribute)
            .filter(|_| is_update);
        let inventory = self.inventory(kind);
        Some(Change {
            kind: inventory.scope.kind,
            is_remote: true,
            key: inventory.records[step.record].key.to_string(),
            before: before.map(|state| side(state, id_before.as_deref())),
            after: result.state.map(|state| side(state, result.id)),
            is_removal: kind == EntryKind::Account && self.removes_access(before, result.state),
            updated_fields: updated.map(|name| name.to_owned().into()).collect(),
        })
    }

    fn name_of<'a>(&'a self, manager: &'a Manager) -> &'a str {
        match manager {
            Manager::Record(key) => self.accounts.name_of(key),
            Manager::Address(address) => address,
        }
    }

    /// Whether the account is deleted, disabled, or moved to the leavers.
    fn removes_access(&self, before: Option<&EntryState>, after: Option<&EntryState>) -> bool {
        let target = &*self.task.target;
        let (Some(before), Some(after)) = (before, after) else {
            return after.is_none();
        };
        let becomes = |is_so: &dyn Fn(&EntryState) -> bool| !is_so(before) && is_so(after);
        becomes(&|state| target.is_disabled(&state.attributes))
            || becomes(&|state| target.is_among_leavers(&state.attributes))
            || (becomes(&EntryState::is_shut_out) && !before.looks_like(after))
    }

    fn membership_change(&self, group: usize, member_key: &str, is_removal: bool) -> Change {
        let group = &self.groups.records[group];
        let names = [
            ("group", &*group.name),
            ("member", self.accounts.name_of(member_key)),
        ];
        let side = LoggedSide {
            attributes: names
                .into_iter()
                .map(|(field, name)| (field.to_owned(), name.into()))
                .collect(),
            note: TargetNote {
                connection: self.task.connection.clone(),
                ..TargetNote::default()
            },
        };
        let side = side.into_json();
        let (before, after) = if is_removal {
            (Some(side), None)
        } else {
            (None, Some(side))
        };
        Change {
            kind: Kind::Memberships,
            is_remote: true,
            key: compound_key([&*group.key, member_key]),
            before,
            after,
            is_removal,
            updated_fields: Vec::new(),
        }
    }
}

fn describe(
    kind: EntryKind,
    before: Option<&EntryState>,
    after: Option<&EntryState>,
    change: Option<&Change>,
    members: &MemberChanges,
) -> (Code, String) {
    let (code, mut message) = match (before, after) {
        (None, None) => (
            Code::UNCHANGED,
            format!("The {kind} is gone from the target, so its link was removed"),
        ),
        (None, Some(after)) if after.is_shut_out() => (
            Code::CREATED,
            format!("Created the {kind}, and shut it out for now"),
        ),
        (None, Some(_)) => (Code::CREATED, format!("Created the {kind}")),
        (Some(_), None) => (Code::REMOVED, format!("Deleted the {kind}")),
        (Some(before), Some(after)) => match (before.link.is_some(), after.link.is_some()) {
            (false, true) => (Code::UPDATED, format!("Adopted the {kind}")),
            (true, false) => (Code::UPDATED, format!("Gave the {kind} up")),
            _ if !before.is_shut_out() && after.is_shut_out() => {
                (Code::REMOVED, describe_removal(kind, before, after))
            }
            _ if before.is_shut_out() && !after.is_shut_out() => {
                (Code::RESTORED, format!("Restored the {kind}"))
            }
            _ if change.is_some() || !members.is_empty() => {
                (Code::UPDATED, format!("Updated the {kind}"))
            }
            _ => (Code::UNCHANGED, "No change".to_owned()),
        },
    };
    let mut details = Vec::from_iter(
        change
            .iter()
            .flat_map(|change| &change.updated_fields)
            .map(ToString::to_string),
    );
    for (keys, verb) in [(&members.added, "added"), (&members.removed, "removed")] {
        if !keys.is_empty() {
            details.push(format!("{} {verb}", count(keys.len() as u64, "member")));
        }
    }
    if !details.is_empty() {
        message += &format!(": {}", list(details));
    }
    (code, message)
}

fn describe_removal(kind: EntryKind, before: &EntryState, after: &EntryState) -> String {
    let link = after.link.unwrap_or_default();
    let message = match (kind, link.is_disabled_by_us, link.is_moved_by_us) {
        (EntryKind::Group, ..) => "Kept the group, whose record is gone",
        (_, true, true) => "Disabled the account, and moved it to the leavers",
        (_, true, false) => "Disabled the account",
        (_, false, true) => "Moved the account to the leavers",
        _ if before.looks_like(after) => {
            "Left the account as it is, though its record has no access"
        }
        _ => "Updated the account, whose record has no access",
    };
    message.to_owned()
}
