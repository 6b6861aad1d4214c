//! Looks across runs: who changed a record, and what happened to the rows with one key.

use serde::Serialize;

use super::items::{self, ChangeView, ChangedTarget, Item};
use crate::clock::Timestamp;
use crate::directory::search::RecordSearch;
use crate::directory::{Fields, Kind, Storage, display, listing};
use crate::error::{OpError, OpResult};
use crate::run::{Run, query};
use crate::store::bulk::ChangeRow;
use crate::store::items::with_key;
use crate::store::{Conn, RunNumber, StoreResult};
use crate::wording;

#[derive(Serialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct HistoryEntry {
    pub run: String,
    /// The item's number in its run.
    pub seq: i64,
    pub task: Option<String>,
    pub task_version: Option<i32>,
    pub executor: String,
    pub file: Option<String>,
    pub line: Option<i64>,
    pub at: Timestamp,
    pub by: String,
    /// The fields that differ; null for a new record.
    #[schema(value_type = Option<Object>)]
    pub before: Option<Fields>,
    #[schema(value_type = Option<Object>)]
    pub after: Option<Fields>,
    /// Set if the change was made to the record's account in a target. The fields are then its attributes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<ChangedTarget>,
}

impl HistoryEntry {
    fn of(row: ChangeRow, run: Run) -> StoreResult<Self> {
        let ChangeRow { seq, line, at, .. } = row;
        let file = run.file_name(row.file.as_deref(), line);
        let ChangeView {
            before,
            after,
            target,
            ..
        } = ChangeView::of(row)?;
        Ok(Self {
            run: run.id.to_string(),
            seq,
            task: run.task,
            task_version: run.task_version,
            executor: run.definition.0.executor,
            file,
            line,
            at,
            by: run.started_by,
            before,
            after,
            target,
        })
    }
}

/// What a change did to its record, in a word.
pub fn change_verb(before: &Option<Fields>, after: &Option<Fields>) -> &'static str {
    match (before, after) {
        (None, _) => "Created",
        (_, None) => "Erased",
        _ => "Changed",
    }
}

/// Like [`change_verb`], and where that was: "Changed in corp".
pub fn change_headline(entry: &HistoryEntry) -> String {
    match &entry.target {
        Some(target) if entry.after.is_none() => format!("Deleted in {}", target.connection),
        Some(target) => format!(
            "{} in {}",
            change_verb(&entry.before, &entry.after),
            target.connection
        ),
        None => change_verb(&entry.before, &entry.after).to_owned(),
    }
}

/// Up to `limit` of the changes to the record and its accounts, oldest first, after the first `skip`.
pub fn changes_of_record(
    conn: &mut Conn,
    kind: Kind,
    key: &str,
    skip: i64,
    limit: i64,
) -> StoreResult<Vec<HistoryEntry>> {
    let mut entries = Vec::new();
    for (row, run) in query::changes_of_record(conn, kind, key, skip, limit)? {
        entries.push(HistoryEntry::of(row, run)?);
    }
    let field_sets = entries
        .iter_mut()
        .flat_map(|entry| entry.before.iter_mut().chain(&mut entry.after));
    display::show_guarantor_usernames(&mut Storage::new(conn), field_sets)?;
    Ok(entries)
}

/// The key of the record that `given` names. `given` is the key of a record that exists or has a
/// history, or a username, or a technical account's code.
pub fn resolve_key(conn: &mut Conn, kind: Kind, given: &str) -> OpResult<String> {
    resolve_other_key(conn, kind, given, None)
}

/// Like [`resolve_key`]. If several records have the name, the one with the key `not` is not meant.
pub fn resolve_other_key(
    conn: &mut Conn,
    kind: Kind,
    given: &str,
    not: Option<&str>,
) -> OpResult<String> {
    if is_known_key(conn, kind, given)? {
        return Ok(given.to_owned());
    }
    let mut keys = keys_by_name(conn, kind, given)?;
    if keys.len() > 1 {
        keys.retain(|key| Some(key.as_str()) != not);
    }
    match &keys[..] {
        [key] => Ok(key.clone()),
        [] => Err(OpError::NotFound(format!(
            "there is no {} '{given}'; one that has been erased goes by its key alone",
            kind.noun()
        ))),
        several => Err(OpError::NotFound(format!(
            "several {kind} go by '{given}'; give one of {}",
            wording::list(several.iter())
        ))),
    }
}

/// Whether a record has this key, or once had it.
fn is_known_key(conn: &mut Conn, kind: Kind, key: &str) -> StoreResult<bool> {
    if !listing::by_keys(conn, kind, &[key])?.is_empty() {
        return Ok(true);
    }
    let first_change = changes_of_record(conn, kind, key, 0, 1)?;
    Ok(!first_change.is_empty())
}

/// The keys of the first ten users with this username, or technical accounts with this code.
fn keys_by_name(conn: &mut Conn, kind: Kind, name: &str) -> OpResult<Vec<String>> {
    let field = match kind {
        Kind::Users => "username",
        Kind::TechnicalAccounts => "code",
        _ => return Ok(Vec::new()),
    };
    let search = RecordSearch::new(kind, [(field.to_owned(), name.to_owned())])?;
    let mut records = search.page(conn, "", 10)?;
    // Codes that differ only in case are different codes.
    let has_exact_code = |record: &listing::ListedRecord| record.fields[field] == name;
    if kind == Kind::TechnicalAccounts && records.iter().any(has_exact_code) {
        records.retain(has_exact_code);
    }
    Ok(records.into_iter().map(|record| record.key).collect())
}

/// An item, with the run that it is of.
#[derive(Serialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Sighting)]
pub struct FoundItem {
    pub run: String,
    pub task: Option<String>,
    pub dry_run: bool,
    pub at: Timestamp,
    #[serde(flatten)]
    pub item: Item,
    #[serde(skip)]
    pub run_number: RunNumber,
}

/// Up to `limit` items with this key, newest first, across all runs. `before` is a run's number and
/// an item's number: only older items are returned.
pub fn items_with_key(
    conn: &mut Conn,
    key: &str,
    only_failed: bool,
    before: (RunNumber, i64),
    limit: i64,
) -> StoreResult<Vec<FoundItem>> {
    let mut found = Vec::new();
    for row in with_key(conn, key, only_failed, before, limit)? {
        let run = query::by_number(conn, row.run)?;
        let at = run.started_at.unwrap_or(run.created_at);
        for item in items::from_rows(conn, &run, vec![row])? {
            found.push(FoundItem {
                run: run.id.to_string(),
                task: run.task.clone(),
                dry_run: run.is_dry_run(),
                at,
                item,
                run_number: run.number,
            });
        }
    }
    Ok(found)
}
