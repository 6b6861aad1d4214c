//! One pass over a run's rows, chunk by chunk: for real, or as a rehearsal on an overlay.

use std::time::{Duration, Instant};

use super::attempt::Attempt;
use super::chunk::{Chunk, ChunkContext};
use crate::directory::{Directory, Overlay};
use crate::job::{Abort, AnyJob, Environment, Setup, SideEffects};
use crate::parallel;
use crate::run::{Progress, query};
use crate::store::locks::{self, Lock};
use crate::store::{Conn, Extension};

/// The first chunk is small, so that progress shows at once and a slow executor is noticed early.
const FIRST_CHUNK_ROWS: usize = 500;
/// A chunk with fewer rows always commits alone: its rows are slow, or the settings ask for small commits.
const LEAST_ROWS_TO_SHARE_COMMIT: u64 = 1000;

#[derive(Clone, Copy, PartialEq)]
pub enum PassKind {
    Real,
    /// On an overlay, with its items logged: a dry run, or a held run showing what it would do.
    LoggedRehearsal,
    /// On an overlay, with nothing stored.
    SilentRehearsal,
}

struct Pass<'a, Inspect> {
    attempt: &'a Attempt<'a>,
    environment: &'a Environment,
    context: ChunkContext<'a>,
    job: &'a mut dyn AnyJob,
    effects: SideEffects<'a>,
    progress: Progress,
    inspect: Inspect,
    last_chunk_began: Instant,
    last_chunk_rows: u64,
}

/// Goes on from `progress` to the last row, and returns the final counters. `inspect` sees each
/// chunk before it commits, and can stop the pass with an error.
pub fn run(
    attempt: &Attempt,
    setup: &Setup,
    job: &mut dyn AnyJob,
    kind: PassKind,
    mut progress: Progress,
    inspect: impl FnMut(&mut Conn, &Chunk) -> Result<(), Abort>,
) -> Result<Progress, Abort> {
    let settings = &attempt.app.config.engine;
    let chunk_time = settings.chunk_time.0;
    let context = ChunkContext {
        settings,
        executor: setup.executor,
        run: attempt.run,
        input_name: setup.input.as_ref().map_or("", |input| &input.name),
        key_seed: &attempt.key_seed()?,
        is_rehearsal: kind != PassKind::Real,
    };
    let (mut overlay, effects) = if context.is_rehearsal {
        (
            Some(Overlay::new()?),
            SideEffects::simulated(&setup.environment),
        )
    } else {
        (None, SideEffects::real(&setup.environment))
    };

    progress.record_survey(job.survey())?;
    job.skip(progress.counter - progress.early_items)?;
    job.fill(
        FIRST_CHUNK_ROWS.min(settings.chunk_rows.get()),
        chunk_time,
        &effects,
    )?;
    let mut pass = Pass {
        attempt,
        environment: &setup.environment,
        context,
        job,
        effects,
        progress,
        inspect,
        last_chunk_began: Instant::now(),
        last_chunk_rows: 0,
    };
    loop {
        match &mut overlay {
            Some(overlay) => pass.rehearse_chunk(overlay, kind)?,
            None => pass.write_chunks()?,
        }
        if pass.read_next_rows(chunk_time)? == 0 {
            return Ok(pass.progress);
        }
        attempt.interrupt.check()?;
    }
}

impl<Inspect: FnMut(&mut Conn, &Chunk) -> Result<(), Abort>> Pass<'_, Inspect> {
    /// Writes one transaction: a chunk, and then as many more as the store allows.
    fn write_chunks(&mut self) -> Result<(), Abort> {
        let Attempt {
            app,
            run,
            interrupt,
            ..
        } = self.attempt;
        let settings = self.context.settings;
        // At most half of the run's time so far, so that a short run still shows its progress.
        let longest = settings.commit_time.0.min(self.attempt.worked() / 2);
        // These chunks are shorter, because a waiting writer also has to wait for the large commit.
        let later_chunk_time = settings.chunk_time.0 / 2;
        // The chunks before a read error are sound, so they commit before it is returned.
        let mut read_error = None;

        app.store.write_long(longest, |conn, transaction| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            locks::take(conn, Lock::Directory)?;
            if query::leased_until(conn, run)?.is_none() {
                return Err(Abort::Interrupted);
            }
            self.progress.restarts = 0;
            loop {
                let chunk = self.decide_chunk(conn, None)?;
                chunk.commit(conn, app, run, &self.progress)?;

                let may_share_commit =
                    self.last_chunk_rows >= LEAST_ROWS_TO_SHARE_COMMIT && !self.job.prepares_rows();
                if !may_share_commit || interrupt.is_raised() {
                    return Ok(());
                }
                match transaction.extend(conn, || self.read_next_rows(later_chunk_time))? {
                    Extension::Granted(Ok(1..)) => {}
                    Extension::Granted(Err(error)) | Extension::TooSlow(Err(error)) => {
                        read_error = Some(error);
                        return Ok(());
                    }
                    Extension::Granted(Ok(0)) | Extension::TooSlow(Ok(_)) | Extension::Refused => {
                        return Ok(());
                    }
                }
            }
        })?;
        match read_error {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    /// Decides one chunk. Its writes go to the overlay, and at the same time its log goes to the database.
    fn rehearse_chunk(&mut self, overlay: &mut Overlay, kind: PassKind) -> Result<(), Abort> {
        let Attempt { app, run, .. } = self.attempt;
        let mut chunk = app.store.snapshot(|conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            self.decide_chunk(conn, Some(overlay))
        })?;
        let write_set = std::mem::take(&mut chunk.write_set);
        if kind == PassKind::SilentRehearsal {
            return Ok(overlay.apply(write_set)?);
        }
        let write_log = |conn: &mut Conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            chunk.commit(conn, app, run, &self.progress)
        };
        let (logged, applied) =
            parallel::join(|| app.store.write(write_log), || overlay.apply(write_set));
        logged?;
        Ok(applied?)
    }

    fn decide_chunk(
        &mut self,
        conn: &mut Conn,
        overlay: Option<&mut Overlay>,
    ) -> Result<Chunk, Abort> {
        self.last_chunk_began = Instant::now();
        self.progress.worked_ms = self.attempt.worked().as_millis() as u64;
        let storage = self.environment.storage(conn).with_overlay(overlay);
        let directory = Directory::over(storage, self.context.run.feed.as_deref());
        let chunk = Chunk::decide(&self.context, self.job, directory, &mut self.progress)?;
        self.last_chunk_rows = chunk.rows;
        (self.inspect)(conn, &chunk)?;
        Ok(chunk)
    }

    /// Reads as many rows as should take `time` to decide and write. Returns how many are waiting.
    fn read_next_rows(&mut self, time: Duration) -> Result<usize, Abort> {
        let size = next_chunk_size(self.last_chunk_rows, self.last_chunk_began.elapsed(), time);
        let size = size.min(self.context.settings.chunk_rows.get());
        self.job.fill(size, time, &self.effects)
    }
}

/// How many rows should take `target`, if the last `rows` took `took`. The size changes by bounded
/// steps, so that one slow commit does not shrink the chunks to nothing.
pub(super) fn next_chunk_size(rows: u64, took: Duration, target: Duration) -> usize {
    let factor = target.as_secs_f64() / took.as_secs_f64().max(1e-6);
    let size = rows as f64 * factor.clamp(0.5, 8.0);
    (size.ceil() as usize).max(1)
}
