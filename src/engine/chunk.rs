//! Decides one chunk of rows, and commits its writes together with their log.

use std::time::Instant;

use crate::app::App;
use crate::audit::hash_chain::{ChainHead, LogStream, RowsDigest};
use crate::audit::log::{self, AuditEvent};
use crate::clock::Timestamp;
use crate::config::EngineSettings;
use crate::directory::{Change, Directory, KeyGenerator, WriteSet};
use crate::input::read::without_nul;
use crate::job::{Abort, AnyJob, Executor, Origin, Outcome, Rejection, RowError};
use crate::provision::RemoteItem;
use crate::run::transitions::{self, Checkpoint};
use crate::run::{Progress, Run};
use crate::store::bulk::{BulkInsert, ChangeRow, ItemRow};
use crate::store::items::PackedItems;
use crate::store::{Conn, RunId, fit_index, to_json};

/// What is the same for all the chunks of a pass.
pub struct ChunkContext<'a> {
    pub settings: &'a EngineSettings,
    pub executor: &'a Executor,
    pub run: &'a Run,
    /// Items leave out their file's name when it is this one.
    pub input_name: &'a str,
    /// The keys of new records are derived from this id.
    pub key_seed: &'a RunId,
    pub is_rehearsal: bool,
}

pub struct Chunk {
    pub items: Vec<ItemRow>,
    pub changes: Vec<ChangeRow>,
    /// The writes to the directory. A rehearsal takes them out, and gives them to its overlay.
    pub write_set: WriteSet,
    /// How many rows it took. A row that needed nothing done counts here, and has no item.
    pub rows: u64,
    /// Why the last row that was rejected failed.
    pub last_rejection: Option<Rejection>,
    events: Vec<AuditEvent>,
    is_rehearsal: bool,
}

impl Chunk {
    pub fn empty(is_rehearsal: bool) -> Self {
        Self {
            items: Vec::new(),
            changes: Vec::new(),
            write_set: WriteSet::default(),
            rows: 0,
            last_rejection: None,
            events: Vec::new(),
            is_rehearsal,
        }
    }

    /// Decides the job's waiting rows. If they turn out to be slow or to change a lot, the chunk ends
    /// early, and the rest wait for the next chunk.
    pub fn decide(
        context: &ChunkContext,
        job: &mut dyn AnyJob,
        mut directory: Directory,
        progress: &mut Progress,
    ) -> Result<Self, Abort> {
        let most_changes = 2 * context.settings.chunk_rows.get();
        let mut chunk = Self::empty(context.is_rehearsal);
        job.prefetch(&mut directory)?;
        let began = Instant::now();
        let changed_at = directory.now()?;
        directory.heeds_locks = !context.executor.overrides_locks;
        directory.key_generator = KeyGenerator::new(context.key_seed);
        directory.key_generator.begin_item(progress.counter + 1);

        let mut warnings = Vec::new();
        while let Some((origin, decision)) = job.decide_next(&mut directory, &mut warnings) {
            chunk.rows += 1;
            let mut cause = None;
            let mut outcome = match decision {
                Ok(outcome) => outcome,
                Err(RowError::Rejected(mut rejection)) => {
                    cause = rejection.cause.take();
                    chunk.reject(context.executor, rejection)
                }
                Err(RowError::NothingToDo) => {
                    directory.roll_back_row();
                    continue;
                }
                Err(RowError::Store(error)) => return Err(error.into()),
            };
            if outcome.code.failed {
                directory.roll_back_row();
                progress
                    .failure_causes
                    .add(cause.as_deref(), &outcome.message);
            }

            for prevented in directory.take_prevented_changes() {
                warnings.push(prevented.item_warning());
                if let Some(warning) = prevented.run_warning() {
                    progress.add_warning_from_row(warning);
                }
            }
            if let Some(warning) = outcome.run_warning.take() {
                progress.add_warning_from_row(warning);
            }
            progress.early_items += u64::from(job.is_in_early_sweep());
            let changes = directory.accept_row();
            progress.count_item(outcome.code, origin.file.as_deref());
            for change in &changes {
                progress.count_change(change);
            }
            if !context.is_rehearsal
                && let Some(event) = outcome.event.take()
            {
                chunk.events.push(*event);
            }
            let item = item_row(
                context.run,
                context.input_name,
                progress.counter,
                origin,
                outcome,
                std::mem::take(&mut warnings),
            );
            chunk.add(item, changes, changed_at);

            directory.key_generator.begin_item(progress.counter + 1);
            if chunk.changes.len() > most_changes || began.elapsed() > context.settings.chunk_time.0
            {
                break;
            }
        }

        chunk.mark_unusual_items(progress);
        if let Some(memo) = job.memo() {
            progress.memo = Some(memo);
        }
        chunk.write_set = directory.into_write_set();
        Ok(chunk)
    }

