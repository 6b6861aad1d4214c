//! The parameters and result codes that all provisioning executors share.

use std::time::Duration;

use crate::clock::Span;
use crate::directory::Kind;
use crate::error::Invalid;
use crate::job::{Code, Param, ParamType, Params};

pub const CONNECTION: Param = Param::new(
    "connection",
    ParamType::Text,
    "The name of a connection in the config.",
)
.required();
pub const KIND: Param = Param::new(
    "kind",
    ParamType::Kind,
    "The records that get accounts: users or technical-accounts. A table takes any kind.",
)
.with_default("users");
pub const SYSTEM: Param = Param::new(
    "system",
    ParamType::Text,
    "For technical accounts: the system whose accounts these are.",
);
pub const WHERE: Param = Param::new(
    "where",
    ParamType::Expression,
    "Who is in scope, such as 'Staff' in groups. Whoever falls out of scope is a leaver.",
);
pub const CAN_CREATE: Param = Param::flag(
    "cancreate",
    "Create the accounts and groups that do not exist.",
);
pub const CAN_OVERWRITE: Param = Param::flag(
    "canoverwrite",
    "Update, adopt and restore those that exist. Leavers are shut out without it.",
);
pub const MATCH_BY: Param = Param::new(
    "matchby",
    ParamType::Text,
    "An attribute of the target. An account with no link is adopted if it alone has the mapped value.",
);
pub const LEAVERS: Param = Param::new(
    "leavers",
    ParamType::Choice(<Leavers as strum::VariantNames>::VARIANTS),
    "What happens to the account of someone who has no access.",
)
.with_default("disable");
pub const DELETE_AFTER: Param = Param::new(
    "deleteafter",
    ParamType::Delay,
    "Delete an account once it has been a leaver's for this long, such as 90d. By default, never.",
);
pub const REPORT_UNMATCHED: Param = Param::flag(
    "reportunmatched",
    "Give each account that belongs to no record an item.",
);

pub const COMMON: [Param; 10] = [
    CONNECTION,
    KIND,
    SYSTEM,
    WHERE,
    CAN_CREATE,
    CAN_OVERWRITE,
    MATCH_BY,
    LEAVERS,
    DELETE_AFTER,
    REPORT_UNMATCHED,
];

pub const UNMATCHED: Code = Code::not_executed(
    "RECORD_UNMATCHED",
    "The account belongs to no record. It was left alone.",
);
pub const WAITING: Code = Code::not_executed(
    "RECORD_WAITING",
    "The user has no access yet, and the target cannot shut a new account out. It is made later.",
);

pub const CODES: [Code; 9] = [
    meaning(Code::CREATED, "The account or group was created."),
    meaning(Code::UPDATED, "It was changed or adopted."),
    meaning(Code::UNCHANGED, "It was already as the directory says."),
    meaning(
        Code::REMOVED,
        "The account was shut out or deleted, or the group's record is gone.",
    ),
    meaning(Code::RESTORED, "Its record has access again."),
    meaning(Code::SKIPPED, "It needs cancreate or canoverwrite."),
    meaning(
        Code::ERROR,
        "It cannot be mapped, its name is taken, or the target refused it.",
    ),
    UNMATCHED,
    WAITING,
];

const fn meaning(code: Code, meaning: &'static str) -> Code {
    Code { meaning, ..code }
}

#[derive(Clone, Copy, Default, PartialEq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Leavers {
    #[default]
    Disable,
    /// The account is also disabled, if the target can do that.
    Move,
    Keep,
}

/// The real runs that write to one connection go one at a time.
pub fn lane_of_connection(name: &str) -> String {
    format!("connection {name}")
}

pub fn kind(params: &Params) -> Kind {
    params.parsed(&KIND).unwrap_or(Kind::Users)
}

pub fn delete_after(params: &Params) -> Option<Duration> {
    Some(Span::parse_delay(params.text(&DELETE_AFTER)?).ok()?.0)
}

pub fn leavers(params: &Params) -> Leavers {
    params.parsed(&LEAVERS).unwrap_or_default()
}

/// The checks of the shared parameters. Returns warnings.
pub fn check(params: &Params) -> Result<Vec<String>, Invalid> {
    if params.text(&SYSTEM).is_some() && kind(params) != Kind::TechnicalAccounts {
        return Err(Invalid::new(
            SYSTEM.name,
            "is only for the kind technical-accounts",
        ));
    }
    let mut warnings = Vec::new();
    if !params.flag(&CAN_CREATE) && !params.flag(&CAN_OVERWRITE) {
        warnings.push(
            "nothing will be created or updated: set cancreate, canoverwrite or both".to_owned(),
        );
    }
    Ok(warnings)
}

/// For a target whose entries are logins, and so cannot be records of just any kind.
pub fn check_kind_has_logins(params: &Params) -> Result<(), Invalid> {
    match kind(params) {
        Kind::Users => Ok(()),
        Kind::TechnicalAccounts if params.text(&SYSTEM).is_some() => Ok(()),
        Kind::TechnicalAccounts => Err(Invalid::new(
            SYSTEM.name,
            "is required for the kind technical-accounts",
        )),
        _ => Err(Invalid::new(
            KIND.name,
            "choose users or technical-accounts",
        )),
    }
}

/// For a target that has nowhere to move an account to.
pub fn refuse_moving_leavers(params: &Params) -> Result<(), Invalid> {
    if leavers(params) == Leavers::Move {
        return Err(Invalid::new(
            LEAVERS.name,
            "this target cannot move accounts; choose disable or keep",
        ));
    }
    Ok(())
}
