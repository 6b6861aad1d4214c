//! The guard: holds a run whose rehearsal goes beyond its task's limits.
//!
//! It looks only at the counts of changes and failures, so it works for every executor.

use std::collections::BTreeMap;

use crate::directory::Kind;
use crate::job::{Abort, AnyJob, Environment, Failure, FailureCode, Survey};
use crate::run::{Progress, Run};
use crate::task::Guard;
use crate::wording::count;

/// Whether the guard could hold the run. If it could not, the run needs no rehearsal.
pub fn could_hold(run: &Run, survey: &Survey) -> bool {
    let guard = &run.definition.guard;
    let may_remove = survey.may_remove || survey.sweep.iter().any(|swept| swept.missing > 0);
    (guard.limits_removals() && may_remove)
        || guard.max_creates.is_some()
        || guard.max_updated_percent.is_some()
        || guard.max_failed_percent.is_some()
}

/// Why the run must be held, if it must. `outcome` has the counts of the whole run. `committed` has
/// those of the part that is in the directory already.
pub fn reason_to_hold(
    run: &Run,
    job: &dyn AnyJob,
    environment: &Environment,
    committed: &Progress,
    outcome: &Progress,
) -> Result<Option<Failure>, Abort> {
    let guard = &run.definition.guard;
    let mut reasons = Vec::new();
    let measures = Measures {
        rows: job.survey().row_count,
        live_records: &|kind| live_records(run, job, environment, kind),
    };

    if guard.limits_removals() {
        for (&kind, &removed) in &outcome.removed {
            if is_missing_from_file(job.survey(), kind) {
                let records = count(removed, kind.noun());
                reasons.push(format!(
                    "remove {records}, and the file has no rows of {kind} at all"
                ));
            } else if removed >= guard.minimum() {
                let already_removed = committed.removed.get(&kind).copied().unwrap_or(0);
                let total =
                    (live_records(run, job, environment, kind)? + already_removed).max(removed);
                if let Some(share) = share_over_limit(guard, removed, total) {
                    reasons.push(format!("remove {removed} of {total} {kind} ({share})"));
                }
            }
        }
    }
    reasons.extend(reasons_besides_removals(
        guard, &measures, committed, outcome,
    )?);
    Ok(failure(&reasons))
}

/// What a run's counts are measured against.
pub(super) struct Measures<'a> {
    pub rows: u64,
    pub live_records: &'a dyn Fn(Kind) -> Result<u64, Abort>,
}

/// The share and its limit in words, if the guard does not let this many of `total` be removed.
pub(super) fn share_over_limit(guard: &Guard, removed: u64, total: u64) -> Option<String> {
    let share = percent(removed, total.max(removed));
    let limit = guard.percent();
    let is_over = guard.limits_removals() && removed >= guard.minimum() && share > limit;
    is_over.then(|| format!("{share:.0}%, and the limit is {limit}%"))
}

pub(super) fn reasons_besides_removals(
    guard: &Guard,
    measures: &Measures,
    committed: &Progress,
    outcome: &Progress,
) -> Result<Vec<String>, Abort> {
    let mut reasons = Vec::new();
    if let Some(limit) = guard.max_creates {
        for (kind, &created) in &outcome.created {
            if created > limit {
                reasons.push(format!("create {created} {kind} (the limit is {limit})"));
            }
        }
    }
    if let Some(limit) = guard.max_updated_percent {
        for (&kind, &updated) in &outcome.updated {
            // A resumed run is measured against the records that there were when it began.
            let so_far = |counts: &BTreeMap<Kind, u64>| counts.get(&kind).copied().unwrap_or(0);
            let live = (measures.live_records)(kind)? + so_far(&committed.removed);
            let total = live.saturating_sub(so_far(&committed.created)).max(updated);
            let share = percent(updated, total);
            if share > limit {
                let mut reason = format!(
                    "update {updated} of {total} {kind} ({share:.0}%, and the limit is {limit}%)"
                );
                let fields = outcome.changed_fields.get(&kind).into_iter().flatten();
                if let Some((field, _)) = fields.max_by_key(|(_, count)| **count) {
                    reason += &format!(", most often in {field}");
                }
                reasons.push(reason);
            }
        }
    }
    let rows = measures.rows.max(1);
    if let Some(limit) = guard.max_failed_percent
        && percent(outcome.failures, rows) > limit
    {
        reasons.push(format!(
            "fail {} of {} (the limit is {limit}%)",
            outcome.failures,
            count(rows, "row")
        ));
    }
    Ok(reasons)
}

/// `None` if there is no reason to hold the run.
pub(super) fn failure(reasons: &[String]) -> Option<Failure> {
    let message = format!("It would {}", reasons.join(", and "));
    (!reasons.is_empty()).then(|| Failure::new(FailureCode::Guard, message))
}

/// Whether a sweep would remove records of a kind of which the file has no row.
fn is_missing_from_file(survey: &Survey, kind: Kind) -> bool {
    survey
        .sweep
        .iter()
        .any(|swept| swept.kind == kind && swept.missing > 0 && swept.input_rows == 0)
}

/// How many live records of the kind the run's removals are measured against.
fn live_records(
    run: &Run,
    job: &dyn AnyJob,
    environment: &Environment,
    kind: Kind,
) -> Result<u64, Abort> {
    match job.records_in_scope(kind)? {
        Some(live) => Ok(live),
        None => Ok(environment.read(|snapshot| snapshot.count_live(kind, run.feed.as_deref()))?),
    }
}

fn percent(part: u64, whole: u64) -> f64 {
    100.0 * part as f64 / whole as f64
}
