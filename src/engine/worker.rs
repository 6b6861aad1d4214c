//! Works on one claimed run: renews its lease meanwhile, and records how the attempt ended.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::attempt::{Attempt, AttemptEnd};
use super::{command, lease};
use crate::app::App;
use crate::clock::Span;
use crate::input::Interrupt;
use crate::input::read::without_nul;
use crate::job::{Abort, Failure, FailureCode};
use crate::run::transitions::{self, Requeue};
use crate::run::{Run, State, finish, query};
use crate::store::{Conn, StoreResult, locks};

/// How often a worker checks its lease, its timeout, and whether it should stop.
const CHECK_INTERVAL: Duration = Duration::from_millis(150);
const LONGEST_RETRY_DELAY: Duration = Duration::from_secs(3600);
/// A run that must rehearse again more often than this, with no progress in between, fails.
pub(super) const MOST_RESTARTS: u32 = 8;
/// Each restart in a row waits this much longer than the one before.
const RESTART_DELAY_STEP: Duration = Duration::from_millis(100);

#[derive(Clone, Default)]
pub struct WorkerOptions {
    /// Once this is raised, the worker finishes its chunk and hands the run back.
    pub stop: Interrupt,
    /// Hand the run back if its input turns out not to be small.
    pub small_only: bool,
}

/// Returns when the run has ended or is no longer this worker's. If the end of the attempt cannot
/// be recorded, the lease lapses and the run is rescued like any other.
pub fn work(app: &App, run: &Run, options: &WorkerOptions) {
    let span = tracing::info_span!("run", id = run.short_id(), task = run.task).entered();
    tracing::info!(
        executor = run.definition.executor,
        dry_run = run.is_dry_run(),
        by = run.started_by,
        "run started"
    );
    let attempt = &Attempt::new(app, run, options.small_only);
    let result = std::thread::scope(|scope| {
        // Dropping the sender at the end of this block stops the heartbeat.
        let (_sender, finished) = mpsc::channel::<()>();
        let span = span.clone();
        scope.spawn(move || span.in_scope(|| heartbeat(attempt, &options.stop, &finished)));
        catch_unwind(AssertUnwindSafe(|| attempt.execute()))
            .unwrap_or_else(|panic| Err(internal_error(&*panic)))
    });

    let began = Instant::now();
    while let Err(error) = app
        .store
        .write(|conn| record_result(conn, app, run, options, &result))
    {
        let is_worth_waiting = error.is_transient()
            && !options.stop.is_raised()
            && began.elapsed() <= app.config.lease.0;
        if !is_worth_waiting {
            tracing::error!(%error, "cannot record how the attempt ended");
            break;
        }
        std::thread::sleep(CHECK_INTERVAL);
    }
    app.store.wake();
}

fn internal_error(panic: &(dyn Any + Send)) -> Abort {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let text = literal.or(formatted).unwrap_or("no message");
    Abort::failed(
        FailureCode::InternalError,
        format!("A defect in musterd stopped the run: {text}"),
    )
}

/// Renews the lease and enforces the timeout until `finished` closes. It has its own thread, so it
/// does both even while the attempt is blocked.
fn heartbeat(attempt: &Attempt, stop: &Interrupt, finished: &Receiver<()>) {
    while finished.recv_timeout(CHECK_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        match renew_lease(attempt) {
            Ok(true) => {}
            Ok(false) => attempt.interrupt.raise(),
            Err(error) => tracing::debug!(%error, "cannot renew the lease"),
        }
        if stop.is_raised() {
            attempt.interrupt.raise();
        }
    }
}

/// Returns whether the run is still this worker's. A run that has passed its timeout is ended.
fn renew_lease(attempt: &Attempt) -> StoreResult<bool> {
    let Attempt { app, run, .. } = *attempt;
    let Some(until) = query::leased_until(&mut *app.store.conn()?, run)? else {
        return Ok(false);
    };
    let margin = run
        .definition
        .program()
        .map_or(Duration::ZERO, |_| command::TIME_TO_STOP);
    if let Some(failure) = attempt.past_timeout(margin) {
        app.store.write(|conn| fail(conn, run, &failure))?;
        return Ok(false);
    }
    if lease::needs_renewal(&mut *app.store.conn()?, app, until)? {
        app.store.write(|conn| transitions::lease(conn, app, run))?;
        // No chunk has committed for a while. A frozen worker may hold the directory's lock, with no
        // daemon up to remove it.
        lease::rescue_lapsed(app)?;
    }
    Ok(true)
}

