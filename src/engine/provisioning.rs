//! One attempt at a run that writes to a target: plan, deliver, record.
//!
//! A write to a target cannot share a transaction with its item. So each batch takes two
//! transactions, with the target called in between: one stores the intents, and one the outcome.

use std::time::{Duration, Instant};

use super::attempt::{Attempt, AttemptEnd};
use super::chunk::Chunk;
use super::pass::next_chunk_size;
use crate::job::target::TargetType;
use crate::job::{Abort, Setup};
use crate::provision::{BatchLimits, Delivery, Goal, Plan, Provisioning, RemoteItem};
use crate::run::{Progress, query, transitions};
use crate::safety::plan_review;
use crate::store::{self, Conn, StoreResult, locks};

/// The first batch is small, so that progress shows at once even with a slow target.
const FIRST_BATCH_WRITES: usize = 32;
/// This bounds the memory of a batch, and the number of writes that a crash leaves unlogged.
const MOST_BATCH_WRITES: usize = 2000;
/// A batch is sized to take this long.
const BATCH_TIME: Duration = Duration::from_secs(1);

pub fn execute(
    attempt: &Attempt,
    setup: &Setup,
    target_type: &TargetType,
    goal: Goal,
    mut progress: Progress,
) -> Result<AttemptEnd, Abort> {
    let Attempt { app, run, .. } = *attempt;
    let plan = Plan::make(
        Provisioning::connect(setup, target_type)?,
        &app.store,
        goal,
        run.number,
    )?;
    store_input(attempt, &plan)?;
    progress.count = Some(progress.counter + plan.item_count());
    progress.has_sweep = matches!(goal, Goal::FollowDirectory);
    progress.add_warnings(&plan.warnings);

    let hold = plan_review::judge(&app.store, run, &plan, &progress)?;
    let mut recorder = Recorder { attempt, progress };
    match hold {
        Some(reason) if !run.is_dry_run() && run.progress.counter > 0 && !run.is_rehearsal() => {
            let message = format!(
                "Stopped part way, as things have changed. {}",
                reason.message
            );
            Err(Abort::failed(reason.code, message))
        }
        Some(reason) => recorder
            .log_rehearsal(&plan)
            .map(|()| AttemptEnd::Held(reason)),
        None if run.is_dry_run() => recorder.log_rehearsal(&plan).map(|()| AttemptEnd::Executed),
        None => recorder
            .deliver(Delivery::new(plan))
            .map(|()| AttemptEnd::Executed),
    }
}

/// Each attempt's reading of the target replaces the one before.
fn store_input(attempt: &Attempt, plan: &Plan) -> Result<(), Abort> {
    let Attempt {
        app,
        run,
        interrupt,
        ..
    } = attempt;
    let context = app.config.fetch_context(false, interrupt);
    let mut spool = context.spool(&format!("{}.jsonl", plan.task.connection))?;
    plan.write_input(&mut spool)?;
    let input = spool.store(&app.store)?;
    if app
        .store
        .write(|conn| transitions::set_input(conn, run, &input))?
    {
        Ok(())
    } else {
        Err(Abort::Interrupted)
    }
}

struct Recorder<'a> {
    attempt: &'a Attempt<'a>,
    progress: Progress,
}

impl Recorder<'_> {
    fn log_rehearsal(&mut self, plan: &Plan) -> Result<(), Abort> {
        let chunk_rows = self.attempt.app.config.engine.chunk_rows.get();
        let mut planned = plan.rehearse().peekable();
        loop {
            let mut items = Vec::new();
            let mut rows = 0;
            while rows < chunk_rows
                && let Some(item) = planned.next().transpose()?
            {
                rows += item.changes.len().max(1);
                items.push(item);
            }
            self.commit(items, true, |_| Ok(()))?;
            if planned.peek().is_none() {
                return Ok(());
            }
            self.attempt.interrupt.check()?;
        }
    }

    fn deliver(&mut self, mut delivery: Delivery) -> Result<(), Abort> {
        let mut limits = BatchLimits {
            items: self.attempt.app.config.engine.chunk_rows.get(),
            writes: FIRST_BATCH_WRITES,
        };
        self.commit(Vec::new(), false, |conn| {
            delivery.save_corrected_links(conn)
        })?;
        while let Some(batch) = delivery.next_batch(limits)? {
            self.attempt.interrupt.check()?;
            let began = Instant::now();
            let writes = batch.writes;
            if !batch.intents.is_empty() {
                self.write_while_leased(|conn| batch.intents.save(conn))?;
            }
            let delivered = delivery.send(batch)?;
            self.commit(delivered.items, false, |conn| delivered.links.save(conn))?;
            if let Some(fault) = delivered.fault {
                return Err(fault);
            }
            if writes >= limits.writes {
                limits.writes = next_chunk_size(limits.writes as u64, began.elapsed(), BATCH_TIME)
                    .min(MOST_BATCH_WRITES);
            }
        }
        self.write_while_leased(|conn| delivery.forget_old_addresses(conn))
    }

    /// A worker that has lost its run stores no intent, and so sends nothing more.
    fn write_while_leased(
        &self,
        write: impl FnOnce(&mut Conn) -> StoreResult<()>,
    ) -> Result<(), Abort> {
        let Attempt { app, run, .. } = *self.attempt;
        app.store.write(|conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            locks::run(conn, run.number)?;
            if query::leased_until(conn, run)?.is_none() {
                return Err(Abort::Interrupted);
            }
            Ok(write(conn)?)
        })
    }

    /// Logs the items and saves the checkpoint, in one transaction with `save_links`.
    fn commit(
        &mut self,
        items: Vec<RemoteItem>,
        is_rehearsal: bool,
        save_links: impl FnOnce(&mut Conn) -> StoreResult<()>,
    ) -> Result<(), Abort> {
        let Attempt { app, run, .. } = *self.attempt;
        self.progress.worked_ms = self.attempt.worked().as_millis() as u64;
        let now = store::now(&mut *app.store.conn()?)?;
        let chunk = Chunk::of_remote_items(run, items, is_rehearsal, now, &mut self.progress);
        app.store.write(|conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            locks::run(conn, run.number)?;
            save_links(conn)?;
            chunk.commit(conn, app, run, &self.progress)
        })
    }
}
