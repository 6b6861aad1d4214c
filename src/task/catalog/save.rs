//! Saves a task's definition. Every edit is a new version.

use diesel::dsl::max;
use diesel::prelude::*;
use serde::Serialize;
use serde_json::json;

use super::{find, get_locked};
use crate::app::App;
use crate::audit::{self, Action, Actor};
use crate::clock::Timestamp;
use crate::error::{Invalid, OpResult};
use crate::executors;
use crate::input::stored::StoredInput;
use crate::job::IMPORT_FILE;
use crate::store::locks::{self, Lock};
use crate::store::schema::{task_versions, tasks};
use crate::store::{self, Conn, Json, StoreResult, to_json};
use crate::task::triggers::{self, UnhandledDueTimes};
use crate::task::{CheckedDefinition, Definition, Task};
use crate::wording::check_name;

#[derive(Serialize)]
pub struct SavedVersion {
    pub name: String,
    pub version: i32,
    pub result: SaveResult,
    pub warnings: Vec<String>,
    /// The due times of the triggers that this version removed.
    #[serde(skip)]
    pub unhandled: Vec<UnhandledDueTimes>,
}

#[derive(Clone, Copy, PartialEq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum SaveResult {
    Created,
    Updated,
    Unchanged,
}

impl SavedVersion {
    fn new(name: String, version: i32, result: SaveResult) -> Self {
        Self {
            name,
            version,
            result,
            warnings: Vec::new(),
            unhandled: Vec::new(),
        }
    }
}

/// Saves each definition under its name: all of them, or none. A definition that equals the stored
/// one changes nothing.
pub fn save_all(
    conn: &mut Conn,
    definitions: Vec<(String, CheckedDefinition)>,
    actor: &Actor,
) -> OpResult<Vec<SavedVersion>> {
    locks::take(conn, Lock::Definitions)?;
    let mut saved_versions = Vec::new();
    for (name, checked) in definitions {
        check_name(&name)?;
        let mut saved = save(conn, name, checked.definition, actor)?;
        saved.warnings = checked.warnings;
        saved_versions.push(saved);
    }
    for saved in &saved_versions {
        let mut chain = vec![saved.name.clone()];
        let mut visited = Vec::new();
        check_no_cycle(conn, &mut chain, &mut visited)?;
    }
    Ok(saved_versions)
}

/// Saves a new version of the task, which reads the uploaded file in place of its `importFile` or `[source]`.
pub fn attach_upload(
    app: &App,
    name: &str,
    file: StoredInput,
    actor: &Actor,
) -> OpResult<SavedVersion> {
    app.store.write(|conn| {
        let mut definition = get_locked(conn, name)?.definition.0;
        if !executors::named(&definition.executor)?.reads_file() {
            return Err(Invalid::new("file", "this executor reads none").into());
        }
        definition.params.unset(IMPORT_FILE.name);
        definition.source = None;
        // Without its time, the same file uploaded again makes no new version.
        definition.upload = Some(StoredInput {
            modified: None,
            ..file
        });
        save(conn, name.to_owned(), definition, actor)
    })
}

fn save(
    conn: &mut Conn,
    name: String,
    mut definition: Definition,
    actor: &Actor,
) -> OpResult<SavedVersion> {
    locks::task(conn, &name)?;
    let Some(previous) = find(conn, &name)? else {
        return create(conn, name, definition, actor);
    };
    keep_upload(&mut definition, &previous.definition);
    if *previous.definition == definition {
        return Ok(SavedVersion::new(
            name,
            previous.version,
            SaveResult::Unchanged,
        ));
    }
    update(conn, &previous, definition, actor)
}

/// An uploaded file stays through edits, until an edit names another file or another executor.
fn keep_upload(definition: &mut Definition, previous: &Definition) {
    let has_own_file = definition.upload.is_some() || definition.fetches_input();
    if definition.executor == previous.executor && !has_own_file {
        definition.upload = previous.upload.clone();
    }
}

