//! One attempt at a run of the `command` executor: start the program, and record what it prints.
//!
//! musterd cannot take a program's work back, or know how far it came. So a program that was
//! interrupted is started again only with a checkpoint of its own, or when someone resumes the run.

mod recorder;
mod repeats;

use std::time::Duration;

use self::recorder::Recorder;
use super::attempt::{Attempt, AttemptEnd};
use crate::connect::program::{
    Ending, ErrorTail, Event, LineSplitter, RunVariables, RunningProgram,
};
use crate::executors::command;
use crate::job::{Abort, FailureCode, Setup};
use crate::run::Progress;

/// A run is ended from outside only this long after its timeout, so that the program's last lines
/// can still be committed.
pub const TIME_TO_STOP: Duration = Duration::from_secs(5);

pub fn execute(
    attempt: &Attempt,
    setup: &Setup,
    name: &str,
    progress: Progress,
) -> Result<AttemptEnd, Abort> {
    let Attempt { app, run, .. } = *attempt;
    let refused = |cause: String| {
        Abort::failed(
            FailureCode::ProgramRefused,
            format!("The program '{name}': {cause}"),
        )
    };
    let settings = setup
        .environment
        .fetch_context()
        .program(name)
        .map_err(refused)?;
    if run.is_dry_run() {
        command::check_dry_run(&app.config, setup.params)
            .map_err(|error| Abort::failed(FailureCode::ProgramRefused, error))?;
    }
    let checkpoint = progress.program.checkpoint.clone();
    if progress.program.has_started && checkpoint.is_none() {
        return Err(interrupted(name));
    }
    let input = setup
        .input
        .as_ref()
        .map(|input| input.to_temporary_file())
        .transpose();
    let input = input.map_err(crate::input::read::ReadError::Io)?;

    let mut recorder = Recorder::begin(attempt, progress)?;
    let variables = RunVariables {
        checkpoint: checkpoint.as_deref(),
        ..attempt.program_variables()
    };
    let mut program = settings.start(variables, input).map_err(refused)?;
    recorder.secrets = program.secrets.clone();
    let mut error_tail = ErrorTail::default();
    let ending = follow(attempt, &mut program, &mut recorder, &mut error_tail)?;
    if let Followed::Ended(ending @ Ending { failure: None, .. }) = &ending {
        recorder.warn_of_missing_work(ending);
    }
    recorder.commit()?;

    match ending {
        Followed::Stopped if let Some(failure) = attempt.past_timeout(Duration::ZERO) => {
            Err(Abort::Failed(failure))
        }
        Followed::Stopped if !run.is_dry_run() && !recorder.has_checkpoint() => {
            Err(interrupted(name))
        }
        Followed::Stopped => Err(Abort::Interrupted),
        Followed::OverLimit => Err(Abort::failed(
            FailureCode::InputLimit,
            format!(
                "The program '{name}' was stopped, as it printed more than the {} bytes that limits.input_bytes allows",
                app.config.limits.input_bytes
            ),
        )),
        Followed::Ended(Ending { failure: None, .. }) => Ok(AttemptEnd::Executed),
        Followed::Ended(Ending {
            failure: Some(failure),
            ..
        }) => {
            let message =
                error_tail.after(format!("The program '{name}' {failure}"), &program.secrets);
            Err(Abort::failed(FailureCode::ProgramFailed, message))
        }
    }
}

fn interrupted(name: &str) -> Abort {
    let message = format!(
        "The program '{name}' was interrupted, and has left no checkpoint. \
         If its work can be repeated, resume the run to start it from the beginning"
    );
    Abort::failed(FailureCode::ProgramInterrupted, message)
}

enum Followed {
    Ended(Ending),
    /// It was told to stop. Its exit status then says nothing about its work.
    Stopped,
    OverLimit,
}

/// Records the program's output until it has ended.
fn follow(
    attempt: &Attempt,
    program: &mut RunningProgram,
    recorder: &mut Recorder,
    error_tail: &mut ErrorTail,
) -> Result<Followed, Abort> {
    let limits = &attempt.app.config.limits;
    let mut output_lines = LineSplitter::new(limits.record_bytes as usize);
    let mut error_lines = LineSplitter::new(limits.record_bytes as usize);
    let mut on_error_line = |recorder: &mut Recorder, line: &[u8]| {
        error_tail.add(line);
        recorder.log(line);
    };
    let mut printed_bytes = 0;
    let mut is_stopped = false;
    let ending = loop {
        if attempt.interrupt.is_raised() || attempt.past_timeout(Duration::ZERO).is_some() {
            is_stopped = true;
            program.ask_to_stop();
        }
        let event = program.next_event().map_err(|error| {
            Abort::failed(
                FailureCode::InternalError,
                format!("Cannot read the program's output: {error}"),
            )
        })?;
        let is_silent = matches!(event, Event::Silence);
        match event {
            Event::Output(bytes) => {
                printed_bytes += bytes.len() as u64;
                output_lines.push(bytes, |line| recorder.read_line(line));
            }
            Event::ErrorOutput(bytes) => {
                printed_bytes += bytes.len() as u64;
                error_lines.push(bytes, |line| on_error_line(recorder, line));
            }
            Event::Silence => {}
            Event::Ended(ending) => break ending,
        }
        if printed_bytes > limits.input_bytes {
            return Ok(Followed::OverLimit);
        }
        if recorder.is_commit_due(is_silent) {
            recorder.commit()?;
        }
    };
    output_lines.finish(|line| recorder.read_line(line));
    error_lines.finish(|line| on_error_line(recorder, line));
    Ok(if is_stopped {
        Followed::Stopped
    } else {
        Followed::Ended(ending)
    })
}
