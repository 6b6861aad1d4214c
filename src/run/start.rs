//! Starts runs on demand.

use diesel::prelude::*;

use super::{NewRun, Run, State, finish, query, transitions, watched_files};
use crate::app::App;
use crate::audit::Actor;
use crate::error::{Invalid, OpError, OpResult};
use crate::executors::{self, command};
use crate::input::source::FetchError;
use crate::input::stored::StoredInput;
use crate::job::file_params::AS_OF;
use crate::job::{Abort, Executor, Failure};
use crate::store::StoreError;
use crate::store::schema::requests;
use crate::task::catalog;

/// What someone asks of a run on demand.
pub struct StartRequest {
    /// The file that was given with the run, or why it could not be stored.
    pub file: Option<Result<StoredInput, FetchError>>,
    pub dry_run: bool,
    pub run_on: RunOn,
    /// An idempotency key: a second request with the same key gets the first one's run.
    pub key: Option<String>,
}

/// Which process works on a run.
#[derive(Clone, Copy, PartialEq)]
pub enum RunOn {
    AnyDaemon,
    /// The run is reserved for this process, for as long as the process renews its lease.
    ThisProcess,
}

/// Runs a task on demand. A dry run with no file takes the next file that waits for the task's watch.
pub fn run_task(app: &App, name: &str, mut request: StartRequest, by: Actor) -> OpResult<Run> {
    let task = catalog::get(&mut *app.store.conn()?, name)?;
    let new_run = NewRun::of_task(&task, by);
    let is_dry_run = new_run.dry_run || request.dry_run;
    if is_dry_run && request.file.is_none() && new_run.lacks_file() {
        request.file = watched_files::store_next(app, &task).transpose();
    }
    new_run.submit(app, request)
}

impl NewRun {
    fn reads_file(&self) -> bool {
        executors::named(&self.definition().executor).is_ok_and(Executor::reads_file)
    }

    fn lacks_file(&self) -> bool {
        self.input.is_none() && self.definition().needs_given_file()
    }

    /// Queues the run. If its file could not be stored, the run is made as failed, and says why.
    pub fn submit(mut self, app: &App, request: StartRequest) -> OpResult<Run> {
        let mut failure = None;
        match request.file {
            Some(_) if !self.reads_file() => return Err(file_fault("this executor reads none")),
            Some(Ok(input)) => self.input = Some(input),
            Some(Err(error)) => failure = Some(failure_of(error)?),
            None if self.lacks_file() => {
                return Err(file_fault(
                    "there is no importFile and no uploaded file, so give one with the run",
                ));
            }
            None => {}
        }
        self.dry_run |= request.dry_run;
        if !self.dry_run && self.definition().params.text(&AS_OF).is_some() {
            return Err(Invalid::new("params.asof", "is for dry runs only").into());
        }
        if self.dry_run {
            command::check_dry_run(&app.config, &self.definition().params)?;
        }

        let inserted = app.store.write(|conn| {
            let run = self.insert(conn)?;
            if let Some(key) = &request.key {
                let row = (requests::run.eq(run.number), requests::key.eq(key));
                diesel::insert_into(requests::table)
                    .values(row)
                    .execute(conn)?;
            }
            if failure.is_some() {
                finish::end(conn, &run, State::Exception, failure)?;
            } else if request.run_on == RunOn::ThisProcess {
                transitions::lease(conn, app, &run)?;
            }
            query::by_number(conn, run.number)
        });
        app.store.wake();

        // Another request with the same key was first.
        if let Err(StoreError::Duplicate(_)) = &inserted
            && let Some(key) = &request.key
            && let Some(first) = query::by_request_key(&mut *app.store.conn()?, key)?
        {
            return Ok(first);
        }
        Ok(inserted?)
    }
}

/// The failure that the run records. An error that is not the file's fault refuses the request instead.
fn failure_of(error: FetchError) -> OpResult<Failure> {
    match Abort::from(error) {
        Abort::Failed(failure) | Abort::Retryable { failure, .. } => Ok(failure),
        Abort::Store(error) => Err(error.into()),
        Abort::Interrupted | Abort::Restart => Err(file_fault("reading it was interrupted")),
    }
}

fn file_fault(message: &str) -> OpError {
    Invalid::new("file", message).into()
}
