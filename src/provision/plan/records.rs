//! Reads one snapshot of the directory, and maps each record that is in scope or linked.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::directory::listing::ListedRecord;
use crate::directory::{Fields, Kind};
use crate::job::target::Disabling;
use crate::job::{Abort, FailureCode, Snapshot};
use crate::mapping::RecordView;
use crate::provision::fingerprint::Fingerprint;
use crate::provision::inventory::{Inventory, Memberships};
use crate::provision::task::Provisioning;
use crate::store::scratch_list::ScratchList;

const PAGE_SIZE: i64 = 1000;

#[derive(Default)]
pub struct MappedDirectory {
    pub records: ScratchList<MappedRecord>,
    pub groups: Vec<DirectoryGroup>,
    /// For a target that is disabled by its fields: each attribute that says only whether a record
    /// has access, with the values that it has for one that has none.
    pub values_without_access: Vec<(String, Vec<String>)>,
}

#[derive(Serialize, Deserialize)]
pub struct MappedRecord {
    /// Its index in the inventory.
    pub record: usize,
    pub access: Access,
    /// For each of the mapping's attributes, its values or why it has none. `None` leaves it as it is.
    pub values: Vec<Option<Result<Vec<String>, String>>>,
    /// The key of the manager's record.
    pub manager: Option<String>,
    pub warning: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Access {
    Open,
    /// The record is live and in scope, and may not log in for now.
    ShutOut,
    /// The record is removed, erased or out of scope.
    Leaver,
    /// `where` has failed with this error, so nothing may be changed.
    Unknown(String),
}

pub struct DirectoryGroup {
    pub key: String,
    pub name: String,
    pub is_live: bool,
    /// Indexes into the inventory of accounts.
    pub members: Vec<u32>,
}

pub fn read(task: &Provisioning, accounts: &mut Inventory) -> Result<MappedDirectory, Abort> {
    let mut reader = Reader {
        task,
        is_listed: vec![false; accounts.records.len()],
        accounts,
        statuses_without_access: task.kind.statuses_without_access(),
        today: task.now.utc().date_naive().to_string(),
        memberships: Vec::new(),
        directory: MappedDirectory::default(),
    };
    task.environment.read(|snapshot| {
        reader.check_system(snapshot)?;
        if task.target.info().groups.is_some() || task.mapping.reads_groups() {
            reader.read_groups(snapshot)?;
        }
        for_each_page(task, snapshot, task.kind, |snapshot, page| {
            reader.add_page(snapshot, &page)
        })?;
        reader.add_erased(snapshot)
    })?;
    reader.directory.values_without_access = values_without_access(task);
    Ok(reader.directory)
}

fn values_without_access(task: &Provisioning) -> Vec<(String, Vec<String>)> {
    if task.target.info().disabling != Disabling::ByFields {
        return Vec::new();
    }
    let no_fields = Fields::new();
    let mut found = Vec::new();
    let attributes = task.mapping.attributes.iter();
    for attribute in attributes.filter(|attribute| attribute.reads_only_access()) {
        for status in ["pending", "suspended", "archived", "deleted"] {
            let view = view_without_access("", &no_fields, status);
            found.extend(
                attribute
                    .values(&view)
                    .ok()
                    .map(|values| (attribute.name.clone(), values)),
            );
        }
    }
    found
}

fn view_without_access<'a>(
    key: &'a str,
    fields: &'a Fields,
    status: &'static str,
) -> RecordView<'a> {
    RecordView {
        key,
        fields,
        is_enabled: false,
        shown_status: Some(status),
        groups: Vec::new(),
        referenced: Vec::new(),
    }
}

fn for_each_page(
    task: &Provisioning,
    snapshot: &mut Snapshot,
    kind: Kind,
    mut visit: impl FnMut(&mut Snapshot, Vec<ListedRecord>) -> Result<(), Abort>,
) -> Result<(), Abort> {
    let mut after = String::new();
    loop {
        task.environment.interrupt.check()?;
        let page = snapshot.list(kind, &after, PAGE_SIZE)?;
        let Some(last) = page.last() else {
            return Ok(());
        };
        after.clone_from(&last.key);
        visit(snapshot, page)?;
    }
}

fn text<'a>(fields: &'a Fields, name: &str) -> Option<&'a str> {
    fields.get(name)?.as_str()
}