    /// The log of writes to a target. Unlike a row, such an item can fail and still have changes.
    pub fn of_remote_items(
        run: &Run,
        items: Vec<RemoteItem>,
        is_rehearsal: bool,
        at: Timestamp,
        progress: &mut Progress,
    ) -> Self {
        let mut chunk = Self::empty(is_rehearsal);
        for RemoteItem {
            mut outcome,
            warnings,
            changes,
            ..
        } in items
        {
            if outcome.code.failed {
                progress.failure_causes.add(None, &outcome.message);
            }
            if let Some(warning) = outcome.run_warning.take() {
                progress.add_warning_from_row(warning);
            }
            progress.count_item(outcome.code, None);
            for change in &changes {
                progress.count_change(change);
            }
            let item = item_row(
                run,
                "",
                progress.counter,
                Origin::of_key(""),
                outcome,
                warnings,
            );
            chunk.add(item, changes, at);
        }
        chunk.mark_unusual_items(progress);
        chunk
    }

    /// `progress` has counted the items already.
    pub fn of_program_items(run: &Run, items: Vec<ItemRow>, progress: &mut Progress) -> Self {
        let mut chunk = Self::empty(run.is_dry_run());
        chunk.items = items;
        chunk.mark_unusual_items(progress);
        chunk
    }

    fn mark_unusual_items(&mut self, progress: &mut Progress) {
        progress.settle_usual_code();
        for item in &mut self.items {
            item.unusual = Some(&item.code) != progress.usual_code.as_ref();
        }
    }

    fn reject(&mut self, executor: &Executor, rejection: Rejection) -> Outcome {
        let code = rejection.code.unwrap_or(executor.error_code);
        let outcome = code.with_message(rejection.to_string());
        self.last_rejection = Some(rejection);
        outcome
    }

    fn add(&mut self, item: ItemRow, changes: Vec<Change>, at: Timestamp) {
        for (position, change) in (0..).zip(changes) {
            self.changes.push(ChangeRow {
                run: item.run,
                seq: item.seq,
                position,
                kind: change.stored_kind(),
                key: change.key,
                at,
                file: item.file.clone(),
                line: item.line,
                before: change.before,
                after: change.after,
                removal: change.is_removal,
            });
        }
        self.items.push(item);
    }

    /// Writes the records, the log and the checkpoint. The run's row and the hash chain come last, so
    /// that they are locked only briefly.
    pub fn commit(
        self,
        conn: &mut Conn,
        app: &App,
        run: &Run,
        progress: &Progress,
    ) -> Result<(), Abort> {
        let write_journal = |conn: &mut Conn| ChangeRow::insert_all(conn, &self.changes);
        let prepare_log = || {
            (
                PackedItems::of(&self.items),
                RowsDigest::of(&self.items),
                RowsDigest::of(&self.changes),
            )
        };
        let (packed_items, items_digest, changes_digest) =
            self.write_set.write(conn, write_journal, prepare_log)?;
        packed_items?.insert(conn)?;

        let checkpoint = Checkpoint {
            progress,
            is_rehearsal: self.is_rehearsal,
            has_changes: !self.changes.is_empty(),
        };
        if !transitions::checkpoint(conn, app, run, checkpoint)? {
            return Err(Abort::Interrupted);
        }

        let mut head = ChainHead::lock(conn)?;
        if !self.events.is_empty() {
            log::record_all(conn, &mut head, &run.started_by, self.events)?;
        }
        let changes_stream = if self.is_rehearsal {
            LogStream::DryChanges
        } else {
            LogStream::Changes
        };
        head.append(conn, LogStream::Items, run.number, items_digest)?;
        head.append(conn, changes_stream, run.number, changes_digest)?;
        Ok(())
    }
}

/// The item leaves out its file's name when that is `input_name`.
fn item_row(
    run: &Run,
    input_name: &str,
    seq: u64,
    origin: Origin,
    outcome: Outcome,
    warnings: Vec<String>,
) -> ItemRow {
    let Outcome {
        code,
        message,
        record,
        key,
        ..
    } = outcome;
    let mut key = key.or(origin.key);
    // Only the keys of failed items are indexed.
    if code.failed {
        key = key.map(|key| fit_index(key).into_owned());
    }
    if run.is_dry_run() {
        tracing::info!(
            line = origin.line,
            key,
            code = code.name,
            "[DRY-RUN] {message:?}"
        );
    }
    ItemRow {
        run: run.number,
        seq: seq as i64,
        file: origin.file.filter(|file| file != input_name),
        line: origin.line.map(|line| line as i64),
        key: key.map(without_nul),
        failed: code.failed,
        code: code.name.to_owned(),
        message: without_nul(message),
        warnings: (!warnings.is_empty()).then(|| to_json(&warnings)),
        raw: origin.raw.map(without_nul),
        record: record.map(without_nul),
        unusual: false,
    }
}
