//! Prints a run in a few lines: how it ended, its counts, its first failures, and what to do next.

use std::io;

use indicatif::{HumanBytes, HumanCount};

use super::output::{LabelledValues, Printer, TextTable, format_time};
use crate::app::App;
use crate::clock::Span;
use crate::job::file_params::AS_OF;
use crate::report::items::{self, Item};
use crate::run::{Run, RunView, State};
use crate::wording::{count, shorten};

const FAILURES_SHOWN: u64 = 5;

pub fn print(app: &App, run: Run, out: &mut Printer) -> anyhow::Result<()> {
    if out.is_json {
        out.json_line(&RunView::from(run))?;
        return Ok(());
    }
    out.line(headline(&run))?;
    details(&run).print(out)?;
    print_counts_by_code(&run, out)?;
    if run.progress.files.len() > 1 {
        print_counts_by_file(&run, out)?;
    }
    print_changed_fields(&run, out)?;
    if run.progress.failures > 1 {
        print_failure_causes(&run, out)?;
    }
    if run.progress.failures > 0 {
        print_first_failures(app, &run, out)?;
    }
    let steps = next_steps(&run);
    if !steps.is_empty() {
        out.line("")?;
        steps.print(out)?;
    }
    Ok(())
}

/// The item's file, if that is not the run's input itself but, say, a file inside it.
pub fn inner_file_name<'a>(run: &Run, item: &'a Item) -> Option<&'a str> {
    let input = run.input.as_ref()?;
    item.file.as_deref().filter(|file| *file != input.name)
}

fn headline(run: &Run) -> String {
    let progress = &run.progress;
    let noun = if run.is_dry_run() { "Dry run" } else { "Run" };
    let mut line = format!("{noun} {}: {}", run.short_id(), run.state);
    if progress.count.is_none() {
        return line;
    }

    let expected = run.expected_items();
    line += ", ";
    if progress.counter < expected {
        line += &format!("{} of ", HumanCount(progress.counter));
    }
    line += &count(expected, "item");
    if let Some(start) = run.started_at
        && let Some(end) = run.ended_at
    {
        line += &format!(" in {}", Span(end.since(start)));
    }

    let failures = HumanCount(progress.failures);
    if run.is_rehearsal() {
        line += &format!(", {failures} would fail. Nothing was changed.");
    } else if progress.failures > 0 {
        line += &format!(", {failures} failed");
    }
    line
}

fn details(run: &Run) -> LabelledValues {
    let mut details = LabelledValues::default();
    if let Some(task) = &run.task {
        let version = run.task_version.unwrap_or_default();
        details.add("task", format!("{task} (version {version})"));
    }
    details.add("executor", &run.definition.executor);
    if let Some(basis) = &run.basis {
        details.add(
            "based on",
            format!("it {} run {}", basis.relation, basis.id),
        );
    }
    if run.purged {
        details.add("purged", "its items and input are gone");
    }
    if let Some(input) = &run.input {
        details.add(
            "input",
            format!("{} ({})", input.name, HumanBytes(input.bytes)),
        );
    }
    if let Some(due_at) = run.due_at {
        details.add("due", format_time(due_at));
    }
    let started_at = format_time(run.started_at.unwrap_or(run.created_at));
    details.add("started", format!("{started_at} by {}", run.started_by));
    if let Some(error) = &run.error {
        if run.state == State::Exception {
            details.add("error", format!("{} ({})", error.message, error.code));
        } else {
            details.add("reason", &error.message);
        }
    }
    for warning in &run.progress.warnings {
        details.add("warning", warning);
    }
    details
}

fn print_counts_by_code(run: &Run, out: &mut Printer) -> io::Result<()> {
    let codes = &run.progress.codes;
    let Some(&largest) = codes.values().max() else {
        return Ok(());
    };
    let width = HumanCount(largest).to_string().len();
    let rows = codes.iter().map(|(code, &items)| {
        let items = HumanCount(items).to_string();
        vec![format!("{items:>width$}"), code.clone()]
    });
    out.line("")?;
    TextTable::indented().print(out, rows)
}

fn print_counts_by_file(run: &Run, out: &mut Printer) -> io::Result<()> {
    let rows = run.progress.files.iter().map(|(name, counts)| {
        vec![
            name.clone(),
            count(counts.items, "row"),
            format!("{} failed", HumanCount(counts.failed)),
        ]
    });
    out.line("")?;
    TextTable::indented().print(out, rows)
}

