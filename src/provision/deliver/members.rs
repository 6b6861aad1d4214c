//! Changes a group's members.
//!
//! The group is read again first, since renames may have changed how it lists its members. It is
//! also read afterwards, and what that shows is what gets logged. So it does not matter how a
//! server answers for a member who is there already, or whether it ignores a request.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::Delivery;
use crate::job::Abort;
use crate::job::target::{Entry, EntryKind, WriteError};
use crate::provision::state::MemberChanges;
use crate::provision::step::{Problem, Step};
use crate::store::StoreResult;
use crate::wording::count;

/// A server may correct references some time after a rename, and so undo a change.
const MOST_ROUNDS: usize = 3;
/// After this many members in a row are refused, the fault is taken to be the group's.
const MOST_REFUSALS_IN_A_ROW: usize = 100;
const MOST_WARNINGS: usize = 20;
const NOT_CARRIED_OUT: &str = "it accepted the request, and did not carry it out";

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Add,
    Remove,
}

/// Addresses, each under its comparable form.
type Addresses = BTreeMap<String, String>;

/// The server's words for each address that it has refused.
type Refusals = HashMap<String, String>;

impl Delivery {
    /// Returns the step's changes that were made. It adds the others to the step's warnings.
    pub(super) fn change_members(
        &mut self,
        id: &str,
        step: &mut Step,
    ) -> Result<MemberChanges, Abort> {
        let mut wanted = Addresses::new();
        let mut unwanted = HashSet::default();
        for key in step.members.added.iter().chain(&step.readdressed_members) {
            let present = self.present_address(key)?;
            wanted.extend(present.map(|address| (self.comparable(&address), address)));
            unwanted.extend(self.comparable_addresses(key)?);
        }
        for key in &step.members.removed {
            unwanted.extend(self.comparable_addresses(key)?);
        }
        unwanted.retain(|address| !wanted.contains_key(address));

        let mut refusals = Refusals::default();
        let mut listed = Addresses::new();
        for round in 0..=MOST_ROUNDS {
            let Some(group) = self.read_group(id)? else {
                step.problem.get_or_insert(Problem::Error(
                    "The group is gone from the target".to_owned(),
                ));
                return Ok(MemberChanges::default());
            };
            let before = std::mem::take(&mut listed);
            listed.extend(
                group
                    .members
                    .iter()
                    .map(|address| (self.comparable(address), address.clone())),
            );
            // Some services empty a group when they are asked to remove one member.
            if listed.is_empty() {
                wanted.extend(
                    before
                        .into_iter()
                        .filter(|(comparable, _)| !unwanted.contains(comparable)),
                );
            }
            let is_open = |(_, address): &(&String, &String)| !refusals.contains_key(*address);
            let missing = wanted
                .iter()
                .filter(|(comparable, _)| !listed.contains_key(*comparable));
            let missing =
                Vec::from_iter(missing.filter(is_open).map(|(_, address)| address.as_str()));
            let surplus = listed
                .iter()
                .filter(|(comparable, _)| unwanted.contains(*comparable));
            let surplus =
                Vec::from_iter(surplus.filter(is_open).map(|(_, address)| address.as_str()));
            if round == MOST_ROUNDS || (missing.is_empty() && surplus.is_empty()) {
                break;
            }
            refusals.extend(self.send_members(&group, Direction::Add, &missing)?);
            refusals.extend(self.send_members(&group, Direction::Remove, &surplus)?);
        }
        self.has_failed_member_change |= listed.keys().any(|address| unwanted.contains(address));
        Ok(self.judge_members(step, &listed, &unwanted, &refusals)?)
    }

