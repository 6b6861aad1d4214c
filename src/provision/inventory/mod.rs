//! What a run knows of the accounts, or of the groups: the target's entries, the records that they
//! concern, and which is linked to which.
//!
//! Entries and links are kept outside memory. Only small indexes of them are in it.

mod names;
mod read;

use foldhash::HashMap;

pub use self::names::{Name, names_of, new_names};
use super::fingerprint::Fingerprint;
use super::links::{Link, LinkScope};
use super::state::{EntryState, Intent, LinkState, Manager};
use super::step::Step;
use super::task::Provisioning;
use crate::job::target::{Attributes, Entry, EntryKind, Target};
use crate::store::StoreResult;
use crate::store::scratch_list::ScratchList;

pub struct Inventory {
    pub kind: EntryKind,
    pub scope: LinkScope,
    pub entries: ScratchList<Entry>,
    /// One for each entry.
    pub owners: Vec<Owner>,
    pub records: Vec<KnownRecord>,
    /// The links that have turned out to name the wrong id. They are stored before the first write.
    pub corrected_links: Vec<Link>,
    /// Whether the target has groups, which may list these entries.
    pub may_be_members: bool,
    links: ScratchList<Link>,
    entry_by_id: HashMap<Fingerprint, usize>,
    entry_by_address: HashMap<Fingerprint, usize>,
    holder_by_name: HashMap<Fingerprint, Holder>,
    holder_by_match_value: HashMap<Fingerprint, Holder>,
    record_by_key: HashMap<Fingerprint, usize>,
    /// For an address that an account has had, or is about to get.
    record_by_other_address: HashMap<Fingerprint, usize>,
}

/// Whom an entry is linked to.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Nobody,
    Record(u32),
    /// A record of another kind, or one that is linked under another base.
    OtherTask,
}

/// Which entry has a value.
#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Entry(u32),
    Several,
}

/// A record that is linked or in scope. The numbers are indexes into the inventory's lists.
#[derive(Default)]
pub struct KnownRecord {
    pub key: Box<str>,
    /// The key of its item.
    pub name: Box<str>,
    pub former_addresses: Box<[String]>,
    pub link: Option<u32>,
    pub entry: Option<u32>,
    /// The manager that its account is to refer to.
    pub manager: Option<u32>,
    pub memberships: Memberships,
    /// Whether its link has another name or address for it.
    pub is_link_outdated: bool,
    pub is_leaver: bool,
    /// Whether the account was linked and not shut out when the run began.
    pub had_access: bool,
    /// Whether it will have a linked entry, as far as is known.
    pub will_be_linked: bool,
    /// Whether references to it may have an old address, now or once its step is done.
    pub is_readdressed: bool,
}

impl KnownRecord {
    pub fn add_former_address(&mut self, address: &str) {
        if !self.former_addresses.iter().any(|known| known == address) {
            self.former_addresses = [&self.former_addresses[..], &[address.to_owned()]]
                .concat()
                .into();
        }
    }
}

/// Which of the managed groups an account is to be in.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Memberships {
    #[default]
    AsTheyAre,
    AsInDirectory,
    None,
}

impl Inventory {
    pub fn empty(task: &Provisioning, kind: EntryKind) -> Self {
        Self {
            kind,
            scope: task.link_scope(kind),
            entries: ScratchList::default(),
            owners: Vec::new(),
            records: Vec::new(),
            corrected_links: Vec::new(),
            may_be_members: false,
            links: ScratchList::default(),
            entry_by_id: HashMap::default(),
            entry_by_address: HashMap::default(),
            holder_by_name: HashMap::default(),
            holder_by_match_value: HashMap::default(),
            record_by_key: HashMap::default(),
            record_by_other_address: HashMap::default(),
        }
    }

    pub fn find_record(&self, key: &str) -> Option<usize> {
        self.record_by_key.get(&Fingerprint::of(key)).copied()
    }

    /// Returns the record's index. A record that is known already gets the name.
    pub fn add_record(&mut self, key: &str, name: &str) -> usize {
        let record = *self
            .record_by_key
            .entry(Fingerprint::of(key))
            .or_insert(self.records.len());
        match self.records.get_mut(record) {
            Some(known) if *known.name == *name => {}
            Some(known) => {
                known.name = name.into();
                known.is_link_outdated = true;
            }
            None => self.records.push(KnownRecord {
                key: key.into(),
                name: name.into(),
                ..KnownRecord::default()
            }),
        }
        record
    }

    /// The name of the record with this key, or else the key.
    pub fn name_of<'a>(&'a self, key: &'a str) -> &'a str {
        self.find_record(key)
            .map_or(key, |record| &self.records[record].name)
    }