fn is_removed(fields: &Fields) -> bool {
    matches!(text(fields, "status"), Some("archived" | "deleted"))
}

struct Reader<'a> {
    task: &'a Provisioning,
    accounts: &'a mut Inventory,
    /// For each linked record, whether the directory has it.
    is_listed: Vec<bool>,
    statuses_without_access: Vec<&'static str>,
    today: String,
    /// Each user's key with the index of one of their groups, sorted.
    memberships: Vec<(Fingerprint, u32)>,
    directory: MappedDirectory,
}

impl Reader<'_> {
    /// A mistyped system would make every account a leaver's.
    fn check_system(&self, snapshot: &mut Snapshot) -> Result<(), Abort> {
        match &self.task.system {
            Some(system) if snapshot.list_by_keys(Kind::Systems, &[system])?.is_empty() => {
                Err(Abort::failed(
                    FailureCode::Parameter,
                    format!("params.system: the directory has no system '{system}'"),
                ))
            }
            _ => Ok(()),
        }
    }

    fn read_groups(&mut self, snapshot: &mut Snapshot) -> Result<(), Abort> {
        let groups = &mut self.directory.groups;
        for_each_page(self.task, snapshot, Kind::Groups, |_, page| {
            groups.extend(page.into_iter().map(|group| DirectoryGroup {
                name: text(&group.fields, "name").unwrap_or(&group.key).to_owned(),
                is_live: !is_removed(&group.fields),
                key: group.key,
                members: Vec::new(),
            }));
            Ok(())
        })?;
        let live_groups = groups.iter().zip(0..).filter(|(group, _)| group.is_live);
        let indexes: HashMap<&str, u32> = live_groups
            .map(|(group, index)| (group.key.as_str(), index))
            .collect();
        for_each_page(self.task, snapshot, Kind::Memberships, |_, page| {
            for ListedRecord { fields, .. } in page
                .iter()
                .filter(|membership| !is_removed(&membership.fields))
            {
                let group = text(fields, "group").and_then(|key| indexes.get(key));
                if let (Some(&group), Some(user)) = (group, text(fields, "user")) {
                    self.memberships.push((Fingerprint::of(user), group));
                }
            }
            Ok(())
        })?;
        self.memberships.sort_unstable();
        Ok(())
    }

    fn groups_of(&self, key: &str) -> Vec<usize> {
        let user = Fingerprint::of(key);
        let start = self.memberships.partition_point(|(other, _)| *other < user);
        let own = self.memberships[start..]
            .iter()
            .take_while(|(other, _)| *other == user);
        own.map(|(_, group)| *group as usize).collect()
    }

    fn add_page(&mut self, snapshot: &mut Snapshot, page: &[ListedRecord]) -> Result<(), Abort> {
        let mut referenced_by_field = Vec::new();
        for (field, kind) in self.task.mapping.references() {
            let mut keys =
                Vec::from_iter(page.iter().filter_map(|record| text(&record.fields, field)));
            keys.sort_unstable();
            keys.dedup();
            let found = snapshot.list_by_keys(kind, &keys)?.into_iter();
            let by_key: HashMap<String, Fields> =
                found.map(|record| (record.key, record.fields)).collect();
            referenced_by_field.push((field, by_key));
        }
        for record in page {
            let referenced = referenced_by_field.iter().filter_map(|(field, by_key)| {
                Some((*field, by_key.get(text(&record.fields, field)?)?))
            });
            self.add_record(record, referenced.collect())?;
        }
        Ok(())
    }

    fn add_record(
        &mut self,
        listed: &ListedRecord,
        referenced: Vec<(&'static str, &Fields)>,
    ) -> Result<(), Abort> {
        let ListedRecord { key, fields, .. } = listed;
        let linked = self.accounts.find_record(key);
        let groups = self.groups_of(key);
        let mut view = RecordView {
            key,
            fields,
            is_enabled: self.access_by_itself(fields, linked.is_some()) == Access::Open,
            shown_status: None,
            groups: groups
                .iter()
                .map(|&group| self.directory.groups[group].name.as_str())
                .collect(),
            referenced,
        };
        let mut warning = None;
        let access = match self.access_by_itself(fields, linked.is_some()) {
            Access::Leaver => Access::Leaver,
            access => match self.task.mapping.is_in_scope(&view) {
                Ok(true) => access,
                Ok(false) => Access::Leaver,
                // In scope or not, this account must be shut out.
                Err(error) if access == Access::ShutOut && linked.is_some() => {
                    warning = Some(error);
                    access
                }
                Err(error) => Access::Unknown(error),
            },
        };
        if access == Access::Leaver && linked.is_none() {
            return Ok(());
        }
        view.is_enabled = access == Access::Open;
        view.shown_status = match access {
            Access::Leaver if !is_removed(fields) => Some("archived"),
            Access::ShutOut if !self.has_status_without_access(fields) => Some("suspended"),
            _ => None,
        };
        let maps_leavers = self.task.target.info().disabling == Disabling::ByFields;
        let is_mapped = access != Access::Leaver || maps_leavers;
        let attributes = self.task.mapping.attributes.iter();
        let values = attributes
            .map(|attribute| is_mapped.then(|| attribute.values(&view)))
            .collect();

        let record = self.accounts.add_record(key, self.name_of(listed));
        for group in groups {
            self.directory.groups[group].members.push(record as u32);
        }
        self.add(MappedRecord {
            record,
            access,
            values,
            manager: text(fields, "manager").map(str::to_owned),
            warning,
        })
    }

    /// Of an erased record, only the attributes that say so are written.
    fn add_erased(&mut self, snapshot: &mut Snapshot) -> Result<(), Abort> {
        for record in 0..self.is_listed.len() {
            if self.is_listed[record] {
                continue;
            }
            let key = self.accounts.records[record].key.to_string();
            let mut values = Vec::new();
            if self.task.target.info().disabling == Disabling::ByFields {
                let last_known = snapshot
                    .last_known_fields(self.task.kind, std::slice::from_ref(&key))?
                    .pop();
                let fields = last_known.map(|(fields, _)| fields).unwrap_or_default();
                let view = view_without_access(&key, &fields, "deleted");
                let attributes = self.task.mapping.attributes.iter();
                values
                    .extend(attributes.map(|attribute| {
                        attribute.reads_access().then(|| attribute.values(&view))
                    }));
            }
            self.add(MappedRecord {
                record,
                access: Access::Leaver,
                values,
                manager: None,
                warning: None,
            })?;
        }
        Ok(())
    }

    fn add(&mut self, mapped: MappedRecord) -> Result<(), Abort> {
        if let Some(is_listed) = self.is_listed.get_mut(mapped.record) {
            *is_listed = true;
        }
        let known = &mut self.accounts.records[mapped.record];
        known.is_leaver = mapped.access == Access::Leaver;
        known.memberships = match mapped.access {
            Access::Open => Memberships::AsInDirectory,
            Access::ShutOut | Access::Leaver => Memberships::None,
            Access::Unknown(_) => Memberships::AsTheyAre,
        };
        self.directory.records.push(&mapped)?;
        Ok(())
    }

    /// The record's access, before `where` is asked.
    fn access_by_itself(&self, fields: &Fields, is_linked: bool) -> Access {
        if self.task.kind == Kind::TechnicalAccounts {
            let system = self.task.system.as_deref();
            let is_of_other_system = system.is_some() && text(fields, "system") != system;
            let has_expired = text(fields, "validTill").is_some_and(|day| *day < *self.today);
            let is_not_yet_valid = text(fields, "validFrom").is_some_and(|day| *day > *self.today);
            return match is_not_yet_valid {
                _ if is_of_other_system || has_expired => Access::Leaver,
                true if is_linked => Access::ShutOut,
                true => Access::Leaver,
                false => Access::Open,
            };
        }
        if is_removed(fields) {
            Access::Leaver
        } else if self.has_status_without_access(fields)
            || fields.get("canLogin") == Some(&Value::Bool(false))
        {
            Access::ShutOut
        } else {
            Access::Open
        }
    }

    fn has_status_without_access(&self, fields: &Fields) -> bool {
        text(fields, "status").is_some_and(|status| self.statuses_without_access.contains(&status))
    }

    fn name_of<'r>(&self, record: &'r ListedRecord) -> &'r str {
        let name_field = match self.task.kind {
            Kind::Users => "username",
            Kind::TechnicalAccounts => "code",
            _ => "name",
        };
        text(&record.fields, name_field).unwrap_or(&record.key)
    }
}
