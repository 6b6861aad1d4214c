//! Deletes old runs and inputs for the `purge` executor, in short transactions.
//!
//! A run is deleted in two stages. First its items go, and it no longer keeps its input. Its row
//! stays, hidden, for as long as its changes are kept as the records' history. Later the changes
//! go, and the row with them.

mod plan;
mod started;

use diesel::prelude::*;

use super::{query, transitions};
use crate::audit::Actor;
use crate::audit::hash_chain::LogStream;
use crate::audit::purge::delete_log_rows;
use crate::clock::Timestamp;
use crate::job::retention::{
    DeletePrecondition, ExpiredRun, PurgePlan, Retention, RetentionPeriods,
};
use crate::store::schema::{input_pieces, inputs};
use crate::store::{self, Conn, Store, StoreResult, locks};

/// One transaction deletes the rows of this many links of the hash chain. A link covers at most a chunk.
const LINKS_AT_ONCE: i64 = 2;
/// The parts of a run's log that are not the records' history.
const FIRST_STAGE: [LogStream; 2] = [LogStream::Items, LogStream::DryChanges];

pub struct RunRetention;

impl Retention for RunRetention {
    fn plan(
        &self,
        conn: &mut Conn,
        periods: RetentionPeriods,
        by: &Actor,
    ) -> StoreResult<PurgePlan> {
        let started = started::find(conn, by)?;
        plan::make(conn, periods, started)
    }

    fn purge_run(&self, store: &Store, run: &ExpiredRun, by: &Actor) -> StoreResult<bool> {
        if let Some(precondition) = &run.precondition
            && !store.write(|conn| start_deleting(conn, run, precondition, by))?
        {
            return Ok(false);
        }
        while store.write(|conn| delete_some(conn, run, by))? {}
        Ok(true)
    }

    fn purge_input(
        &self,
        store: &Store,
        id: &str,
        planned_at: Timestamp,
        by: &Actor,
    ) -> StoreResult<bool> {
        store.write(|conn| {
            let if_unused = inputs::table
                .find(id)
                .filter(inputs::stored_at.lt(planned_at));
            if diesel::delete(if_unused).execute(conn)? == 0 {
                return Ok(false);
            }
            diesel::delete(input_pieces::table.filter(input_pieces::sha256.eq(id)))
                .execute(conn)?;
            started::record_input(conn, id, by)?;
            Ok(true)
        })
    }
}

/// Hides the run, if its precondition holds. Resume, apply, approve and undo take the same lock,
/// and refuse a hidden run.
fn start_deleting(
    conn: &mut Conn,
    run: &ExpiredRun,
    precondition: &DeletePrecondition,
    by: &Actor,
) -> StoreResult<bool> {
    locks::run(conn, run.number)?;
    let based_on_it = query::based_on(conn, run.number)?;
    let is_needed = based_on_it
        .iter()
        .any(|other| other.number > precondition.newest_run);
    if !is_needed && transitions::mark_purged(conn, run.number, precondition.ended_at)? {
        started::record_run(conn, run, by)?;
        return Ok(true);
    }
    // The run stays. Marking its input as fresh keeps this purge from deleting that.
    if let Some(input) = &run.input {
        let fresh = inputs::stored_at.eq(store::now(conn)?);
        diesel::update(inputs::table.find(input))
            .set(fresh)
            .execute(conn)?;
    }
    Ok(false)
}

/// Deletes the next part of the run's log. Returns whether there may be more.
fn delete_some(conn: &mut Conn, run: &ExpiredRun, by: &Actor) -> StoreResult<bool> {
    let mut streams = FIRST_STAGE.to_vec();
    if run.with_history {
        streams.push(LogStream::Changes);
    }
    locks::run(conn, run.number)?;
    super::program_log::delete(conn, run.number)?;
    let deleted = delete_log_rows(conn, run.number, &run.id, &streams, LINKS_AT_ONCE, by)?;
    let may_have_more = deleted == LINKS_AT_ONCE as usize;
    if run.with_history && !may_have_more {
        transitions::delete(conn, run.number)?;
    }
    Ok(may_have_more)
}
