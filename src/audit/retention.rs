//! Decides what a purge may delete, and deletes it in short transactions.
//!
//! A run goes in two steps. First its items and its claim on its input; its row stays, hidden, for
//! as long as its changes are kept as the records' history. Then those go, and the row with them.

use std::collections::HashSet;
use std::time::Duration;

use diesel::prelude::*;
use serde_json::Value;

use super::Actor;
use super::forget::forget;
use super::ledger::Stream;
use crate::clock::Timestamp;
use crate::input::stored::StoredInput;
use crate::store::schema::{input_pieces, inputs, ledger, runs, tasks};
use crate::store::{self, Conn, Json, Store, StoreResult, locks};

/// An input this fresh may be about to get its run.
const INPUT_GRACE: Duration = Duration::from_secs(3600);
/// How many links' rows one transaction deletes. A link has at most a chunk's.
const LINKS_AT_ONCE: i64 = 2;
/// What is no part of the records' history.
const FIRST_TO_GO: [Stream; 2] = [Stream::Items, Stream::DryChanges];

#[derive(Clone, Copy)]
pub struct Keep {
    pub runs: Duration,
    pub dry_runs: Duration,
    pub history: Duration,
}

pub struct Due {
    pub number: i64,
    pub id: String,
    /// Whether its changes and its row go too.
    pub whole: bool,
    input: Option<String>,
    ended_at: Option<Timestamp>,
    /// The newest run that was taken into account.
    newest_seen: i64,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = runs)]
struct Facts {
    number: i64,
    id: String,
    task: Option<String>,
    feed: Option<String>,
    state: String,
    dry_run: bool,
    wrote: bool,
    held: bool,
    purged: bool,
    ended_at: Option<Timestamp>,
    basis: Option<Json<Value>>,
    input: Option<Json<StoredInput>>,
    progress: Json<Value>,
}

/// What a purge would delete now: runs, oldest first, and then the inputs that nothing else uses.
pub fn due(conn: &mut Conn, keep: Keep) -> StoreResult<(Vec<Due>, Vec<String>)> {
    let now = store::now(conn)?;
    let mut survey = Survey::new(now, keep);
    for (name, Json(definition)) in
        tasks::table.select((tasks::name, tasks::definition)).load::<(String, Json<Value>)>(conn)?
    {
        survey.inputs_in_use.extend(
            serde_json::from_value::<StoredInput>(definition["upload"].clone())
                .ok()
                .map(|file| file.stored_as()),
        );
        survey.without_good_run.insert(name);
    }
    let (mut before, mut due) = (i64::MAX, Vec::new());
    loop {
        let older = runs::table.filter(runs::number.lt(before)).order(runs::number.desc());
        let page: Vec<Facts> = older.limit(1000).select(Facts::as_select()).load(conn)?;
        let Some(last) = page.last() else { break };
        before = last.number;
        due.extend(page.into_iter().filter_map(|run| survey.judge(run)));
    }
    // An export with `changesonly` still has to read whatever came after its baseline.
    let unexported = ledger::table
        .filter(ledger::number.gt(survey.oldest_baseline).and(ledger::stream.eq(Stream::Changes)));
    let unexported: HashSet<i64> = unexported.select(ledger::run).load(conn)?.into_iter().collect();
    due.iter_mut().filter(|(run, _)| unexported.contains(&run.number)).for_each(|(run, _)| run.whole = false);
    // A purge that was interrupted has hidden its run, and left some of the items.
    let with_items =
        ledger::table.filter(ledger::purged_by.is_null().and(ledger::stream.eq_any(FIRST_TO_GO)));
    let with_items: HashSet<i64> =
        with_items.select(ledger::run).distinct().load(conn)?.into_iter().collect();
    let due: Vec<Due> = due
        .into_iter()
        .rev()
        .filter(|(run, was_purged)| run.whole || !was_purged || with_items.contains(&run.number))
        .map(|(run, _)| run)
        .collect();

    let freed: HashSet<&String> = due.iter().filter_map(|run| run.input.as_ref()).collect();
    let stored: Vec<(String, Timestamp)> =
        inputs::table.select((inputs::sha256, inputs::stored_at)).load(conn)?;
    let is_old = |id: &String, at: Timestamp| {
        now.since(at)
            >= if freed.contains(id) { keep.runs.min(keep.dry_runs).min(INPUT_GRACE) } else { INPUT_GRACE }
    };
    let unused = stored.into_iter().filter(|(id, at)| !survey.inputs_in_use.contains(id) && is_old(id, *at));
    let unused = unused.map(|(id, _)| id).collect();
    Ok((due, unused))
}

