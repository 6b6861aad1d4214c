//! Makes runs: on demand, and for triggers.

use diesel::prelude::*;
use serde_json::json;
use uuid::Uuid;

use super::model::{Basis, Relation};
use super::{Progress, Run, State, arrivals, end, query};
use crate::app::App;
use crate::audit::{self, Action, Actor};
use crate::clock::Timestamp;
use crate::error::{Invalid, OpResult};
use crate::executors::{Abort, Executor, Failure, IMPORT_FILE, undo};
use crate::input::source::FetchError;
use crate::input::stored::StoredInput;
use crate::store::schema::{requests, runs};
use crate::store::{self, Conn, StoreError, StoreResult, to_json};
use crate::task::triggers::StoredTrigger;
use crate::task::{Checked, Definition, Overlap, Task, catalog};

/// A run that does not exist yet.
pub struct Draft {
    task: Option<(String, i32)>,
    definition: Definition,
    started_by: Actor,
    trigger_id: Option<i64>,
    warnings: Vec<String>,
    basis: Option<Basis>,
    /// For an undo, which takes its turn in the feed whose work it reverses.
    feed: Option<String>,
    pub dry_run: bool,
    pub due_at: Option<Timestamp>,
    pub input: Option<StoredInput>,
}

/// Runs a task on demand. With no file at all, a dry run tries the next one that waits for its watch.
pub fn run_task(app: &App, name: &str, request: Request, by: Actor) -> OpResult<Run> {
    let task = catalog::get(&mut *app.store.conn()?, name)?;
    let draft = Draft::of_task(&task, by);
    let is_preview = (draft.dry_run || request.dry_run) && draft.lacks_file();
    let file = request.file.or_else(|| is_preview.then(|| arrivals::preview(app, &task).transpose())?);
    draft.submit(app, Request { file, ..request })
}

/// What someone asks of a run on demand.
pub struct Request {
    pub file: Option<Result<StoredInput, FetchError>>,
    pub dry_run: bool,
    pub venue: Venue,
    /// A repeat with the same key gets the first run.
    pub key: Option<String>,
}

/// Who does the work.
#[derive(Clone, Copy, PartialEq)]
pub enum Venue {
    AnyDaemon,
    /// The run is kept for this process for as long as it shows signs of life.
    Here,
}

impl Draft {
    pub fn one_off(checked: Checked, by: Actor) -> Self {
        let Checked { definition, warnings } = checked;
        let dry_run = definition.dry_run;
        Self {
            task: None,
            definition,
            started_by: by,
            trigger_id: None,
            warnings,
            dry_run,
            basis: None,
            feed: None,
            due_at: None,
            input: None,
        }
    }

    pub fn of_task(task: &Task, by: Actor) -> Self {
        let definition = Definition { triggers: Vec::new(), ..task.definition.0.clone() };
        let one_off = Self::one_off(Checked { definition, warnings: Vec::new() }, by);
        Self {
            task: Some((task.name.clone(), task.version)),
            input: task.definition.upload.clone(),
            ..one_off
        }
    }

    /// The run is credited to the trigger, whoever last edited the task.
    pub fn of_trigger(task: &Task, trigger: &StoredTrigger) -> Self {
        let draft = Self::of_task(task, Actor::Trigger(trigger.spec.label()));
        Self { trigger_id: Some(trigger.id), dry_run: trigger.spec.dry_run.unwrap_or(draft.dry_run), ..draft }
    }

    /// A real run of the same task, feed and input as `run`.
    pub(super) fn sequel(run: &Run, relation: Relation, definition: Definition, by: Actor) -> Self {
        let is_undo = definition.executor == undo::EXECUTOR.name;
        Self {
            task: run.task.clone().zip(run.task_version),
            dry_run: false,
            input: run.input.as_deref().cloned(),
            basis: Some(Basis { relation, number: run.number, id: run.id.clone() }),
            feed: run.feed.clone().filter(|_| is_undo),
            ..Self::one_off(Checked { definition, warnings: Vec::new() }, by)
        }
    }

    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    fn reads_file(&self) -> bool {
        Executor::named(&self.definition.executor).is_ok_and(Executor::reads_file)
    }

    fn lacks_file(&self) -> bool {
        self.reads_file() && self.input.is_none() && self.definition.params.text(&IMPORT_FILE).is_none()
    }

    /// Makes the run on demand. If its file could not be stored, the run is made as failed, and says why.
    pub fn submit(mut self, app: &App, request: Request) -> OpResult<Run> {
        let no_file = |message| Err(Invalid::new("file", message).into());
        let mut failure = None;
        match request.file.map(|file| file.map_err(Abort::from)) {
            Some(_) if !self.reads_file() => return no_file("this executor reads none"),
            Some(Ok(input)) => self.input = Some(input),
            Some(Err(Abort::Failed(cause) | Abort::Passing(cause))) => failure = Some(cause),
            Some(Err(Abort::Store(error))) => return Err(error.into()),
            Some(Err(Abort::Interrupted)) => return no_file("reading it was interrupted"),
            None if self.lacks_file() => {
                return no_file("there is no importFile and no uploaded file, so give one with the run");
            }
            None => {}
        }
        self.dry_run |= request.dry_run;
        let made = app.store.write(|conn| {
            let run = self.insert(conn)?;
            if let Some(key) = &request.key {
                diesel::insert_into(requests::table)
                    .values((requests::run.eq(run.number), requests::key.eq(key)))
                    .execute(conn)?;
            }
            if let Some(failure) = failure {
                end::end(conn, &run, State::Exception, Some(failure))?;
            } else if request.venue == Venue::Here {
                super::lease::reserve(conn, app, &run)?;
            }
            query::by_number(conn, run.number)
        });
        app.store.wake();
        match (made, request.key) {
            (Err(duplicate @ StoreError::Duplicate(_)), Some(key)) => {
                Ok(query::by_request_key(&mut *app.store.conn()?, &key)?.ok_or(duplicate)?)
            }
            (made, _) => Ok(made?),
        }
    }