fn print_changed_fields(run: &Run, out: &mut Printer) -> io::Result<()> {
    let changed = run.progress.changed_fields_by_count();
    if changed.is_empty() {
        return Ok(());
    }
    out.line("")?;
    out.line(if run.is_rehearsal() {
        "Would change:"
    } else {
        "Changed:"
    })?;
    let rows = changed.iter().map(|changed| {
        vec![
            changed.field.to_owned(),
            format!("of {}", count(changed.records, changed.kind.noun())),
        ]
    });
    TextTable::indented().print(out, rows)
}

fn print_failure_causes(run: &Run, out: &mut Printer) -> io::Result<()> {
    let groups = run.progress.failure_causes.groups();
    if groups.is_empty() {
        return Ok(());
    }
    out.line("")?;
    out.line("Failures by cause:")?;
    for group in &groups {
        out.line(format_args!("  {group}"))?;
    }
    let others = run.progress.failures - groups.iter().map(|group| group.rows).sum::<u64>();
    if others > 0 {
        out.line(format_args!("  {}: other causes", count(others, "row")))?;
    }
    Ok(())
}

fn print_first_failures(app: &App, run: &Run, out: &mut Printer) -> anyhow::Result<()> {
    let only_failed = items::ItemFilter {
        failed: true,
        ..items::ItemFilter::default()
    };
    let limit = FAILURES_SHOWN as i64;
    let failed_items = items::page(&mut *app.store.conn()?, run, &only_failed, 0, limit)?;
    let title = if run.is_rehearsal() {
        "Would fail:"
    } else {
        "Failed:"
    };
    out.line("")?;
    out.line(title)?;
    let rows = failed_items.iter().map(|item| failure_row(run, item));
    TextTable::indented().print(out, rows)?;
    if run.progress.failures > FAILURES_SHOWN {
        let not_shown = run.progress.failures - FAILURES_SHOWN;
        out.line(format_args!("  and {} more", HumanCount(not_shown)))?;
    }
    Ok(())
}

fn failure_row(run: &Run, item: &Item) -> Vec<String> {
    let position = match (inner_file_name(run, item), item.line) {
        (Some(file), Some(line)) => format!("{file} line {line}"),
        (None, Some(line)) => format!("line {line}"),
        (_, None) => String::new(),
    };
    let key = item.key.as_deref().unwrap_or_default();
    vec![position, shorten(key, 40), item.message.clone()]
}

/// The commands that make sense for the run now, each with its purpose.
fn next_steps(run: &Run) -> LabelledValues {
    let id = run.short_id();
    let mut steps = LabelledValues::default();
    if run.state.is_open() {
        steps.add("To follow it:", format!("musterd run show {id}"));
    }
    if run.progress.failures > 0 {
        steps.add(
            "The failed items:",
            format!("musterd run items {id} --failed"),
        );
        if run.input.is_some() && run.definition.imports_rows() {
            steps.add(
                "To mend and resend:",
                format!("musterd run download {id} failed"),
            );
        }
    }
    if let Some(changed) = run.progress.changed_fields_by_count().first() {
        steps.add(
            "Who changed:",
            format!("musterd run items {id} --field {}", changed.field),
        );
    }
    if run.progress.counter > 0 {
        steps.add("Every item:", format!("musterd run items {id}"));
    }
    if run.definition.program().is_some() && run.progress.count.is_some() {
        steps.add(
            "The program's log:",
            format!("musterd run download {id} log"),
        );
    }
    let rests_on_other_dry_runs = run.first_dry_run().is_some();
    if run.is_dry_run()
        && !rests_on_other_dry_runs
        && run.definition.program().is_none()
        && run.definition.params.text(&AS_OF).is_none()
        && matches!(run.state, State::Executed | State::Blocked)
    {
        steps.add("To do just this:", format!("musterd run apply {id}"));
    }
    if run.is_held() {
        steps.add("To let it through:", format!("musterd run approve {id}"));
        steps.add("To reject it:", format!("musterd run cancel {id}"));
    }
    if run.stopped_part_way() {
        steps.add("To go on from here:", format!("musterd run resume {id}"));
    }
    steps
}
