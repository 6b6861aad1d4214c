//! A task's definition: what a task file holds, and what the API takes as JSON.

mod deserialize;
mod guard;
mod redact;
mod trigger;
mod trigger_checks;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::guard::Guard;
pub use self::trigger::Trigger;
use crate::clock::Span;
use crate::config::Config;
use crate::error::Invalid;
use crate::executors::{self, command};
use crate::input::Interrupt;
use crate::input::source::{FetchContext, Source};
use crate::input::stored::StoredInput;
use crate::job::target::params::CONNECTION;
use crate::job::{Executor, Fields, IMPORT_FILE, Params, file_params};
use crate::mapping;
use crate::notify::Recipient;
use crate::wording::check_length;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Definition {
    pub executor: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    #[serde(default)]
    pub dry_run: bool,
    #[serde(default)]
    pub overlap: Overlap,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Span>,
    #[serde(default)]
    pub retries: u16,
    #[serde(default)]
    pub notify: Vec<String>,
    #[serde(default, skip_serializing_if = "Guard::is_default")]
    pub guard: Guard,
    #[serde(default)]
    pub params: Params,
    #[serde(default, skip_serializing_if = "Fields::is_empty")]
    pub fields: Fields,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Source>,
    #[serde(default)]
    pub triggers: Vec<Trigger>,
    /// A file that is kept with the task, in place of `importFile`. Only an upload sets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upload: Option<StoredInput>,
    /// Whether the task is bound to the config's allowed places, as one defined over HTTP is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub confined: bool,
}

/// What a trigger does while the task's last run has not ended. A task never runs twice at once.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, strum::Display, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Overlap {
    #[default]
    Queue,
    Skip,
}

/// A definition that has passed its checks, and so can be saved or run.
pub struct CheckedDefinition {
    pub definition: Definition,
    /// What is allowed in the definition, but may be a mistake.
    pub warnings: Vec<String>,
}

impl Definition {
    pub fn parse(json: Value) -> Result<CheckedDefinition, Invalid> {
        let definition: Self = deserialize::from_json(json)?;
        definition.into_checked()
    }

    /// The definition of a run that belongs to no task.
    pub fn one_off(executor: &str, params: Params) -> Result<CheckedDefinition, Invalid> {
        let definition = Self {
            executor: executor.to_owned(),
            params,
            ..Self::default()
        };
        definition.into_checked()
    }

    /// Checks every part, and brings the executor's name and parameters into their stored form.
    fn into_checked(mut self) -> Result<CheckedDefinition, Invalid> {
        let executor = executors::named(&self.executor)?;
        self.executor = executor.name.to_owned();
        // Only an upload may set this field, so a value from the author is dropped.
        self.upload = None;
        let checked = mapping::check_params_and_fields(executor, &self.params, &self.fields)?;
        self.params = checked.params;
        if let Some(feed) = executor.feed_of(&self.params) {
            check_length("params.feed", feed)?;
        }
        self.guard.check().map_err(|error| error.within("guard"))?;
        self.check_source(executor)?;
        self.check_recipients()?;
        self.check_triggers()?;
        Ok(CheckedDefinition {
            definition: self,
            warnings: checked.warnings,
        })
    }

    fn check_source(&self, executor: &Executor) -> Result<(), Invalid> {
        let Some(source) = &self.source else {
            return Ok(());
        };
        executors::check_takes_source(executor)?;
        source.check()?;
        if self.params.text(&IMPORT_FILE).is_some() {
            return Err(Invalid::new(
                "source",
                "takes the place of importFile; remove one of them",
            ));
        }
        if self.triggers.iter().any(|trigger| trigger.watch.is_some()) {
            return Err(Invalid::new(
                "source",
                "would never be read, since a watch brings its own files",
            ));
        }
        // musterd writes such a source's file itself, with one header and no wrapper.
        let layout = [file_params::SKIP_ROWS, file_params::RECORDS];
        match layout
            .iter()
            .find(|param| self.params.get(param.name).is_some())
        {
            Some(param) if source.connection.is_some() => Err(Invalid::new(
                format!("params.{}", param.name),
                "is for files, and does not go with a [source] that has a connection",
            )),
            _ => Ok(()),
        }
    }

