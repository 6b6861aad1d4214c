//! Finds and lists runs.

use diesel::prelude::*;

use super::transitions::in_same_epoch;
use super::{Run, State};
use crate::app::App;
use crate::clock::Timestamp;
use crate::directory::{Kind, StoredKind};
use crate::error::{OpError, OpResult};
use crate::store::bulk::ChangeRow;
use crate::store::schema::{changes, requests, runs, runs_extra};
use crate::store::{self, Conn, RunId, RunNumber, StoreResult, locks};

pub fn by_number(conn: &mut Conn, number: RunNumber) -> StoreResult<Run> {
    Ok(runs::table
        .find(number)
        .select(Run::as_select())
        .first(conn)?)
}

/// `None` if a purge has deleted the run.
pub fn find(conn: &mut Conn, number: RunNumber) -> StoreResult<Option<Run>> {
    Ok(runs::table
        .find(number)
        .select(Run::as_select())
        .first(conn)
        .optional()?)
}

pub fn by_id(conn: &mut Conn, id: &RunId) -> StoreResult<Option<Run>> {
    Ok(runs::table
        .filter(runs::id.eq(id))
        .select(Run::as_select())
        .first(conn)
        .optional()?)
}

/// The run that was started with this idempotency key.
pub fn by_request_key(conn: &mut Conn, key: &str) -> StoreResult<Option<Run>> {
    let number = requests::table
        .filter(requests::key.eq(key))
        .select(requests::run)
        .first(conn)
        .optional()?;
    number.map(|number| by_number(conn, number)).transpose()
}

/// The run that someone means: by its id, by the start or the end of its id, or by `last`.
pub fn get(conn: &mut Conn, given: &str) -> OpResult<Run> {
    let text = given.to_ascii_lowercase();
    let mut found = if text == "last" {
        list(conn, &Filter::default(), None, 1)?
    } else {
        matching_id(conn, &text)?
    };
    match found.pop() {
        Some(run) if found.is_empty() => Ok(run),
        Some(_) => Err(OpError::NotFound(format!(
            "several runs match '{given}'; give more of the id"
        ))),
        None => Err(OpError::NotFound(format!("there is no run '{given}'"))),
    }
}

/// Up to two runs whose ids start or end with `text`.
fn matching_id(conn: &mut Conn, text: &str) -> StoreResult<Vec<Run>> {
    let is_id_letter = |letter: char| letter.is_ascii_hexdigit() || letter == '-';
    if text.is_empty() || !text.chars().all(is_id_letter) {
        return Ok(Vec::new());
    }
    let some_runs = runs::table.select(Run::as_select()).limit(2);
    if text.len() == uuid::fmt::Hyphenated::LENGTH {
        return Ok(some_runs.filter(runs::id.eq(text)).load(conn)?);
    }
    let starts_with_it = runs::id.like(format!("{text}%"));
    let ends_with_it = runs::id.like(format!("%{text}"));
    Ok(some_runs
        .filter(starts_with_it.or(ends_with_it))
        .load(conn)?)
}

/// Calls `change` in a transaction that holds the run's lock, with the run as it is then.
/// Returns the run whose number `change` gives, and wakes the daemons.
pub fn with_locked(
    app: &App,
    id: &str,
    change: impl FnOnce(&mut Conn, &Run) -> OpResult<RunNumber>,
) -> OpResult<Run> {
    let found = get(&mut *app.store.conn()?, id)?;
    let result = app.store.write(|conn| {
        // A frozen worker may hold the row in an open chunk.
        if found.state == State::Running && !found.is_leased(store::now(conn)?) {
            locks::terminate_chunk(conn, found.number, found.epoch)?;
        }
        locks::run(conn, found.number)?;
        let run = by_number(conn, found.number)?;
        let number = change(conn, &run)?;
        OpResult::Ok(by_number(conn, number)?)
    })?;
    app.store.wake();
    Ok(result)
}

#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(rename_all = "camelCase")]
pub struct Filter {
    pub task: Option<String>,
    pub state: Option<State>,
    pub feed: Option<String>,
    pub dry_run: Option<bool>,
    /// Only runs created from this time on.
    pub since: Option<Timestamp>,
    /// Only runs created before this time.
    pub until: Option<Timestamp>,
}

