//! The contract that an executor implements, and the helpers that executors share.
//!
//! An executor describes its parameters and turns each row into a decision. It knows no SQL, no
//! schedule, and not whether its run is a dry run.

mod any_job;
mod contract;
mod environment;
mod executor;
mod failure;
mod fields;
pub mod file_params;
mod hide_secrets;
mod outcome;
mod params;
pub mod people;
pub mod retention;
mod setup;
mod side_effects;
mod snapshot;
mod survey;
pub mod sweep;
pub mod target;
mod view;

pub use self::any_job::AnyJob;
pub use self::contract::{Job, Origin, Rows};
pub use self::environment::Environment;
pub use self::executor::{Executor, FeedRole, ResultFile};
pub use self::failure::{Abort, Failure, FailureCode};
pub use self::fields::{FieldRoles, Fields};
pub use self::file_params::{IMPORT_FILE, SKIP_UNCHANGED};
pub use self::outcome::{Cause, Code, Decision, Outcome, Rejection, RowError};
pub use self::params::{Param, ParamType, Params};
pub use self::setup::Setup;
pub use self::side_effects::SideEffects;
pub use self::snapshot::Snapshot;
pub use self::survey::{Survey, SurveyedFile};
pub use self::view::{ExecutorView, ParamView};
