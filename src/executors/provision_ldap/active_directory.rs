//! What Active Directory does differently from other LDAP servers.

use chrono::{DateTime, Days, NaiveDate, NaiveTime};

use super::naming::RDN;
use crate::clock::Timestamp;
use crate::connect::ConnectError;
use crate::job::target::{Attributes, EntryKind, changed_attributes, first_value, set_value};

pub const LOGON_NAME: &str = "sAMAccountName";
pub const PRINCIPAL_NAME: &str = "userPrincipalName";
pub const FLAGS: &str = "userAccountControl";
const EXPIRES: &str = "accountExpires";

pub const DISABLED: u32 = 2;
pub const PASSWORD_NOT_REQUIRED: u32 = 32;
const NORMAL_ACCOUNT: u32 = 512;

/// Both mean that an account never expires.
const NEVER: [&str; 2] = ["9223372036854775807", "0"];
/// Windows counts tenths of a microsecond from 1601.
const MILLIS_FROM_1601_TO_1970: i64 = 11_644_473_600_000;

const MAX_USER_LOGON_NAME: usize = 20;
const NOT_IN_LOGON_NAME: [char; 15] = [
    '"', '/', '\\', '[', ']', ':', ';', '|', '=', ',', '+', '*', '?', '<', '>',
];

/// The most UTF-16 units that Windows takes. Samba takes more for some.
const MAX_LENGTHS: [(&str, usize); 15] = [
    ("c", 3),
    ("cn", 64),
    ("company", 64),
    ("department", 64),
    ("description", 1024),
    ("displayName", 256),
    ("employeeID", 16),
    ("givenName", 64),
    ("initials", 6),
    ("mail", 256),
    ("mobile", 64),
    ("sn", 64),
    ("telephoneNumber", 64),
    ("title", 128),
    (PRINCIPAL_NAME, 1024),
];

pub fn flags(account: &Attributes) -> u32 {
    let stored = first_value(account, FLAGS).and_then(|text| text.parse().ok());
    stored.unwrap_or(NORMAL_ACCOUNT)
}

pub fn set_disabled(account: &mut Attributes, is_disabled: bool) {
    let others = flags(account) & !DISABLED;
    let flags = if is_disabled {
        others | DISABLED
    } else {
        others
    };
    set_value(account, FLAGS, flags.to_string());
}

/// Adds what follows from the mapped attributes. It comes before the DN is worked out.
pub fn complete_account(
    wanted: &mut Attributes,
    present: Option<&Attributes>,
    managed: &[String],
) -> Result<(), String> {
    let Some(logon_name) = first_value(wanted, LOGON_NAME).map(str::to_owned) else {
        return Err(format!("{LOGON_NAME}: it is blank"));
    };
    let present_value = |name| first_value(present?, name);
    // Unless the task gives the CN, it is the logon name, and follows that for as long as it is.
    if let Some((_, name)) = first_value(wanted, RDN).and_then(|rdn| rdn.split_once('=')) {
        let name = name.trim().to_owned();
        set_value(wanted, "cn", name);
    } else if first_value(wanted, "cn") == present_value("cn")
        && present_value("cn") == present_value(LOGON_NAME)
        && !managed.iter().any(|name| name == "cn")
    {
        set_value(wanted, "cn", logon_name);
    }
    // A task may map the flags, but not the one that disables.
    set_disabled(
        wanted,
        present.is_some_and(|present| flags(present) & DISABLED != 0),
    );

    let expires = match first_value(wanted, EXPIRES) {
        Some(mapped) => expiry(mapped)?,
        None if !managed.iter().any(|name| name == EXPIRES) => return Ok(()),
        None => present_value(EXPIRES)
            .filter(|value| NEVER.contains(value))
            .unwrap_or(NEVER[0])
            .to_owned(),
    };
    set_value(wanted, EXPIRES, expires);
    Ok(())
}

/// A group's logon name follows its name, with `_` for each character that a logon name cannot have.
pub fn complete_group(wanted: &mut Attributes, present: Option<&Attributes>) {
    let name = first_value(wanted, "cn");
    if name != present.and_then(|present| first_value(present, "cn")) {
        let mut logon_name = name.unwrap_or_default().replace(NOT_IN_LOGON_NAME, "_");
        if logon_name.ends_with('.') {
            logon_name.replace_range(logon_name.len() - 1.., "_");
        }
        set_value(wanted, LOGON_NAME, logon_name);
    }
}

/// A day means its end, in UTC. A number is taken as Windows's own.
fn expiry(mapped: &str) -> Result<String, String> {
    if mapped.parse::<i64>().is_ok() {
        return Ok(mapped.to_owned());
    }
    let instant = match mapped.parse::<NaiveDate>() {
        Ok(day) => day
            .checked_add_days(Days::new(1))
            .map(|next| next.and_time(NaiveTime::MIN).and_utc().into()),
        Err(_) => mapped.parse::<Timestamp>().ok(),
    };
    let ticks = instant
        .and_then(|instant| (instant.millis() + MILLIS_FROM_1601_TO_1970).checked_mul(10_000));
    match ticks {
        Some(ticks) => Ok(ticks.max(1).to_string()),
        None => Err(format!(
            "{EXPIRES}: '{mapped}' is neither a day nor an instant"
        )),
    }
}

