//! Reads and changes a group's members. Services differ more here than anywhere else.

use serde_json::{Value, json};

use super::list;
use super::patch;
use super::path::member;
use super::target::{GROUPS, ScimTarget, USERS};
use crate::connect::ConnectError;
use crate::job::target::{Entry, WriteError};

impl ScimTarget {
    /// The ids of all the group's members. Some services leave members out and do not say so. So
    /// the group is checked against what its users say.
    pub(super) fn members_of(
        &mut self,
        id: &str,
        group: &Value,
    ) -> Result<Vec<String>, ConnectError> {
        if self.settings.reads_members_by_filter {
            return self.search_members(id);
        }
        let members = listed_ids(member(group, "members"));
        // The users were read before any write, so their word holds only for the first reading.
        let mut expected = self.members_by_users.remove(id).unwrap_or_default();
        if members.is_empty() && expected == 0 && !self.has_shown_members {
            expected = match self.search_members(id) {
                Ok(found) => found.len(),
                // The service has no such search.
                Err(ConnectError::Refused(_)) => 0,
                Err(error) => return Err(error),
            };
        }
        if members.len() < expected {
            return Err(ConnectError::Incomplete(format!(
                "it shows {} of the {expected} members of the group '{}'. Set readmembers = \"filter\"",
                members.len(),
                member(group, "displayName").as_str().unwrap_or(id)
            )));
        }
        self.has_shown_members |= !members.is_empty();
        Ok(members)
    }

    fn search_members(&self, group_id: &str) -> Result<Vec<String>, ConnectError> {
        let filter = format!("groups.value eq {}", json!(group_id));
        let mut ids = Vec::new();
        list::for_each(
            &self.client,
            &self.settings,
            USERS,
            &[("filter", &filter)],
            |id, _| {
                ids.push(id);
                true
            },
        )?;
        Ok(ids)
    }

    /// Counts the user in each group that it names as its own.
    pub(super) fn count_memberships(counts: &mut foldhash::HashMap<String, usize>, user: &Value) {
        let groups = member(user, "groups").as_array().into_iter().flatten();
        for group in groups.filter(|group| member(group, "type") != "indirect") {
            if let Some(id) = member(group, "value").as_str() {
                *counts.entry(id.to_owned()).or_default() += 1;
            }
        }
    }

    pub(super) fn send_added_members(&self, group: &Entry, ids: &[&str]) -> Result<(), WriteError> {
        if self.settings.uses_patch {
            let operation = json!({"op": "add", "path": "members", "value": as_members(ids)});
            return self.patch(GROUPS, &group.id, &patch::request(vec![operation]));
        }
        self.replace(GROUPS, &group.id, |resource| {
            let mut members = member(resource, "members")
                .as_array()
                .cloned()
                .unwrap_or_default();
            members.extend(as_members(ids));
            resource["members"] = members.into();
        })
    }

    pub(super) fn send_removed_members(
        &self,
        group: &Entry,
        ids: &[&str],
    ) -> Result<(), WriteError> {
        if !self.settings.uses_patch {
            return self.replace(GROUPS, &group.id, |resource| {
                let mut members = member(resource, "members")
                    .as_array()
                    .cloned()
                    .unwrap_or_default();
                members.retain(|each| !ids.iter().any(|id| member(each, "value") == id));
                resource["members"] = members.into();
            });
        }
        let operations = if self.settings.removes_members_by_value {
            vec![json!({"op": "remove", "path": "members", "value": as_members(ids)})]
        } else {
            let removal =
                |id| json!({"op": "remove", "path": format!("members[value eq {}]", json!(id))});
            ids.iter().map(removal).collect()
        };
        self.patch(GROUPS, &group.id, &patch::request(operations))
    }
}

fn as_members(ids: &[&str]) -> Vec<Value> {
    ids.iter().map(|id| json!({"value": id})).collect()
}

fn listed_ids(members: &Value) -> Vec<String> {
    let id = |each| match member(each, "value") {
        Value::String(id) => Some(id.clone()),
        Value::Number(id) => Some(id.to_string()),
        _ => None,
    };
    members
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(id)
        .collect()
}
