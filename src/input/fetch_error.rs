//! Why a file could not be fetched, stored or written.

use std::io;
use std::time::Duration;

use crate::clock::Span;
use crate::connect::ConnectError;
use crate::interrupt::Interrupted;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    /// Worth a retry: by then the source may be back, or the file may be there.
    #[error("cannot reach {address}: {cause}")]
    Unreachable {
        address: String,
        cause: String,
        /// How long the server has asked to be left alone.
        retry_after: Option<Duration>,
    },
    /// A retry would not help.
    #[error("cannot use {address}: {cause}")]
    Refused { address: String, cause: String },
    #[error("{name} is larger than the {limit} bytes that limits.input_bytes allows")]
    TooLarge { name: String, limit: u64 },
    #[error("{address} took longer than the {limit} that web.download_time allows")]
    TooSlow { address: String, limit: Span },
    /// Worth a retry, since the program may have met a passing fault.
    #[error("{0}")]
    ProgramFailed(String),
    #[error("cannot write to the temporary folder: {0}")]
    Spool(io::Error),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    Store(#[from] StoreError),
}

crate::from_diesel!(FetchError);

impl FetchError {
    pub fn unreachable(address: impl ToString, cause: impl ToString) -> Self {
        Self::Unreachable {
            address: address.to_string(),
            cause: cause.to_string(),
            retry_after: None,
        }
    }

    pub fn refused(address: impl ToString, cause: impl ToString) -> Self {
        Self::Refused {
            address: address.to_string(),
            cause: cause.to_string(),
        }
    }

    /// The error of a call to the server at `address`.
    pub fn of_call(address: impl ToString, error: ConnectError) -> Self {
        let address = address.to_string();
        match error {
            ConnectError::Unreachable { cause, retry_after } => Self::Unreachable {
                address,
                cause,
                retry_after,
            },
            ConnectError::Refused(cause) | ConnectError::Incomplete(cause) => {
                Self::Refused { address, cause }
            }
            ConnectError::TooLarge { limit } => Self::TooLarge {
                name: address,
                limit,
            },
            ConnectError::TooSlow { limit } => Self::TooSlow { address, limit },
            ConnectError::Interrupted => Interrupted.into(),
        }
    }

    /// The wait that the server has asked for. `None` if it has asked for none, or for zero.
    pub fn retry_after(&self) -> Option<Duration> {
        match self {
            Self::Unreachable { retry_after, .. } => retry_after.filter(|wait| !wait.is_zero()),
            _ => None,
        }
    }
}