/// Someone may have set the date by hand, to keep the account's owner out.
pub fn describe_lifted_expiry(
    present: &Attributes,
    wanted: &Attributes,
    now: Timestamp,
) -> Option<String> {
    let past_expiry = |account: &Attributes| {
        let ticks: i64 = first_value(account, EXPIRES)
            .filter(|value| !NEVER.contains(value))?
            .parse()
            .ok()?;
        DateTime::from_timestamp_millis(ticks / 10_000 - MILLIS_FROM_1601_TO_1970)
            .filter(|time| *time <= now.utc())
    };
    let expired = past_expiry(present).filter(|_| past_expiry(wanted).is_none())?;
    Some(format!(
        "It had expired on {}, and can be used again, as its {EXPIRES} follows the record",
        expired.date_naive()
    ))
}

/// Checks the values that would be written against Windows's limits.
pub fn check_limits(
    kind: EntryKind,
    wanted: &Attributes,
    present: Option<&Attributes>,
) -> Result<(), String> {
    for name in changed_attributes(present.unwrap_or(&Attributes::new()), wanted) {
        let limit = match MAX_LENGTHS.iter().find(|(limited, _)| *limited == name) {
            Some((_, limit)) => *limit,
            None if name == LOGON_NAME && kind == EntryKind::Account => MAX_USER_LOGON_NAME,
            None => continue,
        };
        for value in wanted.get(name).into_iter().flatten() {
            if value.encode_utf16().count() > limit {
                return Err(format!(
                    "{name}: '{value}' is longer than the {limit} characters that Windows allows"
                ));
            }
            if name == PRINCIPAL_NAME && !value.contains('@') {
                return Err(format!("{name}: '{value}' has no @ and domain"));
            }
            if name == LOGON_NAME && (value.contains(NOT_IN_LOGON_NAME) || value.ends_with('.')) {
                let forbidden = String::from_iter(NOT_IN_LOGON_NAME);
                return Err(format!(
                    "{name}: '{value}' ends with a dot or has one of {forbidden}, which Windows refuses"
                ));
            }
        }
    }
    Ok(())
}

/// A value for `unicodePwd`: the password in quotes, as UTF-16.
pub fn random_password() -> Result<Vec<u8>, ConnectError> {
    let mut random = [0; 48];
    getrandom::fill(&mut random)
        .map_err(|error| ConnectError::Refused(format!("cannot make a password: {error}")))?;
    // The four alphabets take turns, so the password is complex and holds no part of a name.
    let alphabets: [&[u8]; 4] = [
        b"ABCDEFGHJKLMNPQR",
        b"23456789",
        b"abcdefghjkmnpqrs",
        b"!#$%&*+=",
    ];
    let pick = |(byte, alphabet): (&u8, &&[u8])| alphabet[usize::from(*byte) % alphabet.len()];
    let letters = random.iter().zip(alphabets.iter().cycle()).map(pick);
    let quoted = [b'"'].into_iter().chain(letters).chain([b'"']);
    Ok(quoted.flat_map(|byte| [byte, 0]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problem(kind: EntryKind, name: &str, value: &str) -> Option<String> {
        let wanted = Attributes::from([(name.to_owned(), vec![value.to_owned()])]);
        check_limits(kind, &wanted, None).err()
    }

    #[test]
    fn names_that_windows_refuses_are_refused_though_samba_takes_them() {
        assert_eq!(
            problem(EntryKind::Account, LOGON_NAME, &"é".repeat(20)),
            None
        );
        assert!(
            problem(EntryKind::Account, LOGON_NAME, &"a".repeat(21))
                .unwrap()
                .contains("20 characters")
        );
        assert_eq!(problem(EntryKind::Group, LOGON_NAME, &"a".repeat(21)), None);
        assert_eq!(problem(EntryKind::Group, "cn", &"a".repeat(64)), None);
        assert!(
            problem(EntryKind::Group, "cn", &"a".repeat(65))
                .unwrap()
                .contains("64 characters")
        );
        for name in ["ann.", "a/b", "a,b"] {
            assert!(
                problem(EntryKind::Account, LOGON_NAME, name)
                    .unwrap()
                    .contains("Windows refuses")
            );
        }
    }

    #[test]
    fn only_an_expiry_that_has_passed_and_is_lifted_draws_a_warning() {
        let expiring =
            |value: &str| Attributes::from([(EXPIRES.to_owned(), vec![expiry(value).unwrap()])]);
        let now = "2027-01-31T12:00:00Z".parse().unwrap();
        let warning =
            |before, after| describe_lifted_expiry(&expiring(before), &expiring(after), now);
        assert!(
            warning("2026-12-31", NEVER[0])
                .unwrap()
                .contains("expired on 2027-01-01")
        );
        assert_eq!(warning("2026-12-31", "2027-01-05"), None);
        assert_eq!(warning("2027-12-31", NEVER[0]), None);
        assert_eq!(warning("0", NEVER[0]), None);
        assert!(
            problem(EntryKind::Account, PRINCIPAL_NAME, "ann")
                .unwrap()
                .contains("no @")
        );
    }

    #[test]
    fn an_account_expires_at_the_end_of_its_last_day() {
        assert_eq!(expiry("1969-12-31").unwrap(), "116444736000000000");
        assert_eq!(
            expiry("1970-01-01T00:00:01Z").unwrap(),
            "116444736010000000"
        );
        assert!(expiry("soon").is_err());
    }
}
