//! What makes an import safe to trust: the guard, apply, undo, history, the proof and retention.

mod apply;
mod crashes;
mod guard;
mod held;
mod history;
mod packed_log;
mod proof;
mod retention;
mod reversal;
mod staff;
mod undo;
