//! The form that creates and edits a task. It is generated from the executor's parameters.
//!
//! The form holds all its own state. Each button sends the whole form, and the server sends it back
//! with a sample read, a trigger added or removed, or an error marked. So nothing that was typed is
//! ever lost.

mod controls;
mod fields;
mod sample;
mod triggers;
mod values;

use askama::Template;
use axum::Router;
use axum::extract::{Request, State};
use axum::routing::get;
use serde::Deserialize;

use self::controls::TaskControls;
use self::triggers::TriggerPreview;
use super::form::{Form, FormFields};
use super::page::{PageResult, blocking_page, redirect, render, render_refused};
use super::urls;
use super::viewer::Viewer;
use crate::access::Role;
use crate::app::App;
use crate::draft::{Doubt, FileSample, MAX_SAMPLE_ROWS, PREVIEW_ROWS};
use crate::error::{Invalid, OpError, OpResult};
use crate::executors;
use crate::http::extract::Query;
use crate::job::Executor;
use crate::run::task_edits;
use crate::store::to_json;
use crate::task::{Definition, catalog, confine};
use crate::wording;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/task-form", get(open_form).post(submit_form))
        .route("/task-form/times", get(preview_trigger))
}

#[derive(Deserialize)]
struct TaskFormQuery {
    executor: Option<String>,
    /// The task to edit. Without it, the form creates a new task.
    task: Option<String>,
}

#[derive(Template)]
#[template(path = "executors.html")]
struct ChooseExecutorPage {
    viewer: Viewer,
    executors: &'static [&'static Executor],
}

#[derive(Template)]
#[template(path = "task_form.html")]
struct TaskFormPage {
    viewer: Viewer,
    executor: &'static Executor,
    /// The task that is edited, or `None` for a new task.
    task: Option<String>,
    controls: TaskControls,
    file: Option<ChosenFile>,
    /// The header and the first rows of `file`.
    sample: Option<FileSample>,
    /// What to check in the settings that were just guessed from a new file.
    doubts: Vec<Doubt>,
    error: Option<Invalid>,
}

struct ChosenFile {
    name: String,
    /// The stored input as JSON. The form keeps it in a hidden field, so the file is uploaded once.
    reference: String,
}

impl TaskFormPage {
    fn new(
        app: &App,
        viewer: Viewer,
        executor: &'static Executor,
        task: Option<String>,
        mut form: Form,
        mut error: Option<Invalid>,
    ) -> Self {
        let is_new_file = form.file.is_some();
        let file = form
            .file
            .take()
            .or_else(|| sample::remembered_file(&form, executor));

        let mut sample = None;
        let mut doubts = Vec::new();
        if let Some(file) = &file
            && executor.has_columns()
        {
            let max_rows = if is_new_file {
                MAX_SAMPLE_ROWS
            } else {
                PREVIEW_ROWS
            };
            match sample::read(app, executor, &form, file, max_rows) {
                Ok(first_rows) => sample = Some(first_rows),
                Err(message) => error = error.or(Some(Invalid::new("file", message))),
            }
        }
        if is_new_file && let (Some(file), Some(sample)) = (&file, &sample) {
            let draft = sample::draft(app, executor, &form, file, sample);
            if task.is_none() {
                doubts = sample::fill_in_draft(&mut form, draft);
            } else {
                sample::fill_in_columns(&mut form, &draft);
            }
        }

        triggers::renumber(&mut form);
        let controls = TaskControls::new(executor, &form, sample.as_ref(), error.as_ref());
        let file = file.map(|file| ChosenFile {
            reference: to_json(&file),
            name: file.name,
        });
        Self {
            viewer,
            executor,
            task,
            controls,
            file,
            sample,
            doubts,
            error,
        }
    }
}

async fn open_form(
    State(app): State<App>,
    viewer: Viewer,
    Query(query): Query<TaskFormQuery>,
) -> PageResult {
    viewer.require_role(Role::Admin)?;
    blocking_page(move || {
        let definition = if let Some(name) = &query.task {
            let task = catalog::get(&mut *app.store.conn()?, name)?;
            task.definition.0
        } else if let Some(executor) = query.executor {
            Definition {
                executor,
                ..Definition::default()
            }
        } else {
            return render(&ChooseExecutorPage {
                viewer,
                executors: executors::ALL,
            });
        };
        let executor = executors::named(&definition.executor)?;
        let form = fields::from_definition(&definition, executor);
        render(&TaskFormPage::new(
            &app, viewer, executor, query.task, form, None,
        ))
    })
    .await
}

async fn submit_form(
    State(app): State<App>,
    viewer: Viewer,
    Query(query): Query<TaskFormQuery>,
    request: Request,
) -> PageResult {
    let executor = executors::named(query.executor.as_deref().unwrap_or_default())?;
    let mut form = viewer
        .read_upload_form(Role::Admin, &app, request, executor.holds_secrets)
        .await?;
    blocking_page(move || {
        let button = form.get("do").to_owned();
        let mut error = None;
        // A form with a new file is not saved yet: its sample is shown first.
        if button == "save" && form.file.is_none() {
            match save_task(&app, &viewer, executor, query.task.as_deref(), &form) {
                Ok(name) => return redirect(&urls::task(&name)),
                Err(OpError::Invalid(invalid)) => error = Some(invalid),
                Err(other) => return Err(other.into()),
            }
        } else if button == "add-trigger" {
            triggers::add(&mut form);
        } else if let Some(trigger_path) = button.strip_prefix("remove-") {
            triggers::remove(&mut form, trigger_path);
        }

        let page = TaskFormPage::new(&app, viewer, executor, query.task, form, error);
        if page.error.is_some() {
            render_refused(&page)
        } else {
            render(&page)
        }
    })
    .await
}

/// Returns the name of the saved task.
fn save_task(
    app: &App,
    viewer: &Viewer,
    executor: &Executor,
    edited_task: Option<&str>,
    form: &Form,
) -> OpResult<String> {
    let name = edited_task.unwrap_or(form.get("name").trim());
    wording::check_name(name)?;
    if edited_task.is_none() && catalog::find(&mut *app.store.conn()?, name)?.is_some() {
        return Err(Invalid::new("name", "another task has this name").into());
    }

    let mut checked = confine::parse(app, fields::to_definition_json(form, executor)?)?;
    // The sample becomes the task's file, unless the task fetches its file from somewhere.
    checked.definition.upload = if checked.definition.fetches_input() {
        None
    } else {
        sample::remembered_file(form, executor)
    };
    let task = task_edits::save(app, name, checked, &viewer.actor())?;
    Ok(task.name)
}

#[derive(Template)]
#[template(path = "trigger_preview.html")]
struct TriggerPreviewFragment {
    preview: Result<TriggerPreview, String>,
}

/// Describes a trigger while it is being typed. The query has the fields of that one trigger.
async fn preview_trigger(viewer: Viewer, Query(fields): Query<FormFields>) -> PageResult {
    viewer.require_role(Role::Admin)?;
    let mut form = Form::from_query(fields);
    triggers::renumber(&mut form);
    render(&TriggerPreviewFragment {
        preview: triggers::preview(&form, 0),
    })
}
