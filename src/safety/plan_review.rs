//! Judges a provisioning run's plan before its first write: against what a person has reviewed, and
//! against the task's guard.

use foldhash::{HashMap, HashSet};

use super::guard::{self, Measures};
use super::review::Differences;
use crate::audit::journal::changed_items;
use crate::directory::Kind;
use crate::job::{Abort, Failure};
use crate::provision::{Fingerprint, Plan};
use crate::run::{Progress, Relation, Run};
use crate::store::{RunNumber, Store, StoreResult};

/// Fails if the run applies or approves a plan that has changed since. Returns why the guard holds
/// the run, if it does. `committed` has the counts of the run's earlier attempts.
pub fn judge(
    store: &Store,
    run: &Run,
    plan: &Plan,
    committed: &Progress,
) -> Result<Option<Failure>, Abort> {
    let reviewed = run
        .based_on(Relation::Applies)
        .or(run.based_on(Relation::Approves));
    let mut reviewed = reviewed
        .map(|basis| ReviewedChanges::load(store, basis.number))
        .transpose()?;
    let mut outcome = committed.clone();
    let mut losing_access = HashSet::default();
    for item in plan.rehearse() {
        let item = item?;
        outcome.count_item(item.outcome.code, None);
        for change in &item.changes {
            outcome.count_change(change);
            if let Some(reviewed) = &mut reviewed {
                let fingerprint = Fingerprint::of((
                    change.stored_kind(),
                    &change.key,
                    &change.before,
                    &change.after,
                ));
                reviewed.tick_off(fingerprint, item.outcome.key.as_deref().unwrap_or_default());
            }
        }
        losing_access.extend(item.losing_access);
    }
    if let Some(reviewed) = reviewed {
        // Once the run has begun to write, some of the reviewed changes are behind it.
        let has_begun = committed.counter > 0;
        reviewed.finish(store, has_begun, committed.counter)?;
    }
    if run.based_on(Relation::Approves).is_some() || run.is_undo() {
        return Ok(None);
    }

    let already_removed = committed.removed.get(&plan.task.kind).copied().unwrap_or(0);
    let losing = losing_access.len() as u64 + already_removed;
    let accounts = plan.count_accounts_with_access(&losing_access);
    let guard = &run.definition.guard;
    let mut reasons = Vec::from_iter(
        guard::share_over_limit(guard, losing, accounts + already_removed).map(|share| {
            format!(
                "take access or a membership from {losing} of {} linked accounts ({share})",
                accounts + already_removed
            )
        }),
    );
    let measures = Measures {
        rows: outcome.counter,
        live_records: &|kind| {
            Ok(if kind == Kind::Groups && kind != plan.task.kind {
                plan.count_linked_groups()
            } else {
                accounts
            })
        },
    };
    reasons.extend(guard::reasons_besides_removals(
        guard, &measures, committed, &outcome,
    )?);
    Ok(guard::failure(&reasons))
}

/// The changes of the dry run or held run that a person has seen, each with its item's number.
struct ReviewedChanges {
    run: RunNumber,
    not_in_plan: HashMap<Fingerprint, i64>,
    differences: Differences,
}

impl ReviewedChanges {
    fn load(store: &Store, run: RunNumber) -> StoreResult<Self> {
        let mut not_in_plan = HashMap::default();
        let mut before = i64::MAX;
        loop {
            let page = changed_items::page_before(&mut *store.conn()?, run, before)?;
            let Some(last) = page.last() else {
                break;
            };
            before = last.seq;
            for row in page.iter().flat_map(|item| &item.changes) {
                not_in_plan.insert(
                    Fingerprint::of((row.kind, &row.key, &row.before, &row.after)),
                    row.seq,
                );
            }
        }
        Ok(Self {
            run,
            not_in_plan,
            differences: Differences::default(),
        })
    }

    fn tick_off(&mut self, change: Fingerprint, item_key: &str) {
        if self.not_in_plan.remove(&change).is_none() {
            self.differences
                .add_once(item_key, "would now be changed in another way");
        }
    }

    fn finish(mut self, store: &Store, may_lack_some: bool, items_done: u64) -> Result<(), Abort> {
        if self.differences.is_empty() && !may_lack_some {
            let mut seqs = Vec::from_iter(self.not_in_plan.into_values());
            seqs.sort_unstable();
            seqs.dedup();
            for some in seqs.chunks(1000) {
                let keys = crate::store::items::keys(&mut *store.conn()?, self.run, some)?;
                for seq in some {
                    self.differences.add_once(
                        keys.get(seq).map_or("", String::as_str),
                        "would no longer be changed so",
                    );
                }
            }
        }
        if self.differences.is_empty() {
            return Ok(());
        }
        Err(Abort::Failed(self.differences.into_failure(items_done)))
    }
}
