//! The directory: what the imports maintain.
//!
//! Every kind of record is a typed struct, stored as one JSON document with its look-ups beside it.
//! So the cache, the write door, the journal and the dry run's overlay are each written once, and a
//! new kind needs no table.

mod derived;
mod door;
mod effect;
pub mod field;
mod index;
mod journal;
mod kind;
mod kinds;
pub mod listing;
mod mint;
mod overlay;
mod record;
pub mod referrers;
pub mod search;
pub mod shown;
mod source;
mod view;

pub use self::door::WriteError;
pub use self::effect::Effect;
pub use self::index::Index;
pub use self::journal::{Change, OWNER};
pub use self::kind::Kind;
pub use self::kinds::*;
pub use self::mint::Mint;
pub use self::overlay::Overlay;
pub use self::record::{Fields, Model, Record, Rules, compound_key, split_key};
pub use self::view::Directory;
