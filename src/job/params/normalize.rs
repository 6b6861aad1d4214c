//! Checks a parameter's value against its type, and converts it to the one form that is stored.

use chrono::{Datelike, NaiveDate};
use serde_json::Value;

use super::declaration::ParamType;
use crate::clock::Span;
use crate::directory::Kind;
use crate::input::encoding_named;
use crate::input::read::{DateFormat, parse_flag};
use crate::input::source::Place;
use crate::wording::suggest;

/// The value to store, or `None` if the given one is blank. An error says what is wrong with it.
pub fn stored_value(param_type: ParamType, given: &Value) -> Result<Option<Value>, String> {
    match given {
        Value::Null => Ok(None),
        Value::String(text) if text.is_empty() => Ok(None),
        Value::String(text) => from_text(param_type, text),
        Value::Bool(_) | Value::Number(_) => from_text(param_type, &given.to_string()),
        Value::Array(names) if matches!(param_type, ParamType::Columns | ParamType::Names) => {
            columns_from_list(names)
        }
        Value::Array(_) | Value::Object(_) => Err("give one value, not a list or table".to_owned()),
    }
}

fn from_text(param_type: ParamType, text: &str) -> Result<Option<Value>, String> {
    let allowed = match param_type {
        ParamType::Expression => "\t\r\n",
        _ => "\t",
    };
    if text.contains(|character: char| character.is_control() && !allowed.contains(character)) {
        return Err("holds a control character".to_owned());
    }
    let value: Value = match param_type {
        ParamType::Text | ParamType::Column => text.into(),
        // The mapping checks it. A browser sends each line end as CRLF.
        ParamType::Expression => text.replace("\r\n", "\n").into(),
        ParamType::Columns | ParamType::Names => return columns_from_text(text),
        ParamType::Count => match text.trim().parse::<u32>() {
            Ok(count) => count.into(),
            Err(_) => return Err(format!("'{text}' is not a whole number from 0")),
        },
        ParamType::Choice(words) => find_choice(words, text)?.into(),
        ParamType::Flag => match parse_flag(text) {
            Some(flag) => flag.into(),
            None => return Err(format!("'{text}' is neither true nor false")),
        },
        ParamType::Character => parse_separator(text)?.to_string().into(),
        ParamType::Kind => text.parse::<Kind>()?.name().into(),

        // The remaining types are only checked. They are stored as they were written.
        ParamType::Source | ParamType::Address => {
            text.parse::<Place>()?;
            text.into()
        }
        ParamType::Span => {
            text.parse::<Span>()?;
            text.into()
        }
        ParamType::Delay => {
            Span::parse_delay(text)?;
            text.into()
        }
        ParamType::Date => match text.parse::<NaiveDate>() {
            Ok(day) if (1000..=9999).contains(&day.year()) => text.into(),
            _ => return Err(format!("'{text}' is not a day such as 2027-01-31")),
        },
        ParamType::Encoding => {
            encoding_named(text)?;
            text.into()
        }
        ParamType::DateFormat => {
            text.parse::<DateFormat>()?;
            text.into()
        }
    };
    Ok(Some(value))
}

/// The text is either a JSON list, or names with separators between them.
fn columns_from_text(text: &str) -> Result<Option<Value>, String> {
    if let Ok(Value::Array(names)) = serde_json::from_str(text) {
        return columns_from_list(&names);
    }
    let names = text
        .split([',', '|', ';'])
        .map(str::trim)
        .filter(|name| !name.is_empty());
    Ok(Some(names.collect()))
}

fn columns_from_list(names: &[Value]) -> Result<Option<Value>, String> {
    if names.is_empty() {
        return Ok(None);
    }
    if !names.iter().all(is_column_name) {
        return Err("give the columns' names".to_owned());
    }
    Ok(Some(names.into()))
}

fn is_column_name(value: &Value) -> bool {
    value
        .as_str()
        .is_some_and(|name| !name.contains(char::is_control))
}

/// The word as it is declared, whatever the case of `text`.
fn find_choice(words: &[&'static str], text: &str) -> Result<&'static str, String> {
    if let Some(word) = words.iter().find(|word| word.eq_ignore_ascii_case(text)) {
        return Ok(word);
    }
    let hint = suggest(text, words.iter().copied());
    Err(format!("'{text}' is not known; {hint}"))
}

fn parse_separator(text: &str) -> Result<char, String> {
    if text == "\\t" || text.eq_ignore_ascii_case("tab") {
        return Ok('\t');
    }
    match text.parse() {
        Ok('"') => Err("a double quote cannot separate values".to_owned()),
        Ok(character) => Ok(character),
        Err(_) => Err(format!(
            "'{text}' is not one character (write a tab as \\t)"
        )),
    }
}