/// Up to `limit` runs with numbers below `before`, newest first.
pub fn list(
    conn: &mut Conn,
    filter: &Filter,
    before: Option<RunNumber>,
    limit: i64,
) -> StoreResult<Vec<Run>> {
    let mut query = runs::table
        .filter(runs::number.lt(before.unwrap_or(RunNumber::MAX)))
        .filter(runs::purged.eq(false))
        .into_boxed();
    if let Some(task) = &filter.task {
        query = query.filter(runs::task.eq(task));
    }
    if let Some(state) = filter.state {
        query = query.filter(runs::state.eq(state));
    }
    if let Some(feed) = &filter.feed {
        query = query.filter(runs::feed.eq(feed));
    }
    if let Some(dry_run) = filter.dry_run {
        query = query.filter(runs::dry_run.eq(dry_run));
    }
    if let Some(since) = filter.since {
        query = query.filter(runs::created_at.ge(since));
    }
    if let Some(until) = filter.until {
        query = query.filter(runs::created_at.lt(until));
    }
    Ok(query
        .order(runs::number.desc())
        .limit(limit)
        .select(Run::as_select())
        .load(conn)?)
}

/// The task's runs that are waiting or in progress, oldest first.
pub fn open_of_task(conn: &mut Conn, task: &str) -> StoreResult<Vec<Run>> {
    let open = runs::table
        .filter(runs::task.eq(task))
        .filter(runs::state.eq_any(State::OPEN));
    Ok(open
        .order(runs::number)
        .select(Run::as_select())
        .load(conn)?)
}

pub fn running_in_lane(conn: &mut Conn, lane: &str) -> StoreResult<Option<Run>> {
    let running = runs::table
        .filter(runs::lane.eq(lane))
        .filter(runs::state.eq(State::Running));
    Ok(running.select(Run::as_select()).first(conn).optional()?)
}

/// The runs that apply, approve, undo or follow this one, oldest first.
pub fn based_on(conn: &mut Conn, number: RunNumber) -> StoreResult<Vec<Run>> {
    let numbers: Vec<RunNumber> = runs_extra::table
        .filter(runs_extra::basis_run.eq(number))
        .select(runs_extra::number)
        .load(conn)?;
    let based = runs::table.filter(runs::number.eq_any(numbers));
    Ok(based
        .order(runs::number)
        .select(Run::as_select())
        .load(conn)?)
}

/// The held runs with numbers below `before` that have the same lane and scope as `run`.
pub(super) fn held_in_same_scope(
    conn: &mut Conn,
    run: &Run,
    before: RunNumber,
) -> StoreResult<Vec<Run>> {
    let held = runs::table
        .filter(runs::held)
        .filter(runs::number.lt(before))
        .filter(runs::lane.eq(&run.lane))
        .filter(runs::scope.eq(&run.scope));
    Ok(held.select(Run::as_select()).load(conn)?)
}

/// A later run of the same task or feed that has changed the directory. If there is one, going on
/// with `run` would put older data over newer.
pub fn superseding(conn: &mut Conn, run: &Run, feed: Option<&str>) -> StoreResult<Option<Run>> {
    let writers = runs::table
        .filter(runs::wrote)
        .filter(runs::task.eq(&run.task).or(runs::feed.eq(feed)));
    let mut after = run.number;
    loop {
        let later = writers.filter(runs::number.gt(after)).order(runs::number);
        let Some(next) = later.select(Run::as_select()).first(conn).optional()? else {
            return Ok(None);
        };
        // An approval has the file of the run that it approves, which may be older than `run`.
        let has_older_file = next.approves().is_some_and(|held| held < run.number);
        if !has_older_file {
            return Ok(Some(next));
        }
        after = next.number;
    }
}

/// When the run's lease ends. `None` if the run has been taken from its worker.
pub fn leased_until(conn: &mut Conn, run: &Run) -> StoreResult<Option<Timestamp>> {
    let until = in_same_epoch(run)
        .select(runs::lease_until)
        .first(conn)
        .optional()?;
    Ok(until.flatten())
}

/// The running runs whose workers have not renewed their leases in time.
pub fn with_lapsed_lease(conn: &mut Conn) -> StoreResult<Vec<Run>> {
    let lapsed = runs::table
        .filter(runs::state.eq(State::Running))
        .filter(runs::lease_until.le(store::now(conn)?));
    Ok(lapsed.select(Run::as_select()).load(conn)?)
}

/// Up to `limit` of the real changes to a record and its accounts, oldest first, each with its run.
pub fn changes_of_record(
    conn: &mut Conn,
    kind: Kind,
    key: &str,
    skip: i64,
    limit: i64,
) -> StoreResult<Vec<(ChangeRow, Run)>> {
    let kinds = [false, true].map(|is_remote| StoredKind { kind, is_remote }.number());
    Ok(store::runs::real_changes()
        .filter(changes::kind.eq_any(kinds))
        .filter(changes::key.eq(key))
        .order((changes::at, changes::run, changes::seq, changes::position))
        .limit(limit)
        .offset(skip)
        .select((changes::all_columns, Run::as_select()))
        .load(conn)?)
}