/// If the worker has lost the run, none of these writes has any effect.
fn record_result(
    conn: &mut Conn,
    app: &App,
    run: &Run,
    options: &WorkerOptions,
    result: &Result<AttemptEnd, Abort>,
) -> StoreResult<()> {
    match result {
        Ok(AttemptEnd::Executed) => {
            if finish::end(conn, run, State::Executed, None)? {
                let progress = query::by_number(conn, run.number)?.progress;
                tracing::info!(
                    items = progress.counter,
                    failed = progress.failures,
                    "run executed"
                );
            }
            Ok(())
        }
        Ok(AttemptEnd::Held(reason)) => {
            tracing::info!("run held: {}", reason.message);
            finish::end(conn, run, State::Blocked, Some(reason.clone())).map(drop)
        }
        Ok(AttemptEnd::Skipped(reason)) => {
            finish::end(conn, run, State::NotExecuted, Some(reason.clone())).map(drop)
        }
        Ok(AttemptEnd::TooLargeForWorker) => {
            transitions::requeue(conn, run, Requeue::HandBack, Duration::ZERO)
        }
        Err(Abort::Interrupted) if options.stop.is_raised() => {
            transitions::requeue(conn, run, Requeue::HandBack, Duration::ZERO)
        }
        Err(Abort::Interrupted | Abort::Restart) => restart(conn, run),
        Err(Abort::Store(error)) if error.is_transient() => {
            tracing::warn!(%error, "the run will go on from its last chunk");
            transitions::requeue(conn, run, Requeue::HandBack, CHECK_INTERVAL)
        }
        // A full disk is not waited out like an outage: a run that is itself too large would never end.
        Err(Abort::Store(error)) if error.is_full_disk() => {
            let message = format!(
                "{error}. Make room for the database and the temporary folder, and resume the run"
            );
            retry(
                conn,
                app,
                run,
                &Failure::new(FailureCode::DiskFull, message),
                None,
            )
        }
        Err(Abort::Store(error)) => {
            fail(conn, run, &Failure::new(FailureCode::DatabaseError, error))
        }
        Err(Abort::Retryable {
            failure,
            retry_after,
        }) => retry(conn, app, run, failure, *retry_after),
        Err(Abort::Failed(failure)) => fail(conn, run, failure),
    }
}

/// Queues the run again, or fails it once the task's retries are used up. The delay doubles with
/// each retry, unless a server has asked for one.
fn retry(
    conn: &mut Conn,
    app: &App,
    run: &Run,
    failure: &Failure,
    retry_after: Option<Duration>,
) -> StoreResult<()> {
    if run.retried >= i32::from(run.definition.retries) {
        return fail(conn, run, failure);
    }
    let delay = app
        .config
        .engine
        .retry_delay
        .0
        .saturating_mul(1 << run.retried.min(20));
    let delay = retry_after.unwrap_or(delay).min(LONGEST_RETRY_DELAY);
    tracing::warn!("{}; trying again in {}", failure.message, Span(delay));
    transitions::requeue(conn, run, Requeue::Retry, delay)
}

/// Queues the run to rehearse again, or fails it if that keeps happening.
fn restart(conn: &mut Conn, claimed: &Run) -> StoreResult<()> {
    locks::run(conn, claimed.number)?;
    let Some(run) = query::find(conn, claimed.number)?.filter(|run| run.epoch == claimed.epoch)
    else {
        return Ok(());
    };
    let restarts = run.progress.restarts;
    if restarts < MOST_RESTARTS {
        return transitions::restart(conn, &run, RESTART_DELAY_STEP * restarts);
    }
    let message = format!(
        "Given up after {restarts} restarts without progress, as other runs kept changing its records. \
         Resume it when they have ended"
    );
    fail(
        conn,
        &run,
        &Failure::new(FailureCode::TooManyRestarts, message),
    )
}

fn fail(conn: &mut Conn, run: &Run, failure: &Failure) -> StoreResult<()> {
    let failure = Failure::new(failure.code, without_nul(failure.message.clone()));
    if finish::end(conn, run, State::Exception, Some(failure.clone()))? {
        tracing::info!(
            code = failure.code.to_string(),
            "run failed: {}",
            failure.message
        );
    }
    Ok(())
}
