//! The list of tasks, and the page of one task.

use askama::Template;
use axum::Router;
use axum::extract::State;
use axum::routing::get;
use serde::Deserialize;

use super::badge::Badge;
use super::diff::{self, DiffRow};
use super::format;
use super::page::{PageResult, blocking_page, render};
use super::viewer::Viewer;
use crate::access::Role;
use crate::app::App;
use crate::executors;
use crate::http::extract::{Path, Query};
use crate::job::Executor;
use crate::run::{Run, latest, query};
use crate::store::{Conn, StoreResult};
use crate::task::Task;
use crate::task::catalog::{self, TaskVersion};
use crate::task::view::TaskView;

const PAGE_SIZE: usize = 50;
const RUNS_PER_LISTED_TASK: usize = 10;
const RUNS_ON_TASK_PAGE: i64 = 15;
const VERSIONS_ON_TASK_PAGE: usize = 20;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/tasks", get(task_list_page))
        .route("/tasks/{name}", get(task_page))
}

struct TaskWithRuns {
    task: TaskView,
    /// The task's latest runs, newest first.
    runs: Vec<Run>,
}

impl TaskWithRuns {
    fn load(conn: &mut Conn, task: Task, max_runs: i64, role: Role) -> StoreResult<Self> {
        let filter = query::Filter {
            task: Some(task.name.clone()),
            ..query::Filter::default()
        };
        Ok(Self {
            runs: query::list(conn, &filter, None, max_runs)?,
            task: TaskView::of(conn, task)?.seen_by(role),
        })
    }

    fn reads_file(&self) -> bool {
        executors::named(&self.task.definition.executor).is_ok_and(Executor::reads_file)
    }

    fn can_run_without_upload(&self) -> bool {
        !self.task.definition.needs_given_file()
    }
}

#[derive(Deserialize)]
struct TaskListQuery {
    /// The page begins after the task with this name.
    after: Option<String>,
}

#[derive(Template)]
#[template(path = "tasks.html")]
struct TaskListPage {
    viewer: Viewer,
    entries: Vec<TaskWithRuns>,
    /// The `after` of the next page, if this page is full.
    next_after: Option<String>,
}

async fn task_list_page(
    State(app): State<App>,
    viewer: Viewer,
    Query(query): Query<TaskListQuery>,
) -> PageResult {
    blocking_page(move || {
        let conn = &mut *app.store.conn()?;
        let after = query.after.unwrap_or_default();
        let tasks = catalog::page(conn, &after, PAGE_SIZE as i64)?;
        let next_after = tasks.get(PAGE_SIZE - 1).map(|last| last.name.clone());
        let mut entries = Vec::new();
        for task in tasks {
            entries.push(TaskWithRuns {
                runs: latest::recent_work(conn, &task.name, RUNS_PER_LISTED_TASK)?,
                task: TaskView::of(conn, task)?.seen_by(viewer.role),
            });
        }
        render(&TaskListPage {
            viewer,
            entries,
            next_after,
        })
    })
    .await
}

#[derive(Template)]
#[template(path = "task.html")]
struct TaskPage {
    viewer: Viewer,
    entry: TaskWithRuns,
    /// The latest versions, newest first.
    edits: Vec<VersionWithDiff>,
}

struct VersionWithDiff {
    saved: TaskVersion,
    /// What has changed since the version before. It is empty for the first version.
    diff: Vec<DiffRow>,
}

async fn task_page(State(app): State<App>, viewer: Viewer, Path(name): Path<String>) -> PageResult {
    blocking_page(move || {
        let conn = &mut *app.store.conn()?;
        let task = catalog::get(conn, &name)?;
        let edits = latest_with_diffs(catalog::versions(conn, &name)?);
        let entry = TaskWithRuns::load(conn, task, RUNS_ON_TASK_PAGE, viewer.role)?;
        render(&TaskPage {
            viewer,
            entry,
            edits,
        })
    })
    .await
}

fn latest_with_diffs(newest_first: Vec<TaskVersion>) -> Vec<VersionWithDiff> {
    let mut versions = newest_first.into_iter().peekable();
    let mut latest = Vec::new();
    while latest.len() < VERSIONS_ON_TASK_PAGE
        && let Some(saved) = versions.next()
    {
        let diff = match versions.peek() {
            Some(previous) => diff::of_definition(&previous.definition, &saved.definition),
            None => Vec::new(),
        };
        latest.push(VersionWithDiff { saved, diff });
    }
    latest
}
