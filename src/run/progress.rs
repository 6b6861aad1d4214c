//! A run's counters, which are also its checkpoint.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::failure_causes::FailureCauses;
use crate::clock::Timestamp;
use crate::directory::{Change, Kind};
use crate::executors::command::ReportedState;
use crate::job::{Abort, Code, FailureCode, Survey};

/// Rows can add this many warnings to their run. Each row also has its own.
const MOST_WARNINGS_FROM_ROWS: u64 = 20;

/// Stored as JSON, in the same transaction as each chunk.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Progress {
    /// How many items are expected. `None` until the input has been surveyed.
    pub count: Option<u64>,
    /// How many items are done. A resumed run skips that many rows, less `early_items`.
    pub counter: u64,
    /// How many items are those of a sweep that came before the input's rows.
    pub early_items: u64,
    /// The instant by which the run judges dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub now: Option<Timestamp>,
    /// How many items failed, or in a dry run would fail.
    pub failures: u64,
    /// How many items have each result code.
    pub codes: BTreeMap<String, u64>,
    /// The codes of its items that are NOT_EXECUTED even in a real run.
    pub not_executed_codes: BTreeSet<String>,
    pub failure_causes: FailureCauses,
    /// The counts of each file of the input.
    pub files: BTreeMap<String, FileCounts>,
    pub warnings: Vec<String>,
    /// How many rows have given the run a warning. The task's `notify` list hears of those.
    pub rows_with_run_warning: u64,
    /// How many records of each kind it has updated, without those that it has removed.
    pub updated: BTreeMap<Kind, u64>,
    /// For each kind and field, in how many existing records it has changed that field.
    pub changed_fields: BTreeMap<Kind, BTreeMap<String, u64>>,
    /// How many records of each kind it has removed.
    pub removed: BTreeMap<Kind, u64>,
    /// How many records of each kind it has created.
    pub created: BTreeMap<Kind, u64>,
    /// The most common code of the first chunk. Items with any other code are indexed.
    pub usual_code: Option<String>,
    /// Whether the input was treated as a full feed.
    pub has_sweep: bool,
    /// Whether the file was rejected, so that the items only give the reasons.
    pub is_refused: bool,
    /// The time spent on the run so far. The task's `timeout` limits it.
    pub worked_ms: u64,
    /// How often the run has had to rehearse again since it last committed a real chunk.
    pub restarts: u32,
    /// What the executor leaves for the next run of its task.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memo: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "ProgramProgress::is_unused")]
    pub program: ProgramProgress,
}

/// How far the program of a `command` run has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ProgramProgress {
    /// Whether it has been started since the run was made, or was last resumed by hand.
    pub has_started: bool,
    /// The last one that it printed, as JSON.
    pub checkpoint: Option<String>,
    /// Once it is resumed, it may report the items after this number again.
    pub repeats_after: u64,
    /// The state that each of its codes stands for.
    pub code_states: BTreeMap<String, ReportedState>,
    /// How many transactions have stored its output.
    pub commits: u64,
}

impl ProgramProgress {
    fn is_unused(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Tally)]
pub struct FileCounts {
    pub items: u64,
    /// How many failed, or in a dry run would.
    pub failed: u64,
}

/// In how many records of a kind a run has changed one field.
pub struct ChangedField<'a> {
    pub kind: Kind,
    pub field: &'a str,
    pub records: u64,
}

impl Progress {
    /// Records what an attempt's survey has found out about the input.
    pub fn record_survey(&mut self, survey: &Survey) -> Result<(), Abort> {
        let is_refused = survey.refusal.is_some();
        if self.counter > 0 && self.is_refused != is_refused {
            return Err(Abort::failed(
                FailureCode::FileRejected,
                "The file was judged differently before; import it again",
            ));
        }
        self.is_refused = is_refused;
        self.has_sweep = !survey.sweep.is_empty();

        let left_to_sweep: u64 = survey.sweep.iter().map(|swept| swept.missing).sum();
        self.count = Some(self.counter.max(self.early_items + survey.row_count) + left_to_sweep);
        self.add_warnings(&survey.warnings);
        Ok(())
    }

    /// Leaves out those that an earlier attempt has added.
    pub fn add_warnings(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
    }

    pub fn count_item(&mut self, code: Code, file: Option<&str>) {
        self.count_code(code.name, code.failed, code.not_executed);
        if let Some(file) = file {
            update(&mut self.files, file, |counts| {
                counts.items += 1;
                counts.failed += u64::from(code.failed);
            });
        }
    }

    /// Counts an item with this code.
    pub fn count_code(&mut self, code: &str, has_failed: bool, is_left_out: bool) {
        self.counter += 1;
        self.failures += u64::from(has_failed);
        update(&mut self.codes, code, |count| *count += 1);
        if is_left_out && !self.not_executed_codes.contains(code) {
            self.not_executed_codes.insert(code.to_owned());
        }
    }

    pub fn count_change(&mut self, change: &Change) {
        if change.is_removal {
            *self.removed.entry(change.kind).or_default() += 1;
        }
        if change.before.is_none() {
            *self.created.entry(change.kind).or_default() += 1;
        }
        if change.updated_fields.is_empty() {
            return;
        }
        if !change.is_removal {
            *self.updated.entry(change.kind).or_default() += 1;
        }
        let counts = self.changed_fields.entry(change.kind).or_default();
        for field in &change.updated_fields {
            update(counts, field, |count| *count += 1);
        }
    }

    pub fn add_warning_from_row(&mut self, warning: String) {
        self.rows_with_run_warning += 1;
        let warning = match self.rows_with_run_warning {
            ..=MOST_WARNINGS_FROM_ROWS => warning,
            _ => "More rows have such warnings; see their items".to_owned(),
        };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The most often changed field first.
    pub fn changed_fields_by_count(&self) -> Vec<ChangedField<'_>> {
        let mut changed = Vec::new();
        for (&kind, fields) in &self.changed_fields {
            for (field, &records) in fields {
                changed.push(ChangedField {
                    kind,
                    field,
                    records,
                });
            }
        }
        changed.sort_by_key(|changed| std::cmp::Reverse(changed.records));
        changed
    }

    /// How many items were left out on purpose.
    pub fn not_executed(&self) -> u64 {
        self.not_executed_codes
            .iter()
            .filter_map(|code| self.codes.get(code))
            .sum()
    }

    /// Sets the usual code from the items so far, unless it is set.
    pub fn settle_usual_code(&mut self) {
        if self.usual_code.is_none() {
            let most_common = self.codes.iter().max_by_key(|(_, count)| **count);
            self.usual_code = most_common.map(|(code, _)| code.clone());
        }
    }
}

/// Like `entry(name).or_default()`, but copies the name only when it is new.
fn update<T: Default>(entries: &mut BTreeMap<String, T>, name: &str, change: impl FnOnce(&mut T)) {
    match entries.get_mut(name) {
        Some(entry) => change(entry),
        None => change(entries.entry(name.to_owned()).or_default()),
    }
}
