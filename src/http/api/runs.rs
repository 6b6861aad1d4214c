//! The routes that read, cancel and resume runs.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::paging::{Page, Paging};
use super::starts::accepted;
use super::{JsonResult, blocking_json};
use crate::access::Caller;
use crate::app::App;
use crate::http::auth::role_to_control;
use crate::http::extract::{NoQuery, Path, Query};
use crate::http::{Problem, blocking, transfer};
use crate::report::download::{self, RunFile};
use crate::report::items::{self, Item};
use crate::run::{Run, RunOn, RunView, cancel, query, resume};
use crate::store::RunNumber;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_runs))
        .routes(routes!(get_run))
        .routes(routes!(list_items))
        .routes(routes!(download_file))
        .routes(routes!(cancel_run))
        .routes(routes!(resume_run))
}

fn find_run(app: &App, id: &str) -> Result<Run, Problem> {
    Ok(query::get(&mut *app.store.conn()?, id)?)
}

/// Finds the run, and checks that the caller may cancel, resume or apply it.
pub fn find_run_to_control(app: &App, id: &str, caller: &Caller) -> Result<Run, Problem> {
    let run = find_run(app, id)?;
    if caller.role < role_to_control(&run) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "this takes an admin, for a run that is held, belongs to no task, or approves or undoes another",
        ));
    }
    Ok(run)
}

/// List runs, newest first
#[utoipa::path(get, path = "/api/v1/runs", tag = "runs", params(query::Filter, Paging),
    responses((status = 200, description = "A page of runs.", body = Page<RunView>)))]
async fn list_runs(
    State(app): State<App>,
    Query(filter): Query<query::Filter>,
    Query(paging): Query<Paging>,
) -> JsonResult<Page<RunView>> {
    let fetch = move |before: Option<i64>, limit| {
        let before = before.map(RunNumber);
        let runs = query::list(&mut *app.store.conn()?, &filter, before, limit)?;
        Ok(runs
            .into_iter()
            .map(|run| (run.number.0, RunView::from(run)))
            .collect())
    };
    blocking_json(move || paging.page(fetch)).await
}

/// Get a run
#[utoipa::path(get, path = "/api/v1/runs/{id}", tag = "runs", params(("id" = String, Path)),
    responses((status = 200, description = "The run.", body = RunView)))]
async fn get_run(State(app): State<App>, Path(id): Path<String>) -> JsonResult<RunView> {
    blocking_json(move || find_run(&app, &id).map(RunView::from)).await
}

/// List a run's items, in the order applied
#[utoipa::path(get, path = "/api/v1/runs/{id}/items", tag = "runs",
    params(("id" = String, Path), items::ItemFilter, Paging),
    responses((status = 200, description = "A page of items.", body = Page<Item>)))]
async fn list_items(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(filter): Query<items::ItemFilter>,
    Query(paging): Query<Paging>,
) -> JsonResult<Page<Item>> {
    let fetch = move |after: Option<i64>, limit| {
        let run = find_run(&app, &id)?;
        filter.check(&run).map_err(crate::error::OpError::from)?;
        let conn = &mut *app.store.conn()?;
        let items = items::page(conn, &run, &filter, after.unwrap_or(0), limit)?;
        Ok(items.into_iter().map(|item| (item.seq, item)).collect())
    };
    blocking_json(move || paging.page(fetch)).await
}

/// Download a run's result, failed rows, input or program's log
#[utoipa::path(get, path = "/api/v1/runs/{id}/downloads/{file}", tag = "runs",
    params(("id" = String, Path), ("file" = RunFile, Path)),
    responses((status = 200, description = "The file, of whatever type it has.", content(("*/*")))))]
async fn download_file(
    State(app): State<App>,
    Path((id, file)): Path<(String, RunFile)>,
) -> Result<Response, Problem> {
    blocking(move || {
        let run = find_run(&app, &id)?;
        let download = download::prepare(&app, run, file)?;
        Ok(transfer::send_download(&app, download))
    })
    .await
}

/// Stop a run. The chunks that it has committed stay
#[utoipa::path(post, path = "/api/v1/runs/{id}/cancel", tag = "runs", params(("id" = String, Path)),
    responses((status = 200, description = "The run, cancelled.", body = RunView)))]
async fn cancel_run(
    State(app): State<App>,
    caller: Caller,
    _: NoQuery,
    Path(id): Path<String>,
) -> JsonResult<RunView> {
    blocking_json(move || {
        let run = find_run_to_control(&app, &id, &caller)?;
        let cancelled = cancel::cancel(&app, &run.id, &caller.actor)?;
        Ok(RunView::from(cancelled))
    })
    .await
}

/// Go on with a cancelled, failed or abandoned run
#[utoipa::path(post, path = "/api/v1/runs/{id}/resume", tag = "runs", params(("id" = String, Path)),
    responses((status = 202, description = "The run is queued.", body = RunView)))]
async fn resume_run(
    State(app): State<App>,
    caller: Caller,
    _: NoQuery,
    Path(id): Path<String>,
) -> Result<Response, Problem> {
    blocking(move || {
        let run = find_run_to_control(&app, &id, &caller)?;
        let resumed = resume::resume(&app, &run.id, RunOn::AnyDaemon, &caller.actor)?;
        Ok(accepted(resumed))
    })
    .await
}
