//! Decides what a purge may delete.

use std::collections::HashSet;
use std::time::Duration;

use diesel::prelude::*;
use serde::Deserialize;

use super::FIRST_STAGE;
use crate::audit::hash_chain::LogStream;
use crate::clock::Timestamp;
use crate::executors::export;
use crate::input::source::Source;
use crate::input::stored::StoredInput;
use crate::job::retention::{
    DeletePrecondition, ExpiredRun, PurgePlan, RetentionPeriods, StartedDeletion,
};
use crate::job::{IMPORT_FILE, Params};
use crate::run::{Mode, Run, State, last_file};
use crate::store::schema::{chain_links, inputs, runs, tasks};
use crate::store::{self, Conn, Json, RunNumber, StoreResult};

/// An input is stored before its run is made, so one that is newer than this is kept.
const INPUT_GRACE: Duration = Duration::from_secs(3600);
const RUNS_AT_ONCE: i64 = 1000;

pub fn make(
    conn: &mut Conn,
    periods: RetentionPeriods,
    started: Vec<StartedDeletion>,
) -> StoreResult<PurgePlan> {
    let mut planner = Planner::new(conn, periods)?;
    let mut before = RunNumber::MAX;
    loop {
        let page: Vec<Run> = runs::table
            .filter(runs::number.lt(before))
            .order(runs::number.desc())
            .limit(RUNS_AT_ONCE)
            .select(Run::as_select())
            .load(conn)?;
        let Some(last) = page.last() else { break };
        before = last.number;
        for run in page {
            planner.visit(run);
        }
    }

    let started_runs: Vec<&ExpiredRun> = started
        .iter()
        .filter_map(|deletion| match deletion {
            StartedDeletion::Run(run) => Some(run),
            StartedDeletion::Input(_) => None,
        })
        .collect();
    let runs = planner.runs_to_delete(conn, &started_runs)?;
    let freed_inputs = runs
        .iter()
        .chain(started_runs)
        .filter_map(|run| run.input.as_deref())
        .collect();
    let inputs = planner.inputs_to_delete(conn, &freed_inputs)?;
    Ok(PurgePlan {
        planned_at: planner.now,
        started,
        runs,
        inputs,
    })
}

/// The part of a task's definition that matters here.
#[derive(Deserialize)]
struct TaskFile {
    #[serde(default)]
    params: Params,
    source: Option<Source>,
    upload: Option<StoredInput>,
}

/// Visits the runs from the newest to the oldest, and remembers what the newer ones still need.
struct Planner {
    now: Timestamp,
    periods: RetentionPeriods,
    newest_run: RunNumber,
    /// Newest first.
    expired: Vec<ExpiredRun>,
    /// The expired runs that an earlier purge has hidden.
    hidden: HashSet<RunNumber>,
    inputs_in_use: HashSet<String>,
    /// The tasks whose last successful run has not been visited yet. That run is always kept.
    tasks_awaiting_success: HashSet<String>,
    /// The tasks and the feeds for which a newer run has changed the directory.
    written_tasks: HashSet<String>,
    written_feeds: HashSet<String>,
    /// The runs that an unfinished run applies, approves or undoes, and those that tell which
    /// file last went in.
    needed_runs: HashSet<RunNumber>,
    /// The first run of each dry chain that has not ended. The whole chain is kept.
    open_dry_chains: HashSet<RunNumber>,
    /// Every export task has exported the changes up to this link of the hash chain.
    exported_up_to: i64,
}

impl Planner {
    fn new(conn: &mut Conn, periods: RetentionPeriods) -> StoreResult<Self> {
        let tasks: Vec<(String, Json<TaskFile>)> = tasks::table
            .select((tasks::name, tasks::definition))
            .load(conn)?;
        let uploads = tasks
            .iter()
            .filter_map(|(_, definition)| definition.upload.as_ref());
        let mut needed_runs = HashSet::new();
        for (name, definition) in &tasks {
            let source_file = definition
                .source
                .as_ref()
                .and_then(|source| source.file.as_deref());
            if definition
                .params
                .text(&IMPORT_FILE)
                .or(source_file)
                .is_some()
            {
                needed_runs.extend(last_file::runs_to_keep(conn, name)?);
            }
        }
        let open_runs: Vec<Run> = runs::table
            .filter(runs::state.eq_any(State::OPEN))
            .select(Run::as_select())
            .load(conn)?;
        Ok(Self {
            now: store::now(conn)?,
            periods,
            newest_run: RunNumber::NONE,
            expired: Vec::new(),
            hidden: HashSet::new(),
            inputs_in_use: uploads.map(StoredInput::database_key).collect(),
            tasks_awaiting_success: tasks.into_iter().map(|(name, _)| name).collect(),
            written_tasks: HashSet::new(),
            written_feeds: HashSet::new(),
            needed_runs,
            open_dry_chains: open_runs.iter().filter_map(Run::first_dry_run).collect(),
            exported_up_to: i64::MAX,
        })
    }

