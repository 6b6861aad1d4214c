//! The files that can be downloaded from a run: its result, its failed rows, its input and its
//! program's log.

mod failed;
mod input_files;
mod json_layout;
mod redacted;
mod result;

use std::io::Write;

use serde::Deserialize;

use self::failed::FailedRows;
pub use self::result::write_item_log;
use crate::app::App;
use crate::error::{OpError, OpResult};
use crate::input::Interrupt;
use crate::input::read::Input;
use crate::run::{Run, program_log};

#[derive(Clone, Copy, Deserialize, strum::EnumString, strum::VariantNames, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schema(as = Which)]
pub enum RunFile {
    Result,
    Failed,
    Input,
    Log,
}

type WriteFn = Box<dyn FnOnce(&mut dyn Write) -> anyhow::Result<()> + Send>;

/// A file that can be downloaded. Its content is produced only when `write` is called.
pub struct Download {
    pub name: String,
    pub write: WriteFn,
}

pub fn prepare(app: &App, run: Run, file: RunFile) -> OpResult<Download> {
    if run.purged {
        return Err(OpError::NotFound(format!(
            "run {} has been purged",
            run.short_id()
        )));
    }
    let stem = format!("run-{}", run.short_id());
    match file {
        RunFile::Result => Ok(prepare_result(app.clone(), run, &stem)),
        RunFile::Failed => prepare_failed_rows(app, run, &stem),
        RunFile::Input => prepare_input(app, &run, &stem),
        RunFile::Log => prepare_log(app, &run, &stem),
    }
}

fn prepare_result(app: App, run: Run, stem: &str) -> Download {
    Download {
        name: format!("{stem}-result.csv"),
        write: Box::new(move |out| result::write(&app, &run, out)),
    }
}

fn prepare_log(app: &App, run: &Run, stem: &str) -> OpResult<Download> {
    if run.definition.program().is_none() {
        let message = format!(
            "run {} has no log, as only the command executor keeps one",
            run.short_id()
        );
        return Err(OpError::NotFound(message));
    }
    let text = program_log::read(&mut *app.store.conn()?, run.number)?;
    Ok(Download {
        name: format!("{stem}.log"),
        write: Box::new(move |out| Ok(out.write_all(text.as_bytes())?)),
    })
}

fn prepare_failed_rows(app: &App, run: Run, stem: &str) -> OpResult<Download> {
    if !run.definition.imports_rows() {
        let message = format!(
            "run {} has no rows to send again; its task's next run tries its failed items again",
            run.short_id()
        );
        return Err(OpError::NotFound(message));
    }
    let input = open_input(app, &run)?;
    let failed_rows = FailedRows::open(app.clone(), run, input)?;
    Ok(Download {
        name: format!("{stem}-failed.{}", failed_rows.extension()),
        write: Box::new(|out| failed_rows.write(out)),
    })
}

/// The input as it was stored, or a copy without its secrets if it may have any.
fn prepare_input(app: &App, run: &Run, stem: &str) -> OpResult<Download> {
    let input = open_input(app, run)?;
    let has_secret_columns = |input: &Input| input.may_have_secret_columns(&app.config.limits);
    let is_encrypted = run
        .input
        .as_ref()
        .is_some_and(|stored| stored.key.is_some());
    // An earlier version stored a file with such columns in clear.
    let may_have_secrets = || {
        is_encrypted || run.definition.holds_secrets() || has_secret_columns(&input).unwrap_or(true)
    };
    if run.definition.program().is_some() && is_encrypted {
        let message = format!(
            "the input of run {} has a column that may hold secrets, so it is not given out",
            run.short_id()
        );
        return Err(OpError::Conflict(message));
    }
    // A target's passwords are never read.
    if run.definition.imports_rows() && may_have_secrets() {
        let surveyed = input_files::survey(app, run, input.clone())?;
        if let Some(redacted) = redacted::prepare(stem, surveyed) {
            return Ok(redacted);
        }
    }
    Ok(Download {
        name: input.name,
        write: Box::new(move |out| {
            std::io::copy(&mut input.content.open()?, out)?;
            Ok(())
        }),
    })
}

fn open_input(app: &App, run: &Run) -> OpResult<Input> {
    let Some(stored) = &run.input else {
        let message = format!("run {} has no stored input", run.short_id());
        return Err(OpError::NotFound(message));
    };
    Ok(stored.open(&app.store, &app.config.key_file(), &Interrupt::default())?)
}
