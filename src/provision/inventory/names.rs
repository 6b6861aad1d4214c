//! Which entry has each of the names that no two entries may share.

use std::collections::hash_map;

use foldhash::HashMap;

use super::{Holder, Inventory, Owner};
use crate::job::target::{Attributes, Entry, EntryKind, Target};
use crate::provision::fingerprint::Fingerprint;
use crate::store::StoreResult;

pub struct Name<'a> {
    pub attribute: &'a str,
    pub value: &'a str,
    pub fingerprint: Fingerprint,
}

pub fn names_of<'a>(
    target: &'a dyn Target,
    kind: EntryKind,
    attributes: &'a Attributes,
) -> Vec<Name<'a>> {
    let mut names = Vec::new();
    for attribute in target.unique_attributes(kind) {
        for value in attributes.get(attribute).into_iter().flatten() {
            names.push(Name {
                attribute,
                value,
                fingerprint: Fingerprint::of((attribute, target.comparable(attribute, value))),
            });
        }
    }
    names
}

/// The names in `after` that are not in `before`.
pub fn new_names<'a>(
    target: &'a dyn Target,
    kind: EntryKind,
    before: Option<&Attributes>,
    after: Option<&'a Attributes>,
) -> Vec<Name<'a>> {
    let old = before
        .map(|before| names_of(target, kind, before))
        .unwrap_or_default();
    let mut names = after
        .map(|after| names_of(target, kind, after))
        .unwrap_or_default();
    names.retain(|name| !old.iter().any(|old| old.fingerprint == name.fingerprint));
    names
}

pub(super) fn add_holder(
    holders: &mut HashMap<Fingerprint, Holder>,
    value: Fingerprint,
    entry: usize,
) {
    let own = Holder::Entry(entry as u32);
    let holder = holders.entry(value).or_insert(own);
    if *holder != own {
        *holder = Holder::Several;
    }
}

impl Inventory {
    pub fn holder_of(&self, name: &Name) -> Option<Holder> {
        self.holder_by_name.get(&name.fingerprint).copied()
    }

    /// Says who has the name, and what an admin can do about it.
    pub fn describe_conflict(&self, name: &Name, holder: Holder) -> String {
        let Name {
            attribute, value, ..
        } = name;
        let kind = self.kind;
        let owner = match holder {
            Holder::Entry(entry) => self.owners[entry as usize],
            Holder::Several => {
                return format!("{attribute}: '{value}' is taken by several {kind}s");
            }
        };
        let by = match owner {
            Owner::Nobody => {
                format!("an existing {kind} that has no link. To adopt that, set matchby")
            }
            Owner::OtherTask => format!("the {kind} of another task"),
            Owner::Record(record) => match &self.records[record as usize] {
                known if known.is_leaver => format!(
                    "the {kind} of a leaver (the record {}). Free the name in the target, or give \
                     that {kind} to this record with `musterd link move`",
                    known.key
                ),
                known => format!("the {kind} of '{}'", known.name),
            },
        };
        format!("{attribute}: '{value}' is taken by {by}")
    }

    /// Notes what a write has made of the record's entry. With `None`, it has none any more.
    pub fn replace_entry(
        &mut self,
        target: &dyn Target,
        record: usize,
        entry: Option<&Entry>,
    ) -> StoreResult<()> {
        if let Some(old) = self.entry_of(record)? {
            for name in names_of(target, self.kind, &old.attributes) {
                if let hash_map::Entry::Occupied(held) = self.holder_by_name.entry(name.fingerprint)
                    && *held.get() != Holder::Several
                {
                    held.remove();
                }
            }
        }
        let Some(entry) = entry else {
            self.records[record].entry = None;
            return Ok(());
        };
        let index = match self.records[record].entry {
            Some(index) => {
                self.entries.set(index as usize, entry)?;
                index as usize
            }
            None => {
                self.owners.push(Owner::Nobody);
                self.entries.push(entry)?
            }
        };
        self.assign(index, record);
        for name in names_of(target, self.kind, &entry.attributes) {
            add_holder(&mut self.holder_by_name, name.fingerprint, index);
        }
        Ok(())
    }
}