fn create(
    conn: &mut Conn,
    name: String,
    definition: Definition,
    actor: &Actor,
) -> OpResult<SavedVersion> {
    let now = store::now(conn)?;
    let definition_json = to_json(&definition);
    let version = insert_version(conn, &name, &definition_json, now, actor)?;
    let row = (
        tasks::name.eq(&name),
        tasks::paused.eq(false),
        tasks::version.eq(version),
        tasks::definition.eq(&definition_json),
    );
    diesel::insert_into(tasks::table)
        .values(row)
        .execute(conn)?;

    let task = Task {
        name,
        version,
        definition: Json(definition),
        paused: false,
    };
    triggers::sync(conn, &task, now)?;

    let detail = json!({"version": version, "definition": task.definition.without_secrets()});
    audit::record(conn, actor, Action::TaskCreated, &task.name, detail)?;
    Ok(SavedVersion::new(task.name, version, SaveResult::Created))
}

fn update(
    conn: &mut Conn,
    previous: &Task,
    definition: Definition,
    actor: &Actor,
) -> OpResult<SavedVersion> {
    let now = store::now(conn)?;
    let definition_json = to_json(&definition);
    let version = insert_version(conn, &previous.name, &definition_json, now, actor)?;
    let columns = (
        tasks::version.eq(version),
        tasks::definition.eq(&definition_json),
    );
    diesel::update(tasks::table.find(&previous.name))
        .set(columns)
        .execute(conn)?;

    let task = Task {
        name: previous.name.clone(),
        version,
        definition: Json(definition),
        paused: previous.paused,
    };
    let removed_triggers = triggers::sync(conn, &task, now)?;

    let changes = task.definition.changes_since(&previous.definition);
    let detail = json!({"version": version, "changes": changes});
    audit::record(conn, actor, Action::TaskEdited, &task.name, detail)?;

    let mut saved = SavedVersion::new(task.name, version, SaveResult::Updated);
    saved.unhandled = triggers::unhandled_due_times(previous, removed_triggers, now);
    Ok(saved)
}

/// Adds a version to the task's history, and returns its number. The numbers of a deleted task
/// continue when a task of that name is created again.
fn insert_version(
    conn: &mut Conn,
    name: &str,
    definition_json: &str,
    now: Timestamp,
    actor: &Actor,
) -> StoreResult<i32> {
    let latest: Option<i32> = task_versions::table
        .filter(task_versions::task.eq(name))
        .select(max(task_versions::version))
        .first(conn)?;
    let version = latest.unwrap_or(0) + 1;
    let row = (
        task_versions::task.eq(name),
        task_versions::version.eq(version),
        task_versions::definition.eq(definition_json),
        task_versions::saved_at.eq(now),
        task_versions::saved_by.eq(actor.to_string()),
    );
    diesel::insert_into(task_versions::table)
        .values(row)
        .execute(conn)?;
    Ok(version)
}

/// Fails if `after` triggers lead from the last task of `chain` back to its first. In `chain`, each
/// task starts the next. The search is depth-first, and skips the tasks in `visited`.
fn check_no_cycle(
    conn: &mut Conn,
    chain: &mut Vec<String>,
    visited: &mut Vec<String>,
) -> OpResult<()> {
    let Some(leader) = chain.last() else {
        return Ok(());
    };
    for trigger in triggers::followers_of(conn, leader)? {
        let follower = trigger.task;
        if chain.first() == Some(&follower) {
            let cycle = format!("{} -> {follower}", chain.join(" -> "));
            let message = format!("these tasks would start each other in a cycle: {cycle}");
            return Err(Invalid::new("triggers", message).into());
        }
        if visited.contains(&follower) {
            continue;
        }
        visited.push(follower.clone());
        chain.push(follower);
        check_no_cycle(conn, chain, visited)?;
        chain.pop();
    }
    Ok(())
}
