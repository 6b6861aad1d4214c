//! Apply, approve and undo. Each queues a new run that is based on an earlier one.

use crate::app::App;
use crate::audit::Actor;
use crate::audit::hash_chain::LogStream;
use crate::audit::journal::chunks::LoggedChunk;
use crate::audit::purge::has_purged_rows;
use crate::error::{OpError, OpResult};
use crate::executors::undo;
use crate::job::file_params::AS_OF;
use crate::run::{NewRun, Relation, Run, RunOn, State, dry_chain, query, transitions};
use crate::store::{Conn, StoreResult};
use crate::task::Definition;

/// Runs a dry run's stored input with its parameters, if the outcome is still the same.
pub fn apply(app: &App, id: &str, run_on: RunOn, by: Actor) -> OpResult<Run> {
    queue_based_on(app, id, Relation::Applies, run_on, |run| {
        NewRun::based_on(run, Relation::Applies, run.definition.0.clone(), by)
    })
}

/// Runs a held run's input without the guard, if it removes nothing that the held run did not show.
pub fn approve(app: &App, id: &str, run_on: RunOn, by: Actor) -> OpResult<Run> {
    queue_based_on(app, id, Relation::Approves, run_on, |run| {
        NewRun::based_on(run, Relation::Approves, run.definition.0.clone(), by)
    })
}

/// Reverses a run's changes, last item first.
pub fn undo(app: &App, id: &str, dry_run: bool, run_on: RunOn, by: Actor) -> OpResult<Run> {
    queue_based_on(app, id, Relation::Undoes, run_on, |run| {
        let definition = Definition {
            executor: undo::EXECUTOR.name.to_owned(),
            params: undo::params(&run.id, run.definition.connection()),
            ..Definition::default()
        };
        let mut new_run = NewRun::based_on(run, Relation::Undoes, definition, by);
        new_run.dry_run = dry_run;
        new_run.input = None;
        new_run
    })
}

fn queue_based_on(
    app: &App,
    id: &str,
    relation: Relation,
    run_on: RunOn,
    new_run: impl FnOnce(&Run) -> NewRun,
) -> OpResult<Run> {
    query::with_locked(app, id, |conn, run| {
        if let Some(reason) = obstacle(conn, run, relation)? {
            return Err(OpError::Conflict(format!(
                "run {} {reason}",
                run.short_id()
            )));
        }
        let queued = new_run(run).insert(conn)?;
        if run_on == RunOn::ThisProcess {
            transitions::lease(conn, app, &queued)?;
        }
        Ok(queued.number)
    })
}

/// Why the run cannot be applied, approved or undone, as the rest of a sentence that starts with the run.
pub fn obstacle(conn: &mut Conn, run: &Run, relation: Relation) -> StoreResult<Option<String>> {
    if run.definition.program().is_some()
        && matches!(relation, Relation::Applies | Relation::Undoes)
    {
        return Ok(Some(
            "ran a program, whose work musterd can neither apply nor undo".to_owned(),
        ));
    }
    let earlier = earlier_decision(conn, run, relation)?;
    let reason = match relation {
        Relation::Applies => match apply_obstacle(run, earlier) {
            Some(reason) => Some(reason),
            None => unapplied_leader(conn, run)?,
        },
        Relation::Approves => approve_obstacle(run, earlier),
        Relation::Undoes => undo_obstacle(run, earlier),
        Relation::Follows => None,
    };
    if reason.is_some() {
        return Ok(reason);
    }
    let is_purged = run.purged
        || (relation == Relation::Undoes && has_purged_rows(conn, run.number, LogStream::Changes)?);
    Ok(is_purged.then(|| "has been purged".to_owned()))
}

/// A real run that already has this relation to `run`. One that ended with no effect does not count.
fn earlier_decision(conn: &mut Conn, run: &Run, relation: Relation) -> StoreResult<Option<Run>> {
    let counts = |other: &Run| {
        let is_pending = other.state.is_open() || other.state == State::Blocked;
        let has_lifted_hold = relation == Relation::Approves && other.state == State::Executed;
        other.based_on(relation).is_some()
            && !other.is_dry_run()
            && (is_pending || other.wrote || has_lifted_hold)
    };
    Ok(query::based_on(conn, run.number)?.into_iter().find(counts))
}

fn apply_obstacle(run: &Run, earlier: Option<Run>) -> Option<String> {
    if !run.is_dry_run() {
        return Some("is not a dry run".to_owned());
    }
    if let Some(day) = run.definition.params.text(&AS_OF) {
        return Some(format!(
            "cannot be applied, because asof made it judge dates as on {day}"
        ));
    }
    if !matches!(run.state, State::Executed | State::Blocked) {
        return Some(format!(
            "is {}; only a dry run that reached its end can be applied",
            run.state
        ));
    }
    earlier.map(|earlier| format!("has been applied by run {}", earlier.short_id()))
}

/// A follower's outcome rests on the changes of the dry runs before it. Once their tasks have really
/// written, the comparison of the items decides, as for any other dry run.
fn unapplied_leader(conn: &mut Conn, run: &Run) -> StoreResult<Option<String>> {
    let Some(earlier_runs) = dry_chain::earlier_runs(conn, run)? else {
        return Ok(Some("follows a dry run that has been purged".to_owned()));
    };
    for earlier in earlier_runs {
        let has_changes = !LoggedChunk::of_dry_run(conn, earlier.number)?.is_empty();
        if has_changes && query::superseding(conn, &earlier, None)?.is_none() {
            return Ok(Some(format!(
                "rests on the changes of the dry run {}, which has not been applied. \
                 Apply that one, and its followers then run for real",
                earlier.short_id()
            )));
        }
    }
    Ok(None)
}

fn approve_obstacle(run: &Run, earlier: Option<Run>) -> Option<String> {
    if let Some(earlier) = earlier {
        return Some(format!("has been approved by run {}", earlier.short_id()));
    }
    if run.is_dry_run() {
        return Some("is a dry run; apply it, and approve the run that is then held".to_owned());
    }
    if run.is_held() {
        return None;
    }
    Some(match &run.error {
        Some(error) => format!("is {}, and not held: {}", run.state, error.message),
        None => format!("is {}, and not held", run.state),
    })
}

fn undo_obstacle(run: &Run, earlier: Option<Run>) -> Option<String> {
    if run.state.is_open() {
        return Some("has not ended; cancel it first".to_owned());
    }
    if !run.wrote {
        return Some("changed nothing, so there is nothing to undo".to_owned());
    }
    let in_progress = earlier.filter(|earlier| earlier.state.is_open());
    in_progress.map(|earlier| format!("is being undone by run {}", earlier.short_id()))
}
