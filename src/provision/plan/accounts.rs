//! Decides what becomes of each record's account.

use super::adoption::Adoptions;
use super::records::{Access, MappedDirectory, MappedRecord};
use super::steps::Steps;
use crate::job::Abort;
use crate::job::target::params::Leavers;
use crate::job::target::{Attributes, Disabling, EntryKind, copy_attribute};
use crate::mapping::MappedAttribute;
use crate::provision::inventory::{Inventory, Memberships};
use crate::provision::state::{EntryState, LinkState, Manager};
use crate::provision::step::{Problem, Step};
use crate::provision::task::Provisioning;

pub fn plan(
    task: &Provisioning,
    accounts: &mut Inventory,
    directory: &MappedDirectory,
    steps: &mut Steps,
) -> Result<(), Abort> {
    let mut adoptions = Adoptions::default();
    if let Some(index) = task.match_by {
        for mapped in directory.records.iter() {
            let MappedRecord {
                record,
                access,
                values,
                ..
            } = mapped?;
            let may_adopt = accounts.records[record].entry.is_none()
                && matches!(access, Access::Open | Access::ShutOut);
            if may_adopt
                && !steps.is_done(accounts, record)
                && let Some(Some(Ok(values))) = values.get(index)
                && let Some(value) = values.first()
            {
                adoptions.ask(task, accounts, record, value);
            }
        }
    }
    let mut ambiguous = adoptions.settle(accounts);

    for mapped in directory.records.iter() {
        task.environment.interrupt.check()?;
        let mapped = mapped?;
        if steps.is_done(accounts, mapped.record) {
            continue;
        }
        let manager = mapped
            .manager
            .as_ref()
            .and_then(|key| accounts.find_record(key));
        accounts.records[mapped.record].manager = manager.map(|manager| manager as u32);
        let mut step = accounts.step_without_change(task, mapped.record)?;
        step.warnings.extend(mapped.warning.clone());
        let account = Account {
            task,
            values_without_access: &directory.values_without_access,
            manager: mapped
                .manager
                .clone()
                .filter(|key| may_have_account(task, accounts, key))
                .map(Manager::Record),
            was_linked: accounts.records[mapped.record].link.is_some(),
            mapped,
        };
        match ambiguous.remove(&step.record) {
            Some(error) => step.give_up(Problem::Error(error)),
            None => account.decide(&mut step),
        }
        steps.add(task, accounts, step)?;
    }
    Ok(steps.finish(task, accounts)?)
}

/// A manager whose account then fails is taken out again, when the step is carried out.
fn may_have_account(task: &Provisioning, accounts: &Inventory, key: &str) -> bool {
    let Some(record) = accounts
        .find_record(key)
        .filter(|_| task.mapping.manager_attribute.is_some())
    else {
        return false;
    };
    let known = &accounts.records[record];
    known.entry.is_some()
        || (task.can_create && !known.is_leaver && known.memberships != Memberships::AsTheyAre)
}

struct Account<'a> {
    task: &'a Provisioning,
    values_without_access: &'a [(String, Vec<String>)],
    mapped: MappedRecord,
    manager: Option<Manager>,
    was_linked: bool,
}

