//! `musterd run`

use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::HumanCount;
use strum::VariantNames;

use super::attend::{Detach, attend};
use super::output::{Output, Table, note, time};
use super::{Exit, Outcome, summary};
use crate::app::App;
use crate::audit::Actor;
use crate::run::download::Which;
use crate::run::history::{self, Sighting};
use crate::run::items::{self, Item, ItemState};
use crate::run::sequels;
use crate::run::{Run, RunView, State, control, download, query};
use crate::words::{short_id, shorten};

/// How many runs a list for people shows unless told otherwise.
const RUNS_SHOWN: usize = 50;

#[derive(clap::Subcommand)]
#[command(after_help = "ID is a run's id, any unique beginning or end of it, or `last`.")]
pub enum Command {
    /// List runs, newest first
    List {
        /// Only this task's
        #[arg(long)]
        task: Option<String>,
        /// Only those in this state
        #[arg(long, value_parser = state)]
        state: Option<State>,
        /// How many [default: 50, or all with --json]
        #[arg(short = 'n', long)]
        limit: Option<usize>,
    },
    /// Show how a run went
    Show { id: String },
    /// List a run's items in the order applied
    Items {
        id: String,
        /// Only those in this state: EXECUTED, NOT_EXECUTED or EXCEPTION
        #[arg(long, value_parser = item_state)]
        state: Option<ItemState>,
        /// Only those with this result code
        #[arg(long)]
        code: Option<String>,
        /// Only those with this key
        #[arg(long)]
        key: Option<String>,
        /// Only those that failed, or in a dry run would
        #[arg(long)]
        failed: bool,
        /// Print CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
    },
    /// Write a run's result, failed rows or input to standard output
    Download {
        id: String,
        #[arg(value_parser = PossibleValuesParser::new(Which::VARIANTS).try_map(|name| name.parse::<Which>()))]
        file: Which,
    },
    /// Find the items with a key in all runs, newest first
    Search {
        /// The row's key, such as a person's id in their feed
        key: String,
        /// Only those that failed, which is quick however long the log is
        #[arg(long)]
        failed: bool,
    },
    /// Execute a dry run's input, if the outcome is still the one that it showed
    Apply {
        id: String,
        #[command(flatten)]
        detach: Detach,
    },
    /// Let a run that the guard holds through, this once
    Approve {
        id: String,
        #[command(flatten)]
        detach: Detach,
    },
    /// Reverse a run's changes, as a run of its own
    Undo {
        id: String,
        /// Show what would happen, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        detach: Detach,
    },
    /// Stop a run, or reject a held one. The chunks that it has committed stay
    Cancel { id: String },
    /// Go on with a cancelled, failed or abandoned run from where it stopped
    Resume {
        id: String,
        #[command(flatten)]
        detach: Detach,
    },
}

fn state(text: &str) -> Result<State, String> {
    text.parse()
        .map_err(|_| format!("choose from {}", crate::words::list(<State as strum::VariantArray>::VARIANTS)))
}

fn item_state(text: &str) -> Result<ItemState, &'static str> {
    text.parse().map_err(|_| "choose from EXECUTED, NOT_EXECUTED, EXCEPTION")
}

pub fn run(command: Command, app: &App, out: &mut Output) -> Outcome {
    let get = |id: &str| query::get(&mut *app.store.conn()?, id);
    match command {
        Command::List { task, state, limit } => {
            let limit = limit.unwrap_or(if out.json { usize::MAX } else { RUNS_SHOWN });
            list(app, &query::Filter { task, state, ..query::Filter::default() }, limit, out)?;
        }
        Command::Show { id } => summary::print(app, get(&id)?, out)?,
        Command::Items { id, state, code, key, failed, csv } => {
            let (run, filter) = (get(&id)?, items::Filter { state, code, key, failed });
            if csv {
                download::item_log(app, &run, &filter, out)?
            } else {
                list_items(app, &run, &filter, out)?
            }
        }
        Command::Download { id, file } => (download::prepare(app, get(&id)?, file)?.write)(out)?,
        Command::Search { key, failed } => search(app, &key, failed, out)?,
        Command::Apply { id, detach } => {
            return attend(
                app,
                sequels::apply(app, &id, detach.venue(), Actor::local())?,
                detach.venue(),
                out,
            );
        }
        Command::Approve { id, detach } => {
            return attend(
                app,
                sequels::approve(app, &id, detach.venue(), Actor::local())?,
                detach.venue(),
                out,
            );
        }
        Command::Undo { id, dry_run, detach } => {
            return attend(
                app,
                sequels::undo(app, &id, dry_run, detach.venue(), Actor::local())?,
                detach.venue(),
                out,
            );
        }
        Command::Cancel { id } => summary::print(app, control::cancel(app, &id, &Actor::local())?, out)?,
        Command::Resume { id, detach } => {
            return attend(
                app,
                control::resume(app, &id, detach.venue(), &Actor::local())?,
                detach.venue(),
                out,
            );
        }
    }
    Ok(Exit::Done)
}

