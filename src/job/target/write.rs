//! What a target is asked to write, and how that can fail.

use super::{Attributes, Entry, EntryKind};
use crate::connect::ConnectError;

pub enum Write<'a> {
    Create {
        kind: EntryKind,
        wanted: &'a Attributes,
    },
    /// Only the attributes that differ are to be sent.
    Update {
        kind: EntryKind,
        present: &'a Entry,
        wanted: &'a Attributes,
        /// Whether the entry's creation may have stopped after its first request.
        is_unfinished: bool,
    },
    Delete {
        kind: EntryKind,
        present: &'a Entry,
    },
}

/// The entry's id after the write.
pub type WriteResult = Result<String, WriteError>;

#[derive(Clone, Debug)]
pub enum WriteError {
    /// The server said no, in these words. A new entry was not made. An update that takes several
    /// requests may have been made in part.
    Refused(String),
    /// A new entry was made, and a later request of its creation was refused.
    Unfinished { id: String, message: String },
    /// The server failed in a way that leaves open whether it made the write.
    Uncertain(String),
    /// The run cannot go on, and the write may have been made.
    Connection(ConnectError),
}

impl From<ConnectError> for WriteError {
    fn from(error: ConnectError) -> Self {
        Self::Connection(error)
    }
}

impl WriteError {
    /// Gives each write that has no result the error that stopped the writing.
    pub fn fill_in_missing(results: Vec<Option<WriteResult>>) -> Vec<WriteResult> {
        let is_fatal = |result: &&WriteResult| matches!(result, Err(Self::Connection(_)));
        let fatal = results.iter().flatten().find(is_fatal).cloned();
        let fatal = fatal.unwrap_or(Err(ConnectError::Interrupted.into()));
        let or_fatal = |result: Option<WriteResult>| result.unwrap_or_else(|| fatal.clone());
        results.into_iter().map(or_fatal).collect()
    }
}
