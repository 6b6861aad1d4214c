//! One attempt at a run: store the input, find the checkpoint, and go on from there.

use std::time::{Duration, Instant};

use super::chunk::Chunk;
use super::{command, plan, provisioning, stale};
use crate::app::App;
use crate::audit::Actor;
use crate::audit::hash_chain::LogStream;
use crate::audit::purge::delete_log_rows;
use crate::clock::Timestamp;
use crate::connect::program::RunVariables;
use crate::executors::{self, undo};
use crate::input::Interrupt;
use crate::input::spool::Spool;
use crate::input::stored::StoredInput;
use crate::job::file_params::{self, AS_OF};
use crate::job::{Abort, Failure, FailureCode, IMPORT_FILE, SKIP_UNCHANGED, Setup};
use crate::provision::Goal;
use crate::run::dry_chain::DryChain;
use crate::run::{
    Progress, Relation, Run, State, latest, program_log, query, queue, setup, transitions,
};
use crate::store::{RunId, locks};

/// When a rehearsal's log is deleted, one statement and one audit entry name this many links.
const LINKS_AT_ONCE: i64 = 200;

pub struct Attempt<'a> {
    pub app: &'a App,
    pub run: &'a Run,
    pub interrupt: Interrupt,
    small_only: bool,
    began: Instant,
}

/// The result of an attempt that met no fault.
pub enum AttemptEnd {
    Executed,
    /// The run is needless, for this reason.
    Skipped(Failure),
    /// The guard holds the run, for this reason.
    Held(Failure),
    /// The worker takes only small inputs, and this one has turned out to be large.
    TooLargeForWorker,
}

impl<'a> Attempt<'a> {
    pub fn new(app: &'a App, run: &'a Run, small_only: bool) -> Self {
        Self {
            app,
            run,
            interrupt: Interrupt::default(),
            small_only,
            began: Instant::now(),
        }
    }

    /// The time spent on the run in all attempts.
    pub fn worked(&self) -> Duration {
        Duration::from_millis(self.run.progress.worked_ms) + self.began.elapsed()
    }

    /// The run's failure, if it has passed its timeout by more than `margin`.
    pub fn past_timeout(&self, margin: Duration) -> Option<Failure> {
        let timeout = self.run.definition.timeout?;
        let message = || format!("The run took longer than its timeout of {timeout}");
        (self.worked().saturating_sub(margin) > timeout.0)
            .then(|| Failure::new(FailureCode::Timeout, message()))
    }

    pub fn execute(&self) -> Result<AttemptEnd, Abort> {
        let Self { app, run, .. } = *self;
        self.check_still_held()?;
        self.check_not_superseded()?;
        self.check_as_of()?;
        let chain = DryChain::load(&app.store, run, &self.interrupt)?;

        if run.definition.connection().is_some() {
            return self.provision(chain);
        }

        let mut input = None;
        let mut source_warnings = Vec::new();
        if let Some(stored) = self.stored_input()? {
            if let Some(reason) = stale::check(&mut *app.store.conn()?, run, &stored)? {
                return Ok(AttemptEnd::Skipped(reason));
            }
            if let Some(reason) = self.reason_to_skip(&stored, &chain)? {
                return Ok(AttemptEnd::Skipped(reason));
            }
            if self.small_only && stored.bytes > queue::SMALL_INPUT {
                return Ok(AttemptEnd::TooLargeForWorker);
            }
            input = Some(stored.open(&app.store, &app.config.key_file(), &self.interrupt)?);
            source_warnings = stored.warnings;
        }

        let mut setup = setup::for_definition(app, &run.definition, input, &self.interrupt)?;
        setup.last_memo = self.last_memo(&chain)?;
        let mut progress = self.begin(&mut setup, chain)?;
        progress.add_warnings(&source_warnings);
        match run.definition.program() {
            Some(program) => command::execute(self, &setup, program, progress),
            None => plan::execute(self, &setup, progress),
        }
    }

