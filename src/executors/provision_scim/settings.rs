//! The ways in which services differ, from the task's parameters and from what the service says.

use reqwest::Method;
use serde_json::Value;

use super::path::{ENTERPRISE_SCHEMA, member};
use crate::connect::ConnectError;
use crate::connect::http::JsonClient;
use crate::job::{Param, ParamType, Params};

pub const GROUPS: Param = Param::flag("groups", "Manage groups too.").with_default("true");
const UPDATE: Param = Param::new(
    "update",
    ParamType::Choice(&["patch", "put"]),
    "How a change is sent. By default with PATCH, unless the service says that it has none.",
);
const PAGING: Param = Param::new(
    "paging",
    ParamType::Choice(&["index", "cursor"]),
    "How a list is paged. By default as the service says, or else by index.",
);
const PAGE_SIZE: Param = Param::new(
    "pagesize",
    ParamType::Count,
    "How many users to ask for at once.",
)
.with_default("500");
const READ_MEMBERS: Param = Param::new(
    "readmembers",
    ParamType::Choice(&["group", "filter"]),
    "Where a group's members are read: from the group, or by searching the users.",
)
.with_default("group");
const REMOVE_MEMBERS: Param = Param::new(
    "removemembers",
    ParamType::Choice(&["filter", "value"]),
    "How a member to remove is named: by a filter in the path, or in the operation's value.",
)
.with_default("filter");
const MEMBERS_PER_REQUEST: Param = Param::new(
    "membersperrequest",
    ParamType::Count,
    "The most members that one request adds or removes.",
)
.with_default("100");
const RENAME_GROUPS: Param =
    Param::flag("renamegroups", "Rename a group when its record is renamed.").with_default("true");

pub const PARAMS: [Param; 8] = [
    GROUPS,
    UPDATE,
    PAGING,
    PAGE_SIZE,
    READ_MEMBERS,
    REMOVE_MEMBERS,
    MEMBERS_PER_REQUEST,
    RENAME_GROUPS,
];

pub struct Settings {
    pub uses_patch: bool,
    pub uses_cursor: bool,
    pub page_size: u64,
    pub reads_members_by_filter: bool,
    pub removes_members_by_value: bool,
    pub members_per_request: usize,
    pub renames_groups: bool,
    pub has_enterprise_extension: bool,
}

impl Settings {
    pub fn load(client: &JsonClient, params: &Params) -> Result<Self, ConnectError> {
        let config = describe(client, "ServiceProviderConfig")?;
        let is_chosen = |param: &Param, word: &str| params.text(param).map(|chosen| chosen == word);
        let count = |param: &Param| {
            params
                .count(param)
                .or(params.parsed(param))
                .unwrap_or_default()
                .max(1)
        };
        let pagination = &config["pagination"];
        let prefers_cursor = pagination["cursor"] == true && pagination["index"] != true
            || pagination["defaultPaginationMethod"] == "cursor";
        let limits = [&config["filter"]["maxResults"], &pagination["maxPageSize"]];
        let limits = limits
            .into_iter()
            .filter_map(Value::as_u64)
            .filter(|limit| *limit > 0);
        Ok(Self {
            uses_patch: is_chosen(&UPDATE, "patch")
                .unwrap_or(config["patch"]["supported"] != false),
            uses_cursor: is_chosen(&PAGING, "cursor").unwrap_or(prefers_cursor),
            page_size: limits.fold(count(&PAGE_SIZE), u64::min),
            reads_members_by_filter: is_chosen(&READ_MEMBERS, "filter") == Some(true),
            removes_members_by_value: is_chosen(&REMOVE_MEMBERS, "value") == Some(true),
            members_per_request: count(&MEMBERS_PER_REQUEST) as usize,
            renames_groups: params.flag(&RENAME_GROUPS),
            has_enterprise_extension: has_enterprise_extension(&describe(client, "ResourceTypes")?),
        })
    }
}

/// Null if the service does not have this endpoint, as many do not.
fn describe(client: &JsonClient, endpoint: &str) -> Result<Value, ConnectError> {
    let answer = client.send(Method::GET, &client.url(&[endpoint], &[]), None)?;
    Ok(if answer.status.is_success() {
        answer.body
    } else {
        Value::Null
    })
}

/// A service that does not describe its users is taken to have the extension.
fn has_enterprise_extension(resource_types: &Value) -> bool {
    let types = resource_types
        .as_array()
        .or(member(resource_types, "Resources").as_array());
    let Some(user) = types
        .into_iter()
        .flatten()
        .find(|each| each["name"] == "User")
    else {
        return true;
    };
    let mut extensions = user["schemaExtensions"].as_array().into_iter().flatten();
    extensions.any(|extension| extension["schema"] == ENTERPRISE_SCHEMA)
}
