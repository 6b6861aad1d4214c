//! Every write to the `runs` table, and so every change of a run's state.
//!
//! ```text
//!  insert ──▶ CREATED ──claim──▶ RUNNING ──end──▶ EXECUTED, NOT_EXECUTED, BLOCKED,
//!               ▲  ▲                │             EXCEPTION or CANCELED
//!               │  └────requeue─────┘                    │
//!               └──────────────────resume────────────────┘
//! ```
//!
//! A run that is CREATED or held can also be ended, as when it is cancelled.
//!
//! Each change of state raises the run's epoch. Each write applies only if the epoch is still the
//! one in the [`Run`] that the caller holds. So a worker that has lost its run can commit nothing.

use std::time::Duration;

use diesel::prelude::*;

use super::{Mode, Progress, Run, State, query};
use crate::app::App;
use crate::clock::Timestamp;
use crate::input::stored::StoredInput;
use crate::job::Failure;
use crate::store::schema::{runs, runs_extra};
use crate::store::{self, Conn, RunId, RunNumber, StoreError, StoreResult, to_json};

const NO_TIME: Option<Timestamp> = None;

/// The run's row, if its epoch has not changed since `run` was read.
#[diesel::dsl::auto_type(no_type_alias)]
pub(super) fn in_same_epoch(run: &Run) -> _ {
    let number: RunNumber = run.number;
    let epoch: i32 = run.epoch;
    runs::table
        .filter(runs::number.eq(number))
        .filter(runs::epoch.eq(epoch))
}

#[derive(Insertable)]
#[diesel(table_name = runs, treat_none_as_default_value = false)]
pub(super) struct RunRow<'a> {
    pub id: RunId,
    pub task: Option<String>,
    pub task_version: Option<i32>,
    pub definition: String,
    pub feed: Option<&'a str>,
    pub lane: Option<&'a str>,
    pub scope: Option<String>,
    pub basis: Option<String>,
    pub dry_run: bool,
    pub started_by: String,
    pub trigger_id: Option<i64>,
    pub due_at: Option<Timestamp>,
    pub input: Option<String>,
    pub progress: String,
}

/// Adds a run to the queue, as CREATED.
pub(super) fn insert(conn: &mut Conn, row: &RunRow) -> StoreResult<Run> {
    let initial = (
        runs::state.eq(State::Created),
        runs::rehearsal.eq(row.dry_run),
        runs::created_at.eq(store::now(conn)?),
    );
    diesel::insert_into(runs::table)
        .values((row, initial))
        .execute(conn)?;
    let run = query::by_id(conn, &row.id)?.ok_or(StoreError::Query(diesel::NotFound))?;
    if let Some(basis) = &run.basis {
        diesel::update(runs_extra::table.find(run.number))
            .set(runs_extra::basis_run.eq(basis.number))
            .execute(conn)?;
    }
    Ok(run)
}

/// Gives a start time to a run that is never claimed, because it ends in the transaction that made it.
pub fn start_at_once(conn: &mut Conn, run: &Run) -> StoreResult<()> {
    diesel::update(in_same_epoch(run))
        .set(runs::started_at.eq(run.created_at))
        .execute(conn)?;
    Ok(())
}

/// CREATED to RUNNING, for this process. Returns false if another node has taken or delayed the run.
pub(super) fn claim(conn: &mut Conn, app: &App, run: &Run) -> StoreResult<bool> {
    let now = store::now(conn)?;
    let claimable = in_same_epoch(run)
        .filter(runs::state.eq(State::Created))
        .filter(runs::not_before.is_null().or(runs::not_before.le(now)));
    let claimed = (
        runs::state.eq(State::Running),
        runs::epoch.eq(run.epoch + 1),
        runs::worker.eq(&*app.node),
        runs::lease_until.eq(now + app.config.lease.0),
        runs::started_at.eq(run.started_at.unwrap_or(now)),
    );
    Ok(diesel::update(claimable).set(claimed).execute(conn)? > 0)
}

/// Leases the run to this process. That renews a running run's lease, and reserves a waiting run.
pub fn lease(conn: &mut Conn, app: &App, run: &Run) -> StoreResult<()> {
    let lease = (
        runs::worker.eq(&*app.node),
        runs::lease_until.eq(store::now(conn)? + app.config.lease.0),
    );
    diesel::update(in_same_epoch(run))
        .set(lease)
        .execute(conn)?;
    Ok(())
}

/// Ends the reservation of a waiting run, so that any daemon may claim it.
pub fn drop_lease(conn: &mut Conn, run: &Run) -> StoreResult<()> {
    diesel::update(in_same_epoch(run))
        .set(runs::lease_until.eq(NO_TIME))
        .execute(conn)?;
    Ok(())
}

/// Records the input that a worker has fetched. Returns false if the worker has lost the run.
pub fn set_input(conn: &mut Conn, run: &Run, input: &StoredInput) -> StoreResult<bool> {
    let update = diesel::update(in_same_epoch(run)).set(runs::input.eq(to_json(input)));
    Ok(update.execute(conn)? > 0)
}

/// What a chunk's transaction records on its run.
pub struct Checkpoint<'a> {
    pub progress: &'a Progress,
    /// Whether the chunk's items only show what would happen.
    pub is_rehearsal: bool,
    pub has_changes: bool,
}

