//! Runs a program from the config, and logs the items that it reports.
//!
//! This module has the parameters and the lines that a program prints. `engine::command` runs it.

mod line;

pub use self::line::{Line, ReportedItem, ReportedState};
use crate::config::Config;
use crate::error::Invalid;
use crate::job::file_params::{MAX_AGE, SKIP_UNCHANGED};
use crate::job::{Code, Executor, IMPORT_FILE, Param, ParamType, Params};

pub const EXECUTOR: Executor = Executor {
    name: "command",
    summary: "Runs your own program, and logs the items that it reports",
    params: &[&[INPUT, SKIP_UNCHANGED, MAX_AGE], &[PROGRAM]],
    codes: &[
        Code::success(
            "EXECUTED",
            "The program did the item's work, and gave no code.",
        ),
        Code::not_executed(
            "NOT_EXECUTED",
            "The program left the item out, and gave no code.",
        ),
        Code::failure(
            "EXCEPTION",
            "The item failed, and the program gave no code.",
        ),
    ],
    ..Executor::DEFAULTS
};

pub const PROGRAM: Param = Param::new(
    "program",
    ParamType::Text,
    "The name of a [programs.NAME] table in the config.",
)
.required();

const INPUT: Param = Param::new(
    IMPORT_FILE.name,
    ParamType::Source,
    "A file for the program's standard input: a path, a glob, s3://, sftp:// or https://.",
);

/// Refuses a dry run of a program that would not know that it is one.
pub fn check_dry_run(config: &Config, params: &Params) -> Result<(), Invalid> {
    match params.text(&PROGRAM) {
        Some(name)
            if config
                .programs
                .get(name)
                .is_some_and(|program| !program.dry_run) =>
        {
            Err(Invalid::new(
                "params.program",
                format!(
                    "'{name}' has no dry run, so it was not started. \
                 If it honours MUSTERD_DRY_RUN, set dry_run = true in [programs.{name}]"
                ),
            ))
        }
        _ => Ok(()),
    }
}