    /// An undo has no parameters of its own for the target. It uses those of the run that it reverses.
    fn provision(&self, chain: DryChain) -> Result<AttemptEnd, Abort> {
        let mut goal = None;
        let mut provisioning_run = self.run.clone();
        while provisioning_run.is_undo() {
            let id = undo::target(&provisioning_run.definition.params);
            let purged =
                || Abort::failed(FailureCode::Parameter, format!("Run {id} has been purged"));
            provisioning_run =
                query::by_id(&mut *self.app.store.conn()?, &id)?.ok_or_else(purged)?;
            goal.get_or_insert(Goal::Undo(provisioning_run.number));
        }
        let mut setup = setup::for_definition(
            self.app,
            &provisioning_run.definition,
            None,
            &self.interrupt,
        )?;
        let Some(target_type) = &setup.executor.target else {
            return Err(Abort::failed(
                FailureCode::UnknownExecutor,
                format!("{} does not provision", setup.executor.name),
            ));
        };
        let progress = self.begin(&mut setup, chain)?;
        provisioning::execute(
            self,
            &setup,
            target_type,
            goal.unwrap_or(Goal::FollowDirectory),
            progress,
        )
    }

    /// Gives the setup this run's view of the directory and its instant. Returns the checkpoint.
    fn begin(&self, setup: &mut Setup, chain: DryChain) -> Result<Progress, Abort> {
        let environment = setup.environment.clone();
        setup.environment = environment
            .on_behalf_of(Actor::Run(self.run.id.clone()))
            .after(chain.changes);
        let mut progress = self.starting_progress()?;
        setup.now = self.first_shown_at()?.unwrap_or(setup.now);
        progress.now = Some(setup.now);
        progress.add_warnings(&chain.warnings);
        Ok(progress)
    }

    /// A start by hand is refused before a run is made. This stops the runs that a trigger makes.
    fn check_as_of(&self) -> Result<(), Abort> {
        if self.run.is_dry_run() || self.run.definition.params.text(&AS_OF).is_none() {
            return Ok(());
        }
        let message = "asof is for dry runs only; make this a dry run, or leave asof out";
        Err(Abort::failed(FailureCode::Parameter, message))
    }

    /// The instant by which an earlier attempt judged dates, or the run that this one applies or approves.
    fn first_shown_at(&self) -> Result<Option<Timestamp>, Abort> {
        let run = self.run;
        match &run.basis {
            Some(basis) if matches!(basis.relation, Relation::Applies | Relation::Approves) => {
                let shown = query::by_number(&mut *self.app.store.conn()?, basis.number)?;
                Ok(run.progress.now.or(shown.progress.now))
            }
            _ => Ok(run.progress.now),
        }
    }

    fn last_memo(&self, chain: &DryChain) -> Result<Option<serde_json::Value>, Abort> {
        let Some(task) = &self.run.task else {
            return Ok(None);
        };
        let last = match chain.last_run_of(task) {
            Some(dry_run) => Some(dry_run.clone()),
            None => latest::last_success(&mut *self.app.store.conn()?, task)?,
        };
        Ok(last.and_then(|run| run.progress.0.memo))
    }

    /// The run whose id seeds the keys of new records. It is the first run that showed those keys,
    /// so an apply or an approval makes the very keys that were reviewed.
    pub fn key_seed(&self) -> Result<RunId, Abort> {
        let approved = self.approved_run()?;
        let shown = approved.as_ref().unwrap_or(self.run);
        Ok(match shown.based_on(Relation::Applies) {
            Some(dry_run) => dry_run.id.clone(),
            None => shown.id.clone(),
        })
    }

    fn approved_run(&self) -> Result<Option<Run>, Abort> {
        let Some(number) = self.run.approves() else {
            return Ok(None);
        };
        Ok(Some(query::by_number(
            &mut *self.app.store.conn()?,
            number,
        )?))
    }

    /// While an approval waits for its turn, the held run can be rejected or superseded.
    fn check_still_held(&self) -> Result<(), Abort> {
        let Some(approved) = self.approved_run()? else {
            return Ok(());
        };
        if approved.is_held() || self.run.wrote {
            return Ok(());
        }
        let why = match &approved.error {
            Some(error) if approved.state == State::Canceled => &error.message,
            _ => "It has been approved by another run",
        };
        let message = format!(
            "Nothing was written, as run {} is no longer held. {why}",
            approved.short_id()
        );
        Err(Abort::failed(FailureCode::NotHeld, message))
    }

