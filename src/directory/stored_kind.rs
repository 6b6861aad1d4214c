//! The number under which the journal stores a change's kind.
//!
//! A change to a record's account in a target has the record's key, and a number of its own. So
//! whatever reads the changes of one kind of record does not meet those of its accounts.

use super::Kind;
use crate::store::StoreResult;

const REMOTE_OFFSET: i16 = 1000;

#[derive(Clone, Copy)]
pub struct StoredKind {
    pub kind: Kind,
    /// Whether the change was made in a target.
    pub is_remote: bool,
}

impl StoredKind {
    pub fn parse(number: i16) -> StoreResult<Self> {
        Ok(Self {
            kind: Kind::from_id(number % REMOTE_OFFSET)?,
            is_remote: number > REMOTE_OFFSET,
        })
    }

    pub fn number(self) -> i16 {
        self.kind.id() + if self.is_remote { REMOTE_OFFSET } else { 0 }
    }
}
