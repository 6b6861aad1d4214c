//! The page of one run, with its progress, its items and its downloads.

use askama::Template;
use axum::Router;
use axum::extract::State;
use axum::routing::get;
use serde::Deserialize;

use super::badge::Badge;
use super::page::{PageResult, blocking_page, reload_whole_page, render};
use super::run_actions::{self, RunAction};
use super::viewer::Viewer;
use super::{diff, format, urls};
use crate::app::App;
use crate::clock::Span;
use crate::executors;
use crate::executors::command::ReportedState;
use crate::http::extract::{Path, Query};
use crate::http::transfer;
use crate::report::download::{self, RunFile};
use crate::report::items::{self, Item};
use crate::run::{Run, program_log, query};
use crate::store::{Conn, StoreResult};

const PAGE_SIZE: usize = 50;
const LOG_LINES: usize = 25;

/// A rate that is measured over less time than this is not shown.
const MIN_MS_FOR_RATE: u64 = 200;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/runs/{id}", get(run_page))
        .route("/runs/{id}/live", get(live_progress))
        .route("/runs/{id}/downloads/{file}", get(download_file))
}

/// Says which of the run's items the page shows.
#[derive(Default, Deserialize)]
#[serde(default)]
struct RunPageQuery {
    code: String,
    field: String,
    failed: bool,
    /// The page begins after the item with this number.
    after: i64,
    /// The page ends before the item with this number. It overrides `after`.
    before: Option<i64>,
    /// The item to unfold. The page begins with it, unless `before` is given.
    item: Option<i64>,
}

impl RunPageQuery {
    fn to_filter(&self) -> items::ItemFilter {
        let mut filter = items::ItemFilter {
            failed: self.failed,
            ..items::ItemFilter::default()
        };
        if !self.code.is_empty() {
            filter.code = Some(self.code.clone());
        }
        if !self.field.is_empty() {
            filter.field = Some(self.field.clone());
        }
        filter
    }

    /// The filter as a query string, for the links to other pages of items.
    fn filter_string(&self) -> String {
        format!(
            "field={}&code={}&failed={}",
            urls::encode(&self.field),
            urls::encode(&self.code),
            self.failed
        )
    }
}

#[derive(Default)]
struct ShownItems {
    items: Vec<Item>,
    has_earlier: bool,
    has_later: bool,
}

impl ShownItems {
    fn load(conn: &mut Conn, run: &Run, query: &RunPageQuery) -> StoreResult<Self> {
        let filter = query.to_filter();
        // One extra item tells whether there is a further page.
        let limit = PAGE_SIZE as i64 + 1;

        if let Some(before) = query.before {
            let mut items = items::page_before(conn, run, &filter, before, limit)?;
            let has_earlier = items.len() > PAGE_SIZE;
            let has_later = before <= run.progress.counter as i64;
            if has_earlier {
                items.remove(0);
            }
            return Ok(Self {
                items,
                has_earlier,
                has_later,
            });
        }

        let after = match query.item {
            Some(item) => item.saturating_sub(1),
            None => query.after,
        };
        let mut items = items::page(conn, run, &filter, after, limit)?;
        let has_earlier = after > 0;
        let has_later = items.len() > PAGE_SIZE;
        items.truncate(PAGE_SIZE);
        Ok(Self {
            items,
            has_earlier,
            has_later,
        })
    }
}

#[derive(Template)]
#[template(path = "run.html", blocks = ["live"])]
struct RunPage {
    viewer: Viewer,
    run: Run,
    actions: Vec<RunAction>,
    /// The runs that apply, approve or undo this one.
    follow_up_runs: Vec<Run>,
    query: RunPageQuery,
    shown: ShownItems,
    /// The end of its program's log.
    log: String,
}

impl RunPage {
    /// The items per second, and the time left if the run is still open.
    fn speed(&self) -> Option<String> {
        let progress = &self.run.progress;
        if progress.worked_ms < MIN_MS_FOR_RATE {
            return None;
        }
        let items_per_second = progress.counter * 1000 / progress.worked_ms;
        if items_per_second == 0 {
            return None;
        }
        let rate = format!("{} items/s", format::number(&items_per_second));
        let items_left = self.run.expected_items() - progress.counter;
        if !self.run.state.is_open() || items_left == 0 {
            return Some(rate);
        }
        let time_left = Span::seconds(items_left.div_ceil(items_per_second).max(1));
        Some(format!("{rate}, about {time_left} left"))
    }

    fn is_failure_code(&self, name: &str) -> bool {
        if let Some(state) = self.run.progress.program.code_states.get(name) {
            return *state == ReportedState::Exception;
        }
        let Ok(executor) = executors::of_run(&self.run.definition.executor) else {
            return false;
        };
        executor
            .codes
            .iter()
            .any(|code| code.name == name && code.failed)
    }
}

async fn run_page(
    State(app): State<App>,
    viewer: Viewer,
    Path(id): Path<String>,
    Query(query): Query<RunPageQuery>,
) -> PageResult {
    blocking_page(move || {
        let conn = &mut *app.store.conn()?;
        let run = query::get(conn, &id)?;
        let shown = ShownItems::load(conn, &run, &query)?;
        let actions = run_actions::available(conn, &run, &viewer)?;
        let follow_up_runs = query::based_on(conn, run.number)?;
        render(&RunPage {
            log: program_log::last_lines(conn, run.number, LOG_LINES)?,
            viewer,
            run,
            actions,
            follow_up_runs,
            query,
            shown,
        })
    })
    .await
}

/// The part of the page that shows an open run's progress. Once the run has ended, the whole page
/// is loaded again.
async fn live_progress(
    State(app): State<App>,
    viewer: Viewer,
    Path(id): Path<String>,
) -> PageResult {
    blocking_page(move || {
        let conn = &mut *app.store.conn()?;
        let run = query::get(conn, &id)?;
        if !run.state.is_open() {
            return Ok(reload_whole_page());
        }
        let page = RunPage {
            log: program_log::last_lines(conn, run.number, LOG_LINES)?,
            viewer,
            run,
            actions: Vec::new(),
            follow_up_runs: Vec::new(),
            query: RunPageQuery::default(),
            shown: ShownItems::default(),
        };
        render(&page.as_live())
    })
    .await
}

async fn download_file(
    State(app): State<App>,
    _: Viewer,
    Path((id, file)): Path<(String, RunFile)>,
) -> PageResult {
    blocking_page(move || {
        let run = query::get(&mut *app.store.conn()?, &id)?;
        let download = download::prepare(&app, run, file)?;
        Ok(transfer::send_download(&app, download))
    })
    .await
}
