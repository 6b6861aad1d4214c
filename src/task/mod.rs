//! Tasks: stored, versioned definitions of what to run and when.

pub mod catalog;
pub mod confine;
pub mod cron;
mod definition;
pub mod files;
mod model;
pub mod schedule;
pub mod triggers;
pub mod view;

pub use self::definition::{CheckedDefinition, Definition, Guard, Overlap, Trigger};
pub use self::model::Task;
pub use self::schedule::Misfire;