    fn check_recipients(&self) -> Result<(), Invalid> {
        for (index, recipient) in self.notify.iter().enumerate() {
            if let Err(error) = recipient.parse::<Recipient>() {
                return Err(Invalid::new(format!("notify[{index}]"), error));
            }
        }
        Ok(())
    }

    fn check_triggers(&self) -> Result<(), Invalid> {
        for (index, trigger) in self.triggers.iter().enumerate() {
            let field = format!("triggers[{index}]");
            trigger.check().map_err(|error| error.within(&field))?;
            if self.triggers[..index].contains(trigger) {
                return Err(Invalid::new(field, "is the same as an earlier trigger"));
            }
        }
        Ok(())
    }

    /// Passes each address of a file, a folder or a server in the parameters and triggers through
    /// `rewrite`. An error from `rewrite` is reported with the name of its field.
    pub(super) fn rewrite_addresses(
        &mut self,
        mut rewrite: impl FnMut(&str) -> Result<String, String>,
    ) -> Result<(), Invalid> {
        let executor = executors::named(&self.executor)?;
        for param in executor.params().filter(|param| param.is_address()) {
            if let Some(address) = self.params.text(param) {
                let address = rewrite(address)
                    .map_err(|error| Invalid::new(format!("params.{}", param.name), error))?;
                self.params.set(param.name, address);
            }
        }
        if let Some(address) = self.source.as_mut().and_then(|source| source.file.as_mut()) {
            *address = rewrite(address).map_err(|error| Invalid::new("source.file", error))?;
        }
        for (index, trigger) in self.triggers.iter_mut().enumerate() {
            if let Some(address) = &mut trigger.watch {
                *address = rewrite(address)
                    .map_err(|error| Invalid::new(format!("triggers[{index}].watch"), error))?;
            }
        }
        Ok(())
    }

    /// Whether the task's input holds secrets, whatever its columns are called. If the executor is
    /// unknown, assume that it does.
    pub fn holds_secrets(&self) -> bool {
        executors::of_run(&self.executor).map_or(true, |executor| executor.holds_secrets)
            || self
                .params
                .list(&file_params::SECRET_COLUMNS)
                .next()
                .is_some()
    }

    /// The settings with which the task's input files are fetched.
    pub fn input_fetch_context<'c>(
        &self,
        config: &'c Config,
        interrupt: &Interrupt,
    ) -> FetchContext<'c> {
        config.input_fetch_context(self.confined, self.holds_secrets(), interrupt)
    }

    /// Whether each run fetches its input anew, from `importFile` or `[source]`.
    pub fn fetches_input(&self) -> bool {
        self.source.is_some() || self.params.text(&IMPORT_FILE).is_some()
    }

    /// Whether a run can start only if someone gives it a file.
    pub fn needs_given_file(&self) -> bool {
        let reads_file = executors::named(&self.executor).is_ok_and(Executor::reads_file);
        reads_file && self.program().is_none() && self.upload.is_none() && !self.fetches_input()
    }

    /// Whether its items stand for the rows of its input, if it has one.
    pub fn imports_rows(&self) -> bool {
        self.connection().is_none() && self.program().is_none()
    }

    /// The program that its runs start, if its executor is `command`.
    pub fn program(&self) -> Option<&str> {
        self.params.text(&command::PROGRAM)
    }

    /// The connection that its runs write to, if they provision or undo a run that did.
    pub fn connection(&self) -> Option<&str> {
        self.params.text(&CONNECTION)
    }

    /// The names of the tasks whose runs start this task.
    pub fn leaders(&self) -> impl Iterator<Item = &str> {
        self.triggers
            .iter()
            .filter_map(|trigger| trigger.after.as_deref())
    }
}
