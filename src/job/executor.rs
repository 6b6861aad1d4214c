//! What an executor declares about itself: its name, parameters and result codes.

use super::target::{self, TargetType};
use super::{
    Abort, AnyJob, Code, FailureCode, FieldRoles, IMPORT_FILE, Param, ParamType, Params, Setup,
    file_params,
};
use crate::config::Config;
use crate::directory::Kind;
use crate::error::Invalid;
use crate::input::read::ReadOptions;
use crate::store::bulk::ItemRow;

pub struct Executor {
    /// Stored in tasks and runs, and so never changed.
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub summary: &'static str,
    pub params: &'static [&'static [Param]],
    /// `Some` if it takes `[fields]`, and reads its file through the `mapping` module.
    pub fields: Option<&'static FieldRoles>,
    /// Whether it takes `[source]`. It must then read both tables and JSON.
    pub takes_source: bool,
    pub codes: &'static [Code],
    /// The code of a row that is rejected with no code of its own.
    pub error_code: Code,
    pub feed: FeedRole,
    /// `Some` if a run with these parameters is a full feed. It names the records that the file lists
    /// completely, such as "users" or one period.
    pub scope: fn(&Params) -> Option<String>,
    /// Whether its inputs may hold passwords. Those are stored encrypted, and downloads leave the
    /// passwords out.
    pub holds_secrets: bool,
    /// The kinds that cannot be edited by hand while it runs.
    pub locks_edits: &'static [Kind],
    /// Whether it may change a record's locked fields. That is for what people do by hand.
    pub overrides_locks: bool,
    /// The format's own result file, in place of the item log.
    pub result: Option<ResultFile>,
    /// Checks the parameters against each other. Returns warnings. A field in `[fields]` is shown
    /// to it as a column parameter that is set.
    pub check: fn(&Params) -> Result<Vec<String>, Invalid>,
    /// `Some` if it provisions. It then reads no file, and has no `open`.
    pub target: Option<TargetType>,
    /// Checks the input as a whole. Nothing has been written yet.
    pub open: fn(&Setup) -> Result<Box<dyn AnyJob>, Abort>,
}

#[derive(Clone, Copy)]
pub struct ResultFile {
    pub header: &'static [&'static str],
    pub row: fn(ItemRow) -> Vec<String>,
}

/// What a feed means to an executor.
#[derive(Clone, Copy, PartialEq)]
pub enum FeedRole {
    /// Its records belong to no feed.
    None,
    /// The feed owns the records but plays no part in finding them. So only runs that name their
    /// feed take turns.
    Owns,
    /// The feed also scopes the ids in its files. All its runs take turns.
    Keys,
}

impl Executor {
    /// The values for the fields that an executor does not set.
    pub const DEFAULTS: Self = Self {
        name: "",
        aliases: &[],
        summary: "",
        params: &[],
        fields: None,
        takes_source: false,
        codes: &Code::GENERAL,
        error_code: Code::ERROR,
        feed: FeedRole::None,
        scope: |_| None,
        holds_secrets: false,
        locks_edits: &[],
        overrides_locks: false,
        result: None,
        target: None,
        check: |_| Ok(Vec::new()),
        open: |setup| {
            Err(Abort::failed(
                FailureCode::UnknownExecutor,
                format!("{} cannot be run", setup.executor.name),
            ))
        },
    };

    pub fn read_options(&self, params: &Params, config: &Config) -> ReadOptions {
        file_params::read_options(self, params, config)
    }

    /// Whether its parameters name the columns of a file.
    pub fn has_columns(&self) -> bool {
        self.params().any(|param| param.kind == ParamType::Column)
    }

    pub fn takes_fields(&self) -> bool {
        self.fields.is_some() || self.target.is_some()
    }

    pub fn reads_file(&self) -> bool {
        self.params().any(|param| param.name == IMPORT_FILE.name)
    }

    pub fn params(&self) -> impl Iterator<Item = &'static Param> + Clone + use<> {
        self.params.iter().copied().flatten()
    }

    /// The feed that a run with these parameters belongs to.
    pub fn feed_of<'a>(&self, params: &'a Params) -> Option<&'a str> {
        match self.feed {
            FeedRole::None => None,
            FeedRole::Owns | FeedRole::Keys => {
                Some(params.text(&file_params::FEED).unwrap_or(self.name))
            }
        }
    }

    /// What a run with these parameters lists completely. See [`Self::scope`].
    pub fn scope_of(&self, params: &Params) -> Option<String> {
        match &self.target {
            Some(target) => Some(format!(
                "{} under {}",
                target::params::kind(params),
                (target.accounts_base)(params)
            )),
            None => (self.scope)(params),
        }
    }

    /// Real runs with the same lane go one at a time.
    pub fn lane_of<'a>(&self, params: &'a Params) -> Option<&'a str> {
        match self.feed {
            FeedRole::Owns => params.text(&file_params::FEED),
            FeedRole::None | FeedRole::Keys => self.feed_of(params),
        }
    }
}
