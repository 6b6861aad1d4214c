//! The parameters of the `users` executor.

use crate::job::{FieldRoles, Param, ParamType, file_params};

/// The parameters that say where each field is in the file.
pub const MAPPING: &[Param] = &[
    ID,
    USERNAME,
    EMAIL,
    TRN,
    FIRST_NAME,
    MIDDLE_NAME,
    LAST_NAME,
    PREFERRED_NAME,
    JOB_TITLE,
    PHONE,
    MOBILE,
    CULTURE,
    TIME_ZONE,
    SSO_PROVIDER,
    DATE_OF_BIRTH,
    CAN_LOGIN,
    EXTERNALLY_MANAGED,
    ORGANISATION,
    MEMBER_OF,
    GROUPS,
    STATUS,
    MANAGER,
    VALID_FROM,
    VALID_TILL,
    PRIMARY,
    ATTRIBUTES,
    file_params::MULTI_VALUE_SEPARATOR,
];

/// The parameters that say what the import may do.
pub const BEHAVIOUR: &[Param] = &[
    file_params::WHERE,
    CAN_CREATE,
    CAN_OVERWRITE,
    MATCH_BY,
    BLANK_CLEARS,
    file_params::CREATE_GROUPS,
    FULL_FEED,
    file_params::FEED,
    CREATE_ORGANISATIONS,
    REPEATS,
    REHIRE,
    TAKEOVER,
    IDENTIFIER_CASE,
    ZONE,
    START_EARLY,
    GRACE,
    file_params::AS_OF,
];

pub const FIELD_ROLES: FieldRoles = FieldRoles {
    id: ID,
    dates: &[DATE_OF_BIRTH, VALID_FROM, VALID_TILL],
    birth_dates: &[DATE_OF_BIRTH],
    person_names: &[FIRST_NAME, MIDDLE_NAME, LAST_NAME, PREFERRED_NAME],
    unique: &[USERNAME, EMAIL],
    never_cleared: &[STATUS],
    cleared_by_blank: &[VALID_TILL],
    blank_clears: Some(BLANK_CLEARS),
    attributes: Some(ATTRIBUTES),
};

pub const ID: Param = Param::column(
    "identifiercolumn",
    "The feed's own id for the person. Or give it in [fields].",
)
.required();
pub const USERNAME: Param = Param::column(
    "usernamecolumn",
    "The username, unique among users who are not archived or deleted.",
);
pub const EMAIL: Param = Param::column("emailcolumn", "The e-mail address.");
pub const TRN: Param = Param::column(
    "trncolumn",
    "The teacher reference number, unique among users who are not archived or deleted.",
);
pub const FIRST_NAME: Param =
    Param::column("firstnamecolumn", "The first name.").for_field("firstName");
pub const MIDDLE_NAME: Param =
    Param::column("middlenamecolumn", "The middle name.").for_field("middleName");
pub const LAST_NAME: Param =
    Param::column("lastnamecolumn", "The last name.").for_field("lastName");
pub const PREFERRED_NAME: Param =
    Param::column("preferrednamecolumn", "The preferred name.").for_field("preferredName");
pub const JOB_TITLE: Param =
    Param::column("jobtitlecolumn", "The job title.").for_field("jobTitle");
pub const PHONE: Param = Param::column("phonecolumn", "The phone number.");
pub const MOBILE: Param = Param::column("mobilecolumn", "The mobile number.");
pub const CULTURE: Param =
    Param::column("culturecolumn", "The language and region, such as en-GB.");
pub const TIME_ZONE: Param =
    Param::column("timezonecolumn", "The time zone.").for_field("timeZone");
pub const SSO_PROVIDER: Param =
    Param::column("ssoprovidercolumn", "The single sign-on provider.").for_field("ssoProvider");
pub const DATE_OF_BIRTH: Param =
    Param::column("dateofbirthcolumn", "The date of birth.").for_field("dateOfBirth");
pub const CAN_LOGIN: Param =
    Param::column("canlogincolumn", "Whether they can log in.").for_field("canLogin");
pub const EXTERNALLY_MANAGED: Param = Param::column(
    "externallymanagedcolumn",
    "Whether they log in through single sign-on.",
)
.for_field("externallyManaged");
pub const ORGANISATION: Param = Param::column(
    "organisationcolumn",
    "Their home organisation's id, or else its name.",
);
pub const MEMBER_OF: Param = Param::column(
    "memberofcolumn",
    "The organisations that they belong to, by id or name.",
)
.for_field("memberOf");
pub const GROUPS: Param = Param::column(
    "groupscolumn",
    "Their groups' names. The list replaces the one that this feed gave before.",
);
pub const STATUS: Param = Param::column(
    "statuscolumn",
    "active, pending, suspended, archived or deleted, or a word such as inactive or leaver.",
);
pub const MANAGER: Param = Param::column(
    "managercolumn",
    "Their manager's id in this feed, or else the manager's username or e-mail address.",
);
pub const VALID_FROM: Param =
    Param::column("validfromcolumn", "The first day of work.").for_field("validFrom");
pub const VALID_TILL: Param = Param::column(
    "validtillcolumn",
    "The last day of work. A blank cell clears it.",
)
.for_field("validTill");
pub const PRIMARY: Param = Param::column(
    "primarycolumn",
    "Marks the main one of a person's rows, when repeats is merge.",
);
pub const ATTRIBUTES: Param = Param::new(
    "attributecolumns",
    ParamType::Columns,
    "Further columns, kept as attributes under their own names.",
);

pub const CAN_CREATE: Param = Param::flag("cancreate", "Create the users who do not exist.");
pub const CAN_OVERWRITE: Param = Param::flag("canoverwrite", "Update the users who exist.");
pub const MATCH_BY: Param = Param::new(
    "matchby",
    ParamType::Choice(&["email", "username"]),
    "Lets a row with a new id adopt the one existing user who matches.",
);
pub const BLANK_CLEARS: Param = Param::flag(
    "blankclears",
    "A blank cell clears its field, instead of keeping it.",
);
pub const FULL_FEED: Param = Param::flag(
    "fullfeed",
    "The file lists everyone: archive this feed's users who are missing. Needs feed.",
);
pub const CREATE_ORGANISATIONS: Param = Param::flag(
    "createorganisations",
    "Create the organisations that are named and do not exist.",
);
pub const REPEATS: Param = Param::new(
    "repeats",
    ParamType::Choice(&["fail", "merge"]),
    "What becomes of several rows with one id. Choose merge for a row per contract.",
)
.with_default("fail");
pub const REHIRE: Param = Param::flag(
    "rehire",
    "Lets a row with a new id adopt and restore the one archived user who matches. Needs matchby.",
);
pub const TAKEOVER: Param = Param::new(
    "takeover",
    ParamType::Names,
    "Other feeds. A user of theirs whom this feed matches or knows becomes this feed's.",
);
pub const IDENTIFIER_CASE: Param = Param::new(
    "identifiercase",
    ParamType::Choice(&["exact", "ignore"]),
    "Whether ids that differ only in case are different ids.",
)
.with_default("exact");
pub const ZONE: Param = Param::new(
    "timezone",
    ParamType::Text,
    "The zone in which the first and last day of work begin and end, such as Europe/Prague.",
)
.with_default("UTC");
pub const START_EARLY: Param = Param::new(
    "startearly",
    ParamType::Span,
    "How long before their first day a user becomes active.",
);
pub const GRACE: Param = Param::new(
    "grace",
    ParamType::Span,
    "How long after their last day a user stays active.",
);
