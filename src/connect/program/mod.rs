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

    /// Output is read line by line, so each line of a secret is looked for by itself. A program may
    /// also print it within JSON, with or without escapes for what is not ASCII.
    fn add(&mut self, secret: &str) {
        for line in secret
            .lines()
            .map(str::trim)
            .filter(|line| line.len() >= Self::MIN_BYTES)
        {
            let quoted = serde_json::Value::from(line).to_string();
            let in_json = &quoted[1..quoted.len() - 1];
            let to_ascii = |unit: u16| match u8::try_from(unit) {
                Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
                _ => format!("\\u{unit:04x}"),
            };
            self.0.extend([
                line.to_owned(),
                in_json.to_owned(),
                in_json.encode_utf16().map(to_ascii).collect(),
            ]);
        }
        self.0.dedup();
        self.0.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    }

    pub fn hide_in(&self, text: String) -> String {
        self.0
            .iter()
            .fold(text, |text, secret| text.replace(secret, "***"))
    }
}
