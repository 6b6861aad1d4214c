//! Values as text, and the filters for plain text.

use std::borrow::Cow;

use any_ascii::{any_ascii, any_ascii_char};
use minijinja::value::ValueKind;
use minijinja::{Error, State, Value};

use super::{error, failure};
use crate::connect::ldap::escape_value;
use crate::input::read::parse_flag;

const MAX_PADDED_LENGTH: usize = 1000;
const BYTES_PER_FUEL: usize = 64;

/// How a value prints. A missing one is blank, and a flag is `true` or `false`.
pub fn of(value: &Value) -> Result<Cow<'_, str>, Error> {
    if let Some(text) = value.as_str() {
        return Ok(text.into());
    }
    match value.kind() {
        ValueKind::Undefined | ValueKind::None => Ok("".into()),
        ValueKind::Bool if value.is_true() => Ok("true".into()),
        ValueKind::Bool => Ok("false".into()),
        ValueKind::Number => match value.to_string() {
            // A division by zero gives these.
            text if text.ends_with("inf") || text.eq_ignore_ascii_case("nan") => Err(failure(
                &text,
                "is not a number; look for a division by zero",
            )),
            text => Ok(text.into()),
        },
        _ => Err(error(
            "a list is used as one value; add a filter such as join('|')".to_owned(),
        )),
    }
}

/// minijinja charges a filter for the text that it is given, but not a test.
pub fn pay_for_reading(state: &State, text: &str) -> Result<(), Error> {
    state.consume_fuel((text.len() / BYTES_PER_FUEL + 1) as u64)
}

pub fn is_blank(value: &Value) -> bool {
    value.is_undefined() || value.is_none() || value.as_str() == Some("")
}

/// The compiler puts this after each part of an identifier.
pub fn not_blank(value: &Value, what: &str) -> Result<Value, Error> {
    if is_blank(value) {
        return Err(error(format!(
            "{what} is blank, so the identifier is not complete"
        )));
    }
    Ok(value.clone())
}

/// The compiler puts this after each expression in a DN.
pub fn dn_value(value: &Value) -> Result<String, Error> {
    Ok(escape_value(&of(value)?))
}

pub fn string(value: &Value) -> Result<Value, Error> {
    Ok(of(value)?.into())
}

/// Unlike Jinja's, this replaces a blank. With `if_false` it also replaces 0 and false.
pub fn default(value: &Value, fallback: Option<Value>, if_false: Option<bool>) -> Value {
    if is_blank(value) || (if_false == Some(true) && !value.is_true()) {
        fallback.unwrap_or_else(|| "".into())
    } else {
        value.clone()
    }
}

/// Unlike Jinja's `bool`, this takes the text `no` for false.
pub fn flag(value: &Value) -> Result<bool, Error> {
    match value.as_str() {
        Some("") | None => Ok(value.is_true()),
        Some(text) => parse_flag(text).ok_or_else(|| failure(text, "is neither true nor false")),
    }
}

pub fn ascii(value: &Value) -> Result<String, Error> {
    Ok(any_ascii(&of(value)?))
}

pub fn slug(value: &Value) -> Result<String, Error> {
    let text = of(value)?;
    let mut slug = String::with_capacity(text.len());
    let mut keep_if_allowed = |character: char| {
        if character.is_ascii_alphanumeric() || matches!(character, '.' | '_' | '-') {
            slug.push(character.to_ascii_lowercase());
        }
    };
    for character in text.chars() {
        if character.is_ascii() {
            keep_if_allowed(character);
        } else {
            any_ascii_char(character)
                .chars()
                .for_each(&mut keep_if_allowed);
        }
    }
    Ok(slug)
}

pub fn pad_left(value: &Value, length: usize, fill: Option<&Value>) -> Result<String, Error> {
    let text = of(value)?;
    Ok(padding(&text, length, fill)? + &text)
}

pub fn pad_right(value: &Value, length: usize, fill: Option<&Value>) -> Result<String, Error> {
    let text = of(value)?;
    Ok(format!("{text}{}", padding(&text, length, fill)?))
}

/// A blank gets none, or a missing number would become `000000`.
fn padding(text: &str, length: usize, fill: Option<&Value>) -> Result<String, Error> {
    if length > MAX_PADDED_LENGTH {
        return Err(error(format!(
            "a value can be padded to at most {MAX_PADDED_LENGTH} characters"
        )));
    }
    let fill = fill.map_or(Ok("0".into()), of)?;
    if fill.chars().count() != 1 {
        return Err(failure(&fill, "cannot pad a value; give one character"));
    }
    if text.is_empty() {
        return Ok(String::new());
    }
    Ok(fill.repeat(length.saturating_sub(text.chars().count())))
}
