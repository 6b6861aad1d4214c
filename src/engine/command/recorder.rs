//! Turns a program's lines into items, a checkpoint and a log, and commits these together.

use std::time::{Duration, Instant};

use super::repeats::Repeats;
use crate::connect::program::{Ending, ProgramSecrets};
use crate::engine::attempt::Attempt;
use crate::engine::chunk::Chunk;
use crate::executors::command::{Line, ReportedItem, ReportedState};
use crate::input::read::without_nul;
use crate::job::Abort;
use crate::run::program_log::LogWriter;
use crate::run::{Progress, query};
use crate::store::bulk::ItemRow;
use crate::store::{fit_index, locks, to_json};
use crate::wording::shorten;

const MAX_MESSAGE_CHARS: usize = 4000;
const MAX_LOG_LINE_CHARS: usize = 8000;
/// A run keeps a count for each code, so a program cannot have any number of them.
const MAX_CODES: usize = 100;
const MAX_CHUNK_BYTES: usize = 8 << 20;
/// What a program has printed before a pause is committed at once, but not more often than this.
const SHORTEST_COMMIT_INTERVAL: Duration = Duration::from_millis(100);
const OUTAGE_POLL_INTERVAL: Duration = Duration::from_millis(200);

pub struct Recorder<'a> {
    pub secrets: ProgramSecrets,
    attempt: &'a Attempt<'a>,
    progress: Progress,
    repeats: Repeats,
    log: LogWriter,
    items: Vec<ItemRow>,
    item_bytes: usize,
    has_news: bool,
    last_commit: Instant,
}

impl<'a> Recorder<'a> {
    /// Records that the program has started. Start it only afterwards.
    pub fn begin(attempt: &'a Attempt<'a>, mut progress: Progress) -> Result<Self, Abort> {
        let Attempt { app, run, .. } = *attempt;
        attempt.interrupt.check()?;
        progress.count.get_or_insert(0);
        progress.program.has_started = true;
        let repeats = Repeats::load(&app.store, run, progress.program.repeats_after)?;
        let log = LogWriter::open(&mut *app.store.conn()?, run.number)?;
        let mut recorder = Self {
            secrets: ProgramSecrets::default(),
            attempt,
            progress,
            repeats,
            log,
            items: Vec::new(),
            item_bytes: 0,
            has_news: false,
            last_commit: Instant::now(),
        };
        recorder.commit()?;
        Ok(recorder)
    }

    pub fn has_checkpoint(&self) -> bool {
        self.progress.program.checkpoint.is_some()
    }

    /// For a program that has exited with 0.
    pub fn warn_of_missing_work(&mut self, ending: &Ending) {
        let Progress { counter, count, .. } = self.progress;
        let mut warnings = Vec::new();
        if ending.was_output_cut {
            warnings.push("A child was still running after the program's exit, and was killed. Let the program wait for its children".to_owned());
        }
        if let Some(announced) = count.filter(|&announced| announced > counter) {
            warnings.push(format!(
                "The program has announced {announced} items, and reported {counter}"
            ));
        }
        self.progress.add_warnings(&warnings);
    }

    /// For a line of standard output.
    pub fn read_line(&mut self, bytes: &[u8]) {
        let limit = self.attempt.app.config.limits.record_bytes;
        let parsed = if bytes.len() as u64 > limit && bytes.starts_with(b"{") {
            Err(format!(
                "it is longer than the {limit} bytes that limits.record_bytes allows"
            ))
        } else {
            Line::parse(&String::from_utf8_lossy(bytes))
        };
        match parsed {
            Ok(Some(line)) => self.apply(line),
            Ok(None) => self.log(bytes),
            Err(problem) => {
                let problem = self.secrets.hide_in(without_nul(problem));
                self.progress.add_warning_from_row(format!(
                    "A line went only into the log, because {problem}"
                ));
                self.log(bytes);
            }
        }
    }

    pub fn log(&mut self, bytes: &[u8]) {
        let text = self
            .secrets
            .hide_in(String::from_utf8_lossy(bytes).into_owned());
        let is_unprintable = |character: char| character.is_control() && character != '\t';
        self.log
            .add_line(&shorten(&text, MAX_LOG_LINE_CHARS).replace(is_unprintable, " "));
    }

    fn apply(&mut self, line: Line) {
        self.has_news = true;
        if let Some(count) = line.count {
            self.progress.count = Some(count);
        }
        if let Some(item) = line.item {
            self.add_item(item);
        }
        if let Some(checkpoint) = line.checkpoint {
            let program = &mut self.progress.program;
            program.checkpoint = Some(checkpoint);
            program.repeats_after = self.repeats.start_after_checkpoint(self.progress.counter);
        }
    }

