//! Fills an inventory from the target and the stored links.

use super::names::add_holder;
use super::{Holder, Inventory, Owner, names_of};
use crate::directory::Kind;
use crate::input::spool::Spool;
use crate::job::Abort;
use crate::job::target::{Attributes, Entry, EntryKind, changed_attributes};
use crate::provision::fingerprint::Fingerprint;
use crate::provision::links::{Link, LinkScope};
use crate::provision::state::{EntryState, Intent};
use crate::provision::task::Provisioning;
use crate::store::{Store, StoreResult};

impl Inventory {
    pub fn read(task: &mut Provisioning, store: &Store, kind: EntryKind) -> Result<Self, Abort> {
        let mut inventory = Self::empty(task, kind);
        let mut stored = Ok(0);
        let read = task.target.read_all(kind, &mut |entry| {
            stored = inventory.store_entry(&entry);
            stored.is_ok()
        });
        stored?;
        read.map_err(|error| task.abort(error))?;
        for index in 0..inventory.owners.len() {
            let entry = inventory.entries.get(index)?;
            inventory.index_entry(task, index, &entry);
        }

        let mut unresolved = Vec::new();
        for page in inventory.scope.clone().pages(store) {
            task.environment.interrupt.check()?;
            for link in page? {
                unresolved.extend(inventory.add_link(task, link)?);
            }
        }
        inventory.mark_entries_of_other_tasks(task, store)?;
        for record in unresolved {
            inventory.look_for_entry(task, record)?;
        }
        Ok(inventory)
    }

    /// Returns the entry's index. An entry that is there already is not added again.
    fn store_entry(&mut self, entry: &Entry) -> StoreResult<usize> {
        let index = *self
            .entry_by_id
            .entry(Fingerprint::of(&entry.id))
            .or_insert(self.owners.len());
        if index == self.owners.len() {
            self.entries.push(entry)?;
            self.owners.push(Owner::Nobody);
        }
        Ok(index)
    }

    fn index_entry(&mut self, task: &Provisioning, index: usize, entry: &Entry) {
        let target = &*task.target;
        for name in names_of(target, self.kind, &entry.attributes) {
            add_holder(&mut self.holder_by_name, name.fingerprint, index);
        }
        let address = target.comparable_address(target.address(&entry.id, &entry.attributes));
        self.entry_by_address
            .insert(Fingerprint::of(address), index);
        if let Some(attribute) = task.match_attribute(self.kind) {
            for value in entry.attributes.get(attribute).into_iter().flatten() {
                add_holder(
                    &mut self.holder_by_match_value,
                    Self::match_value(task, attribute, value),
                    index,
                );
            }
        }
    }

    fn find_entry(&self, id: Option<&str>) -> Option<usize> {
        self.entry_by_id.get(&Fingerprint::of(id?)).copied()
    }

    /// Returns the record's index if its entry is not among those that were listed.
    fn add_link(&mut self, task: &Provisioning, link: Link) -> StoreResult<Option<usize>> {
        let record = self.add_record(&link.key, &link.name);
        self.records[record].link = Some(self.links.push(&link)? as u32);
        let Some(entry) = self.find_entry(link.remote_id.as_deref()) else {
            return Ok(Some(record));
        };
        self.assign(entry, record);
        self.records[record].had_access = !link.state.is_shut_out;
        self.note_former_addresses(task, record, &link)?;
        Ok(None)
    }

    /// An intent's address counts too, since its rename may have been made. So does the link's own, if
    /// someone has moved or deleted the entry by hand.
    fn note_former_addresses(
        &mut self,
        task: &Provisioning,
        record: usize,
        link: &Link,
    ) -> StoreResult<()> {
        let target = &*task.target;
        self.records[record].former_addresses = link.former_addresses.as_slice().into();
        let no_attributes = Attributes::new();
        let earlier = match &link.intent {
            Some(Intent {
                id: Some(id),
                before: Some(before),
                ..
            }) => Some(target.address(id, &before.attributes)),
            _ if self.records[record].entry.is_some() => None,
            _ => link
                .remote_id
                .as_ref()
                .map(|id| target.address(id, &no_attributes)),
        };
        if let Some(earlier) = earlier.filter(|address| !address.is_empty())
            && self.address_of(target, record)?.as_deref() != Some(earlier)
        {
            self.records[record].add_former_address(earlier);
        }
        if let Some(address) = &link.address {
            let entry_there = self
                .entry_by_address
                .get(&Fingerprint::of(target.comparable_address(address)));
            let known = &mut self.records[record];
            if known.entry.is_none() || entry_there.map(|&entry| entry as u32) != known.entry {
                known.add_former_address(address);
                known.is_link_outdated = true;
            }
        }
        let known = &mut self.records[record];
        for former in &known.former_addresses {
            self.record_by_other_address
                .insert(Fingerprint::of(target.comparable_address(former)), record);
            known.is_readdressed = true;
        }
        Ok(())
    }

