//! A run that is not stored yet, and the ways to store it.

use serde_json::json;

use super::model::{Basis, Relation};
use super::transitions::{self, RunRow};
use super::{Progress, Run, State, finish, query};
use crate::audit::{self, Action, Actor};
use crate::clock::Timestamp;
use crate::executors::{self, undo};
use crate::input::stored::StoredInput;
use crate::job::target::params::lane_of_connection;
use crate::job::{Failure, FailureCode};
use crate::store::{Conn, RunId, RunNumber, StoreResult, fit_index, to_json};
use crate::task::schedule::MissedTimes;
use crate::task::triggers::StoredTrigger;
use crate::task::{CheckedDefinition, Definition, Overlap, Task};

pub struct NewRun {
    task: Option<String>,
    task_version: Option<i32>,
    definition: Definition,
    started_by: Actor,
    trigger_id: Option<i64>,
    warnings: Vec<String>,
    basis: Option<Basis>,
    /// For an undo: the feed whose work it reverses. It waits for its turn among that feed's runs.
    undone_feed: Option<String>,
    pub dry_run: bool,
    pub due_at: Option<Timestamp>,
    pub input: Option<StoredInput>,
}

impl NewRun {
    fn of_definition(definition: Definition, by: Actor) -> Self {
        Self {
            task: None,
            task_version: None,
            dry_run: definition.dry_run,
            definition,
            started_by: by,
            trigger_id: None,
            warnings: Vec::new(),
            basis: None,
            undone_feed: None,
            due_at: None,
            input: None,
        }
    }

    /// A run that belongs to no task.
    pub fn one_off(checked: CheckedDefinition, by: Actor) -> Self {
        Self {
            warnings: checked.warnings,
            ..Self::of_definition(checked.definition, by)
        }
    }

    pub fn of_task(task: &Task, by: Actor) -> Self {
        let definition = Definition {
            triggers: Vec::new(),
            ..task.definition.0.clone()
        };
        Self {
            task: Some(task.name.clone()),
            task_version: Some(task.version),
            input: task.definition.upload.clone(),
            ..Self::of_definition(definition, by)
        }
    }

    /// The log names the trigger as the actor, and not whoever last edited the task.
    pub fn of_trigger(task: &Task, trigger: &StoredTrigger) -> Self {
        Self {
            trigger_id: Some(trigger.id),
            dry_run: trigger.spec.dry_run.unwrap_or(task.definition.dry_run),
            ..Self::of_task(task, Actor::Trigger(trigger.spec.label()))
        }
    }

    /// The run that an `after` trigger makes when `leader` ends. A dry run's follower is dry too.
    pub(super) fn following(leader: &Run, task: &Task, trigger: &StoredTrigger) -> Self {
        let first_dry_run = leader.first_dry_run().unwrap_or(leader.number);
        let mut follower = Self::of_trigger(task, trigger);
        follower.dry_run |= leader.is_dry_run();
        follower.basis = Some(Basis {
            relation: Relation::Follows,
            number: leader.number,
            id: leader.id.clone(),
            first_dry_run: leader.is_dry_run().then_some(first_dry_run),
        });
        follower
    }

    /// A real run that applies, approves or undoes `run`, with the same task and input.
    pub fn based_on(run: &Run, relation: Relation, definition: Definition, by: Actor) -> Self {
        let is_undo = definition.executor == undo::EXECUTOR.name;
        Self {
            task: run.task.clone(),
            task_version: run.task_version,
            dry_run: false,
            // A run that provisions reads its target again.
            input: run
                .input
                .as_deref()
                .cloned()
                .filter(|_| definition.connection().is_none()),
            basis: Some(Basis {
                relation,
                number: run.number,
                id: run.id.clone(),
                first_dry_run: None,
            }),
            undone_feed: if is_undo { run.feed.clone() } else { None },
            ..Self::of_definition(definition, by)
        }
    }

    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    fn first_dry_run(&self) -> Option<RunNumber> {
        self.basis.as_ref()?.first_dry_run
    }

