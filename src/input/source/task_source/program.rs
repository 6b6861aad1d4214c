//! A program's standard output as a file.

use std::time::Instant;

use crate::connect::ConnectError;
use crate::connect::program::{ErrorTail, Event, LineSplitter, RunVariables};
use crate::input::fetch_error::FetchError;
use crate::input::source::FetchContext;
use crate::input::spool::Spool;

const MAX_ERROR_LINE_BYTES: usize = 16 << 10;

/// `file` is the address of the program's standard input.
pub fn fetch(
    context: &FetchContext,
    name: &str,
    file: Option<&str>,
    run: RunVariables,
) -> Result<Spool, FetchError> {
    let subject = format!("the program '{name}'");
    let refused = |cause| FetchError::refused(&subject, cause);
    let failed = |error| FetchError::of_call(&subject, error);
    let settings = context.program(name).map_err(refused)?;
    let stall_time = settings.stall_time.unwrap_or(context.web.stall_time);

    let mut spool = context.spool(name)?;
    let mut input = None;
    if let Some(address) = file {
        let fetched = context.without_key_file().fetch_import_file(address)?;
        spool.take_origin_of(&fetched);
        input = Some(
            fetched
                .into_input()?
                .to_temporary_file()
                .map_err(FetchError::Spool)?,
        );
    }

    let deadline = context.deadline();
    let mut program = settings.start(run, input).map_err(refused)?;
    let mut error_lines = LineSplitter::new(MAX_ERROR_LINE_BYTES);
    let mut error_tail = ErrorTail::default();
    let mut last_heard = Instant::now();
    let ending = loop {
        deadline.check().map_err(failed)?;
        match program
            .next_event()
            .map_err(|error| refused(error.to_string()))?
        {
            Event::Output(bytes) => spool.push(bytes)?,
            Event::ErrorOutput(bytes) => error_lines.push(bytes, |line| error_tail.add(line)),
            Event::Ended(ending) => break ending,
            Event::Silence if last_heard.elapsed() < stall_time.0 => continue,
            Event::Silence => {
                return Err(failed(ConnectError::unreachable(format!(
                    "it was silent for longer than its stall_time of {stall_time}"
                ))));
            }
        }
        last_heard = Instant::now();
    };
    error_lines.finish(|line| error_tail.add(line));

    let problem = match ending.failure {
        Some(failure) => failure,
        None if ending.was_output_cut => {
            "exited while one of its children could still write to its output".to_owned()
        }
        None => return Ok(spool),
    };
    let message = format!("The program '{name}' {problem}, so its output was not used");
    Err(FetchError::ProgramFailed(
        error_tail.after(message, &program.secrets),
    ))
}
