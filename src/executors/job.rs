//! The contract between an executor and the engine.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::sweep::{Sweep, Swept};
use super::{Abort, Decision, Effects, Executor, Failure, Params};
use crate::directory::{Directory, Kind};
use crate::input::read::{Entry, Input, Json, Options, Part, Row, Table};
use crate::store::StoreResult;

/// A chunk ends early once its rows have this much text, so that long rows cannot fill the memory.
const CHUNK_BYTES: usize = 4 << 20;

/// What a run is given.
pub struct Setup<'a> {
    pub executor: &'static Executor,
    pub params: &'a Params,
    pub effects: Effects,
    pub input: Option<Input>,
    /// The [`Job::memo`] of the task's last good run.
    pub last_memo: Option<Value>,
}

impl<'a> Setup<'a> {
    pub fn new(
        executor: &str,
        params: &'a Params,
        effects: Effects,
        input: Option<Input>,
    ) -> Result<Self, Abort> {
        let executor =
            Executor::of_run(executor).map_err(|fault| Abort::failed("UNKNOWN_EXECUTOR", fault))?;
        Ok(Self { executor, params, effects, input, last_memo: None })
    }

    pub fn open(&self) -> Result<Box<dyn Work>, Abort> {
        (self.executor.open)(self)
    }

    /// Empty for an executor whose records belong to no feed.
    pub fn feed(&self) -> &'a str {
        self.executor.feed_of(self.params).unwrap_or_default()
    }

    pub fn options(&self) -> Options {
        self.executor.read_options(self.params, &self.effects.config)
    }

    pub fn input(&self) -> Result<&Input, Abort> {
        let missing =
            || Abort::failed("INPUT_MISSING", "the run has no file: set importFile, or give one with --file");
        self.input.as_ref().ok_or_else(missing)
    }

    /// The input's one table or JSON document.
    pub fn part(&self) -> Result<Part, Abort> {
        Ok(self.input()?.single(&self.options())?)
    }
}

/// What the check of the whole input found.
#[derive(Default)]
pub struct Survey {
    /// How many rows there are.
    pub count: u64,
    /// What a sweep is left to remove.
    pub sweep: Vec<Swept>,
    /// Whether any row could remove a record. If none can, the guard costs nothing.
    pub may_remove: bool,
    /// The file is rejected: its rows only say why, and then the run fails with this.
    pub refusal: Option<Failure>,
    pub warnings: Vec<String>,
    pub files: Vec<Surveyed>,
}

impl Survey {
    /// Whether the input is a download of failed rows, and so never a full feed.
    pub fn is_resubmission(&self) -> bool {
        self.files.iter().any(|file| match file {
            Surveyed::Table(table) => table.is_resubmission(),
            Surveyed::Json(json) => json.is_resubmission(),
        })
    }

    pub fn of(files: impl IntoIterator<Item = impl Into<Surveyed>>) -> Self {
        let mut survey = Self::default();
        for file in files.into_iter().map(Into::into) {
            let (count, warnings) = match &file {
                Surveyed::Table(table) => (table.count(), table.warnings()),
                Surveyed::Json(json) => (json.count(), json.warnings()),
            };
            survey.count += count;
            survey.warnings.extend_from_slice(warnings);
            survey.files.push(file);
        }
        survey
    }
}

/// One file of the input, as its executor reads it.
#[derive(Clone)]
pub enum Surveyed {
    Table(Box<Table>),
    Json(Json),
}

impl Surveyed {
    pub fn part(&self) -> &Part {
        match self {
            Self::Table(table) => table.part(),
            Self::Json(json) => json.part(),
        }
    }
}

impl From<&Table> for Surveyed {
    fn from(table: &Table) -> Self {
        Self::Table(Box::new(table.clone()))
    }
}

impl From<&Json> for Surveyed {
    fn from(json: &Json) -> Self {
        Self::Json(json.clone())
    }
}

/// Where an item comes from.
pub struct Origin {
    pub file: Option<String>,
    pub line: Option<u64>,
    pub key: Option<String>,
    pub raw: Option<String>,
}

impl Origin {
    /// For an item that comes from no row.
    pub fn of_key(key: &str) -> Self {
        Self { file: None, line: None, key: Some(key.to_owned()), raw: None }
    }

    pub fn of_row(file: &str, row: &Row, key: &str) -> Self {
        Self::new(file, row.line(), key, row.raw().to_owned())
    }

    /// For a table that may have a column of secrets.
    pub fn of_secretive_row(table: &Table, row: &Row, key: &str) -> Self {
        Self::new(table.name(), row.line(), key, table.raw_without_secrets(row))
    }

    pub fn of_entry(file: &str, entry: &mut Entry, key: &str) -> Self {
        Self::new(file, entry.line, key, std::mem::take(&mut entry.raw))
    }

    fn new(file: &str, line: u64, key: &str, raw: String) -> Self {
        let key = (!key.is_empty()).then(|| crate::words::shorten(key, 500));
        Self { file: Some(file.to_owned()), line: Some(line), key, raw: Some(raw) }
    }
}

pub type Rows<R> = Box<dyn Iterator<Item = Result<(Origin, R), Abort>>>;

