//! An account or a group at one moment, together with what its link says about it.
//!
//! These types are stored as JSON, in links and in the journal.

use serde::{Deserialize, Serialize};

use crate::clock::Timestamp;
use crate::job::target::{Attributes, changed_attributes};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct EntryState {
    /// Without the manager.
    pub attributes: Attributes,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub manager: Option<Manager>,
    /// `None` if the entry has no link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<LinkState>,
}

/// A manager is planned by record, because their account may have no address yet, or get a new one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Manager {
    /// The account that is linked to the record with this key.
    Record(String),
    /// An account with no link.
    Address(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LinkState {
    /// Whether the record had no access at its last run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_shut_out: bool,
    /// musterd takes back only what it has done itself.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_disabled_by_us: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_moved_by_us: bool,
    /// Whether someone has disabled it through a mapped field, as in a table.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_disabled_by_other: bool,
    /// When a run first found the record to be a leaver. `deleteafter` counts from here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_at: Option<Timestamp>,
    /// Whether the account's creation may have stopped after its first request.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_unfinished: bool,
}

/// A write that may have been sent, and that no item has logged yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Intent {
    /// The entry's id before the write.
    pub id: Option<String>,
    pub before: Option<EntryState>,
    pub wanted: Option<EntryState>,
    #[serde(default, skip_serializing_if = "MemberChanges::is_empty")]
    pub members: MemberChanges,
}

/// The keys of the records that join and leave a group.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MemberChanges {
    pub added: Vec<String>,
    pub removed: Vec<String>,
}

impl EntryState {
    /// Whether the two look the same in the target.
    pub fn looks_like(&self, other: &Self) -> bool {
        self.manager == other.manager
            && changed_attributes(&self.attributes, &other.attributes).is_empty()
    }

    pub fn is_shut_out(&self) -> bool {
        self.link.is_some_and(|link| link.is_shut_out)
    }

    pub fn is_unfinished(&self) -> bool {
        self.link.is_some_and(|link| link.is_unfinished)
    }

    pub fn link_mut(&mut self) -> &mut LinkState {
        self.link.get_or_insert_default()
    }
}

impl MemberChanges {
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty()
    }

    pub fn extend(&mut self, other: &Self) {
        self.added.extend_from_slice(&other.added);
        self.removed.extend_from_slice(&other.removed);
    }
}
