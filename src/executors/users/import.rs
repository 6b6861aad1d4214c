//! Decides each row: create, adopt, update, restore or archive a user.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::damaged_ids::DamagedIds;
use super::file::{FileRow, IndexedFile};
use super::generated::{self, GeneratedValues};
use super::handover::{Move, StuckHolders};
use super::id_forms;
use super::identify::Identity;
use super::match_by::MatchBy;
use super::moved_users::MovedUsers;
use super::params::{EMAIL, GROUPS, ID, MANAGER, MEMBER_OF, ORGANISATION, TRN, USERNAME};
use super::plan::Plan;
use super::settings::Settings;
use crate::directory::{Directory, Kind, Organisation, RecordRules, User};
use crate::job::people::GroupRules;
use crate::job::{Code, Decision, Job, Outcome, RowError};
use crate::mapping::Mapping;
use crate::store::StoreResult;

pub const MERGED: Code = Code::success(
    "RECORD_MERGED",
    "Another row of the same person gives their fields.",
);

pub struct UsersImport {
    pub mapping: Rc<Mapping>,
    pub file: Rc<IndexedFile>,
    pub settings: Settings,
    pub group_rules: GroupRules,
    /// True for a full feed that is swept. An id that is not in the file is then no longer in use.
    pub file_lists_everyone: bool,
    /// Whether the file is a download of failed rows.
    pub is_resubmission: bool,
    pub damaged_ids: DamagedIds,
    pub moved_users: MovedUsers,
    pub stuck_holders: StuckHolders,
    pub generated_values: GeneratedValues,
}

pub enum UsersRow {
    /// A row of the file.
    Person(FileRow),
    /// The key of a user whom a full feed no longer lists.
    Leaver(String),
}

impl UsersRow {
    fn as_person(&self) -> Option<&FileRow> {
        match self {
            Self::Person(row) if !row.cells.is_filtered => Some(row),
            Self::Person(_) | Self::Leaver(_) => None,
        }
    }

    fn as_leaver(&self) -> Option<&str> {
        match self {
            Self::Person(_) => None,
            Self::Leaver(key) => Some(key),
        }
    }
}

impl Job for UsersImport {
    type Row = UsersRow;

    fn prefetch(&self, rows: &[UsersRow], directory: &mut Directory) -> StoreResult<()> {
        directory.prefetch_keys(Kind::Users, rows.iter().filter_map(UsersRow::as_leaver))?;

        let mapping = &*self.mapping;
        let people = || rows.iter().filter_map(UsersRow::as_person);
        let values_in = |param| people().filter_map(move |row| mapping.value(&row.cells, param));
        let lists_in = |param| people().flat_map(move |row| mapping.values(&row.cells, param));

        let feed = &self.settings.feed;
        feed.prefetch(directory, people().map(FileRow::id))?;
        directory.prefetch(User::BY_TRN, values_in(&TRN))?;
        directory.prefetch(User::BY_USERNAME, values_in(&USERNAME))?;
        if self.settings.match_by == Some(MatchBy::Email) || mapping.is_unique(&EMAIL) {
            directory.prefetch(User::BY_EMAIL, values_in(&EMAIL))?;
        }

        let organisations = values_in(&ORGANISATION)
            .map(Cow::from)
            .chain(lists_in(&MEMBER_OF));
        directory.prefetch_keys(Kind::Organisations, organisations.clone())?;
        directory.prefetch(Organisation::BY_NAME, organisations)?;

        if mapping.is_mapped(&GROUPS) {
            GroupRules::prefetch(directory, lists_in(&GROUPS))?;
        }

        // These come last, so that the memberships of the users whom they load are not loaded too.
        for (param, index) in [(&USERNAME, User::BY_USERNAME), (&EMAIL, User::BY_EMAIL)] {
            if !mapping.is_unique(param) {
                continue;
            }
            let mut new_values = Vec::new();
            for row in people() {
                if !self.settings.knows_id(directory, row.id())? {
                    new_values.extend(mapping.value(&row.cells, param));
                }
            }
            generated::prefetch_numbered(mapping, param, index, &new_values, directory)?;
        }
        self.prefetch_managers(values_in(&MANAGER), directory)
    }

    fn decide(
        &self,
        row: &UsersRow,
        directory: &mut Directory,
        warnings: &mut Vec<String>,
    ) -> Decision {
        match row {
            UsersRow::Person(row) => self.import_person(row, directory, warnings),
            UsersRow::Leaver(key) => self.let_go(key, directory),
        }
    }
}

