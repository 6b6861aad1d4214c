//! Tasks: stored, versioned definitions of what to run and when.

pub mod catalog;
pub mod cron;
mod definition;
pub mod files;
mod guard;
pub mod remote;
pub mod schedule;
mod shown;
mod trigger;
pub mod triggers;
pub mod view;

pub use self::catalog::Task;
pub use self::definition::{Checked, Definition, Overlap};
pub use self::guard::Guard;
pub use self::trigger::{Misfire, Trigger};
