//! Why a run, or one attempt at it, did not reach its end.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::connect::ConnectError;
use crate::input::Interrupted;
use crate::input::read::{ReadError, Refusal};
use crate::input::source::FetchError;
use crate::store::StoreError;

/// The names are stored, and scripts rely on them. docs/runs.md explains each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum FailureCode {
    Abandoned,
    Canceled,
    DatabaseError,
    DiskFull,
    FileRejected,
    Guard,
    InputColumns,
    InputEmpty,
    InputEncoding,
    InputFormat,
    InputLimit,
    InputMissing,
    InputSyntax,
    InputUnreadable,
    InternalError,
    LeaderPurged,
    Missed,
    NotAsReviewed,
    NotHeld,
    Overlap,
    Parameter,
    ProgramFailed,
    ProgramInterrupted,
    ProgramRefused,
    Setting,
    SourceRefused,
    SourceUnreachable,
    Stale,
    Superseded,
    TargetIncomplete,
    TargetRefused,
    TargetUnreachable,
    TemporaryFolder,
    Timeout,
    TooManyRestarts,
    Unchanged,
    UnknownExecutor,
}

impl From<Refusal> for FailureCode {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Empty => Self::InputEmpty,
            Refusal::Encoding => Self::InputEncoding,
            Refusal::Syntax => Self::InputSyntax,
            Refusal::HeaderNotFound => Self::InputColumns,
            Refusal::Columns => Self::InputColumns,
            Refusal::Limit => Self::InputLimit,
            Refusal::Format => Self::InputFormat,
        }
    }
}

/// Why a run did not reach its end.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Failure {
    #[schema(value_type = String)]
    pub code: FailureCode,
    pub message: String,
}

impl Failure {
    pub fn new(code: FailureCode, message: impl ToString) -> Self {
        Self {
            code,
            message: message.to_string(),
        }
    }
}

/// Ends an attempt at a run. What was committed stays.
#[derive(Debug)]
pub enum Abort {
    Failed(Failure),
    /// Worth another try, if the task allows one.
    Retryable {
        failure: Failure,
        /// The wait that a server has asked for.
        retry_after: Option<Duration>,
    },
    Store(StoreError),
    /// The directory has changed since the rehearsal, so the next attempt must rehearse again.
    Restart,
    /// The worker was told to stop, or no longer holds the run.
    Interrupted,
}
crate::from_diesel!(Abort);

impl Abort {
    pub fn failed(code: FailureCode, message: impl ToString) -> Self {
        Self::Failed(Failure::new(code, message))
    }

    /// For an error of the target that the connection with this name leads to.
    pub fn of_target(connection: &str, error: ConnectError) -> Self {
        let message = format!("The connection '{connection}': {error}");
        match error {
            ConnectError::Unreachable { retry_after, .. } => Self::Retryable {
                failure: Failure::new(FailureCode::TargetUnreachable, message),
                retry_after,
            },
            ConnectError::Refused(_) => Self::failed(FailureCode::TargetRefused, message),
            ConnectError::Incomplete(_)
            | ConnectError::TooLarge { .. }
            | ConnectError::TooSlow { .. } => Self::failed(FailureCode::TargetIncomplete, message),
            ConnectError::Interrupted => Self::Interrupted,
        }
    }
}

impl From<StoreError> for Abort {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<Interrupted> for Abort {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl From<ReadError> for Abort {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Refused { code, message } => Self::failed(code.into(), message),
            ReadError::Io(error) => match error.downcast::<StoreError>() {
                Ok(error) => Self::Store(error),
                Err(error)
                    if error
                        .get_ref()
                        .is_some_and(|cause| cause.is::<Interrupted>()) =>
                {
                    Self::Interrupted
                }
                Err(error) => Self::failed(FailureCode::InputUnreadable, error),
            },
        }
    }
}

impl From<FetchError> for Abort {
    fn from(error: FetchError) -> Self {
        match error {
            FetchError::Unreachable { .. } => Self::Retryable {
                retry_after: error.retry_after(),
                failure: Failure::new(FailureCode::SourceUnreachable, error),
            },
            FetchError::ProgramFailed(_) => Self::Retryable {
                retry_after: None,
                failure: Failure::new(FailureCode::ProgramFailed, error),
            },
            FetchError::Refused { .. } => Self::failed(FailureCode::SourceRefused, error),
            FetchError::TooLarge { .. } | FetchError::TooSlow { .. } => {
                Self::failed(FailureCode::InputLimit, error)
            }
            FetchError::Spool(_) => Self::failed(FailureCode::TemporaryFolder, error),
            FetchError::Interrupted(_) => Self::Interrupted,
            FetchError::Store(error) => Self::Store(error),
        }
    }
}
