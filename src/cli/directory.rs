//! `musterd directory`

use serde_json::json;

use super::output::{Printer, TextTable, format_cell, format_time};
use super::{CommandResult, ExitStatus};
use crate::app::App;
use crate::audit::Actor;
use crate::directory::listing::{self, ListedRecord};
use crate::directory::{Kind, display};
use crate::engine::edit_locks::{LockAction, edit_locks};
use crate::input::read::SafeCsv;
use crate::report::history::{self, HistoryEntry};
use crate::wording::{list, short_id};

#[derive(clap::Subcommand)]
pub enum DirectoryCommand {
    /// List the records of one kind, removed ones included
    List {
        /// Such as users, groups or technical-accounts
        kind: Kind,
        /// Print CSV, with every field
        #[arg(long, conflicts_with = "json")]
        csv: bool,
    },
    /// List a record's changes, oldest first: who made each, and from which line of which file
    History {
        kind: Kind,
        /// The record's key. A username or an account's code will do too
        key: String,
    },
    /// Keep every feed from changing these fields of a record
    Lock(LockArgs),
    /// Let feeds change these fields again
    Unlock(LockArgs),
}

#[derive(clap::Args)]
pub struct LockArgs {
    kind: Kind,
    /// The record's key. A username or an account's code will do too
    key: String,
    /// Such as jobTitle, status or attributes.site
    #[arg(required = true, value_name = "FIELD")]
    fields: Vec<String>,
}

pub fn run(command: DirectoryCommand, app: &App, out: &mut Printer) -> CommandResult {
    match command {
        DirectoryCommand::List { kind, csv } => {
            if csv {
                print_records_as_csv(app, kind, out)?;
            } else if out.is_json {
                print_records_as_json(app, kind, out)?;
            } else {
                print_records_as_table(app, kind, out)?;
            }
        }
        DirectoryCommand::History { kind, key } => print_history(app, kind, &key, out)?,
        DirectoryCommand::Lock(args) => change_locks(app, LockAction::Lock, args, out)?,
        DirectoryCommand::Unlock(args) => change_locks(app, LockAction::Unlock, args, out)?,
    }
    Ok(ExitStatus::Success)
}

fn change_locks(
    app: &App,
    action: LockAction,
    args: LockArgs,
    out: &mut Printer,
) -> anyhow::Result<()> {
    let LockArgs { kind, key, fields } = args;
    let edited = edit_locks(app, action, kind, &key, &fields, Actor::local())?;
    let noun = kind.noun();
    if out.is_json {
        out.json_line(&json!({"kind": kind, "key": edited.key, "locked": edited.locked, "run": edited.run.id}))?;
    } else if edited.locked.is_empty() {
        out.line(format!("The {noun} {key} has no locked fields."))?;
    } else {
        out.line(format!(
            "Locked fields of the {noun} {key}: {}",
            list(&edited.locked)
        ))?;
    }
    Ok(())
}

fn print_records_as_csv(app: &App, kind: Kind, out: &mut Printer) -> anyhow::Result<()> {
    let mut csv = SafeCsv::new(out, ',');
    csv.write(kind.shown_fields())?;
    for page in listing::pages(&app.store, kind) {
        for record in &page? {
            csv.write(record.fields.values().map(display::csv_cell))?;
        }
    }
    csv.finish()?;
    Ok(())
}

fn print_records_as_json(app: &App, kind: Kind, out: &mut Printer) -> anyhow::Result<()> {
    for page in listing::pages(&app.store, kind) {
        for record in &page? {
            out.json_line(&record.fields)?;
        }
    }
    Ok(())
}

fn print_records_as_table(app: &App, kind: Kind, out: &mut Printer) -> anyhow::Result<()> {
    let columns = kind.main_fields();
    let mut table = TextTable::new(&columns);
    let record_row = |record: &ListedRecord| {
        let values = columns.iter().filter_map(|name| record.fields.get(*name));
        values.map(format_cell).collect()
    };
    for page in listing::pages(&app.store, kind) {
        table.print(out, page?.iter().map(record_row))?;
    }
    table.print_if_empty(out, format_args!("There are no {kind}."))?;
    Ok(())
}

fn print_history(app: &App, kind: Kind, key: &str, out: &mut Printer) -> anyhow::Result<()> {
    let conn = &mut *app.store.conn()?;
    let key = history::resolve_key(conn, kind, key)?;
    for entry in history::changes_of_record(conn, kind, &key, 0, i64::MAX)? {
        if out.is_json {
            out.json_line(&entry)?;
        } else {
            out.line(history_headline(&entry))?;
            TextTable::indented().print(out, changed_field_rows(&entry))?;
        }
    }
    Ok(())
}

fn history_headline(entry: &HistoryEntry) -> String {
    let mut origin = match (&entry.task, entry.task_version) {
        (Some(task), Some(version)) => format!("{task} version {version}"),
        _ => entry.executor.clone(),
    };
    if let Some(file) = &entry.file
        && let Some(line) = entry.line
    {
        origin += &format!(", {file} line {line}");
    }
    let verb = history::change_headline(entry);
    format!(
        "{} {verb} by {} in run {} ({origin})",
        format_time(entry.at),
        entry.by,
        short_id(&entry.run)
    )
}

/// A row for each field that changed. For a new record, a row for each field that has a value.
fn changed_field_rows(entry: &HistoryEntry) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    let Some(after) = &entry.after else {
        return rows;
    };
    for (name, new) in after {
        if let Some(before) = &entry.before {
            if let Some(old) = before.get(name) {
                rows.push(vec![name.clone(), format!("{old} -> {new}")]);
            }
        } else {
            let cell = format_cell(new);
            if !cell.is_empty() {
                rows.push(vec![name.clone(), cell]);
            }
        }
    }
    rows
}
