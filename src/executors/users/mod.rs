//! Imports a list of people in any layout: joiners, movers and leavers.

mod contract;
mod damaged_ids;
mod dates;
mod file;
mod generated;
mod groups;
mod handover;
mod id_forms;
mod identify;
mod import;
mod leavers;
mod manager;
mod match_by;
mod merge;
mod moved_users;
mod open;
mod organisations;
pub mod params;
mod plan;
mod repeats;
mod settings;
mod status;

pub use self::contract::parse_status;
use self::match_by::MatchBy;
use self::params::{
    CAN_CREATE, CAN_OVERWRITE, FULL_FEED, GRACE, MATCH_BY, PRIMARY, REHIRE, REPEATS, START_EARLY,
    VALID_FROM, VALID_TILL, ZONE,
};
use crate::error::Invalid;
use crate::job::{Code, Executor, FeedRole, Params, file_params};
use crate::zone::parse_zone;

pub const EXECUTOR: Executor = Executor {
    name: "users",
    summary: "Imports any list of people, with joiners, movers and leavers",
    params: &[
        &file_params::common_params(","),
        params::MAPPING,
        params::BEHAVIOUR,
    ],
    fields: Some(&params::FIELD_ROLES),
    codes: &[
        Code::CREATED,
        Code::UPDATED,
        Code::UNCHANGED,
        Code::REMOVED,
        Code::RESTORED,
        import::MERGED,
        Code::FILTERED,
        Code::SKIPPED,
        Code::ERROR,
    ],
    feed: FeedRole::Keys,
    scope: |params| params.flag(&FULL_FEED).then(|| "users".to_owned()),
    check: check_params,
    open: open::open,
    takes_source: true,
    ..Executor::DEFAULTS
};

/// Checks that the parameters fit together. Returns warnings.
fn check_params(params: &Params) -> Result<Vec<String>, Invalid> {
    if params.flag(&FULL_FEED) && params.text(&file_params::FEED).is_none() {
        return Err(Invalid::new(
            file_params::FEED.name,
            "is required with fullfeed, so that one source never archives another's users",
        ));
    }
    if let Some(match_by) = MatchBy::from_params(params) {
        let column = match_by.column();
        if params.text(column).is_none() {
            let message = format!(
                "needs {}, or {} in [fields]",
                column.name,
                column.field_name()
            );
            return Err(Invalid::new(MATCH_BY.name, message));
        }
    }
    if params.flag(&REHIRE) && MatchBy::from_params(params).is_none() {
        return Err(Invalid::new(REHIRE.name, "needs matchby"));
    }
    if let Some(name) = params.text(&ZONE) {
        parse_zone(name).map_err(|problem| Invalid::new(ZONE.name, problem))?;
    }

    let mut warnings = Vec::new();
    if params.text(&PRIMARY).is_some() && params.text(&REPEATS) != Some("merge") {
        warnings.push(format!(
            "{} has no effect unless repeats is merge",
            PRIMARY.name
        ));
    }
    for (margin, day) in [(START_EARLY, VALID_FROM), (GRACE, VALID_TILL)] {
        if params.text(&margin).is_some() && params.text(&day).is_none() {
            warnings.push(format!(
                "{} has no effect without {}",
                margin.name, day.name
            ));
        }
    }
    if !params.flag(&CAN_CREATE) && !params.flag(&CAN_OVERWRITE) {
        warnings.push("every row will be skipped: set cancreate, canoverwrite or both".to_owned());
    }
    Ok(warnings)
}