impl UsersImport {
    fn import_person(
        &self,
        row: &FileRow,
        directory: &mut Directory,
        warnings: &mut Vec<String>,
    ) -> Decision {
        if row.cells.is_filtered {
            return Ok(Code::FILTERED.with_message("Left out, because `where` is false"));
        }
        self.check_readable(row)?;
        if !self.file.is_main_row(row)?
            && let Some(main_row) = self.file.main_row(row.id())?
        {
            return self.decide_repeat(row, main_row.line, directory);
        }

        let mut search_warnings = Vec::new();
        let identity = self.identify(row, directory, &mut search_warnings)?;
        if let Identity::Known(user) = &identity
            && let Some(line) = self.line_of_other_id(user, row)?
        {
            let message = format!("The person has another id too, whose row on line {line} counts");
            return Ok(MERGED.with_message(message));
        }

        if !matches!(identity, Identity::Known(_)) && id_forms::looks_formatted(row.id()) {
            search_warnings.push(format!(
                "The new id '{}' looks like a formatted number, and is kept as it is written; \
                 if a spreadsheet made it so, undo the run and save the column as text",
                row.id()
            ));
        }

        let mut plan = self.plan(row, &identity, search_warnings, directory)?;
        directory.keep_locked(&mut plan.user)?;
        match self.moves_needed_by(&plan.user, row, directory) {
            Ok(moves) => self.write(plan, moves, directory, warnings),
            Err(error) => {
                let mut plan = plan.without_other_fields(error)?;
                directory.keep_locked(&mut plan.user)?;
                self.write(plan, Vec::new(), directory, warnings)
            }
        }
    }

    /// Fails a row that cannot be read, or that has no id.
    pub(super) fn check_readable(&self, row: &FileRow) -> Result<(), RowError> {
        if let Some(fault) = &row.cells.fault {
            return Err(fault.as_str().into());
        }
        if row.id().is_empty() {
            return Err(self.mapping.column_error(&ID, "the identifier is blank"));
        }
        Ok(())
    }

    /// Decides a row that shares its id with the main row on `main_line`.
    fn decide_repeat(&self, row: &FileRow, main_line: u64, directory: &mut Directory) -> Decision {
        // Rounding gives many people one id, and the damage is then the better thing to report.
        self.find_known_user(row, directory)?;
        if !self.settings.merges_repeats {
            let problem = format!(
                "the id '{}' is on line {main_line} already; \
                 if the file has a row for each contract, set repeats to merge",
                row.id()
            );
            return Err(self.mapping.column_error(&ID, &problem));
        }
        if let Some(problem) = self.file.contract(row).problem {
            return Err(problem.into());
        }
        self.mapping.try_value(&row.cells, &GROUPS)?;
        Ok(MERGED.with_message(format!("Merged into the row on line {main_line}")))
    }

    fn write(
        &self,
        plan: Plan,
        moves: Vec<Move>,
        directory: &mut Directory,
        warnings: &mut Vec<String>,
    ) -> Decision {
        let mut new_warnings = plan.warnings;
        for organisation in plan.new_organisations {
            // A lock may have kept the user out of it.
            let mut used_ids = plan.user.organisation.iter().chain(&plan.user.member_of);
            if used_ids.any(|id| *id == organisation.id) {
                let name = organisation.name.as_deref().unwrap_or_default();
                new_warnings.push(format!(
                    "There was no organisation '{name}', so it was created"
                ));
                directory.put(organisation)?;
            }
        }

        let user = Arc::new(plan.user);
        let mut changed = if moves.is_empty() {
            directory.put_any(user.clone())?
        } else {
            let holders = moves.iter().map(|moved| moved.after.clone());
            directory.put_together(std::iter::once(User::clone(&user)).chain(holders))?
        };
        changed |= self.moved_users.contains(&user)?;
        if plan.takes_ownership {
            directory.set_owner(Kind::Users, &user.id, Some(self.settings.feed.name()))?;
            changed = true;
        }
        if let Some(groups) = &plan.groups {
            // A row that itself removes the user may say which groups they leave with.
            let may_join = user.is_live() || plan.lets_go;
            changed |= self.save_groups(groups, &user, may_join, directory, &mut new_warnings)?;
        }

        for moved in &moves {
            self.moved_users.add(&moved.before, &moved.after)?;
        }
        warnings.append(&mut new_warnings);
        let was_live = plan.stored.map(|stored| stored.is_live());
        let outcome = Outcome::of_write(was_live, &*user, changed);
        if plan.is_kept_by_locked_end {
            let title = user.readable_title();
            return Ok(
                outcome.with_run_warning(format!("A lock on validTill keeps {title} active"))
            );
        }
        Ok(outcome)
    }
}
