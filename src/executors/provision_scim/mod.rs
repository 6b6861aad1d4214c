//! Keeps the users and groups of a SCIM 2 service in step with the directory.

mod defaults;
mod list;
mod members;
mod patch;
mod path;
mod settings;
mod target;

use self::path::Path;
use crate::error::Invalid;
use crate::job::target::{TargetType, params};
use crate::job::{Executor, Params};

pub const EXECUTOR: Executor = Executor {
    name: "provision-scim",
    summary: "Keeps the users and groups of a SCIM service in step with the directory",
    params: &[&params::COMMON, &settings::PARAMS],
    codes: &params::CODES,
    check: check_params,
    target: Some(TargetType {
        connect: target::connect,
        accounts_base: |_| target::USERS.to_owned(),
        check_fields,
        dn_field: None,
    }),
    ..Executor::DEFAULTS
};

fn check_params(params: &Params) -> Result<Vec<String>, Invalid> {
    params::check_kind_has_logins(params)?;
    params::refuse_moving_leavers(params)?;
    params::check(params)
}

fn check_fields(_: &Params, keys: &[&str]) -> Result<(), Invalid> {
    for key in keys {
        Path::parse_mapped(key).map_err(|problem| Invalid::new(key, problem).within("fields"))?;
    }
    Ok(())
}