    /// Queues a trigger's run, or records that the task's `overlap` does not let it run.
    /// The caller holds the task's lock.
    pub fn fire(self, conn: &mut Conn) -> StoreResult<()> {
        match self.overlap(conn)? {
            Some(reason) => {
                let message = format!("Skipped, because {reason}");
                self.insert_not_executed(conn, Failure::new(FailureCode::Overlap, message))
            }
            None => self.insert(conn).map(drop),
        }
    }

    /// Why the task's `overlap` does not let a trigger add this run now, if it does not.
    pub fn overlap(&self, conn: &mut Conn) -> StoreResult<Option<String>> {
        let Some(task) = &self.task else {
            return Ok(None);
        };
        let open = query::open_of_task(conn, task)?;
        Ok(match self.definition.overlap {
            Overlap::Skip => open
                .first()
                .map(|run| format!("run {} had not ended and overlap is skip", run.short_id())),
            Overlap::Queue => {
                let is_substitute = |run: &&Run| {
                    run.started_at.is_none()
                        && run.can_replace_triggered_run(self.dry_run, self.first_dry_run())
                };
                let waiting = open.iter().find(is_substitute);
                waiting.map(|run| format!("run {} was already waiting", run.short_id()))
            }
        })
    }

    /// Records due times that have passed with no run, as one entry of the history.
    pub fn record_missed(
        mut self,
        conn: &mut Conn,
        times: &MissedTimes,
        why: &str,
    ) -> StoreResult<()> {
        self.due_at = Some(times.first);
        let reason = Failure::new(FailureCode::Missed, format!("Missed {times}, {why}"));
        self.insert_not_executed(conn, reason)
    }

    fn insert_not_executed(self, conn: &mut Conn, reason: Failure) -> StoreResult<()> {
        let run = self.insert_row(conn)?;
        finish::end(conn, &run, State::NotExecuted, Some(reason))?;
        Ok(())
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
            "dryRun": run.is_dry_run(),
            "input": run.input.as_deref(),
        });
        if let Some(basis) = &run.basis {
            detail[basis.relation.to_string()] = json!(basis.id);
        }
        audit::record(conn, &by, Action::RunStarted, &run.id, detail)?;
        Ok(run)
    }

    fn insert_row(self, conn: &mut Conn) -> StoreResult<Run> {
        let params = &self.definition.params;
        // An undo is not among the named executors. Any other unknown name fails the run when it starts.
        let executor = executors::named(&self.definition.executor).ok();
        let undone_feed = self.undone_feed.as_deref();
        let feed = executor.and_then(|executor| executor.feed_of(params));
        let lane = executor.and_then(|executor| executor.lane_of(params));
        let dry_lane = self
            .first_dry_run()
            .map(|first| format!("dry chain {first}"));
        // A stored task may have a feed whose name is over the limit.
        let connection_lane = self.definition.connection().map(lane_of_connection);
        let lane = lane
            .or(undone_feed)
            .or(connection_lane.as_deref())
            .map(fit_index);
        let progress = Progress {
            warnings: self.warnings,
            ..Progress::default()
        };
        let row = RunRow {
            id: RunId::generate(),
            task: self.task,
            task_version: self.task_version,
            definition: to_json(&self.definition),
            feed: feed.or(undone_feed),
            // A dry run writes nothing, so it waits only for the other runs of its chain.
            lane: if self.dry_run {
                dry_lane.as_deref()
            } else {
                lane.as_deref()
            },
            scope: executor.and_then(|executor| executor.scope_of(params)),
            basis: self.basis.as_ref().map(to_json),
            dry_run: self.dry_run,
            started_by: self.started_by.to_string(),
            trigger_id: self.trigger_id,
            due_at: self.due_at,
            input: self.input.as_ref().map(to_json),
            progress: to_json(&progress),
        };
        transitions::insert(conn, &row)
    }
}