    fn add_item(&mut self, reported: ReportedItem) {
        let ReportedItem {
            key,
            state,
            code,
            message,
        } = reported;
        let clean = |text| without_nul(self.secrets.hide_in(text));
        let key = fit_index(clean(key)).into_owned();
        let message = shorten(&clean(message), MAX_MESSAGE_CHARS);
        let own_code = clean(code);
        let code = self.stored_code(&own_code, state);
        let warnings =
            (code != own_code).then(|| to_json(&[format!("The program's code was {own_code}")]));
        let item = ItemRow {
            run: self.attempt.run.number,
            seq: self.progress.counter as i64 + 1,
            file: None,
            line: None,
            key: Some(key),
            failed: state == ReportedState::Exception,
            code,
            message,
            warnings,
            raw: None,
            record: None,
            unusual: false,
        };
        if self.repeats.take(&item) {
            let key = item.key.unwrap_or_default();
            let note = format!(
                "[musterd: {key} has its item already. It was reported again, as {}]",
                item.code
            );
            return self.log(note.as_bytes());
        }
        self.progress
            .count_code(&item.code, item.failed, state == ReportedState::NotExecuted);
        if item.failed {
            let cause = if item.message.is_empty() {
                &item.code
            } else {
                &item.message
            };
            self.progress.failure_causes.add(None, cause);
        }
        self.item_bytes += item.message.len() + item.key.as_ref().map_or(0, String::len);
        self.items.push(item);
    }

    /// In the log, an item's code decides its state. So a code that has had another state gets this
    /// one's name added. The state's name alone stands in for a code that is one too many.
    fn stored_code(&mut self, code: &str, state: ReportedState) -> String {
        let states = &mut self.progress.program.code_states;
        if states.get(code) == Some(&state) {
            return code.to_owned();
        }
        let names_other_state = code
            .parse::<ReportedState>()
            .is_ok_and(|named| named != state);
        let candidates = [code.to_owned(), format!("{code}_{state}")];
        let fits = |candidate: &String| {
            states
                .get(candidate)
                .map_or(states.len() < MAX_CODES, |known| *known == state)
        };
        let chosen = candidates
            .into_iter()
            .skip(names_other_state.into())
            .find(fits);
        let chosen = chosen.unwrap_or_else(|| state.to_string());
        states.insert(chosen.clone(), state);
        chosen
    }

    /// Even with nothing to store, a commit is due now and then. It shows that the run is still
    /// this worker's, so that a program never goes on beside its successor on another node.
    pub fn is_commit_due(&self, is_program_silent: bool) -> bool {
        let config = &self.attempt.app.config;
        let interval = match (self.has_news || self.log.has_lines(), is_program_silent) {
            (false, _) => config.lease.0 / 3,
            (true, true) => SHORTEST_COMMIT_INTERVAL,
            (true, false) => config.engine.chunk_time.0,
        };
        self.items.len() >= config.engine.chunk_rows.get()
            || self.item_bytes >= MAX_CHUNK_BYTES
            || self.last_commit.elapsed() >= interval
    }

    /// It waits for a database that is away for as long as the lease lasts, since giving up would
    /// end the program.
    pub fn commit(&mut self) -> Result<(), Abort> {
        self.progress.worked_ms = self.attempt.worked().as_millis() as u64;
        self.progress.program.commits += 1;
        let lease = self.attempt.app.config.lease.0;
        let mut is_repeated = false;
        loop {
            match self.write(is_repeated) {
                Err(Abort::Store(error))
                    if error.is_transient() && self.last_commit.elapsed() < lease =>
                {
                    is_repeated = true;
                    std::thread::sleep(OUTAGE_POLL_INTERVAL);
                }
                result => break result?,
            }
        }
        self.log.clear();
        self.items.clear();
        self.item_bytes = 0;
        self.has_news = false;
        self.last_commit = Instant::now();
        Ok(())
    }

    fn write(&mut self, is_repeated: bool) -> Result<(), Abort> {
        let Attempt { app, run, .. } = *self.attempt;
        let chunk = Chunk::of_program_items(run, self.items.clone(), &mut self.progress);
        app.store.write(|conn| {
            locks::label_chunk(conn, run.number, run.epoch)?;
            locks::run(conn, run.number)?;
            if query::leased_until(conn, run)?.is_none() {
                return Err(Abort::Interrupted);
            }
            // Only the answer to the first try may have been lost.
            if is_repeated
                && query::by_number(conn, run.number)?.progress.program == self.progress.program
            {
                return Ok(());
            }
            self.log.save(conn)?;
            chunk.commit(conn, app, run, &self.progress)
        })
    }
}
