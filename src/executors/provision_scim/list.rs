//! Reads a list of resources a page at a time, and checks that it is whole.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use reqwest::Method;
use serde_json::Value;

use super::path::member;
use super::settings::Settings;
use crate::connect::ConnectError;
use crate::connect::http::JsonClient;

/// Visits each resource at `endpoint` once, with its id. `visit` returns whether to go on.
pub fn for_each(
    client: &JsonClient,
    settings: &Settings,
    endpoint: &str,
    query: &[(&str, &str)],
    mut visit: impl FnMut(String, &Value) -> bool,
) -> Result<(), ConnectError> {
    let page_size = settings.page_size.to_string();
    let hasher = RandomState::new();
    let mut seen = HashSet::new();
    let mut cursor = settings.uses_cursor.then(String::new);
    let mut start = 1;
    loop {
        let start_text = start.to_string();
        let position = match &cursor {
            Some(cursor) => ("cursor", cursor.as_str()),
            None => ("startIndex", start_text.as_str()),
        };
        let query = [query, &[("count", &page_size), position]].concat();
        let answer = client.send(Method::GET, &client.url(&[endpoint], &query), None)?;
        if !answer.status.is_success() {
            return Err(answer
                .into_error()
                .about(&format!("cannot list /{endpoint}")));
        }
        let total = member(&answer.body, "totalResults");
        let total = total.as_u64().or_else(|| total.as_str()?.parse().ok());
        let resources = member(&answer.body, "Resources").as_array();
        if total.is_none()
            && (resources.is_none()
                || cursor.is_none() && member(&answer.body, "nextCursor").is_null())
        {
            return Err(ConnectError::Incomplete(format!(
                "its answer for /{endpoint} is not a SCIM list with totalResults. Check the connection's url"
            )));
        }

        let seen_before = seen.len();
        for resource in resources.into_iter().flatten() {
            let id = id_of(resource)?;
            start += 1;
            if seen.insert(hasher.hash_one(&id)) && !visit(id, resource) {
                return Ok(());
            }
        }
        let next_cursor = member(&answer.body, "nextCursor")
            .as_str()
            .filter(|next| !next.is_empty());
        let lacks_some = total.is_some_and(|total| (seen.len() as u64) < total);
        if next_cursor.is_none() && !lacks_some {
            return Ok(());
        }
        let has_new_resources = seen.len() > seen_before;
        let is_empty_page = resources.is_none_or(Vec::is_empty);
        let can_go_on = match next_cursor {
            Some(next) => cursor.as_deref() != Some(next) && (has_new_resources || is_empty_page),
            None => cursor.is_none() && has_new_resources,
        };
        if !can_go_on {
            let of_total = total
                .map(|total| format!(" of {total}"))
                .unwrap_or_default();
            return Err(ConnectError::Incomplete(format!(
                "its list /{endpoint} ended after {}{of_total}. If the service pages in another way, set `paging`",
                seen.len()
            )));
        }
        cursor = next_cursor.map(str::to_owned);
    }
}

pub fn id_of(resource: &Value) -> Result<String, ConnectError> {
    match member(resource, "id") {
        // In a URL these would name another resource.
        Value::String(id) if !["", ".", ".."].contains(&id.as_str()) => Ok(id.clone()),
        Value::Number(id) => Ok(id.to_string()),
        _ => Err(ConnectError::Incomplete(
            "it gave a resource with no id".to_owned(),
        )),
    }
}
