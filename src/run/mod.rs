//! A run as it is stored: how it is made, queued, ended, resumed and purged.
//!
//! Only this folder has SQL on the `runs` table, apart from a few reads and row locks in `store`.
//! Every write to that table is in [`transitions`]. The work itself is done by `engine`.

pub mod cancel;
pub mod dry_chain;
mod failure_causes;
pub mod finish;
pub mod followers;
pub mod last_file;
pub mod latest;
mod model;
mod new_run;
pub mod notices;
pub mod program_log;
mod progress;
pub mod query;
pub mod queue;
pub mod resume;
mod retention;
pub mod setup;
pub mod start;
pub mod statistics;
pub mod task_edits;
pub mod transitions;
mod view;
pub mod watched_files;

pub use self::model::{Mode, Relation, Run, State};
pub use self::new_run::NewRun;
pub use self::progress::Progress;
pub use self::start::RunOn;
pub use self::view::RunView;
