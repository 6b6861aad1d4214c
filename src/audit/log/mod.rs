//! The audit log: who did what.
//!
//! An entry commits in the same transaction as the action that it records, so neither exists without
//! the other.

mod read;

use diesel::prelude::*;
use serde_json::Value;

pub use self::read::{AuditEntry, AuditFilter, PageStart, page, pages, write_csv};
use super::Actor;
use super::hash_chain::{ChainHead, LogStream, RowsDigest};
use crate::store::bulk::{AuditRow, BulkInsert};
use crate::store::schema::audit;
use crate::store::{Conn, RunNumber, StoreResult};

/// What was done. The names are stored.
#[derive(Clone, Copy, strum::IntoStaticStr)]
pub enum Action {
    #[strum(serialize = "task.created")]
    TaskCreated,
    #[strum(serialize = "task.edited")]
    TaskEdited,
    #[strum(serialize = "task.paused")]
    TaskPaused,
    #[strum(serialize = "task.resumed")]
    TaskResumed,
    #[strum(serialize = "task.deleted")]
    TaskDeleted,
    #[strum(serialize = "run.started")]
    RunStarted,
    #[strum(serialize = "run.canceled")]
    RunCanceled,
    #[strum(serialize = "run.resumed")]
    RunResumed,
    #[strum(serialize = "token.created")]
    TokenCreated,
    #[strum(serialize = "token.revoked")]
    TokenRevoked,
    #[strum(serialize = "login.added")]
    LoginAdded,
    #[strum(serialize = "login.password-changed")]
    PasswordChanged,
    #[strum(serialize = "login.removed")]
    LoginRemoved,
    #[strum(serialize = "link.moved")]
    LinkMoved,
    #[strum(serialize = "link.removed")]
    LinkRemoved,
    #[strum(serialize = "log.purged")]
    LogPurged,
    #[strum(serialize = "run.purged")]
    RunPurged,
    #[strum(serialize = "input.purged")]
    InputPurged,
}

/// An audit entry without its actor and its time.
pub struct AuditEvent {
    pub action: &'static str,
    pub subject: String,
    /// JSON.
    pub detail: String,
}

/// Writes one entry and returns its number.
/// This locks the hash chain, so call it late in the transaction.
pub fn record(
    conn: &mut Conn,
    by: &Actor,
    action: Action,
    subject: &str,
    detail: Value,
) -> StoreResult<i64> {
    let event = AuditEvent {
        action: action.into(),
        subject: subject.to_owned(),
        detail: detail.to_string(),
    };
    let mut head = ChainHead::lock(conn)?;
    record_all(conn, &mut head, &by.to_string(), vec![event])
}

/// Writes an entry for each event, and returns the last entry's number.
pub fn record_all(
    conn: &mut Conn,
    head: &mut ChainHead,
    by: &str,
    events: Vec<AuditEvent>,
) -> StoreResult<i64> {
    let last_seq: Option<i64> = audit::table
        .select(diesel::dsl::max(audit::seq))
        .first(conn)?;
    let mut seq = last_seq.unwrap_or(0);
    let mut rows = Vec::with_capacity(events.len());
    for event in events {
        seq += 1;
        rows.push(AuditRow {
            seq,
            at: head.now,
            actor: by.to_owned(),
            action: event.action.to_owned(),
            subject: event.subject,
            detail: event.detail,
        });
    }
    AuditRow::insert_all(conn, &rows)?;
    head.append(
        conn,
        LogStream::Audit,
        RunNumber::NONE,
        RowsDigest::of(&rows),
    )?;
    Ok(seq)
}
