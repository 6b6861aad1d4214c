//! Instants and lengths of time, as they are stored and as people write them.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::Duration;

use chrono::{DateTime, Datelike, SecondsFormat, Utc};
use diesel::backend::Backend;
use diesel::deserialize::{self, FromSql, FromSqlRow};
use diesel::expression::AsExpression;
use diesel::serialize::{self, Output, ToSql};
use diesel::sql_types::BigInt;
use serde::{Deserialize, Serialize};

const SECONDS_PER_DAY: u64 = 86_400;
/// People may leave out the seconds, which RFC 3339 requires.
const FORMAT_WITHOUT_SECONDS: &str = "%Y-%m-%dT%H:%M%#z";

/// Milliseconds since 1970. Written as RFC 3339 in UTC, with no fraction when it has none.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    AsExpression,
    FromSqlRow,
)]
#[diesel(sql_type = BigInt)]
#[serde(try_from = "String", into = "String")]
#[derive(utoipa::ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn now() -> Self {
        Utc::now().into()
    }

    pub fn millis(self) -> i64 {
        self.0
    }

    pub fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_millis(self.0).unwrap_or(DateTime::<Utc>::MAX_UTC)
    }

    /// Rounds down to a whole second.
    pub fn whole_seconds(self) -> Self {
        Self(self.0 - self.0.rem_euclid(1000))
    }

    /// The nearest instant in the years 0 to 9999. Only those can be read back from text.
    pub fn within_four_digit_years(self) -> Self {
        const START_OF_YEAR_0: i64 = -62_167_219_200_000;
        const LAST_SECOND_OF_9999: i64 = 253_402_300_799_000;
        Self(self.0.clamp(START_OF_YEAR_0, LAST_SECOND_OF_9999))
    }

    /// The time since `earlier`. It is zero if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Duration {
        let millis = self.0.saturating_sub(earlier.0);
        Duration::from_millis(u64::try_from(millis).unwrap_or(0))
    }
}

fn saturating_millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(saturating_millis(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(saturating_millis(duration)))
    }
}

impl From<DateTime<Utc>> for Timestamp {
    fn from(time: DateTime<Utc>) -> Self {
        Self(time.timestamp_millis())
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.utc().to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl FromStr for Timestamp {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = DateTime::parse_from_rfc3339(text)
            .or_else(|_| DateTime::parse_from_str(text, FORMAT_WITHOUT_SECONDS));
        match parsed.map(|time| time.to_utc()) {
            // Any other year is printed in a form that cannot be read back.
            Ok(time) if (0..=9999).contains(&time.year()) => Ok(time.into()),
            _ => Err(format!(
                "'{text}' is not a time with a zone, such as 2027-01-31T08:00:00Z"
            )),
        }
    }
}

impl<DB: Backend> ToSql<BigInt, DB> for Timestamp
where
    i64: ToSql<BigInt, DB>,
{
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
        self.0.to_sql(out)
    }
}

impl<DB: Backend> FromSql<BigInt, DB> for Timestamp
where
    i64: FromSql<BigInt, DB>,
{
    fn from_sql(value: DB::RawValue<'_>) -> deserialize::Result<Self> {
        i64::from_sql(value).map(Self)
    }
}

/// A length of time above zero, written like `90s`, `15m` or `1h 30m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[derive(utoipa::ToSchema)]
#[schema(value_type = String, example = "15m")]
pub struct Span(pub Duration);

impl Span {
    const MIN: Duration = Duration::from_millis(1);
    /// About 100 years. This keeps every sum of a time and a span far from overflow.
    const MAX: Duration = Duration::from_secs(100 * 366 * SECONDS_PER_DAY);

    /// Like `parse`, and also takes a span of zero.
    pub fn parse_delay(text: &str) -> Result<Self, String> {
        match humantime::parse_duration(text) {
            Ok(Duration::ZERO) => Ok(Self(Duration::ZERO)),
            _ => text.parse(),
        }
    }

    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // The days are written here, because humantime would turn them into months and years.
        let days = self.0.as_secs() / SECONDS_PER_DAY;
        let rest_millis = self.0.as_millis() % u128::from(SECONDS_PER_DAY * 1000);
        let rest = humantime::format_duration(Duration::from_millis(rest_millis as u64));
        if days == 0 {
            write!(f, "{rest}")
        } else if rest_millis == 0 {
            write!(f, "{days}d")
        } else {
            write!(f, "{days}d {rest}")
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match humantime::parse_duration(text) {
            Ok(duration) if (Self::MIN..=Self::MAX).contains(&duration) => Ok(Self(duration)),
            Ok(_) => Err(format!(
                "'{text}' is out of range: give between 1ms and 100 years"
            )),
            Err(_) => Err(format!(
                "'{text}' is not a length of time, such as 30s, 15m, 2h or 7d"
            )),
        }
    }
}

/// Implements the conversions that `#[serde(try_from = "String", into = "String")]` needs.
macro_rules! serde_as_text {
    ($($name:ty),*) => {$(
        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> Self {
                value.to_string()
            }
        }
    )*};
}
serde_as_text!(Timestamp, Span);