    fn visit(&mut self, run: Run) {
        self.newest_run = self.newest_run.max(run.number);
        let is_unfinished = run.ended_at.is_none() || run.is_held() || self.may_be_resumed(&run);
        if is_unfinished
            && run.is_decision()
            && let Some(basis) = &run.basis
        {
            self.needed_runs.insert(basis.number);
        }
        if run.wrote {
            self.written_tasks.extend(run.task.clone());
            self.written_feeds.extend(run.feed.clone());
        }
        let is_last_success = self.note_success(&run);
        let first_of_chain = run.first_dry_run().unwrap_or(run.number);

        let age = self.now.since(run.ended_at.unwrap_or(self.now));
        let period = if run.is_dry_run() {
            self.periods.dry_runs
        } else {
            self.periods.runs
        };
        let input = run.input.as_ref().map(|input| input.database_key());
        if age < period
            || is_unfinished
            || is_last_success
            || self.needed_runs.contains(&run.number)
            || self.open_dry_chains.contains(&first_of_chain)
        {
            if !run.purged {
                self.inputs_in_use.extend(input);
            }
            return;
        }
        if run.purged {
            self.hidden.insert(run.number);
        }
        self.expired.push(ExpiredRun {
            number: run.number,
            id: run.id,
            with_history: !run.wrote || age >= self.periods.history,
            input,
            precondition: Some(DeletePrecondition {
                ended_at: run.ended_at,
                newest_run: self.newest_run,
            }),
        });
    }

    /// Whether it is a real run with work that would be lost, and that no newer run has superseded.
    fn may_be_resumed(&self, run: &Run) -> bool {
        let was_cancelled_with_input =
            run.state == State::Canceled && run.input.is_some() && run.resume_point().is_ok();
        let is_superseded = run
            .task
            .as_ref()
            .is_some_and(|task| self.written_tasks.contains(task))
            || run
                .feed
                .as_ref()
                .is_some_and(|feed| self.written_feeds.contains(feed));
        run.mode == Mode::Real
            && (run.stopped_part_way() || was_cancelled_with_input)
            && !is_superseded
    }

    /// Returns whether the run is the last successful one of a task that still exists.
    fn note_success(&mut self, run: &Run) -> bool {
        let Some(task) = &run.task else { return false };
        let is_success = run.state == State::Executed && !run.is_dry_run() && !run.is_undo();
        if !is_success || !self.tasks_awaiting_success.remove(task) {
            return false;
        }
        if let Some(link) = run
            .progress
            .memo
            .as_ref()
            .and_then(export::last_exported_link)
        {
            self.exported_up_to = self.exported_up_to.min(link);
        }
        true
    }

    /// The expired runs that have something to delete, oldest first.
    fn runs_to_delete(
        &mut self,
        conn: &mut Conn,
        started: &[&ExpiredRun],
    ) -> StoreResult<Vec<ExpiredRun>> {
        let not_exported = chain_links::table
            .filter(chain_links::number.gt(self.exported_up_to))
            .filter(chain_links::stream.eq(LogStream::Changes));
        let not_exported: HashSet<RunNumber> = not_exported
            .select(chain_links::run)
            .load(conn)?
            .into_iter()
            .collect();
        let with_items = chain_links::table
            .filter(chain_links::purged_by.is_null())
            .filter(chain_links::stream.eq_any(FIRST_STAGE));
        let with_items: HashSet<RunNumber> = with_items
            .select(chain_links::run)
            .distinct()
            .load(conn)?
            .into_iter()
            .collect();
        let started: HashSet<RunNumber> = started.iter().map(|run| run.number).collect();

        let mut runs = Vec::new();
        for mut run in self.expired.drain(..).rev() {
            // An export with `changesonly` still has to read these changes.
            if not_exported.contains(&run.number) {
                run.with_history = false;
            }
            // A purge that was interrupted has hidden its run, but left some of the items.
            let first_stage_is_done =
                self.hidden.contains(&run.number) && !with_items.contains(&run.number);
            if !started.contains(&run.number) && (run.with_history || !first_stage_is_done) {
                runs.push(run);
            }
        }
        Ok(runs)
    }

    /// `freed` are the inputs of the runs that this purge deletes. They are kept no longer than a run.
    fn inputs_to_delete(&self, conn: &mut Conn, freed: &HashSet<&str>) -> StoreResult<Vec<String>> {
        let grace_if_freed = INPUT_GRACE
            .min(self.periods.runs)
            .min(self.periods.dry_runs);
        let stored: Vec<(String, Timestamp)> = inputs::table
            .select((inputs::sha256, inputs::stored_at))
            .load(conn)?;
        let mut unused = Vec::new();
        for (id, stored_at) in stored {
            let grace = if freed.contains(&*id) {
                grace_if_freed
            } else {
                INPUT_GRACE
            };
            if !self.inputs_in_use.contains(&id) && self.now.since(stored_at) >= grace {
                unused.push(id);
            }
        }
        Ok(unused)
    }
}
