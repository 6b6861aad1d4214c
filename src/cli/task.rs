//! `musterd task`

use std::io;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::draft::DraftArgs;
use super::follow::FollowFlags;
use super::input_file::store_file;
use super::output::{LabelledValues, Printer, TextTable, format_time, print_to_stderr};
use super::run::describe_state;
use super::{CommandResult, ExitStatus};
use crate::app::App;
use crate::audit::Actor;
use crate::input::source::Source;
use crate::run::latest;
use crate::run::start::{self, StartRequest};
use crate::run::task_edits;
use crate::store::{Conn, StoreResult};
use crate::task::catalog;
use crate::task::view::TaskView;
use crate::wording::list;

/// How many of a task's versions `task show` lists.
const VERSIONS_SHOWN: usize = 10;

#[derive(clap::Subcommand)]
pub enum TaskCommand {
    #[command(flatten)]
    Stored(StoredTaskCommand),
    /// Print a task file for a sample file, with its likely columns filled in
    Draft(DraftArgs),
}

/// The commands that need the database.
#[derive(clap::Subcommand)]
pub enum StoredTaskCommand {
    /// Save a task file, or every *.toml in a folder. A task is named after its file
    Apply {
        #[arg(value_name = "FILE|DIR")]
        path: PathBuf,
    },
    /// List the tasks
    List,
    /// Show a task's parameters, schedule and versions
    Show { name: String },
    /// Stop a task's triggers from firing
    Pause { name: String },
    /// Let a paused task's triggers fire again, from now on
    Resume { name: String },
    /// Delete a task. Its runs stay
    Delete { name: String },
    /// Keep a file with a task, in place of its importFile
    Upload { name: String, file: String },
    /// Run a task now
    Run {
        name: String,
        /// Use this file, or - for standard input, in place of the task's own
        #[arg(long)]
        file: Option<String>,
        /// Show what would happen, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        flags: FollowFlags,
    },
}

pub fn run(command: StoredTaskCommand, app: &App, out: &mut Printer) -> CommandResult {
    let actor = Actor::local();
    match command {
        StoredTaskCommand::Apply { path } => apply_task_files(app, &path, &actor, out)?,
        StoredTaskCommand::List => print_list(app, out)?,
        StoredTaskCommand::Show { name } => print_task(app, &name, out)?,
        StoredTaskCommand::Pause { name } => set_paused(app, &name, true, out)?,
        StoredTaskCommand::Resume { name } => set_paused(app, &name, false, out)?,
        StoredTaskCommand::Delete { name } => {
            task_edits::delete(app, &name, &actor)?;
            out.json_or_line(
                &json!({"name": name, "deleted": true}),
                format_args!("{name}: deleted. Its runs stay."),
            )?;
        }
        StoredTaskCommand::Upload { name, file } => {
            let task = catalog::get(&mut *app.store.conn()?, &name)?;
            let input = store_file(app, &task.definition, &file)?;
            let saved = catalog::attach_upload(app, &name, input, &actor)?;
            out.json_or_line(
                &saved,
                format_args!("{name}: {}, version {}", saved.result, saved.version),
            )?;
        }
        StoredTaskCommand::Run {
            name,
            file,
            dry_run,
            flags,
        } => {
            let task = catalog::get(&mut *app.store.conn()?, &name)?;
            let request = StartRequest {
                file: file.map(|file| store_file(app, &task.definition, &file)),
                dry_run,
                run_on: flags.run_on(),
                key: None,
            };
            let run = start::run_task(app, &name, request, actor)?;
            return flags.carry_out(app, run, out);
        }
    }
    Ok(ExitStatus::Success)
}

fn apply_task_files(
    app: &App,
    path: &Path,
    actor: &Actor,
    out: &mut Printer,
) -> anyhow::Result<()> {
    let saved_tasks = task_edits::apply(app, path, actor)?;
    if saved_tasks.is_empty() {
        print_to_stderr(format_args!("{} holds no *.toml file.", path.display()));
    }
    for saved in saved_tasks {
        let name = &saved.name;
        for warning in &saved.warnings {
            print_to_stderr(format_args!("warning: {name}: {warning}"));
        }
        out.json_or_line(
            &saved,
            format_args!("{name}: {}, version {}", saved.result, saved.version),
        )?;
    }
    Ok(())
}

fn set_paused(app: &App, name: &str, paused: bool, out: &mut Printer) -> anyhow::Result<()> {
    let task = task_edits::set_paused(app, name, paused, &Actor::local())?;
    let view = TaskView::of(&mut *app.store.conn()?, task)?;
    let verb = if paused { "paused" } else { "resumed" };
    let mut message = format!("{name}: {verb}");
    if let Some(due) = view.next_due_at {
        message += &format!("; next at {}", format_time(due));
    }
    out.json_or_line(&view, message)?;
    Ok(())
}

