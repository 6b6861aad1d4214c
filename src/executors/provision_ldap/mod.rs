//! Keeps the accounts and groups of an LDAP server, or of Active Directory, in step with the directory.

mod active_directory;
mod defaults;
mod naming;
mod open;
mod requests;
mod schema;
mod target;

use crate::connect::ldap::Dn;
use crate::directory::Kind;
use crate::error::Invalid;
use crate::job::target::TargetType;
use crate::job::target::params::{self, Leavers};
use crate::job::{Executor, Param, ParamType, Params};
use crate::wording::check_length;

pub const EXECUTOR: Executor = Executor {
    name: "provision-ldap",
    summary: "Keeps the accounts and groups of Active Directory or an LDAP server in step with the directory",
    params: &[
        &params::COMMON,
        &[USERS_BASE, GROUPS_BASE, LEAVERS_BASE, DISABLE_WITH],
    ],
    codes: &params::CODES,
    check: check_params,
    target: Some(TargetType {
        connect: open::connect,
        accounts_base: |params| Dn::comparable_text(params.text(&USERS_BASE).unwrap_or_default()),
        check_fields: |_, _| Ok(()),
        dn_field: Some(naming::PARENT),
    }),
    ..Executor::DEFAULTS
};

const USERS_BASE: Param = Param::new(
    "usersbase",
    ParamType::Text,
    "The DN under which the accounts are.",
)
.required();
const GROUPS_BASE: Param = Param::new(
    "groupsbase",
    ParamType::Text,
    "The DN under which the groups are. Without it, no group is managed.",
);
const LEAVERS_BASE: Param = Param::new(
    "leaversbase",
    ParamType::Text,
    "The DN to which leavers are moved.",
);
const DISABLE_WITH: Param = Param::new(
    "disablewith",
    ParamType::Text,
    "The attribute and value that disable an account on this server, such as nsAccountLock=TRUE.",
);

fn check_params(params: &Params) -> Result<Vec<String>, Invalid> {
    params::check_kind_has_logins(params)?;
    let users_base = base(params, &USERS_BASE)?;
    if base(params, &GROUPS_BASE)?.is_some() && params::kind(params) != Kind::Users {
        return Err(Invalid::new(GROUPS_BASE.name, "only users are in groups"));
    }
    match (base(params, &LEAVERS_BASE)?, users_base) {
        (None, _) if params::leavers(params) == Leavers::Move => {
            return Err(Invalid::new(
                LEAVERS_BASE.name,
                "is required with leavers = \"move\"",
            ));
        }
        (Some(leavers_base), Some(users_base)) if users_base.is_within(&leavers_base) => {
            return Err(Invalid::new(
                LEAVERS_BASE.name,
                "cannot be usersbase, or lie above it",
            ));
        }
        _ => {}
    }
    disabling_value(params)?;
    params::check(params)
}

fn base(params: &Params, param: &Param) -> Result<Option<Dn>, Invalid> {
    let Some(text) = params.text(param) else {
        return Ok(None);
    };
    check_length(param.name, text)?;
    text.parse()
        .map(Some)
        .map_err(|problem| Invalid::new(param.name, problem))
}

/// The attribute and the value of `disablewith`.
fn disabling_value(params: &Params) -> Result<Option<(&str, &str)>, Invalid> {
    let Some(text) = params.text(&DISABLE_WITH) else {
        return Ok(None);
    };
    match text
        .split_once('=')
        .map(|(name, value)| (name.trim(), value.trim()))
    {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok(Some((name, value))),
        _ => Err(Invalid::new(
            DISABLE_WITH.name,
            "give an attribute and a value, as in nsAccountLock=TRUE",
        )),
    }
}