impl Account<'_> {
    fn decide(&self, step: &mut Step) {
        let decided = match (&self.mapped.access, step.present.clone()) {
            (Access::Unknown(error), _) => Err(Problem::Error(error.clone())),
            (Access::Leaver, None) => Ok(()),
            (_, None) => self.create(step),
            (Access::Open | Access::ShutOut, Some(present)) if present.is_unfinished() => {
                self.finish_creation(step)
            }
            (Access::Open, Some(present)) => self.update(step, &present),
            (Access::ShutOut | Access::Leaver, Some(present)) => {
                self.update_without_access(step, &present)
            }
        };
        if let Err(problem) = decided {
            step.give_up(problem);
        }
    }

    fn create(&self, step: &mut Step) -> Result<(), Problem> {
        if !self.task.can_create {
            return Err(Problem::Skipped(
                "There is no account, and cancreate is off".to_owned(),
            ));
        }
        step.wanted = Some(self.new_account()?);
        self.apply(&mut step.passwords, |attribute| attribute.is_password)?;
        if self.was_linked && step.earlier.is_none() {
            step.warnings
                .push("Its earlier account is gone from the target".to_owned());
        }
        Ok(())
    }

    /// Even with `leavers = "keep"`, a new account must not give access too early.
    fn new_account(&self) -> Result<EntryState, Problem> {
        let mut account = EntryState {
            attributes: Attributes::new(),
            manager: self.manager.clone(),
            link: Some(LinkState::default()),
        };
        self.apply(&mut account.attributes, |attribute| !attribute.is_password)?;
        self.complete(&mut account, None)?;
        if self.mapped.access == Access::Open {
            return Ok(account);
        }
        let moves = self.task.leavers == Leavers::Move;
        if !moves && self.disabling() == Disabling::Impossible {
            return Err(Problem::Waiting(
                "The account is made once the user has access".to_owned(),
            ));
        }
        self.disable(&mut account);
        if moves {
            self.move_to_leavers(&mut account);
        }
        account.link_mut().is_shut_out = true;
        Ok(account)
    }

    /// The first request of the creation has had the attributes that are never read.
    fn finish_creation(&self, step: &mut Step) -> Result<(), Problem> {
        let wanted = self.new_account()?;
        if let Some(present) = &mut step.present {
            let written = wanted
                .attributes
                .iter()
                .filter(|(name, _)| self.task.is_write_only(name));
            present
                .attributes
                .extend(written.map(|(name, values)| (name.clone(), values.clone())));
        }
        step.wanted = Some(wanted);
        Ok(())
    }

    fn update(&self, step: &mut Step, present: &EntryState) -> Result<(), Problem> {
        let target = &*self.task.target;
        let link = present.link.unwrap_or_default();
        let mut account = present.clone();
        account.link = Some(LinkState::default());
        if link.is_moved_by_us {
            target.set_among_leavers(&mut account.attributes, false);
        }
        self.follow_record(&mut account, present)?;
        if link.is_disabled_by_us && self.disabling() == Disabling::Impossible {
            account.link_mut().is_disabled_by_us = true;
            let warning =
                "It is still disabled, by a means that the task or the server no longer has";
            step.warnings.push(warning.to_owned());
        } else if link.is_disabled_by_us {
            target.set_disabled(&mut account.attributes, false);
        }
        // An earlier attempt may have shut it out, and not have stored that.
        let may_be_our_doing =
            (link.is_shut_out || step.earlier.is_some()) && !link.is_disabled_by_other;
        if !may_be_our_doing {
            self.keep_disabling_fields(&mut account, present);
        }
        step.warnings.extend(target.describe_regained_access(
            &present.attributes,
            &account.attributes,
            self.task.now,
        ));
        if account.link_mut().is_disabled_by_other
            || target.is_disabled(&account.attributes)
            || target.is_among_leavers(&account.attributes)
        {
            step.warnings.push(
                "Someone has disabled the account in the target, so it stays disabled".to_owned(),
            );
        }
        if !self.task.can_overwrite
            && (present.link != account.link || !present.looks_like(&account))
        {
            return Err(skipped_without_overwrite());
        }
        step.wanted = Some(account);
        Ok(())
    }

    /// Leaves each field as it is that someone has set to a value that means no access.
    fn keep_disabling_fields(&self, account: &mut EntryState, present: &EntryState) {
        for (name, without_access) in self.values_without_access {
            let comparable = |values: Option<&Vec<String>>| {
                Vec::from_iter(
                    values
                        .into_iter()
                        .flatten()
                        .map(|value| self.task.target.comparable(name, value)),
                )
            };
            let found = comparable(present.attributes.get(name));
            if found == comparable(Some(without_access))
                && found != comparable(account.attributes.get(name))
            {
                copy_attribute(name, &present.attributes, &mut account.attributes);
                account.link_mut().is_disabled_by_other = true;
            }
        }
    }

    /// Nothing that is wrong with the record's other fields may keep its account from being shut out.
    fn update_without_access(&self, step: &mut Step, present: &EntryState) -> Result<(), Problem> {
        let task = self.task;
        if present.link.is_none() && !task.can_overwrite {
            return Err(skipped_without_overwrite());
        }
        let is_leaver = self.mapped.access == Access::Leaver;
        let mut account = present.clone();
        let link = account.link_mut();
        link.is_shut_out = true;
        link.left_at = is_leaver.then(|| link.left_at.unwrap_or(task.now));
        let time_as_leaver = link.left_at.map(|left_at| task.now.since(left_at));

        let least = self.least_to_shut_out(account.clone());
        step.least = least.as_ref().ok().cloned();
        if time_as_leaver
            .zip(task.delete_after)
            .is_some_and(|(time, limit)| time >= limit)
        {
            step.wanted = None;
            return Ok(());
        }
        let least = least?;
        let follows_record = match self.disabling() {
            Disabling::ByFields => task.leavers != Leavers::Keep,
            Disabling::ByAttribute | Disabling::Impossible => !is_leaver,
        };
        account = least;
        if follows_record && task.can_overwrite {
            let mut updated = account.clone();
            match self.follow_record(&mut updated, &account) {
                Ok(()) => account = updated,
                Err(Problem::Error(error) | Problem::Skipped(error) | Problem::Waiting(error)) => {
                    step.warnings.push(format!(
                        "Its other attributes were left as they are. {error}"
                    ));
                }
            }
        }
        if task.leavers == Leavers::Move {
            self.move_to_leavers(&mut account);
        }
        if !present.is_shut_out()
            && task.leavers == Leavers::Disable
            && !self.has_means_to_disable()
        {
            step.warnings
                .push("Nothing in the target shows that this account has no access".to_owned());
        }
        step.wanted = Some(account);
        Ok(())
    }

    fn least_to_shut_out(&self, mut account: EntryState) -> Result<EntryState, Problem> {
        match (self.task.leavers, self.disabling()) {
            (Leavers::Keep, _) | (Leavers::Disable, Disabling::Impossible) => {}
            (Leavers::Move, Disabling::Impossible) => self.move_to_leavers(&mut account),
            (_, Disabling::ByAttribute) => self.disable(&mut account),
            (_, Disabling::ByFields) => {
                let present = account.attributes.clone();
                self.apply(&mut account.attributes, |attribute| {
                    attribute.reads_access() && !attribute.is_set_once
                })?;
                self.complete(&mut account, Some(&present))?;
            }
        }
        Ok(account)
    }

    fn has_means_to_disable(&self) -> bool {
        match self.disabling() {
            Disabling::ByAttribute => true,
            Disabling::ByFields => self
                .task
                .mapping
                .attributes
                .iter()
                .any(MappedAttribute::reads_access),
            Disabling::Impossible => false,
        }
    }

    fn disable(&self, account: &mut EntryState) {
        let target = &*self.task.target;
        if self.disabling() == Disabling::ByAttribute && !target.is_disabled(&account.attributes) {
            target.set_disabled(&mut account.attributes, true);
            account.link_mut().is_disabled_by_us = true;
        }
    }

    fn move_to_leavers(&self, account: &mut EntryState) {
        let target = &*self.task.target;
        if !target.is_among_leavers(&account.attributes) {
            target.set_among_leavers(&mut account.attributes, true);
            account.link_mut().is_moved_by_us = true;
        }
    }

    /// Gives an existing account the record's values.
    fn follow_record(&self, account: &mut EntryState, present: &EntryState) -> Result<(), Problem> {
        self.apply(&mut account.attributes, |attribute| !attribute.is_set_once)?;
        account.manager.clone_from(&self.manager);
        self.complete(account, Some(&present.attributes))
    }

    /// Sets the mapped values of the chosen attributes.
    fn apply(
        &self,
        attributes: &mut Attributes,
        is_chosen: impl Fn(&MappedAttribute) -> bool,
    ) -> Result<(), Problem> {
        let mapped = self.task.mapping.attributes.iter().zip(&self.mapped.values);
        for (attribute, values) in mapped.filter(|(attribute, _)| is_chosen(attribute)) {
            match values {
                None => {}
                Some(Err(error)) => return Err(Problem::Error(error.clone())),
                Some(Ok(values)) if values.is_empty() && attribute.is_kept_if_blank => {}
                Some(Ok(values)) if values.is_empty() => drop(attributes.remove(&attribute.name)),
                Some(Ok(values)) if attributes.get(&attribute.name) == Some(values) => {}
                Some(Ok(values)) => drop(attributes.insert(attribute.name.clone(), values.clone())),
            }
        }
        Ok(())
    }

    fn complete(
        &self,
        account: &mut EntryState,
        present: Option<&Attributes>,
    ) -> Result<(), Problem> {
        let completed =
            self.task
                .target
                .complete(EntryKind::Account, &mut account.attributes, present);
        completed.map_err(Problem::Error)
    }

    fn disabling(&self) -> Disabling {
        self.task.target.info().disabling
    }
}

fn skipped_without_overwrite() -> Problem {
    Problem::Skipped("The account exists, and canoverwrite is off".to_owned())
}