/// An executor at work on one input. It keeps no state from row to row: a run may go on from any
/// row in another process, so whatever a later row must know has to be in the directory or the input.
pub trait Job: Sized + 'static {
    type Row;

    /// How many rows [`Self::prepare`] gets at a time. A slow one takes few, so that chunks stay short.
    /// `None` if there is nothing to prepare.
    fn stride(&self) -> Option<usize> {
        None
    }

    /// Does whatever must not happen inside a transaction, such as a call to a server.
    fn prepare(&mut self, _rows: &mut [Self::Row]) -> Result<(), Abort> {
        Ok(())
    }

    /// Loads what [`Self::decide`] will look up for these rows.
    fn prefetch(&self, rows: &[Self::Row], directory: &mut Directory) -> StoreResult<()>;

    fn decide(&self, row: &Self::Row, directory: &mut Directory, warnings: &mut Vec<String>) -> Decision;

    /// How many live records of the kind the guard measures removals against, if not all of the feed's.
    fn scope(&self, _kind: Kind) -> Result<Option<u64>, Abort> {
        Ok(None)
    }

    /// About how many bytes the row takes beyond its raw text.
    fn weight(&self, _row: &Self::Row) -> usize {
        0
    }

    /// What the task's next run should know of this one.
    fn memo(&self) -> Option<Value> {
        None
    }

    /// Hands the job to the engine. `rows` must come in the same order on every attempt.
    fn over(self, rows: Rows<Self::Row>, survey: Survey) -> Box<dyn Work> {
        let (origins, waiting) = (VecDeque::new(), VecDeque::new());
        Box::new(Queue { job: self, survey, unread: rows.fuse(), origins, rows: waiting })
    }

    /// The same, with a row after the input's for each record that the sweep has found.
    fn over_and_sweeping(
        self,
        rows: Rows<Self::Row>,
        mut survey: Survey,
        sweep: Option<Sweep>,
        row: fn(Kind, String) -> Self::Row,
    ) -> Box<dyn Work> {
        survey.sweep = sweep.iter().flat_map(|sweep| sweep.counts.clone()).collect();
        self.over(Box::new(rows.chain(sweep.into_iter().flat_map(move |sweep| sweep.into_rows(row)))), survey)
    }
}

/// A [`Job`] as the engine sees it, whatever its type of row.
pub trait Work {
    fn survey(&self) -> &Survey;

    /// Passes over the rows of the items that an earlier attempt has committed.
    fn skip(&mut self, items: u64) -> Result<(), Abort>;

    /// Reads and prepares until `rows` are waiting or `time` is up. Returns how many are waiting.
    fn fill(&mut self, rows: usize, time: Duration) -> Result<usize, Abort>;

    /// If so, [`Self::fill`] must not be called inside a transaction.
    fn prepares_rows(&self) -> bool;

    fn memo(&self) -> Option<Value>;

    fn scope(&self, kind: Kind) -> Result<Option<u64>, Abort>;

    fn prefetch(&mut self, directory: &mut Directory) -> StoreResult<()>;

    /// Decides the first of the waiting rows.
    fn decide_next(
        &mut self,
        directory: &mut Directory,
        warnings: &mut Vec<String>,
    ) -> Option<(Origin, Decision)>;
}

struct Queue<J: Job> {
    job: J,
    survey: Survey,
    unread: std::iter::Fuse<Rows<J::Row>>,
    origins: VecDeque<Origin>,
    rows: VecDeque<J::Row>,
}

impl<J: Job> Work for Queue<J> {
    fn survey(&self) -> &Survey {
        &self.survey
    }

    fn skip(&mut self, items: u64) -> Result<(), Abort> {
        self.unread.by_ref().take(items.min(self.survey.count) as usize).try_for_each(|row| row.map(drop))
    }

    fn fill(&mut self, rows: usize, time: Duration) -> Result<usize, Abort> {
        let size = |origin: &Origin| origin.raw.as_ref().map_or(0, String::len);
        let (began, mut bytes) = (
            Instant::now(),
            self.origins
                .iter()
                .map(size)
                .chain(self.rows.iter().map(|row| self.job.weight(row)))
                .sum::<usize>(),
        );
        loop {
            let prepared = self.rows.len();
            while self.rows.len() < rows.min(self.job.stride().map_or(rows, |stride| prepared + stride))
                && bytes < CHUNK_BYTES
            {
                let Some((origin, row)) = self.unread.next().transpose()? else { break };
                bytes += size(&origin) + self.job.weight(&row);
                self.origins.push_back(origin);
                self.rows.push_back(row);
            }
            if self.rows.len() > prepared && self.prepares_rows() {
                self.job.prepare(&mut self.rows.make_contiguous()[prepared..])?;
            }
            if self.rows.len() == prepared || began.elapsed() > time {
                return Ok(self.rows.len());
            }
        }
    }

    fn prepares_rows(&self) -> bool {
        self.job.stride().is_some()
    }

    fn memo(&self) -> Option<Value> {
        self.job.memo()
    }

    fn scope(&self, kind: Kind) -> Result<Option<u64>, Abort> {
        self.job.scope(kind)
    }

    fn prefetch(&mut self, directory: &mut Directory) -> StoreResult<()> {
        self.job.prefetch(self.rows.make_contiguous(), directory)
    }

    fn decide_next(
        &mut self,
        directory: &mut Directory,
        warnings: &mut Vec<String>,
    ) -> Option<(Origin, Decision)> {
        let (origin, row) = self.origins.pop_front().zip(self.rows.pop_front())?;
        Some((origin, self.job.decide(&row, directory, warnings)))
    }
}
