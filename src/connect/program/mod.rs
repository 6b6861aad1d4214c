//! Runs the programs that the config names.

mod lines;
mod process;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

pub use self::lines::{ErrorTail, LineSplitter};
pub use self::process::{Ending, Event, RunningProgram};
use crate::clock::Span;
use crate::secret::SecretSetting;

/// One `[programs.NAME]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with a command")]
pub struct ProgramSettings {
    /// The program and its arguments.
    command: Vec<String>,
    /// Whether it honours `MUSTERD_DRY_RUN`.
    #[serde(default)]
    pub dry_run: bool,
    #[serde(default)]
    env: BTreeMap<String, SecretSetting>,
    folder: Option<PathBuf>,
    /// As a source, how long it may stay silent.
    pub stall_time: Option<Span>,
}

/// What a program is told about its run.
#[derive(Clone, Copy, Default)]
pub struct RunVariables<'a> {
    pub run_id: &'a str,
    pub is_dry_run: bool,
    /// As JSON.
    pub checkpoint: Option<&'a str>,
}

/// The values in a program's `env` that come from `env:NAME` or `file:PATH`.
#[derive(Clone, Default)]
pub struct ProgramSecrets(Vec<String>);

impl ProgramSecrets {
    /// A shorter value would also be found in ordinary words and numbers.
    const MIN_BYTES: usize = 4;

    /// Output is read line by line, so each line of a secret is looked for by itself.
    fn add(&mut self, secret: &str) {
        let lines = secret.lines().map(str::trim);
        self.0.extend(
            lines
                .filter(|line| line.len() >= Self::MIN_BYTES)
                .map(str::to_owned),
        );
        self.0.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    }

    pub fn hide_in(&self, text: String) -> String {
        self.0
            .iter()
            .fold(text, |text, secret| text.replace(secret, "***"))
    }
}
