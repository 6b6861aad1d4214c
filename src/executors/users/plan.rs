//! Works out what a main row would make of its user, and writes nothing. So one row can ask whether
//! another would go in.
//!
//! A plan is made in two steps: who the user is and their status, and then the other fields. A
//! leaver whose other cells are bad leaves by the first step alone.

use std::sync::Arc;

use super::contract::Contract;
use super::dates::DateUpdate;
use super::file::FileRow;
use super::groups::GroupList;
use super::identify::Identity;
use super::import::UsersImport;
use super::merge::UserUpdate;
use super::organisations::NewOrganisations;
use super::params::{MANAGER, STATUS, VALID_TILL};
use super::repeats::OtherContracts;
use super::status::{self, StatusUpdate};
use crate::directory::{Directory, Kind, Organisation, RecordRules, User, UserStatus};
use crate::job::{Code, Rejection, RowError};
use crate::mapping::FieldUpdate;

#[derive(Clone)]
pub struct Plan {
    /// The user before the run. `None` if the row creates them.
    pub stored: Option<Arc<User>>,
    pub user: User,
    /// Whether the feed becomes the owner of a user who exists.
    pub takes_ownership: bool,
    /// Whether the row says that the person has left.
    pub lets_go: bool,
    /// Whether the user would leave, but for a lock on their last day.
    pub is_kept_by_locked_end: bool,
    pub new_organisations: Vec<Organisation>,
    /// `None` if the row leaves the memberships as they are.
    pub groups: Option<GroupList>,
    pub warnings: Vec<String>,
    /// A value of the first step that cannot be read.
    problem: Option<Rejection>,
    /// The plan after the first step, if that may go in alone.
    status_only: Option<Box<Plan>>,
}

impl Plan {
    /// What still goes in when one of the other fields is wrong. If nothing does, it returns `error`.
    pub fn without_other_fields(self, error: RowError) -> Result<Self, RowError> {
        match (self.status_only, error) {
            (Some(mut plan), RowError::Rejected(problem)) => {
                let warning = format!("The user's other fields were left as they are: {problem}");
                plan.warnings.push(warning);
                Ok(*plan)
            }
            (_, error) => Err(error),
        }
    }

    /// Whether a bad cell must not stop the row, because the user would then keep their access.
    fn goes_in_with_bad_cells(&self) -> bool {
        let Some(stored) = &self.stored else {
            return false;
        };
        self.lets_go || (stored.is_active() && self.user.status == UserStatus::Suspended)
    }

    fn takes_access_away(&self) -> bool {
        self.stored.as_ref().is_some_and(|stored| {
            (stored.is_live() && !self.user.is_live())
                || (stored.is_active() && !self.user.is_active())
        })
    }
}

impl UsersImport {
    /// `warnings` are those that the search for the user has drawn.
    pub(super) fn plan(
        &self,
        row: &FileRow,
        identity: &Identity,
        warnings: Vec<String>,
        directory: &mut Directory,
    ) -> Result<Plan, RowError> {
        let mut plan = self.plan_identity(row, identity, warnings, directory)?;
        let contract = self.file.contract(row);
        let other_rows = OtherContracts::of(row, &self.file)?;
        let no_rows = OtherContracts::default();
        let merged_rows = if self.settings.merges_repeats {
            &other_rows
        } else {
            &no_rows
        };
        self.plan_status(&mut plan, row, identity, &contract, merged_rows, directory)?;
        if plan.takes_access_away() {
            self.check_other_rows_agree(row, &other_rows)?;
        }

        if plan.goes_in_with_bad_cells() {
            plan.status_only = Some(Box::new(plan.clone()));
        }
        match self.plan_fields(&mut plan, row, merged_rows, directory) {
            Ok(()) => Ok(plan),
            Err(error) => plan.without_other_fields(error),
        }
    }

