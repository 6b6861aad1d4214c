//! Why a call to an outside system failed.

use std::error::Error;
use std::io;
use std::time::Duration;

use crate::clock::Span;
use crate::interrupt::Interrupted;

/// No message names the address that was called. Only the caller knows which part of it is secret.
#[derive(Clone, Debug, thiserror::Error)]
pub enum ConnectError {
    /// Worth a retry.
    #[error("{cause}")]
    Unreachable {
        cause: String,
        /// How long the server has asked to be left alone.
        retry_after: Option<Duration>,
    },
    /// A retry would not help.
    #[error("{0}")]
    Refused(String),
    /// The server gave only a part of what was asked for.
    #[error("{0}")]
    Incomplete(String),
    #[error("its answer is larger than {limit} bytes")]
    TooLarge { limit: u64 },
    #[error("it took longer than the {limit} that web.download_time allows")]
    TooSlow { limit: Span },
    #[error("interrupted")]
    Interrupted,
}

impl ConnectError {
    pub fn unreachable(cause: impl ToString) -> Self {
        Self::Unreachable {
            cause: cause.to_string(),
            retry_after: None,
        }
    }

    pub fn refused(cause: impl ToString) -> Self {
        Self::Refused(cause.to_string())
    }

    pub(super) fn wrong_protocol(wanted: &str) -> Self {
        Self::Refused(format!(
            "this needs a connection whose url starts with {wanted}"
        ))
    }

    pub(super) fn timed_out(timeout: Span) -> Self {
        Self::unreachable(format!(
            "it did not answer within the connection's timeout of {timeout}"
        ))
    }

    pub fn stalled(stall_time: Span) -> Self {
        Self::unreachable(format!(
            "it was silent for longer than the {stall_time} that web.stall_time allows"
        ))
    }

    /// Puts what was tried before the cause.
    pub fn about(mut self, attempt: &str) -> Self {
        if let Self::Unreachable { cause, .. } | Self::Refused(cause) = &mut self {
            *cause = format!("{attempt}: {cause}");
        }
        self
    }

    pub fn retry_after(&self) -> Option<Duration> {
        match self {
            Self::Unreachable { retry_after, .. } => *retry_after,
            _ => None,
        }
    }
}

impl From<Interrupted> for ConnectError {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

/// Lets the error pass through a `Read`. `io::Error::downcast` gets it back.
impl From<ConnectError> for io::Error {
    fn from(error: ConnectError) -> Self {
        Self::other(error)
    }
}

/// The message of the innermost cause. It is the most precise one, and unlike the outer ones it
/// quotes no URL.
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let mut innermost = error;
    while let Some(cause) = innermost.source() {
        innermost = cause;
    }
    innermost.to_string()
}
