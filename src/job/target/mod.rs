//! The contract that a provisioning executor implements.
//!
//! A target turns "this account should look like so" into its protocol. It knows nothing of runs,
//! guards or links, and never decides what to change.

mod entry;
pub mod params;
mod write;

use serde_json::Value;

pub use self::entry::{
    Attributes, Entry, EntryKind, changed_attributes, copy_attribute, first_value, set_value,
};
pub use self::write::{Write, WriteError, WriteResult};
use super::Params;
use crate::clock::Timestamp;
use crate::connect::{ConnectError, Connection};
use crate::error::Invalid;

type ConnectResult = Result<Box<dyn Target>, ConnectError>;

/// What an executor declares in order to provision.
pub struct TargetType {
    /// Signs in, and checks that the task's bases or table are there.
    pub connect: fn(Connection, &Params) -> ConnectResult,
    /// Where a task keeps its accounts within its connection. Links are stored under it, so it is
    /// the same for all ways of writing the parameters.
    pub accounts_base: fn(&Params) -> String,
    /// Checks the keys of `[fields]`, as far as that needs no server.
    pub check_fields: fn(&Params, &[&str]) -> Result<(), Invalid>,
    /// The key in `[fields]` whose template gives a DN, if there is one.
    pub dn_field: Option<&'static str>,
}

/// What the planner must know about a target.
pub struct TargetInfo {
    /// The rule of each attribute that is managed unless `[fields]` says otherwise.
    pub default_fields: Vec<(String, Value)>,
    /// The attribute that holds the address of the manager's account.
    pub manager_attribute: Option<&'static str>,
    pub disabling: Disabling,
    /// `None` if the task manages no groups.
    pub groups: Option<GroupsInfo>,
    /// Whether an id means the same entry under every base of the connection.
    pub shares_ids_between_bases: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Disabling {
    /// With [`Target::set_disabled`].
    ByAttribute,
    /// By writing the task's fields as they come out for a record without access.
    ByFields,
    Impossible,
}

pub struct GroupsInfo {
    /// Like [`TargetType::accounts_base`].
    pub base: String,
    pub name_attribute: &'static str,
    /// The most members that one request may add or remove.
    pub members_per_request: usize,
}

/// Is given each entry that a target reads. It returns whether to go on.
pub type EntryVisitor<'a> = &'a mut dyn FnMut(Entry) -> bool;

pub trait Target {
    fn info(&self) -> &TargetInfo;

    /// The target's own spelling of an attribute that a task names. An error says why it has none.
    fn attribute_name(&self, given: &str) -> Result<String, String>;

    /// Says which attributes of an account to read, besides its names and whether it is disabled.
    fn set_managed_attributes(&mut self, attributes: Vec<String>);

    /// Visits every entry under the task's bases, or fails. Groups come without their members.
    fn read_all(&mut self, kind: EntryKind, visit: EntryVisitor) -> Result<(), ConnectError>;

    /// The entry with this id, wherever it is. A group comes with all its members.
    fn read_one(&mut self, kind: EntryKind, id: &str) -> Result<Option<Entry>, ConnectError>;

    /// Sends the writes, which do not depend on each other. There is one result for each.
    fn write(&mut self, writes: &[Write]) -> Vec<WriteResult>;

    /// Adds all these addresses to the group, or none.
    fn add_members(&mut self, _group: &Entry, _members: &[&str]) -> Result<(), WriteError> {
        Err(WriteError::Refused("it has no groups".to_owned()))
    }

    /// Removes all these addresses from the group, or none.
    fn remove_members(&mut self, _group: &Entry, _members: &[&str]) -> Result<(), WriteError> {
        Err(WriteError::Refused("it has no groups".to_owned()))
    }

    /// Brings mapped attributes into the form in which they are read back, adds what follows from
    /// them, and checks the target's limits. `present` is `None` for a new entry.
    fn complete(
        &self,
        kind: EntryKind,
        wanted: &mut Attributes,
        present: Option<&Attributes>,
    ) -> Result<(), String>;

    /// The attributes whose values no two entries may share.
    fn unique_attributes(&self, kind: EntryKind) -> Vec<&str>;

    /// A text that is the same for all the values that the target takes for the same.
    fn comparable(&self, attribute: &str, value: &str) -> String;

    /// Gives an entry names that are made from `number`, so that another can have its own. It is to
    /// end up as `wanted`.
    fn set_temporary_names(
        &self,
        kind: EntryKind,
        attributes: &mut Attributes,
        wanted: &Attributes,
        number: u32,
    );

    /// How a group or another account refers to this account.
    fn address<'a>(&self, id: &'a str, _attributes: &'a Attributes) -> &'a str {
        id
    }

    /// Like [`Self::comparable`], for an address.
    fn comparable_address(&self, address: &str) -> String {
        address.to_owned()
    }

    fn is_disabled(&self, _account: &Attributes) -> bool {
        false
    }

    fn set_disabled(&self, _account: &mut Attributes, _is_disabled: bool) {}

    /// Whether the account is where `leavers = "move"` puts it.
    fn is_among_leavers(&self, _account: &Attributes) -> bool {
        false
    }

    fn set_among_leavers(&self, _account: &mut Attributes, _is_among_leavers: bool) {}

    /// Makes the account's address from its login, which no other account has.
    fn name_by_login(&self, _account: &mut Attributes) {}

    /// A warning for a change that lets someone in again, and whose values do not make that plain.
    fn describe_regained_access(
        &self,
        _present: &Attributes,
        _wanted: &Attributes,
        _now: Timestamp,
    ) -> Option<String> {
        None
    }
}
