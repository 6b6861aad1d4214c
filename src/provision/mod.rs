//! Brings a target's accounts and groups into line with the directory.
//!
//! A run reads the target into an `inventory`, makes a `plan` of one `step` for each account and
//! group, and has `deliver` send the steps in batches. The engine stores each batch's intents
//! before it is sent, and its items and `links` afterwards.
//!
//! Every attempt reads and plans anew. So nothing is ever sent twice: after a crash, what was sent
//! is simply part of what is read, and the stored intent says whose it is and what to log.

mod deliver;
mod fingerprint;
mod inventory;
mod item;
pub mod links;
pub mod logged_change;
mod plan;
mod state;
mod step;
mod task;

pub use self::deliver::{BatchLimits, Delivery};
pub use self::fingerprint::Fingerprint;
pub use self::item::RemoteItem;
pub use self::plan::{Goal, Plan};
pub use self::task::Provisioning;