    /// Sorts the step's changes into those that the group now shows, and the others.
    fn judge_members(
        &self,
        step: &mut Step,
        listed: &Addresses,
        unwanted: &HashSet<String>,
        refusals: &Refusals,
    ) -> StoreResult<MemberChanges> {
        let describe = |key: &str, verb: &str, address: &String| {
            let words = refusals
                .get(address)
                .map_or(NOT_CARRIED_OUT, String::as_str);
            format!(
                "The target refused to {verb} the member '{}': {words}",
                self.plan.accounts.name_of(key)
            )
        };
        let mut made = MemberChanges::default();
        let mut not_added = Vec::new();
        let mut not_removed = Vec::new();
        for (position, key) in step
            .members
            .added
            .iter()
            .chain(&step.readdressed_members)
            .enumerate()
        {
            match self.present_address(key)? {
                Some(address) if !listed.contains_key(&self.comparable(&address)) => {
                    not_added.push(describe(key, "add", &address))
                }
                Some(_) if position < step.members.added.len() => made.added.push(key.clone()),
                _ => {}
            }
        }
        for key in &step.members.removed {
            match self
                .comparable_addresses(key)?
                .into_iter()
                .filter(|address| unwanted.contains(address))
                .find_map(|address| listed.get(&address))
            {
                Some(address) => not_removed.push(describe(key, "remove", address)),
                None => made.removed.push(key.clone()),
            }
        }

        // One bad member does not fail a group, unless they keep access that they should have lost.
        let is_all_refused = not_added.len() > 1 && made.is_empty();
        if let Some(first) = not_removed
            .first()
            .or(not_added.first().filter(|_| is_all_refused))
        {
            step.problem.get_or_insert(Problem::Error(first.clone()));
        }
        let refused = not_removed.len() + not_added.len();
        step.warnings
            .extend(not_removed.into_iter().chain(not_added).take(MOST_WARNINGS));
        if refused > MOST_WARNINGS {
            step.warnings.push(format!(
                "The target refused {} in all",
                count(refused as u64, "member")
            ));
        }
        Ok(made)
    }

    /// A request that is refused is split in two, until the members at fault are alone.
    fn send_members(
        &mut self,
        group: &Entry,
        direction: Direction,
        addresses: &[&str],
    ) -> Result<Refusals, Abort> {
        let task = &mut self.plan.task;
        let per_request = task
            .target
            .info()
            .groups
            .as_ref()
            .map_or(1, |groups| groups.members_per_request);
        let mut waiting = Vec::from_iter(addresses.chunks(per_request).rev());
        let mut refusals = Refusals::default();
        let mut refused_in_a_row = 0;
        while let Some(some) = waiting.pop() {
            let sent = match direction {
                Direction::Add => task.target.add_members(group, some),
                Direction::Remove => task.target.remove_members(group, some),
            };
            let message = match sent {
                Ok(()) => {
                    refused_in_a_row = 0;
                    continue;
                }
                Err(WriteError::Connection(error)) => return Err(task.abort(error)),
                Err(
                    WriteError::Refused(message)
                    | WriteError::Uncertain(message)
                    | WriteError::Unfinished { message, .. },
                ) => message,
            };
            if some.len() > 1 {
                let (first, second) = some.split_at(some.len() / 2);
                waiting.extend([second, first]);
                continue;
            }
            refused_in_a_row += 1;
            let given_up = if refused_in_a_row == MOST_REFUSALS_IN_A_ROW {
                std::mem::take(&mut waiting)
            } else {
                Vec::new()
            };
            let refused = given_up.into_iter().flatten().chain(some);
            refusals.extend(refused.map(|address| (address.to_string(), message.clone())));
        }
        Ok(refusals)
    }

    fn read_group(&mut self, id: &str) -> Result<Option<Entry>, Abort> {
        let task = &mut self.plan.task;
        task.target
            .read_one(EntryKind::Group, id)
            .map_err(|error| task.abort(error))
    }

    pub(super) fn present_address(&self, key: &str) -> StoreResult<Option<String>> {
        let accounts = &self.plan.accounts;
        match accounts.find_record(key) {
            Some(record) => accounts.address_of(&*self.plan.task.target, record),
            None => Ok(None),
        }
    }

    /// The present address of the record's account, and its former ones.
    fn comparable_addresses(&self, key: &str) -> StoreResult<Vec<String>> {
        let accounts = &self.plan.accounts;
        let present = self.present_address(key)?;
        let record = accounts.find_record(key).into_iter();
        let former = record.flat_map(|record| &accounts.records[record].former_addresses);
        let addresses = present.iter().chain(former);
        Ok(addresses.map(|address| self.comparable(address)).collect())
    }

    fn comparable(&self, address: &str) -> String {
        self.plan.task.target.comparable_address(address)
    }
}