fn print_list(app: &App, out: &mut Printer) -> anyhow::Result<()> {
    let conn = &mut *app.store.conn()?;
    let tasks = TaskView::all(conn)?;
    if out.is_json {
        for task in &tasks {
            out.json_line(task)?;
        }
        return Ok(());
    }
    let mut rows = Vec::new();
    for task in tasks {
        rows.push(task_row(conn, task)?);
    }
    let mut table = TextTable::new(["TASK", "EXECUTOR", "LAST RUN", "NEXT", "WHEN"]);
    table.print(out, rows)?;
    table.print_if_empty(
        out,
        "There are no tasks. Write examples with `musterd init`, \
         and save them with `musterd task apply tasks`.",
    )?;
    Ok(())
}

fn task_row(conn: &mut Conn, task: TaskView) -> StoreResult<Vec<String>> {
    let last_run = match latest::recent_work(conn, &task.name, 1)?.pop() {
        Some(run) => describe_state(&run),
        None => String::new(),
    };
    let next = if task.paused {
        "paused".to_owned()
    } else if task.overdue.is_some() {
        "overdue".to_owned()
    } else {
        format_time(task.next_due_at)
    };
    let triggers: Vec<&str> = task
        .schedule
        .iter()
        .map(|trigger| trigger.meaning.as_str())
        .collect();
    let when = if triggers.is_empty() {
        "on demand".to_owned()
    } else {
        triggers.join("; ")
    };
    Ok(vec![
        task.name,
        task.definition.executor,
        last_run,
        next,
        when,
    ])
}

fn print_task(app: &App, name: &str, out: &mut Printer) -> anyhow::Result<()> {
    let conn = &mut *app.store.conn()?;
    let task = catalog::get(conn, name)?;
    let task = TaskView::of(conn, task)?;
    if out.is_json {
        out.json_line(&task)?;
        return Ok(());
    }
    let paused = if task.paused { " (paused)" } else { "" };
    out.line(format_args!("{name}, version {}{paused}", task.version))?;
    details(&task).print(out)?;
    print_section("Parameters", param_rows(&task), out)?;
    print_section("Source", source_rows(&task), out)?;
    print_section("Fields", field_rows(&task), out)?;
    print_section("Triggers", trigger_rows(&task), out)?;
    print_section("Versions", version_rows(conn, name)?, out)?;
    Ok(())
}

fn details(task: &TaskView) -> LabelledValues {
    let definition = &task.definition;
    let mut details = LabelledValues::default();
    if let Some(description) = &definition.description {
        details.add("description", description);
    }
    details.add("executor", &definition.executor);
    if let Some(file) = &definition.upload {
        details.add("file", format!("{} (uploaded)", file.name));
    }
    if definition.dry_run {
        details.add("dry run", "yes: it changes nothing");
    }
    details.add("overlap", definition.overlap);
    if let Some(timeout) = definition.timeout {
        details.add("timeout", timeout);
    }
    if definition.retries > 0 {
        details.add("retries", definition.retries);
    }
    if !definition.notify.is_empty() {
        details.add("notify", list(&definition.notify));
    }
    if let Some(reason) = &task.overdue {
        details.add("overdue", reason);
    }
    details
}

fn source_rows(task: &TaskView) -> Vec<Vec<String>> {
    let entries = task.definition.source.iter().flat_map(Source::entries);
    entries
        .map(|(key, value)| setting_row(&key, &value))
        .collect()
}

fn param_rows(task: &TaskView) -> Vec<Vec<String>> {
    let params = task.definition.params.iter();
    params
        .map(|(name, value)| setting_row(name, value))
        .collect()
}

/// A string is shown without JSON's quotes.
fn setting_row(name: &str, value: &serde_json::Value) -> Vec<String> {
    let text = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned);
    vec![name.to_owned(), text]
}

fn field_rows(task: &TaskView) -> Vec<Vec<String>> {
    let entries = task.definition.fields.entries_as_toml().into_iter();
    entries
        .map(|(key, rule)| vec![key.to_owned(), rule])
        .collect()
}

fn trigger_rows(task: &TaskView) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for trigger in &task.schedule {
        rows.push(vec![trigger.meaning.clone()]);
        if !trigger.next.is_empty() {
            let times = trigger.next.iter().copied().map(format_time);
            rows.push(vec![format!("  next: {}", list(times))]);
        }
    }
    rows
}

fn version_rows(conn: &mut Conn, name: &str) -> anyhow::Result<Vec<Vec<String>>> {
    let versions = catalog::versions(conn, name)?;
    let mut rows = Vec::new();
    for saved in versions.into_iter().take(VERSIONS_SHOWN) {
        rows.push(vec![
            saved.version.to_string(),
            format_time(saved.saved_at),
            saved.saved_by,
        ]);
    }
    Ok(rows)
}

/// Prints nothing if there are no rows.
fn print_section(title: &str, rows: Vec<Vec<String>>, out: &mut Printer) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    out.line("")?;
    out.line(title)?;
    TextTable::indented().print(out, rows)
}
