//! Runs: how they are made, claimed, worked through in chunks, and ended.
//!
//! ```text
//! CREATED ──claim──▶ RUNNING ──▶ EXECUTED | BLOCKED | EXCEPTION | CANCELED
//!    ▲                  │                      │
//!    ├── hand back, retry, rescue              │
//!    └──────────────────────── resume ─────────┘
//! ```
//! Every step away from a worker raises the run's epoch, and every write by a worker names the
//! epoch that it claimed. That is the fence: a worker that has lost its run can commit nothing.

pub mod alerts;
pub mod arrivals;
mod chunk;
pub mod control;
pub mod digest;
pub mod download;
mod draft;
pub mod edit;
mod end;
mod engine;
#[cfg(test)]
mod example_tests;
pub mod foreground;
mod guard;
pub mod history;
pub mod instant;
pub mod items;
pub mod lease;
mod model;
pub mod nodes;
#[cfg(test)]
mod panic_tests;
mod pass;
mod plan;
pub mod query;
pub mod queue;
mod retention;
mod review;
pub mod sequels;
pub mod start;
pub mod tasks;
mod view;
pub mod worker;

pub use self::draft::Draft;
pub use self::model::{Progress, Relation, Run, State};
pub use self::view::RunView;