    fn plan_identity(
        &self,
        row: &FileRow,
        identity: &Identity,
        warnings: Vec<String>,
        directory: &mut Directory,
    ) -> Result<Plan, RowError> {
        let id = row.id();
        let stored = identity
            .user()
            .map(|user| self.moved_users.before_move(user));
        let stored = stored.transpose()?;
        let mut user = match &stored {
            Some(user) if self.settings.can_overwrite => User::clone(user),
            Some(_) => return Err(Code::SKIPPED.reject("The user exists, and canoverwrite is off")),
            None if self.settings.can_create => self.settings.feed.new_user(directory, id),
            None => {
                let message = format!("No user has the id '{id}', and cancreate is off");
                return Err(Code::SKIPPED.reject(message));
            }
        };

        let is_matched = matches!(identity, Identity::Adopted(_) | Identity::Rehired(_));
        if is_matched {
            self.give_id(&mut user, id)?;
        }
        let owner = directory.owner(Kind::Users, &user.id)?;
        let is_taken_over = owner.as_deref().is_some_and(|owner| {
            let mut feeds = self.settings.takeover_feeds.iter();
            owner != self.settings.feed.name() && feeds.any(|feed| feed == owner)
        });
        // The stored end is that of an earlier employment, and this feed has no column to clear it.
        let starts_anew = is_taken_over || matches!(identity, Identity::Rehired(_));
        if starts_anew && !self.mapping.is_mapped(&VALID_TILL) {
            user.valid_till = None;
            user.active_until = None;
        }
        Ok(Plan {
            stored,
            user,
            takes_ownership: is_taken_over || (is_matched && owner.is_none()),
            lets_go: false,
            is_kept_by_locked_end: false,
            new_organisations: Vec::new(),
            groups: None,
            warnings,
            problem: None,
            status_only: None,
        })
    }

    fn plan_status(
        &self,
        plan: &mut Plan,
        row: &FileRow,
        identity: &Identity,
        contract: &Contract,
        other_contracts: &OtherContracts,
        directory: &mut Directory,
    ) -> Result<(), RowError> {
        let date_update = DateUpdate {
            file: &self.file,
            row,
            contract,
            other_contracts,
        };
        let dates = date_update.apply(&mut plan.user, &mut plan.warnings);

        let now = self.file.calendar.now;
        let stored = plan.stored.as_deref();
        let owner = directory.owner(Kind::Users, &plan.user.id)?;
        let is_own = plan.takes_ownership || owner.as_deref() == Some(self.settings.feed.name());
        let has_new_end =
            dates.decides_end && stored.is_some_and(|user| status::has_ended(user, now));
        let is_rehired = matches!(identity, Identity::Rehired(_));
        let status_cell = self.mapping.update(&row.cells, &STATUS, stored.is_some());
        let update = StatusUpdate {
            stored,
            row_status: contract
                .status
                .filter(|_| !matches!(status_cell, Ok(FieldUpdate::Keep))),
            dates: &dates,
            is_other_feeds: !is_own && owner.is_some(),
            restores: is_rehired || (is_own && (self.settings.is_full_feed || has_new_end)),
            now,
        };
        update.apply(&mut plan.user, &mut plan.warnings);
        plan.lets_go = update.lets_go();
        plan.is_kept_by_locked_end = dates.is_end_locked_out && plan.user.is_active();
        plan.problem.clone_from(&contract.problem);

        let stays_archived = plan.user.status == UserStatus::Archived && !plan.user.removed_by_hand;
        if let Some(owner) = owner.filter(|_| !is_own && !plan.lets_go)
            && (stays_archived || is_rehired)
        {
            plan.warnings.push(format!(
                "The user belongs to the feed '{owner}', which has archived them. \
                 To make them this feed's, add '{owner}' to takeover"
            ));
        }
        Ok(())
    }

    /// Stops at the first value that is wrong.
    fn plan_fields(
        &self,
        plan: &mut Plan,
        row: &FileRow,
        merged_rows: &OtherContracts,
        directory: &mut Directory,
    ) -> Result<(), RowError> {
        if let Some(problem) = plan.problem.take() {
            return Err(problem.into());
        }
        let mut update = UserUpdate {
            mapping: &self.mapping,
            row: &row.cells,
            generated_values: &self.generated_values,
            new_organisations: NewOrganisations {
                are_allowed: self.settings.creates_organisations,
                list: &mut plan.new_organisations,
            },
        };
        update.merge_into(&mut plan.user, directory)?;

        let has_manager = plan.user.manager.is_some();
        match self.mapping.update(&row.cells, &MANAGER, has_manager)? {
            FieldUpdate::Keep => {}
            FieldUpdate::Clear => plan.user.manager = None,
            FieldUpdate::Set(reference) => self.plan_manager(plan, row, reference, directory)?,
        }
        plan.groups = self.plan_groups(row, merged_rows, plan.stored.is_some())?;
        if let Some(groups) = &plan.groups {
            self.group_rules.check(directory, &groups.names)?;
        }
        Ok(())
    }
}
