//! Who did what, and the ledger that puts every log entry in one order.

mod actor;
pub mod backwards;
pub mod forget;
pub mod history;
pub mod ledger;
pub mod log;
pub mod rewind;
pub mod verify;

pub use self::actor::Actor;
pub use self::log::{Action, record};
