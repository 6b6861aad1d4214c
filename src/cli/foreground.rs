//! Carries out a run that a command has started: shows its progress, cancels it on Ctrl-C, and prints
//! its summary.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::output::{Printer, print_to_stderr};
use super::{CommandResult, ExitStatus, run_summary};
use crate::app::App;
use crate::audit::Actor;
use crate::engine::{foreground, nodes};
use crate::input::Interrupt;
use crate::notify::outbox;
use crate::run::{Run, RunOn, State, cancel, query, queue};
use crate::store::{RunNumber, StoreResult};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(120);
const PROGRESS_TEMPLATE: &str = "{bar:32} {human_pos}/{human_len}  {eta} left  {msg}";

/// The flags of every command that starts or continues a run.
#[derive(clap::Args)]
pub struct DetachFlag {
    /// Queue the run for a daemon and return at once
    #[arg(long)]
    detach: bool,
}

impl DetachFlag {
    pub fn run_on(&self) -> RunOn {
        if self.detach {
            RunOn::AnyDaemon
        } else {
            RunOn::ThisProcess
        }
    }
}

/// Carries the run out, unless it is left to a daemon. Then prints its summary.
pub fn carry_out(app: &App, mut run: Run, run_on: RunOn, out: &mut Printer) -> CommandResult {
    if run_on == RunOn::ThisProcess {
        run = Foreground::new()?.run_to_end(app, &run)?;
    }
    report(app, run, run_on, out)
}

/// Prints the run's summary, and gives the exit status for it.
pub fn report(app: &App, run: Run, run_on: RunOn, out: &mut Printer) -> CommandResult {
    let no_daemon_is_alive = nodes::alive(&mut *app.store.conn()?)?.is_empty();
    if no_daemon_is_alive {
        if run.state == State::Created && !out.is_json {
            print_to_stderr(
                "No daemon is running, so the run will wait. Start one with `musterd serve`.",
            );
        } else if !run.definition.notify.is_empty() {
            // No daemon will send the run's notices, so this process does.
            while outbox::deliver(app, &Interrupt::default())? > 0 {}
        }
    }

    let held_ahead = queue::held_ahead_of(&mut *app.store.conn()?, run.number)?;
    if let Some(held) = &held_ahead {
        print_to_stderr(format_args!(
            "The run is queued behind the held run {0}. \
             Decide with `musterd run approve {0}` or `musterd run cancel {0}`.",
            held.short_id()
        ));
    }
    let status = match run.state {
        State::Blocked => ExitStatus::Held,
        State::Created if held_ahead.is_some() && run_on == RunOn::ThisProcess => ExitStatus::Held,
        State::Exception | State::Canceled => ExitStatus::Failed,
        State::Executed if run.progress.failures > 0 => ExitStatus::ItemsFailed,
        _ => ExitStatus::Success,
    };
    run_summary::print(app, run, out)?;
    Ok(status)
}

/// Works on runs in this process, one after another. The first Ctrl-C cancels the run in progress
/// and every later one. The second ends the process at once.
pub struct Foreground {
    runtime: Runtime,
    ctrl_c: Signal,
    is_cancelling: bool,
}

impl Foreground {
    pub fn new() -> std::io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let ctrl_c = runtime.block_on(async { signal(SignalKind::interrupt()) })?;
        Ok(Self {
            runtime,
            ctrl_c,
            is_cancelling: false,
        })
    }

    pub fn run_to_end(&mut self, app: &App, run: &Run) -> anyhow::Result<Run> {
        if self.is_cancelling && run.state.is_open() {
            cancel_or_say_why(app, run);
        }
        let number = run.number;
        let worker_app = app.clone();
        let mut worker = self
            .runtime
            .spawn_blocking(move || foreground::run_to_end(&worker_app, number));
        let bar = ProgressBar::new_spinner();
        let is_terminal = std::io::stderr().is_terminal();
        let result = self.runtime.block_on(async {
            loop {
                tokio::select! {
                    result = &mut worker => return result,
                    _ = self.ctrl_c.recv() => {
                        if self.is_cancelling {
                            std::process::exit(ExitStatus::Failed as i32);
                        }
                        self.is_cancelling = true;
                        bar.suspend(|| cancel_or_say_why(app, run));
                    }
                    () = tokio::time::sleep(PROGRESS_INTERVAL), if is_terminal => {
                        if update_progress_bar(app, number, &bar).is_err() {
                            bar.set_message("waiting for the database");
                        }
                    }
                }
            }
        });
        bar.finish_and_clear();
        result?.map_err(|error| anyhow::Error::new(error).context(resume_advice(run)))
    }
}

fn cancel_or_say_why(app: &App, run: &Run) {
    if let Err(error) = cancel::cancel(app, &run.id, &Actor::local()) {
        print_to_stderr(format_args!("not cancelled: {error}"));
    }
}

fn resume_advice(run: &Run) -> String {
    let id = run.short_id();
    format!("run {id} was left unfinished; go on with `musterd run resume {id}`")
}

fn update_progress_bar(app: &App, number: RunNumber, bar: &ProgressBar) -> StoreResult<()> {
    let run = query::by_number(&mut *app.store.conn()?, number)?;
    if run.state == State::Created {
        bar.set_message("waiting for its turn");
    } else if let Some(total) = run.progress.count {
        let style = ProgressStyle::with_template(PROGRESS_TEMPLATE)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        bar.set_style(style);
        bar.set_length(total.max(run.progress.counter));
        bar.set_position(run.progress.counter);
        let failed = if run.is_dry_run() {
            "would fail"
        } else {
            "failed"
        };
        bar.set_message(format!("{} {failed}", run.progress.failures));
    } else {
        bar.set_message("checking the file");
    }
    bar.tick();
    Ok(())
}
