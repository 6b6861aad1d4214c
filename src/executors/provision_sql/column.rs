//! A column of the table, and the one form in which its values are compared and sent.
//!
//! A database gives `7.50` back for `7.5`, and `1` for `true`. Both what is mapped and what is
//! read are brought into one form, so that a second run finds nothing to change.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::connect::sql::Dialect;
use crate::input::read::parse_flag;

pub struct Column {
    pub name: String,
    /// The type as the database names it, with no length.
    pub sql_type: String,
    pub value_type: ValueType,
    pub is_nullable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ValueType {
    Text,
    /// `true` or `false`.
    Flag,
    /// A flag in such a column is 1 or 0.
    Number,
    Date,
    /// In UTC.
    Time,
    Uuid,
}

impl ValueType {
    pub fn of(sql_type: &str, dialect: Dialect) -> Self {
        let sql_type = sql_type.to_lowercase();
        if dialect == Dialect::Sqlite {
            let parts = ["int", "real", "floa", "doub", "num", "dec", "bool"];
            let is_number = parts.iter().any(|part| sql_type.contains(part));
            return if is_number { Self::Number } else { Self::Text };
        }
        match sql_type.split(' ').next().unwrap_or_default() {
            "boolean" => Self::Flag,
            "tinyint" | "smallint" | "mediumint" | "int" | "integer" | "bigint" | "numeric"
            | "decimal" | "real" | "float" | "double" => Self::Number,
            "date" => Self::Date,
            "timestamp" | "datetime" => Self::Time,
            "uuid" => Self::Uuid,
            _ => Self::Text,
        }
    }

    /// A text that is not of this type is left as it is, for the database to judge.
    pub fn normalize(self, text: String) -> String {
        let normalized = match self {
            Self::Text => None,
            Self::Flag => parse_flag(&text).map(|flag| flag.to_string()),
            Self::Number => normalize_number(&text),
            Self::Date => parse_time(&text).map(|time| time.date().to_string()),
            Self::Time => {
                parse_time(&text).map(|time| time.format("%Y-%m-%d %H:%M:%S").to_string())
            }
            Self::Uuid => uuid::Uuid::try_parse(&text).ok().map(|id| id.to_string()),
        };
        normalized.unwrap_or(text)
    }
}

/// It works on the digits, because a float would lose those of a long id.
fn normalize_number(text: &str) -> Option<String> {
    if let Some(flag) = parse_flag(text) {
        return Some(u8::from(flag).to_string());
    }
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
    if digits.peek().is_none() || !digits.all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let sign = if text.starts_with('-') { "-" } else { "" };
    Some(
        match (
            whole.trim_start_matches('0'),
            fraction.trim_end_matches('0'),
        ) {
            ("", "") => "0".to_owned(),
            (whole, "") => format!("{sign}{whole}"),
            ("", fraction) => format!("{sign}0.{fraction}"),
            (whole, fraction) => format!("{sign}{whole}.{fraction}"),
        },
    )
}

fn parse_time(text: &str) -> Option<NaiveDateTime> {
    if let Ok(day) = text.parse::<NaiveDate>() {
        return Some(day.and_time(NaiveTime::MIN));
    }
    let text = text.replacen('T', " ", 1);
    match DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f%#z") {
        Ok(time) => Some(time.naive_utc()),
        Err(_) => NaiveDateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f").ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::ValueType::*;

    #[test]
    fn the_ways_of_writing_one_value_have_one_form() {
        for (value_type, forms, expected) in [
            (Number, &["7.5", "+007.500"][..], "7.5"),
            (Number, &["-0.0", ".0", "false"], "0"),
            (Number, &["90071992547409931.0"], "90071992547409931"),
            (Number, &["."], "."),
            (Flag, &["Yes", "1"], "true"),
            (Date, &["2027-01-31", "2027-01-31T10:00:00Z"], "2027-01-31"),
            (
                Time,
                &[
                    "2027-01-31",
                    "2027-01-31T01:00:00+01:00",
                    "2027-01-31 00:00:00+00",
                    "2027-01-31 00:00:00.000",
                ],
                "2027-01-31 00:00:00",
            ),
            (Text, &["007"], "007"),
        ] {
            for form in forms {
                assert_eq!(value_type.normalize(form.to_string()), expected, "{form}");
            }
        }
    }
}