    pub fn assign(&mut self, entry: usize, record: usize) {
        self.owners[entry] = Owner::Record(record as u32);
        self.records[record].entry = Some(entry as u32);
        self.records[record].will_be_linked = true;
    }

    pub fn entry_of(&self, record: usize) -> StoreResult<Option<Entry>> {
        let entry = self.records[record].entry;
        entry
            .map(|entry| self.entries.get(entry as usize))
            .transpose()
    }

    pub fn link_of(&self, record: usize) -> StoreResult<Option<Link>> {
        let link = self.records[record].link;
        link.map(|link| self.links.get(link as usize)).transpose()
    }

    /// How others refer to the record's account now.
    pub fn address_of(&self, target: &dyn Target, record: usize) -> StoreResult<Option<String>> {
        let entry = self.entry_of(record)?;
        Ok(entry.map(|entry| target.address(&entry.id, &entry.attributes).to_owned()))
    }

    /// A group may list an address at which there is no entry. Whoever gets it would be a member.
    pub fn expect_address(&mut self, target: &dyn Target, address: &str, record: usize) {
        let address = Fingerprint::of(target.comparable_address(address));
        if !self.entry_by_address.contains_key(&address) {
            self.record_by_other_address
                .entry(address)
                .or_insert(record);
        }
    }

    /// The records that a reference with this address may mean, when the target was read.
    pub fn records_at(&self, target: &dyn Target, address: &str) -> Referenced {
        let address = Fingerprint::of(target.comparable_address(address));
        let former = self.record_by_other_address.get(&address).copied();
        match self
            .entry_by_address
            .get(&address)
            .map(|&entry| self.owners[entry])
        {
            Some(Owner::Record(record)) => Referenced {
                present: Some(record as usize),
                former,
            },
            Some(Owner::Nobody | Owner::OtherTask) => Referenced::default(),
            None => Referenced {
                present: None,
                former,
            },
        }
    }

    /// What `matchby` compares. Case is ignored even where the target heeds it.
    pub fn match_value(task: &Provisioning, attribute: &str, value: &str) -> Fingerprint {
        Fingerprint::of(task.target.comparable(attribute, value).to_lowercase())
    }

    pub fn holder_of_match_value(&self, value: Fingerprint) -> Option<Holder> {
        self.holder_by_match_value.get(&value).copied()
    }

    /// The step that leaves the record's entry as it is. Every step starts as this.
    pub fn step_without_change(&self, task: &Provisioning, record: usize) -> StoreResult<Step> {
        let link = self.link_of(record)?;
        let mut step = Step {
            record,
            ..Step::default()
        };
        if let Some(entry) = self.entry_of(record)? {
            let mut present = self.state_of(task, record, entry.attributes);
            present.link = link
                .as_ref()
                .filter(|link| link.remote_id.is_some())
                .map(present_link_state);
            step.id = Some(entry.id);
            step.wanted = Some(present.clone());
            step.present = Some(present);
        }
        // With no entry, only a deletion has left something to log.
        let has_had_effect = |intent: &Intent| step.present.is_some() || intent.wanted.is_none();
        step.earlier = link.and_then(|link| link.intent).filter(has_had_effect);
        Ok(step)
    }

    fn state_of(
        &self,
        task: &Provisioning,
        record: usize,
        mut attributes: Attributes,
    ) -> EntryState {
        let attribute = task
            .mapping
            .manager_attribute
            .filter(|_| self.kind == EntryKind::Account);
        let address = attribute.and_then(|name| attributes.remove(name)?.into_iter().next());
        let expected = self.records[record].manager.map(|manager| manager as usize);
        let manager = address.map(|address| {
            let Referenced { present, former } = self.records_at(&*task.target, &address);
            match former.filter(|_| former == expected).or(present).or(former) {
                Some(manager) => Manager::Record(self.records[manager].key.to_string()),
                None => Manager::Address(address),
            }
        });
        EntryState {
            attributes,
            manager,
            link: None,
        }
    }
}

/// A run may have died between a rename and the correction of the references to the account.
#[derive(Clone, Copy, Default)]
pub struct Referenced {
    /// The record whose account has the address.
    pub present: Option<usize>,
    /// The record whose account had it before such a rename, or is about to get it.
    pub former: Option<usize>,
}

/// The link's state, with what an intent may have added to it.
fn present_link_state(link: &Link) -> LinkState {
    let mut state = link.state;
    let Some(intent) = &link.intent else {
        return state;
    };
    state.is_unfinished |= intent.before.is_none();
    if let Some(intended) = intent.wanted.as_ref().and_then(|wanted| wanted.link) {
        state.is_disabled_by_us |= intended.is_disabled_by_us;
        state.is_moved_by_us |= intended.is_moved_by_us;
    }
    state
}
