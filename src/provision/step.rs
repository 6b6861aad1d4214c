//! What a run is to do about one record.

use serde::{Deserialize, Serialize};

use super::state::{EntryState, Intent, MemberChanges};
use crate::job::target::Attributes;

#[derive(Default, Serialize, Deserialize)]
pub struct Step {
    /// The record's index in its inventory.
    pub record: usize,
    /// The id of its entry in the target.
    pub id: Option<String>,
    /// `None` if the target has no entry for the record.
    pub present: Option<EntryState>,
    /// What an earlier attempt set out to write. Whatever came of it is logged with this step.
    pub earlier: Option<Intent>,
    /// `None` if the target is to have no entry.
    pub wanted: Option<EntryState>,
    /// The least that shuts the account out. It is written if `wanted` cannot be.
    pub least: Option<EntryState>,
    /// These go into a new account, and into no log or intent.
    pub passwords: Attributes,
    pub members: MemberChanges,
    /// The keys of the members who stay, but whose addresses in the group a rename has put in doubt.
    pub readdressed_members: Vec<String>,
    pub problem: Option<Problem>,
    pub warnings: Vec<String>,
}

/// Why a step does not do all that the directory asks for.
#[derive(Clone, Serialize, Deserialize)]
pub enum Problem {
    Error(String),
    Skipped(String),
    Waiting(String),
}

impl Step {
    /// The entry as the log last knew it.
    pub fn before(&self) -> Option<&EntryState> {
        match &self.earlier {
            Some(intent) => intent.before.as_ref(),
            None => self.present.as_ref(),
        }
    }

    /// Gives up what was wanted, apart from shutting the account out. A group that is linked still
    /// gets its members.
    pub fn give_up(&mut self, problem: Problem) {
        self.problem = Some(problem);
        self.wanted = self.least.take().or_else(|| self.present.clone());
        if !self.will_be_linked() {
            self.members = MemberChanges::default();
            self.readdressed_members.clear();
        }
    }

    pub fn will_be_linked(&self) -> bool {
        self.wanted
            .as_ref()
            .is_some_and(|wanted| wanted.link.is_some())
    }

    pub fn has_member_work(&self) -> bool {
        !self.members.is_empty() || !self.readdressed_members.is_empty()
    }

    /// Whether there is nothing to send, to store or to say.
    pub fn is_routine(&self) -> bool {
        let (Some(present), Some(wanted)) = (&self.present, &self.wanted) else {
            return false;
        };
        present.link == wanted.link
            && present.looks_like(wanted)
            && !self.has_member_work()
            && self.earlier.is_none()
            && self.problem.is_none()
            && self.warnings.is_empty()
    }
}