/// Saves the progress and renews the lease. Returns false if the worker has lost the run.
pub fn checkpoint(
    conn: &mut Conn,
    app: &App,
    run: &Run,
    checkpoint: Checkpoint,
) -> StoreResult<bool> {
    let Checkpoint {
        progress,
        is_rehearsal,
        has_changes,
    } = checkpoint;
    let always = (
        runs::progress.eq(to_json(progress)),
        runs::items.eq(progress.counter as i64),
        runs::failures.eq(progress.failures as i64),
        runs::rehearsal.eq(is_rehearsal),
        runs::lease_until.eq(store::now(conn)? + app.config.lease.0),
    );
    let wrote = (has_changes && !is_rehearsal).then_some(runs::wrote.eq(true));
    // A rehearsal's progress is lost with its worker, so it does not reset this count.
    let reset_rescues = (!is_rehearsal).then_some(runs::rescued.eq(0));
    let update = diesel::update(in_same_epoch(run)).set((always, wrote, reset_rescues));
    if update.execute(conn)? == 0 {
        return Ok(false);
    }
    // A rehearsal that starts again has to set the count back to zero.
    if progress.not_executed() > 0 || run.progress.not_executed() > 0 {
        let count = runs_extra::not_executed.eq(progress.not_executed() as i64);
        diesel::update(runs_extra::table.find(run.number))
            .set(count)
            .execute(conn)?;
    }
    Ok(true)
}

/// Why a running run goes back to the queue.
#[derive(Clone, Copy, PartialEq)]
pub enum Requeue {
    /// Its worker is stopping, or the database was away. This counts against no limit.
    HandBack,
    /// It met a fault that may pass. The task's `retries` limits these.
    Retry,
    /// Its lease has lapsed. `engine.rescues` limits these.
    Rescue,
}

/// RUNNING to CREATED. The run keeps its progress, and can be claimed after `delay`.
pub fn requeue(conn: &mut Conn, run: &Run, why: Requeue, delay: Duration) -> StoreResult<()> {
    let requeued = (
        runs::state.eq(State::Created),
        runs::epoch.eq(run.epoch + 1),
        runs::lease_until.eq(NO_TIME),
        runs::not_before.eq(store::now(conn)? + delay),
        runs::retried.eq(runs::retried + i32::from(why == Requeue::Retry)),
        runs::rescued.eq(runs::rescued + i32::from(why == Requeue::Rescue)),
    );
    diesel::update(in_same_epoch(run))
        .set(requeued)
        .execute(conn)?;
    Ok(())
}

/// Like [`requeue`], for a run that must rehearse again. It counts the restart, so `run` must be fresh.
pub fn restart(conn: &mut Conn, run: &Run, delay: Duration) -> StoreResult<()> {
    let progress = Progress {
        restarts: run.progress.restarts + 1,
        ..run.progress.0.clone()
    };
    diesel::update(in_same_epoch(run))
        .set(runs::progress.eq(to_json(&progress)))
        .execute(conn)?;
    requeue(conn, run, Requeue::HandBack, delay)
}

/// To a final state. Returns false if the run's epoch has changed. Only `finish` calls this, so
/// that no run ends without its notices and followers.
pub(super) fn end(
    conn: &mut Conn,
    run: &Run,
    state: State,
    error: Option<&Failure>,
) -> StoreResult<bool> {
    let is_held = state == State::Blocked && run.mode != Mode::DryRun;
    let ended = (
        runs::state.eq(state),
        runs::error.eq(error.map(to_json)),
        runs::ended_at.eq(store::now(conn)?),
        runs::held.eq(is_held),
        runs::epoch.eq(run.epoch + 1),
        runs::lease_until.eq(NO_TIME),
    );
    Ok(diesel::update(in_same_epoch(run))
        .set(ended)
        .execute(conn)?
        > 0)
}

/// Back to CREATED, with its checkpoint kept and its limits reset.
pub(super) fn resume(conn: &mut Conn, run: &Run) -> StoreResult<()> {
    let mut progress = run.progress.0.clone();
    progress.worked_ms = 0;
    progress.restarts = 0;
    progress.program.has_started = false;
    let resumed = (
        runs::state.eq(State::Created),
        runs::epoch.eq(run.epoch + 1),
        runs::error.eq(None::<String>),
        runs::ended_at.eq(NO_TIME),
        runs::not_before.eq(NO_TIME),
        runs::lease_until.eq(NO_TIME),
        runs::retried.eq(0),
        runs::rescued.eq(0),
        runs::progress.eq(to_json(&progress)),
    );
    diesel::update(in_same_epoch(run))
        .set(resumed)
        .execute(conn)?;
    Ok(())
}

/// A held run has been approved. It stays BLOCKED, and no longer waits for a decision.
pub(super) fn lift_hold(conn: &mut Conn, number: RunNumber) -> StoreResult<()> {
    diesel::update(runs::table.find(number))
        .set(runs::held.eq(false))
        .execute(conn)?;
    Ok(())
}

/// Hides a run that a purge is deleting. Returns false if its end time is no longer `ended_at`,
/// which means that it has been resumed.
pub(super) fn mark_purged(
    conn: &mut Conn,
    number: RunNumber,
    ended_at: Option<Timestamp>,
) -> StoreResult<bool> {
    let unchanged = runs::table.find(number).filter(runs::ended_at.eq(ended_at));
    Ok(diesel::update(unchanged)
        .set(runs::purged.eq(true))
        .execute(conn)?
        > 0)
}

pub(super) fn delete(conn: &mut Conn, number: RunNumber) -> StoreResult<()> {
    diesel::delete(runs::table.find(number)).execute(conn)?;
    Ok(())
}
