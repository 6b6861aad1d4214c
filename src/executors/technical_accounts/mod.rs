//! Creates and updates technical accounts from a table, by the rules of CzechIdM's
//! `ImportTechnicalAccountsFromCSVExecutor`.

mod import;
mod linking;
mod merge;
mod params;

use crate::job::{Code, Executor, FeedRole, file_params};

pub const EXECUTOR: Executor = Executor {
    name: "technical-accounts",
    aliases: &["ImportTechnicalAccountsFromCSVExecutor"],
    summary: "Creates and updates technical accounts from a table",
    params: &[
        &file_params::common_params(";"),
        &params::COLUMNS,
        &[
            file_params::MULTI_VALUE_SEPARATOR,
            file_params::WHERE,
            params::DEFAULT_SYSTEM,
            params::CAN_CREATE,
            params::CAN_OVERWRITE,
            params::CAN_CHANGE_ASSET,
            file_params::FEED,
        ],
    ],
    fields: Some(&params::FIELD_ROLES),
    codes: &[CREATED, UPDATED, Code::FILTERED, SKIPPED, ERROR],
    error_code: ERROR,
    feed: FeedRole::Owns,
    check: params::check,
    open: import::open,
    takes_source: true,
    ..Executor::DEFAULTS
};

const CREATED: Code = Code::success("CSV_IMPORT_ACCOUNT_CREATED", "The account was created.");
const UPDATED: Code = Code::success(
    "CSV_IMPORT_ACCOUNT_UPDATED",
    "The account was updated, or needed no change.",
);
const SKIPPED: Code = Code::failure(
    "CSV_IMPORT_ACCOUNT_SKIPPED",
    "The row needs cancreate or canoverwrite.",
);
const ERROR: Code = Code::failure(
    "CSV_IMPORT_ACCOUNT_ERROR",
    "The row is faulty or breaks a rule.",
);
