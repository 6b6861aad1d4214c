//! How a row can end.

use crate::audit::log::AuditEvent;
use crate::directory::{Record, WriteError};
use crate::store::StoreError;

/// An item's result code. The code decides the item's state.
#[derive(Clone, Copy, PartialEq)]
pub struct Code {
    pub name: &'static str,
    pub failed: bool,
    /// Whether the row is left out on purpose. Its item is NOT_EXECUTED, and is no failure.
    pub not_executed: bool,
    pub meaning: &'static str,
}

impl Code {
    pub const CREATED: Self = Self::success("RECORD_CREATED", "The record was created.");
    pub const UPDATED: Self = Self::success("RECORD_UPDATED", "The record was changed.");
    pub const UNCHANGED: Self = Self::success(
        "RECORD_UNCHANGED",
        "The record was already as the row says.",
    );
    pub const REMOVED: Self =
        Self::success("RECORD_REMOVED", "The record was archived or deleted.");
    pub const RESTORED: Self = Self::success(
        "RECORD_RESTORED",
        "An archived or deleted record was brought back.",
    );
    pub const ERROR: Self = Self::failure(
        "RECORD_ERROR",
        "The row is faulty or breaks a rule. It changed nothing.",
    );
    pub const SKIPPED: Self =
        Self::failure("RECORD_SKIPPED", "The row needs cancreate or canoverwrite.");
    pub const FILTERED: Self = Self::not_executed(
        "RECORD_FILTERED",
        "The task's `where` is false for the row.",
    );

    pub const GENERAL: [Self; 6] = [
        Self::CREATED,
        Self::UPDATED,
        Self::UNCHANGED,
        Self::REMOVED,
        Self::RESTORED,
        Self::ERROR,
    ];

    pub const fn success(name: &'static str, meaning: &'static str) -> Self {
        Self {
            name,
            failed: false,
            not_executed: false,
            meaning,
        }
    }

    pub const fn failure(name: &'static str, meaning: &'static str) -> Self {
        Self {
            name,
            failed: true,
            not_executed: false,
            meaning,
        }
    }

    pub const fn not_executed(name: &'static str, meaning: &'static str) -> Self {
        Self {
            not_executed: true,
            ..Self::success(name, meaning)
        }
    }

    pub fn with_message(self, message: impl Into<String>) -> Outcome {
        Outcome {
            code: self,
            message: message.into(),
            key: None,
            record: None,
            event: None,
            run_warning: None,
        }
    }

    /// An error that fails the row with this code.
    pub fn reject(self, message: impl Into<String>) -> RowError {
        RowError::Rejected(Rejection {
            code: Some(self),
            ..message.into().into()
        })
    }
}

pub struct Outcome {
    pub code: Code,
    pub message: String,
    /// The key of the record that the row is about, for a format whose result must name it.
    pub record: Option<String>,
    /// The item's key, where only the decision knows it.
    pub key: Option<String>,
    /// An entry for the audit log, which commits with the row.
    pub event: Option<Box<AuditEvent>>,
    /// A warning for the whole run, of which the task's `notify` list hears too.
    pub run_warning: Option<String>,
}

impl Outcome {
    pub fn with_run_warning(self, warning: String) -> Self {
        Self {
            run_warning: Some(warning),
            ..self
        }
    }

    pub fn with_record(self, record: &str) -> Self {
        Self {
            record: Some(record.to_owned()),
            ..self
        }
    }

    pub fn with_key(self, key: String) -> Self {
        Self {
            key: Some(key),
            ..self
        }
    }

    pub fn with_event(
        self,
        action: &'static str,
        subject: &str,
        detail: serde_json::Value,
    ) -> Self {
        Self {
            event: Some(Box::new(AuditEvent {
                action,
                subject: subject.to_owned(),
                detail: detail.to_string(),
            })),
            ..self
        }
    }

    /// The usual outcome of a write. `was_live` is `None` if the record did not exist before.
    pub fn of_write(was_live: Option<bool>, now: &dyn Record, changed: bool) -> Self {
        let (code, verb) = match (was_live, now.is_live()) {
            (None, _) => (Code::CREATED, "Created"),
            (Some(true), false) => (Code::REMOVED, "Removed"),
            (Some(false), true) => (Code::RESTORED, "Restored"),
            _ if changed => (Code::UPDATED, "Updated"),
            _ => return Code::UNCHANGED.with_message("No change"),
        };
        code.with_message(format!("{verb} the {}", now.kind().noun()))
    }
}

/// A failed row writes nothing, whether it ends in a failure's code or in an error.
pub type Decision = Result<Outcome, RowError>;

pub enum RowError {
    Rejected(Rejection),
    /// A sweep's record needs nothing done after all, and gets no item.
    NothingToDo,
    /// The database failed, so the whole chunk is rolled back.
    Store(StoreError),
}

/// Why a row fails.
#[derive(Clone)]
pub struct Rejection {
    /// `None` stands for the executor's error code.
    pub code: Option<Code>,
    /// The record's field that is at fault, if it is a single one.
    pub field: Option<&'static str>,
    pub message: String,
    /// What the run's summary groups the failure by. If it is `None`, that is taken from the message.
    pub cause: Option<Box<Cause>>,
}

/// What many failed rows can have in common, and the value in which they differ.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    /// Such as "column 'Status' has a value that is not listed".
    pub text: String,
    pub value: Option<String>,
}

impl Rejection {
    pub fn of_field(field: &'static str, message: impl Into<String>) -> Self {
        Self {
            code: None,
            field: Some(field),
            message: message.into(),
            cause: None,
        }
    }

    pub fn with_cause(self, text: impl Into<String>, value: Option<&str>) -> Self {
        let cause = Cause {
            text: text.into(),
            value: value.map(str::to_owned),
        };
        Self {
            cause: Some(Box::new(cause)),
            ..self
        }
    }
}

impl std::fmt::Display for Rejection {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.field {
            Some(field) => write!(f, "{field}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl From<String> for Rejection {
    fn from(message: String) -> Self {
        Self {
            code: None,
            field: None,
            message,
            cause: None,
        }
    }
}

impl From<Rejection> for RowError {
    fn from(rejection: Rejection) -> Self {
        Self::Rejected(rejection)
    }
}

impl From<String> for RowError {
    fn from(message: String) -> Self {
        Self::Rejected(message.into())
    }
}

impl From<&str> for RowError {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

impl From<StoreError> for RowError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<WriteError> for RowError {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Refused(message) => Self::Rejected(message.into()),
            WriteError::Store(error) => Self::Store(error),
        }
    }
}
