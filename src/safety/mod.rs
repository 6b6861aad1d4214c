//! The decisions about a run: holding it, and applying, approving or undoing it.

pub mod decisions;
pub mod guard;
pub mod plan_review;
pub mod review;
