//! The parameters of the import. Most of them say which column of the table holds a field.

use crate::error::Invalid;
use crate::job::{FieldRoles, Param, ParamType, Params};

pub const CODE_COLUMN: Param = Param::column(
    "identifiercolumn",
    "The account's code, which is unique on its system. Or give it in [fields].",
)
.required();
pub const NAME_COLUMN: Param = Param::column(
    "namecolumn",
    "The account's name, which is unique among all accounts.",
);
pub const DESCRIPTION_COLUMN: Param = Param::column("descriptioncolumn", "A description.");
pub const VALID_FROM_COLUMN: Param =
    Param::column("validfromcolumn", "The first day of validity.").for_field("validFrom");
pub const VALID_TILL_COLUMN: Param =
    Param::column("validtillcolumn", "The last day of validity.").for_field("validTill");
pub const SYSTEM_COLUMN: Param = Param::column(
    "systemcolumn",
    "The system's name. A new account needs a system.",
);
pub const MAPPING_COLUMN: Param = Param::column(
    "mappingcolumn",
    "The mapping's name. Needed if the system has several.",
);
pub const GUARANTOR_USERS_COLUMN: Param = Param::column(
    "directidentitycolumn",
    "The usernames of guarantors to add.",
)
.for_field("identityGuarantors");
pub const GUARANTOR_ROLES_COLUMN: Param = Param::column(
    "guaranteerolecolumn",
    "The codes of guarantor roles to add.",
)
.for_field("roleGuarantors");
pub const ASSET_COLUMN: Param = Param::column(
    "technicalassetcolumn",
    "The asset's name, or else its code. Needs canchangeta.",
)
.for_field("asset");
pub const TIER_COLUMN: Param = Param::column("tiercolumn", "The tier of a new account.");
pub const ZONE_COLUMN: Param = Param::column("zonecolumn", "The zone of a new account.");

pub const COLUMNS: [Param; 12] = [
    CODE_COLUMN,
    NAME_COLUMN,
    DESCRIPTION_COLUMN,
    VALID_FROM_COLUMN,
    VALID_TILL_COLUMN,
    SYSTEM_COLUMN,
    MAPPING_COLUMN,
    GUARANTOR_USERS_COLUMN,
    GUARANTOR_ROLES_COLUMN,
    ASSET_COLUMN,
    TIER_COLUMN,
    ZONE_COLUMN,
];

pub const FIELD_ROLES: FieldRoles = FieldRoles {
    id: CODE_COLUMN,
    dates: &[VALID_FROM_COLUMN, VALID_TILL_COLUMN],
    birth_dates: &[],
    person_names: &[],
    unique: &[],
    never_cleared: &[
        SYSTEM_COLUMN,
        MAPPING_COLUMN,
        GUARANTOR_USERS_COLUMN,
        GUARANTOR_ROLES_COLUMN,
        TIER_COLUMN,
        ZONE_COLUMN,
    ],
    cleared_by_blank: &[],
    blank_clears: None,
    attributes: None,
};

pub const DEFAULT_SYSTEM: Param = Param::new(
    "defaultsystem",
    ParamType::Text,
    "The system of rows that name none.",
);
pub const CAN_CREATE: Param = Param::flag("cancreate", "Create the accounts that do not exist.");
pub const CAN_OVERWRITE: Param = Param::flag("canoverwrite", "Update the accounts that exist.");
pub const CAN_CHANGE_ASSET: Param = Param::flag(
    "canchangeta",
    "Set the asset, on new and existing accounts.",
);

/// Warns of parameters that are valid but probably a mistake.
pub fn check(params: &Params) -> Result<Vec<String>, Invalid> {
    let is_set = |param| params.text(param).is_some();
    let mut warnings = Vec::new();
    if params.flag(&CAN_CREATE) && !is_set(&SYSTEM_COLUMN) && !is_set(&DEFAULT_SYSTEM) {
        warnings.push(
            "a new account needs a system, so every create will fail: \
             set systemcolumn or defaultsystem",
        );
    }
    if !params.flag(&CAN_CREATE) && !params.flag(&CAN_OVERWRITE) {
        warnings.push("every row will be skipped: set cancreate, canoverwrite or both");
    }
    if is_set(&ASSET_COLUMN) && !params.flag(&CAN_CHANGE_ASSET) {
        warnings.push("technicalassetcolumn is ignored without canchangeta");
    }
    Ok(warnings.into_iter().map(str::to_owned).collect())
}