/// A run's state in a word or three.
pub fn verdict(run: &Run) -> String {
    let dry = if run.dry_run { " (dry)" } else { "" };
    let failed = if run.rehearsal { "would fail" } else { "failed" };
    match run.progress.failures {
        0 => format!("{}{dry}", run.state),
        failures => format!("{}{dry}, {} {failed}", run.state, HumanCount(failures)),
    }
}

fn list(app: &App, filter: &query::Filter, limit: usize, out: &mut Output) -> anyhow::Result<()> {
    let mut table = Table::new(["RUN", "CREATED", "TASK", "STATE", "ITEMS", "BY", "NOTE"]);
    let mut left = limit;
    let fetch = |conn: &mut _, before: &_, size| query::list(conn, filter, *before, size);
    for page in app.store.pages(None, |run: &Run| Some(run.number), fetch) {
        let mut page = page?;
        let is_cut = page.len() > left;
        page.truncate(left);
        left -= page.len();
        if out.json {
            page.into_iter().try_for_each(|run| out.object(&RunView::from(run)))?;
        } else {
            table.print(out, page.iter().map(row))?;
        }
        if is_cut {
            note(format_args!("These are the newest {limit}; see more with -n."));
            break;
        }
    }
    if !out.json && table.rows == 0 {
        out.line("No runs.")?;
    }
    Ok(())
}

fn row(run: &Run) -> Vec<String> {
    vec![
        run.short_id().to_owned(),
        time(run.created_at),
        run.task.clone().unwrap_or_else(|| format!("({})", run.definition.executor)),
        verdict(run),
        HumanCount(run.progress.counter).to_string(),
        run.started_by.clone(),
        run.error.as_ref().map(|error| shorten(&error.message, 70)).unwrap_or_default(),
    ]
}

fn search(app: &App, key: &str, only_failed: bool, out: &mut Output) -> anyhow::Result<()> {
    let mut table = Table::new(["RUN", "STARTED", "TASK", "FILE", "LINE", "STATE", "CODE", "MESSAGE"]);
    let row = |Sighting { run, at, task, item, .. }: &Sighting| {
        let (file, line) = (
            item.file.clone().unwrap_or_default(),
            item.line.map(|line| line.to_string()).unwrap_or_default(),
        );
        vec![
            short_id(run).to_owned(),
            time(*at),
            task.clone().unwrap_or_default(),
            file,
            line,
            item.state.to_string(),
            item.code.clone(),
            item.message.clone(),
        ]
    };
    let fetch = |conn: &mut _, before: &_, limit| history::of_key(conn, key, only_failed, *before, limit);
    for page in app.store.pages((i64::MAX, 0), |last: &Sighting| (last.run_number, last.item.seq), fetch) {
        table.list(out, &page?, row)?;
    }
    let items = if only_failed { "failed item" } else { "item" };
    Ok(table.or_say(out, format_args!("No {items} has the key '{key}'."))?)
}

fn list_items(app: &App, run: &Run, filter: &items::Filter, out: &mut Output) -> anyhow::Result<()> {
    let mut table = Table::new(["LINE", "KEY", "STATE", "CODE", "MESSAGE"]);
    for page in items::pages(app, run, filter) {
        let page = page?;
        if out.json {
            page.iter().try_for_each(|item| out.object(item))?;
        } else {
            table.print(out, page.into_iter().flat_map(|item| item_rows(run, item)))?;
        }
    }
    if !out.json && table.rows == 0 {
        let codes = &run.progress.codes;
        match filter.code.as_ref().filter(|code| !codes.is_empty() && !codes.contains_key(*code)) {
            Some(_) => out
                .line(format_args!("No items. This run's codes are {}.", crate::words::list(codes.keys())))?,
            None => out.line("No items.")?,
        }
    }
    Ok(())
}

/// The item, with a further row for each warning and each field that it changed.
fn item_rows(run: &Run, item: Item) -> Vec<Vec<String>> {
    let mut details: Vec<String> =
        item.warnings.iter().map(|warning| format!("warning: {warning}")).collect();
    for (before, after) in
        item.changes.iter().filter_map(|change| change.before.as_ref().zip(change.after.as_ref()))
    {
        details.extend(
            before.iter().zip(after.values()).map(|((name, old), new)| format!("{name}: {old} -> {new}")),
        );
    }
    let file = item.file.filter(|file| run.input.as_ref().is_some_and(|input| input.name != *file));
    let line = file.into_iter().chain(item.line.map(|line| line.to_string())).collect::<Vec<_>>().join(":");
    let first = vec![
        line,
        shorten(&item.key.unwrap_or_default(), 40),
        item.state.to_string(),
        item.code,
        item.message,
    ];
    let further = |detail| [vec![String::new(); 4], vec![format!("  {detail}")]].concat();
    std::iter::once(first).chain(details.into_iter().map(further)).collect()
}
