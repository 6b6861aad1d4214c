//! Carries out one run.
//!
//! A `worker` makes an `attempt` at a run that it has claimed. The attempt's `plan` decides which
//! passes the run needs. Each `pass` goes through the rows one `chunk` at a time. A run that writes
//! to a target takes the path in `provisioning` instead, and one that starts a program that in `command`.

mod attempt;
mod chunk;
mod command;
pub mod edit_locks;
pub mod edit_record;
pub mod foreground;
pub mod lease;
pub mod nodes;
mod pass;
mod plan;
mod provisioning;
pub mod single_item;
mod stale;
#[cfg(test)]
mod tests;
pub mod worker;