/// What the newer runs say about the older, as the runs are gone through from the newest.
struct Survey {
    now: Timestamp,
    keep: Keep,
    inputs_in_use: HashSet<String>,
    /// The tasks whose last good run has not been met yet.
    without_good_run: HashSet<String>,
    /// The tasks and feeds that a newer run has written for.
    written: HashSet<(&'static str, String)>,
    /// The runs that an unfinished one is based on.
    needed: HashSet<i64>,
    oldest_baseline: i64,
    newest: i64,
}

impl Survey {
    fn new(now: Timestamp, keep: Keep) -> Self {
        let (inputs_in_use, without_good_run, written, needed) = Default::default();
        Self {
            now,
            keep,
            inputs_in_use,
            without_good_run,
            written,
            needed,
            oldest_baseline: i64::MAX,
            newest: 0,
        }
    }

    /// What is due of the run, and whether its items have gone already.
    fn judge(&mut self, run: Facts) -> Option<(Due, bool)> {
        self.newest = self.newest.max(run.number);
        let turns = || {
            [("task", &run.task), ("feed", &run.feed)]
                .into_iter()
                .filter_map(|(of, name)| Some((of, name.clone()?)))
        };
        let has_begun = !run.progress["count"].is_null();
        let was_cut_short = match &*run.state {
            "EXCEPTION" => has_begun,
            "CANCELED" => has_begun || run.input.is_some(),
            _ => false,
        };
        let is_resumable = was_cut_short
            && !run.dry_run
            && run.progress["isRefused"] != true
            && run.progress["isRehearsal"] != true
            && !turns().any(|turn| self.written.contains(&turn));
        let is_last_good = run.state == "EXECUTED"
            && !run.dry_run
            && run.task.as_ref().is_some_and(|task| self.without_good_run.remove(task));
        self.written.extend(turns().filter(|_| run.wrote));
        if is_last_good {
            self.oldest_baseline =
                self.oldest_baseline.min(run.progress["memo"]["mark"].as_i64().unwrap_or(i64::MAX));
        }
        let is_unfinished = run.ended_at.is_none() || run.held || is_resumable;
        self.needed.extend(run.basis.filter(|_| is_unfinished).and_then(|basis| basis["number"].as_i64()));

        let (age, input) =
            (self.now.since(run.ended_at.unwrap_or(self.now)), run.input.map(|input| input.stored_as()));
        let is_young = age < if run.dry_run { self.keep.dry_runs } else { self.keep.runs };
        if is_young || is_unfinished || is_last_good || self.needed.contains(&run.number) {
            self.inputs_in_use.extend(input.filter(|_| !run.purged));
            return None;
        }
        let whole = !run.wrote || age >= self.keep.history;
        let (ended_at, newest_seen) = (run.ended_at, self.newest);
        Some((Due { number: run.number, id: run.id, whole, input, ended_at, newest_seen }, run.purged))
    }
}

/// Returns false, and deletes nothing, if someone has taken the run up since it was found due.
pub fn purge_run(store: &Store, run: &Due, by: &Actor) -> StoreResult<bool> {
    if !store.write(|conn| hide(conn, run))? {
        return Ok(false);
    }
    let streams = [&FIRST_TO_GO[..], if run.whole { &[Stream::Changes] } else { &[] }].concat();
    let step = |conn: &mut Conn| {
        locks::run(conn, run.number)?;
        let has_more =
            forget(conn, (run.number, &run.id), &streams, LINKS_AT_ONCE, by)? == LINKS_AT_ONCE as usize;
        if run.whole && !has_more {
            diesel::delete(runs::table.find(run.number)).execute(conn)?;
        }
        StoreResult::Ok(has_more)
    };
    while store.write(step)? {}
    Ok(true)
}

/// Resume, apply, approve and undo take the same lock, and refuse a hidden run. If one of them came
/// first, the run's input is marked as fresh, which keeps it from [`purge_input`].
fn hide(conn: &mut Conn, run: &Due) -> StoreResult<bool> {
    locks::run(conn, run.number)?;
    let newer = runs::table.filter(runs::number.gt(run.newest_seen)).select(runs::basis);
    let bases: Vec<Option<Json<Value>>> = newer.load(conn)?;
    let has_new_sequel = bases.iter().flatten().any(|basis| basis["number"] == run.number);
    let as_found = runs::table.find(run.number).filter(runs::ended_at.eq(run.ended_at));
    if !has_new_sequel && diesel::update(as_found).set(runs::purged.eq(true)).execute(conn)? > 0 {
        return Ok(true);
    }
    if let Some(input) = &run.input {
        let fresh = inputs::stored_at.eq(store::now(conn)?);
        diesel::update(inputs::table.find(input)).set(fresh).execute(conn)?;
    }
    Ok(false)
}

/// Returns false, and deletes nothing, if the input has been wanted again since `found_at`.
pub fn purge_input(store: &Store, id: &str, found_at: Timestamp) -> StoreResult<bool> {
    store.write(|conn| {
        let stale = inputs::table.find(id).filter(inputs::stored_at.lt(found_at));
        let is_stale = diesel::delete(stale).execute(conn)? > 0;
        if is_stale {
            diesel::delete(input_pieces::table.filter(input_pieces::sha256.eq(id))).execute(conn)?;
        }
        Ok(is_stale)
    })
}
