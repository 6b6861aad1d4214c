//! Reads a run's item log.

use diesel::prelude::*;
use serde::{Deserialize, Serialize};

use super::items_by_field;
use crate::app::App;
use crate::directory::{Fields, Kind, Storage, StoredKind, display};
use crate::error::Invalid;
use crate::provision::logged_change::LoggedSide;
use crate::run::{Run, dry_chain};
use crate::store::bulk::{ChangeRow, ItemRow};
use crate::store::items::{self, ItemPageStart, ItemQuery};
use crate::store::schema::changes;
use crate::store::{Conn, RunNumber, StoreResult, from_json};

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
    utoipa::ToSchema,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE", ascii_case_insensitive)]
pub enum ItemState {
    Executed,
    NotExecuted,
    Exception,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Item {
    pub seq: i64,
    pub file: Option<String>,
    /// The physical line on which the record starts.
    pub line: Option<i64>,
    pub key: Option<String>,
    pub state: ItemState,
    pub code: String,
    pub message: String,
    pub warnings: Vec<String>,
    pub raw: Option<String>,
    pub changes: Vec<ChangeView>,
    /// The key of the record that the row is about, where its format reports that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<String>,
}

impl Item {
    /// The item without its changes, which are stored apart.
    fn of(run: &Run, row: ItemRow) -> StoreResult<Self> {
        let state = if run.is_rehearsal() || run.progress.not_executed_codes.contains(&row.code) {
            ItemState::NotExecuted
        } else if row.failed {
            ItemState::Exception
        } else {
            ItemState::Executed
        };
        let warnings = match &row.warnings {
            Some(json) => from_json(json)?,
            None => Vec::new(),
        };
        Ok(Self {
            seq: row.seq,
            file: run.file_name(row.file.as_deref(), row.line),
            line: row.line,
            key: row.key,
            state,
            code: row.code,
            message: row.message,
            warnings,
            raw: row.raw,
            changes: Vec::new(),
            record: row.record,
        })
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ChangeView {
    pub kind: Kind,
    pub key: String,
    /// The fields that differ; null for a new record.
    #[schema(value_type = Option<Object>)]
    pub before: Option<Fields>,
    #[schema(value_type = Option<Object>)]
    pub after: Option<Fields>,
    /// Set if the change was made to the record's account in a target. The fields are then its attributes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<ChangedTarget>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ChangedTarget {
    pub connection: String,
    /// The id of the account or group there. A rehearsal has none for one that it would create.
    pub id: Option<String>,
}

impl ChangeView {
    pub(super) fn of(row: ChangeRow) -> StoreResult<Self> {
        let StoredKind { kind, is_remote } = StoredKind::parse(row.kind)?;
        if is_remote {
            return Self::of_remote(kind, row);
        }
        // A change that creates or erases a record shows all its fields, even those that are unset.
        let is_whole_record = row.before.is_none() || row.after.is_none();
        let parse_fields = |json: Option<String>| -> StoreResult<Option<Fields>> {
            let Some(json) = json else {
                return Ok(None);
            };
            let mut fields = from_json(&json)?;
            if is_whole_record {
                fields = display::with_unset_fields(kind, fields);
            }
            Ok(Some(fields))
        };
        Ok(Self {
            kind,
            key: row.key,
            before: parse_fields(row.before)?,
            after: parse_fields(row.after)?,
            target: None,
        })
    }

    fn of_remote(kind: Kind, row: ChangeRow) -> StoreResult<Self> {
        let before = row.before.as_deref().map(LoggedSide::parse).transpose()?;
        let after = row.after.as_deref().map(LoggedSide::parse).transpose()?;
        let mut notes = after
            .iter()
            .chain(&before)
            .map(|side| &side.note)
            .peekable();
        let target = ChangedTarget {
            connection: notes
                .peek()
                .map(|note| note.connection.clone())
                .unwrap_or_default(),
            id: notes.find_map(|note| note.id.clone()),
        };
        Ok(Self {
            kind,
            key: row.key,
            before: before.map(|side| side.attributes),
            after: after.map(|side| side.attributes),
            target: Some(target),
        })
    }
}

#[derive(Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ItemFilter {
    pub state: Option<ItemState>,
    pub code: Option<String>,
    pub key: Option<String>,
    /// Only the items that changed this field of an existing record.
    pub field: Option<String>,
    /// Only the items that failed, or in a dry run would.
    #[serde(default)]
    #[param(required = false)]
    pub failed: bool,
}

impl ItemFilter {
    /// A target's attributes can have any names.
    pub fn check(&self, run: &Run) -> Result<(), Invalid> {
        match &self.field {
            Some(field) if run.definition.connection().is_none() => {
                items_by_field::check_name(field)
            }
            _ => Ok(()),
        }
    }
}

/// Up to `limit` items with a number above `after`, in the order applied.
pub fn page(
    conn: &mut Conn,
    run: &Run,
    filter: &ItemFilter,
    after: i64,
    limit: i64,
) -> StoreResult<Vec<Item>> {
    load_page(conn, run, filter, ItemPageStart::After(after), limit)
}

/// The last `limit` items with a number below `before`, in the order applied.
pub fn page_before(
    conn: &mut Conn,
    run: &Run,
    filter: &ItemFilter,
    before: i64,
    limit: i64,
) -> StoreResult<Vec<Item>> {
    load_page(conn, run, filter, ItemPageStart::Before(before), limit)
}

fn load_page(
    conn: &mut Conn,
    run: &Run,
    filter: &ItemFilter,
    start: ItemPageStart,
    limit: i64,
) -> StoreResult<Vec<Item>> {
    if matches_nothing(run, filter) {
        return Ok(Vec::new());
    }
    let failed = match filter.state {
        Some(ItemState::Executed) => Some(false),
        Some(ItemState::Exception) => Some(true),
        Some(ItemState::NotExecuted) | None => filter.failed.then_some(true),
    };
    let mut query = ItemQuery {
        failed,
        code: filter.code.as_deref(),
        unusual: filter.code.is_some() && filter.code != run.progress.usual_code,
        key: filter.key.as_deref(),
        ..ItemQuery::default()
    };
    let left_out = &run.progress.not_executed_codes;
    if !run.is_rehearsal() && !left_out.is_empty() {
        match filter.state {
            Some(ItemState::NotExecuted) => query.any_code_of = Some(left_out),
            Some(ItemState::Executed) => query.no_code_of = Some(left_out),
            Some(ItemState::Exception) | None => {}
        }
    }
    let rows = match &filter.field {
        Some(field) => items_by_field::page(conn, run, &query, field, start, limit)?,
        None => items::page(conn, run.number, &query, start, limit)?,
    };
    from_rows(conn, run, rows)
}

/// Whether the filter asks for a state that no item of this run can have. All items of a rehearsal
/// are `NOT_EXECUTED`, and in a real run only those that were left out on purpose are.
fn matches_nothing(run: &Run, filter: &ItemFilter) -> bool {
    match filter.state {
        None => false,
        Some(ItemState::NotExecuted) => !run.is_rehearsal() && run.progress.not_executed() == 0,
        Some(ItemState::Executed) => run.is_rehearsal() || filter.failed,
        Some(ItemState::Exception) => run.is_rehearsal(),
    }
}

/// Turns stored rows into items, and loads their changes. The rows must be sorted by number.
pub(super) fn from_rows(conn: &mut Conn, run: &Run, rows: Vec<ItemRow>) -> StoreResult<Vec<Item>> {
    let mut page = rows
        .into_iter()
        .map(|row| Item::of(run, row))
        .collect::<StoreResult<Vec<_>>>()?;
    attach_changes(conn, run, &mut page)?;
    Ok(page)
}

/// All the items that pass the filter, a page at a time. No connection is held between pages.
pub fn pages<'a>(
    app: &'a App,
    run: &'a Run,
    filter: &'a ItemFilter,
) -> impl Iterator<Item = StoreResult<Vec<Item>>> + 'a {
    app.store.pages(
        0,
        |item: &Item| item.seq,
        |conn, after, limit| page(conn, run, filter, *after, limit),
    )
}

