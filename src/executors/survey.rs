//! What the check of a whole input has found, before any write.

use super::Failure;
use super::sweep::Swept;
use crate::input::read::{Json, Part, Table};

#[derive(Default)]
pub struct Survey {
    /// How many rows there are.
    pub count: u64,
    /// What a sweep is left to remove.
    pub sweep: Vec<Swept>,
    /// Whether any row could remove a record. If none can, the guard costs nothing.
    pub may_remove: bool,
    /// The file is rejected: its rows only say why, and then the run fails with this.
    pub refusal: Option<Failure>,
    pub warnings: Vec<String>,
    pub files: Vec<Surveyed>,
}

impl Survey {
    /// Whether the input is a download of failed rows, and so never a full feed.
    pub fn is_resubmission(&self) -> bool {
        self.files.iter().any(|file| match file {
            Surveyed::Table(table) => table.is_resubmission(),
            Surveyed::Json(json) => json.is_resubmission(),
        })
    }

    pub fn of(files: impl IntoIterator<Item = impl Into<Surveyed>>) -> Self {
        let mut survey = Self::default();
        for file in files.into_iter().map(Into::into) {
            let (count, warnings) = match &file {
                Surveyed::Table(table) => (table.count(), table.warnings()),
                Surveyed::Json(json) => (json.count(), json.warnings()),
            };
            survey.count += count;
            survey.warnings.extend_from_slice(warnings);
            survey.files.push(file);
        }
        survey
    }
}

/// One file of the input, as its executor reads it.
#[derive(Clone)]
pub enum Surveyed {
    Table(Box<Table>),
    Json(Json),
}

impl Surveyed {
    pub fn part(&self) -> &Part {
        match self {
            Self::Table(table) => table.part(),
            Self::Json(json) => json.part(),
        }
    }
}

impl From<&Table> for Surveyed {
    fn from(table: &Table) -> Self {
        Self::Table(Box::new(table.clone()))
    }
}

impl From<&Json> for Surveyed {
    fn from(json: &Json) -> Self {
        Self::Json(json.clone())
    }
}
