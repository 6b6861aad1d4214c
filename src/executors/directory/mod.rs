//! Imports records of any kind, in the formats that `directory list` prints. A record is created
//! or updated by its key, and keeps the fields that its row leaves out.

mod checks;
mod import;
mod input_record;
mod locks;
mod matching;
mod open;
mod order;
mod read_json;
mod read_table;
mod reference_loops;
mod rounds;
mod user_edit;
mod values;

use crate::job::{Executor, Param, ParamType, file_params};

pub const EXECUTOR: Executor = Executor {
    name: "directory",
    summary: "Loads records of any kind, in the shapes that `directory list` prints",
    params: &[&file_params::common_params(","), &[KIND]],
    overrides_locks: true,
    open: open::open,
    takes_source: true,
    ..Executor::DEFAULTS
};

const KIND: Param = Param::new(
    "kind",
    ParamType::Kind,
    "The kind of the records in a table, JSON array or JSON Lines. Leave it out for {\"KIND\": [records]}.",
);