fn attach_changes(conn: &mut Conn, run: &Run, page: &mut [Item]) -> StoreResult<()> {
    let (Some(first), Some(last)) = (page.first(), page.last()) else {
        return Ok(());
    };
    let rows: Vec<ChangeRow> = changes::table
        .filter(changes::run.eq(run.number))
        .filter(changes::seq.between(first.seq, last.seq))
        .filter(changes::seq.eq_any(page.iter().map(|item| item.seq)))
        .order((changes::seq, changes::position))
        .load(conn)?;
    for row in rows {
        if let Ok(index) = page.binary_search_by_key(&row.seq, |item| item.seq) {
            page[index].changes.push(ChangeView::of(row)?);
        }
    }
    let changes = page.iter_mut().flat_map(|item| &mut item.changes);
    let field_sets = changes.flat_map(|change| change.before.iter_mut().chain(&mut change.after));
    let rehearsals = rehearsals_seen_by(conn, run)?;
    display::show_guarantor_usernames_after(&mut Storage::new(conn), &rehearsals, field_sets)
}

/// The runs whose changes `run` has seen though they were not made: its dry chain's, and then its own.
fn rehearsals_seen_by(conn: &mut Conn, run: &Run) -> StoreResult<Vec<RunNumber>> {
    let earlier = dry_chain::earlier_runs(conn, run)?.unwrap_or_default();
    let mut numbers: Vec<RunNumber> = earlier.iter().map(|earlier| earlier.number).collect();
    if run.is_rehearsal() {
        numbers.push(run.number);
    }
    Ok(numbers)
}

/// The item log as it is stored, a page at a time.
pub(super) fn stored_pages<'a>(
    app: &'a App,
    run: &'a Run,
) -> impl Iterator<Item = StoreResult<Vec<ItemRow>>> + 'a {
    let fetch = |conn: &mut Conn, after: &i64, limit| {
        let all = ItemQuery::default();
        items::page(conn, run.number, &all, ItemPageStart::After(*after), limit)
    };
    app.store.pages(0, |item: &ItemRow| item.seq, fetch)
}