    /// A half-done run may have waited in the queue while someone ran a later one by hand.
    fn check_not_superseded(&self) -> Result<(), Abort> {
        let run = self.run;
        let has_done_rows = run.progress.counter > 0 && !run.is_rehearsal();
        // The first claim sets the epoch to 1. On a later one, the stored input may be out of date.
        let has_old_input = run.input.is_some() && run.epoch > 1;
        if run.is_dry_run() || run.is_undo() || !(has_done_rows || has_old_input) {
            return Ok(());
        }
        let feed = run.feed.as_deref().filter(|_| run.lane.is_some());
        match query::superseding(&mut *self.app.store.conn()?, run, feed)? {
            Some(newer) => Err(Abort::failed(
                FailureCode::Superseded,
                format!("Not resumed: the newer run {} has written", newer.id),
            )),
            None => Ok(()),
        }
    }

    /// The run's input. The first attempt that gets this far fetches and stores it.
    fn stored_input(&self) -> Result<Option<StoredInput>, Abort> {
        let Self { app, run, .. } = *self;
        if let Some(input) = &run.input {
            return Ok(Some(input.0.clone()));
        }
        let Some(spool) = self.fetch_input()? else {
            return Ok(None);
        };
        let input = spool.store(&app.store)?;
        if !app
            .store
            .write(|conn| transitions::set_input(conn, run, &input))?
        {
            return Err(Abort::Interrupted);
        }
        Ok(Some(input))
    }

    /// `None` if the task has neither `importFile` nor `[source]`.
    fn fetch_input(&self) -> Result<Option<Spool>, Abort> {
        let definition = &self.run.definition;
        let context = definition.input_fetch_context(&self.app.config, &self.interrupt);
        let Some(source) = &definition.source else {
            let address = definition.params.text(&IMPORT_FILE);
            return Ok(address
                .map(|address| context.fetch_import_file(address))
                .transpose()?);
        };
        let executor = executors::of_run(&definition.executor)
            .map_err(|fault| Abort::failed(FailureCode::UnknownExecutor, fault))?;
        let separators = file_params::separators(executor, &definition.params);
        Ok(Some(context.fetch_source(
            source,
            separators,
            self.program_variables(),
        )?))
    }

    pub fn program_variables(&self) -> RunVariables<'a> {
        RunVariables {
            run_id: &self.run.id,
            is_dry_run: self.run.is_dry_run(),
            checkpoint: None,
        }
    }

    /// Applies `skipunchanged`. Only the task's latest run counts: if another file has gone in since,
    /// the same file has something to change back.
    fn reason_to_skip(
        &self,
        input: &StoredInput,
        chain: &DryChain,
    ) -> Result<Option<Failure>, Abort> {
        let run = self.run;
        let Some(task) = &run.task else {
            return Ok(None);
        };
        if !run.definition.params.flag(&SKIP_UNCHANGED)
            || run.progress.counter > 0
            || run.is_decision()
        {
            return Ok(None);
        }
        let last = match chain.last_run_of(task) {
            Some(dry_run) => Some(dry_run.clone()),
            None => latest::last_real(&mut *self.app.store.conn()?, task)?,
        };
        let Some(last) = last else {
            return Ok(None);
        };
        let was_clean = last.state == State::Executed && last.progress.failures == 0;
        let is_same_file = last.input.as_ref().is_some_and(|earlier| {
            earlier.sha256 == input.sha256 && earlier.charset == input.charset
        });
        if !was_clean || !is_same_file || last.task_version != run.task_version {
            return Ok(None);
        }
        let message = format!(
            "Skipped: the file is the same as that of run {}, and skipunchanged is on",
            last.short_id()
        );
        Ok(Some(Failure::new(FailureCode::Unchanged, message)))
    }

    /// The checkpoint to go on from. A rehearsal cannot go on, because its overlay was lost with its
    /// last worker. So its log is deleted, and it starts again.
    fn starting_progress(&self) -> Result<Progress, Abort> {
        let Self { app, run, .. } = *self;
        let stored = run.progress.0.clone();
        if !run.is_rehearsal() || stored.count.is_none() {
            return Ok(stored);
        }
        let progress = Progress {
            warnings: stored.warnings,
            restarts: stored.restarts,
            ..Progress::default()
        };
        app.store.write(|conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            // A cancel locks the run and then the hash chain. The same order avoids a deadlock.
            locks::run(conn, run.number)?;
            let streams = [LogStream::Items, LogStream::DryChanges];
            while delete_log_rows(
                conn,
                run.number,
                &run.id,
                &streams,
                LINKS_AT_ONCE,
                &Actor::Daemon,
            )? > 0
            {}
            program_log::delete(conn, run.number)?;
            Chunk::empty(run.is_dry_run()).commit(conn, app, run, &progress)
        })?;
        Ok(progress)
    }
}