    /// Queues a trigger's run, or records why the task's `overlap` does not let it run.
    /// The caller holds the task's lock.
    pub fn fire(self, conn: &mut Conn) -> StoreResult<Run> {
        match self.obstacle(conn)? {
            Some(reason) => {
                self.pass_over(conn, Failure::new("OVERLAP", format!("Skipped, because {reason}")))
            }
            None => self.insert(conn),
        }
    }

    /// Why a trigger may not add a run of this task now.
    pub fn obstacle(&self, conn: &mut Conn) -> StoreResult<Option<String>> {
        let Some((task, _)) = &self.task else { return Ok(None) };
        let open = query::open_of_task(conn, task)?;
        Ok(match self.definition.overlap {
            Overlap::Skip => {
                open.first().map(|run| format!("run {} had not ended and overlap is skip", run.short_id()))
            }
            // A waiting dry run is no substitute for a real one, nor the other way round.
            Overlap::Queue => open
                .iter()
                .find(|run| {
                    run.trigger_id.is_some() && run.started_at.is_none() && run.dry_run == self.dry_run
                })
                .map(|run| format!("run {} was already waiting", run.short_id())),
        })
    }

    /// Puts a slot that does not run into the history.
    pub fn pass_over(self, conn: &mut Conn, reason: Failure) -> StoreResult<Run> {
        let run = self.insert_row(conn)?;
        end::end(conn, &run, State::NotExecuted, Some(reason))?;
        query::by_number(conn, run.number)
    }

    /// Queues the run, and logs who asked for it.
    pub fn insert(self, conn: &mut Conn) -> StoreResult<Run> {
        let by = self.started_by.clone();
        let run = self.insert_row(conn)?;
        let mut detail = json!({
            "number": run.number,
            "task": run.task,
            "taskVersion": run.task_version,
            "executor": run.definition.executor,
            "dryRun": run.dry_run,
            "input": run.input.as_deref(),
        });
        if let Some(basis) = &run.basis {
            detail[basis.relation.to_string()] = json!(basis.id);
        }
        audit::record(conn, &by, Action::RunStarted, &run.id, detail)?;
        Ok(run)
    }

    /// For a run that ends in this same transaction, and so is in nobody's way.
    pub(super) fn insert_started(self, conn: &mut Conn) -> StoreResult<Run> {
        let run = self.insert(conn)?;
        diesel::update(runs::table.find(run.number))
            .set(runs::started_at.eq(run.created_at))
            .execute(conn)?;
        Ok(run)
    }

    fn insert_row(self, conn: &mut Conn) -> StoreResult<Run> {
        let params = &self.definition.params;
        // A node of an older release may not know the executor. Its worker will say so.
        let executor = Executor::named(&self.definition.executor).ok();
        let (task, task_version) = self.task.unzip();
        let id = Uuid::now_v7().to_string();
        let row = NewRun {
            id: &id,
            task,
            task_version,
            definition: to_json(&self.definition),
            feed: executor.and_then(|executor| executor.feed_of(params)).or(self.feed.as_deref()),
            scope: executor.and_then(|executor| (executor.scope)(params)),
            basis: self.basis.as_ref().map(to_json),

            rehearsal: self.dry_run,
            lane: executor
                .and_then(|executor| executor.lane_of(params))
                .or(self.feed.as_deref())
                .filter(|_| !self.dry_run),
            state: State::Created,
            dry_run: self.dry_run,
            started_by: self.started_by.to_string(),
            trigger_id: self.trigger_id,
            due_at: self.due_at,
            created_at: store::now(conn)?,
            input: self.input.as_ref().map(to_json),
            progress: to_json(&Progress { warnings: self.warnings, ..Progress::default() }),
        };
        diesel::insert_into(runs::table).values(row).execute(conn)?;
        query::by_id(conn, &id)?.ok_or(StoreError::Query(diesel::NotFound))
    }
}

#[derive(Insertable)]
#[diesel(table_name = runs, treat_none_as_default_value = false)]
struct NewRun<'a> {
    id: &'a str,
    task: Option<String>,
    task_version: Option<i32>,
    definition: String,
    feed: Option<&'a str>,
    lane: Option<&'a str>,
    scope: Option<String>,
    basis: Option<String>,
    rehearsal: bool,
    state: State,
    dry_run: bool,
    started_by: String,
    trigger_id: Option<i64>,
    due_at: Option<Timestamp>,
    created_at: Timestamp,
    input: Option<String>,
    progress: String,
}
