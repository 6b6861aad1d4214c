//! `musterd run`

mod lists;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use strum::{VariantArray, VariantNames};

pub use self::lists::describe_state;
use self::lists::{print_items, print_items_with_key, print_runs};
use super::follow::FollowFlags;
use super::foreground::{DetachFlag, carry_out};
use super::output::Printer;
use super::{CommandResult, ExitStatus, run_summary};
use crate::app::App;
use crate::audit::Actor;
use crate::report::download::{self, RunFile};
use crate::report::items::{self, ItemState};
use crate::run::{State, cancel, query, resume};
use crate::safety::decisions;
use crate::wording::list;

/// How many runs `run list` shows without `--limit` or `--json`.
const DEFAULT_LIST_LIMIT: usize = 50;

#[derive(clap::Subcommand)]
#[command(after_help = "ID is a run's id, any unique beginning or end of it, or `last`.")]
pub enum RunCommand {
    /// List runs, newest first
    List {
        /// Only this task's
        #[arg(long)]
        task: Option<String>,
        /// Only those in this state
        #[arg(long, value_parser = parse_run_state)]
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
        #[arg(long, value_parser = parse_item_state)]
        state: Option<ItemState>,
        /// Only those with this result code
        #[arg(long)]
        code: Option<String>,
        /// Only those with this key
        #[arg(long)]
        key: Option<String>,
        /// Only those that changed this field of an existing record
        #[arg(long, value_name = "NAME")]
        field: Option<String>,
        /// Only those that failed, or in a dry run would
        #[arg(long)]
        failed: bool,
        /// Print CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
    },
    /// Write a run's result, failed rows, input or program's log to standard output
    Download {
        id: String,
        #[arg(value_parser = download_parser())]
        file: RunFile,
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
        flags: FollowFlags,
    },
    /// Let a run that the guard holds through, this once
    Approve {
        id: String,
        #[command(flatten)]
        flags: FollowFlags,
    },
    /// Reverse a run's changes, as a run of its own
    Undo {
        id: String,
        /// Show what would happen, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        detach: DetachFlag,
    },
    /// Stop a run, or reject a held one. The chunks that it has committed stay
    Cancel { id: String },
    /// Go on with a cancelled, failed or abandoned run from where it stopped
    Resume {
        id: String,
        #[command(flatten)]
        detach: DetachFlag,
    },
}

fn parse_run_state(text: &str) -> Result<State, String> {
    let states = <State as VariantArray>::VARIANTS;
    text.parse()
        .map_err(|_| format!("choose from {}", list(states)))
}

fn parse_item_state(text: &str) -> Result<ItemState, &'static str> {
    text.parse()
        .map_err(|_| "choose from EXECUTED, NOT_EXECUTED, EXCEPTION")
}

fn download_parser() -> impl TypedValueParser<Value = RunFile> {
    PossibleValuesParser::new(RunFile::VARIANTS).try_map(|name| name.parse::<RunFile>())
}

pub fn run(command: RunCommand, app: &App, out: &mut Printer) -> CommandResult {
    let actor = Actor::local();
    let get_run = |id: &str| query::get(&mut *app.store.conn()?, id);
    match command {
        RunCommand::List { task, state, limit } => {
            let default_limit = if out.is_json {
                usize::MAX
            } else {
                DEFAULT_LIST_LIMIT
            };
            let filter = query::Filter {
                task,
                state,
                ..query::Filter::default()
            };
            print_runs(app, &filter, limit.unwrap_or(default_limit), out)?;
        }
        RunCommand::Show { id } => run_summary::print(app, get_run(&id)?, out)?,
        RunCommand::Items {
            id,
            state,
            code,
            key,
            field,
            failed,
            csv,
        } => {
            let run = get_run(&id)?;
            let filter = items::ItemFilter {
                state,
                code,
                key,
                field,
                failed,
            };
            filter.check(&run)?;
            if csv {
                download::write_item_log(app, &run, &filter, out)?;
            } else {
                print_items(app, &run, &filter, out)?;
            }
        }
        RunCommand::Download { id, file } => {
            let download = download::prepare(app, get_run(&id)?, file)?;
            (download.write)(out)?;
        }
        RunCommand::Search { key, failed } => print_items_with_key(app, &key, failed, out)?,
        RunCommand::Cancel { id } => {
            let run = cancel::cancel(app, &id, &actor)?;
            run_summary::print(app, run, out)?;
        }
        RunCommand::Apply { id, flags } => {
            let run = decisions::apply(app, &id, flags.run_on(), actor)?;
            return flags.carry_out(app, run, out);
        }
        RunCommand::Approve { id, flags } => {
            let run = decisions::approve(app, &id, flags.run_on(), actor)?;
            return flags.carry_out(app, run, out);
        }
        RunCommand::Undo {
            id,
            dry_run,
            detach,
        } => {
            let run = decisions::undo(app, &id, dry_run, detach.run_on(), actor)?;
            return carry_out(app, run, detach.run_on(), out);
        }
        RunCommand::Resume { id, detach } => {
            let run = resume::resume(app, &id, detach.run_on(), &actor)?;
            return carry_out(app, run, detach.run_on(), out);
        }
    }
    Ok(ExitStatus::Success)
}