    fn mark_entries_of_other_tasks(
        &mut self,
        task: &Provisioning,
        store: &Store,
    ) -> StoreResult<()> {
        if !self.owners.contains(&Owner::Nobody) {
            return Ok(());
        }
        let scopes = LinkScope::all(&mut *store.conn()?, Some(&self.scope.connection))?;
        let is_of_groups = |scope: &LinkScope| scope.kind == Kind::Groups;
        for scope in scopes.iter().filter(|scope| **scope != self.scope) {
            let shares_ids = if task.target.info().shares_ids_between_bases {
                is_of_groups(scope) == is_of_groups(&self.scope)
            } else {
                scope.base == self.scope.base
            };
            for page in scope.pages(store).take_while(|_| shares_ids) {
                for link in page? {
                    if let Some(entry) = self.find_entry(link.remote_id.as_deref())
                        && self.owners[entry] == Owner::Nobody
                    {
                        self.owners[entry] = Owner::OtherTask;
                    }
                }
            }
        }
        Ok(())
    }

    /// For a link whose entry was not listed. The entry may have left the base, or an earlier
    /// attempt may have made or renamed it and died before it stored the id.
    fn look_for_entry(&mut self, task: &mut Provisioning, record: usize) -> Result<(), Abort> {
        task.environment.interrupt.check()?;
        let Some(mut link) = self.link_of(record)? else {
            return Ok(());
        };
        let mut found = None;
        if let Some(id) = &link.remote_id
            && let Some(entry) = task
                .target
                .read_one(self.kind, id)
                .map_err(|error| task.abort(error))?
        {
            let index = self.store_entry(&entry)?;
            self.index_entry(task, index, &entry);
            found = Some(index).filter(|&index| self.owners[index] == Owner::Nobody);
        }
        let intended = link.intent.iter().filter(|intent| intent.wanted.is_some());
        for state in intended
            .flat_map(|intent| [&intent.wanted, &intent.before])
            .flatten()
        {
            if found.is_none() {
                found = self.unlinked_entry_like(task, state)?;
            }
        }
        if let Some(entry) = found {
            self.assign(entry, record);
            self.records[record].had_access = !link.state.is_shut_out;
        }
        self.note_former_addresses(task, record, &link)?;

        let id = self.entry_of(record)?.map(|entry| entry.id);
        if let Some(index) = self.records[record].link.filter(|_| link.remote_id != id) {
            link.remote_id = id;
            link.former_addresses = self.records[record].former_addresses.to_vec();
            self.links.set(index as usize, &link)?;
            self.corrected_links.push(link);
        }
        Ok(())
    }

    /// An entry with no link that has one of these names, and at least half of these values. Not
    /// all must agree, since a server may change some. The name alone may be someone else's by now.
    fn unlinked_entry_like(
        &self,
        task: &Provisioning,
        state: &EntryState,
    ) -> StoreResult<Option<usize>> {
        for name in names_of(&*task.target, self.kind, &state.attributes) {
            let Some(Holder::Entry(index)) = self.holder_of(&name) else {
                continue;
            };
            let entry = self.entries.get(index as usize)?;
            let is_compared =
                |name: &str| state.attributes.contains_key(name) && !task.is_write_only(name);
            let compared = state
                .attributes
                .keys()
                .filter(|name| is_compared(name))
                .count();
            let differing = changed_attributes(&state.attributes, &entry.attributes);
            let differing = differing
                .into_iter()
                .filter(|name| is_compared(name))
                .count();
            if self.owners[index as usize] == Owner::Nobody && 2 * differing <= compared {
                return Ok(Some(index as usize));
            }
        }
        Ok(None)
    }

    /// Adds the members to the entry of a group's record, and returns them.
    pub fn read_members(
        &mut self,
        task: &mut Provisioning,
        record: usize,
    ) -> Result<Vec<String>, Abort> {
        let (Some(index), Some(mut entry)) = (self.records[record].entry, self.entry_of(record)?)
        else {
            return Ok(Vec::new());
        };
        let group = task
            .target
            .read_one(self.kind, &entry.id)
            .map_err(|error| task.abort(error))?;
        entry.members = group.map(|group| group.members).unwrap_or_default();
        self.entries.set(index as usize, &entry)?;
        Ok(entry.members)
    }

    /// Writes what was read, as a line of JSON for each entry, with its kind as the first member.
    pub fn write_to(&self, input: &mut Spool) -> Result<(), Abort> {
        let start = format!("{{\"kind\":\"{}\",", self.kind);
        for index in 0..self.owners.len() {
            let entry = self.entries.json(index)?;
            input.push([&start, &entry[1..], "\n"].concat().as_bytes())?;
        }
        Ok(())
    }
}
