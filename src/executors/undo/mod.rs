//! Reverses a run from its journal, field by field and last item first. It works for every executor.
//!
//! An item is reversed whole or not at all. It is left alone if one of its fields has changed since,
//! or if reversing it would break a reference that another record has gained since.

mod change;
mod dependencies;

use self::change::LoggedChange;
use self::dependencies::ReversedItem;
use crate::directory::{Directory, Kind};
use crate::job::target::params::CONNECTION;
use crate::job::{
    Abort, AnyJob, Code, Decision, Environment, Executor, Job, Origin, Param, ParamType, Params,
    RowError, Setup, Survey,
};
use crate::store::{RunId, RunNumber, StoreResult};

/// Only `run undo` makes a run of it, so it is not among the executors that a task can name.
pub const EXECUTOR: Executor = Executor {
    name: "undo",
    summary: "Reverses a run",
    params: &[&[RUN]],
    overrides_locks: true,
    open,
    ..Executor::DEFAULTS
};

const RUN: Param = Param::new("run", ParamType::Text, "The id of the run to reverse.").required();

/// Roughly how much memory a parsed change takes.
const BYTES_PER_CHANGE: usize = 500;

/// `connection` is the one that the run wrote to. With one, the engine provisions in place of this executor.
pub fn params(run: &RunId, connection: Option<&str>) -> Params {
    let mut params = Params::from_iter([(RUN.name, run.to_string())]);
    if let Some(connection) = connection {
        params.set(CONNECTION.name, connection);
    }
    params
}

/// The run that an undo with these parameters reverses.
pub fn target(params: &Params) -> RunId {
    RunId::from_stored(params.text(&RUN).unwrap_or_default().to_owned())
}

struct Undo {
    environment: Environment,
    /// The run that it reverses.
    run: RunNumber,
}

struct ItemToUndo {
    seq: i64,
    /// From the last to the first.
    changes: Vec<LoggedChange>,
}

fn open(setup: &Setup) -> Result<Box<dyn AnyJob>, Abort> {
    let environment = setup.environment.clone();
    let id = target(setup.params);
    let (run, count) = environment.read(|snapshot| snapshot.count_changed_items(&id))?;
    let rows = items_last_first(environment.clone(), run);
    let survey = Survey {
        row_count: count,
        ..Survey::default()
    };
    Ok(Undo { environment, run }.with_rows(Box::new(rows), survey))
}

/// The run's items that changed something, read a page at a time.
fn items_last_first(
    environment: Environment,
    run: RunNumber,
) -> impl Iterator<Item = Result<(Origin, ItemToUndo), Abort>> {
    let mut before = i64::MAX;
    let mut page = Vec::new().into_iter();
    let mut next = move || {
        if page.len() == 0 {
            page = environment
                .read(|snapshot| snapshot.changed_items_before(run, before))?
                .into_iter();
        }
        let Some(item) = page.next() else {
            return Ok(None);
        };
        before = item.seq;
        let changes = item
            .changes
            .into_iter()
            .map(LoggedChange::parse)
            .collect::<StoreResult<_>>()?;
        Ok(Some((
            Origin::of_key(&item.key),
            ItemToUndo {
                seq: item.seq,
                changes,
            },
        )))
    };
    std::iter::from_fn(move || next().transpose())
}

impl Job for Undo {
    type Row = ItemToUndo;

    fn extra_bytes(&self, item: &ItemToUndo) -> usize {
        item.changes.len() * BYTES_PER_CHANGE
    }

    fn prefetch(&self, items: &[ItemToUndo], directory: &mut Directory) -> StoreResult<()> {
        let changes = || items.iter().flat_map(|item| &item.changes);
        for &kind in Kind::ALL {
            let of_kind = || changes().filter(move |change| change.kind == kind);
            directory.prefetch_keys(kind, of_kind().map(|change| &change.key))?;

            let removals = of_kind().filter(|change| change.reversal_may_remove());
            directory.prefetch_referrers(kind, removals.map(|change| &*change.key))?;

            let references = changes().flat_map(LoggedChange::earlier_references);
            let keys = references
                .filter(|(target, _)| *target == kind)
                .map(|(_, key)| key);
            directory.prefetch_keys(kind, keys)?;
        }
        let mut reversed = Vec::new();
        for change in changes().filter(|change| change.before.is_some()) {
            let current = directory.get_any(change.kind, &change.key)?;
            reversed.extend(change.reversed(current.as_deref()));
        }
        directory.prefetch_unique_values(&reversed)
    }

    fn decide(
        &self,
        item: &ItemToUndo,
        directory: &mut Directory,
        _: &mut Vec<String>,
    ) -> Decision {
        let seq = item.seq;
        match self.reverse(item, directory) {
            Ok(code) => Ok(code.with_message(format!("Reversed item {seq}"))),
            Err(RowError::Rejected(why)) => Err(format!("Item {seq} was left alone: {why}").into()),
            Err(other) => Err(other),
        }
    }
}

impl Undo {
    fn reverse(&self, item: &ItemToUndo, directory: &mut Directory) -> Result<Code, RowError> {
        let mut reversals = Vec::new();
        for change in &item.changes {
            let reversal = change.reverse(directory);
            reversals.push(reversal.map_err(|error| change.name_record_in(error))?);
        }
        // The item's records may have swapped values, which are unique only once all are put back.
        let mut codes = Vec::new();
        for (change, reversal) in item.changes.iter().zip(reversals) {
            codes.push(reversal.code);
            let checked = reversal.check_uniqueness(directory);
            checked.map_err(|error| change.name_record_in(error))?;
        }
        // This comes after all the changes, because the item's records may refer to each other.
        let reversed = ReversedItem {
            environment: &self.environment,
            run: self.run,
            seq: item.seq,
            changes: &item.changes,
        };
        for (change, &code) in item.changes.iter().zip(&codes) {
            reversed.check_dependencies(change, code, directory)?;
        }
        // The item's first change is to the row's own record, and that is reversed last.
        Ok(codes.last().copied().unwrap_or(Code::UPDATED))
    }
}
