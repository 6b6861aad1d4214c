//! Builds an entry's value from its text.
//!
//! The value is built from `RawValue`s. If serde_json built it, it would keep only the last of two
//! equal keys, and it would round a long id.

use serde_json::value::RawValue;
use serde_json::{Map, Number, Value};

use super::syntax;
use crate::input::read::REASON_COLUMN;
use crate::input::read::cell::{clean, find_control_character, without_nul};
use crate::input::read::error::quoted;
use crate::raw_json::RawMembers;

pub struct ParsedEntry {
    /// Without the reason key.
    pub value: Value,
    pub fault: Option<String>,
    had_reason_key: bool,
}

/// `raw` must have passed `syntax::check`.
pub fn parse_entry(raw: &str) -> ParsedEntry {
    let mut builder = JsonValueBuilder::default();
    let mut value = builder.value(&syntax::to_standard_json(raw), "");
    let mut had_reason_key = false;
    if let Some(members) = value.as_object_mut() {
        had_reason_key = members.shift_remove(REASON_COLUMN).is_some();
    } else {
        builder.fail(|| {
            format!(
                "the entry {} is not an object in curly brackets",
                quoted(raw)
            )
        });
    }
    ParsedEntry {
        value,
        fault: builder.first_fault,
        had_reason_key,
    }
}

/// Any value that has passed `syntax::check`. Its faults are not reported.
pub fn parse_plain(raw: &str) -> Value {
    JsonValueBuilder::default().value(&syntax::to_standard_json(raw), "")
}

/// Whether the entry has the reason key.
///
/// Parsing is slow, so an entry is parsed only if its text has the key's name, or a `\u` escape
/// that could stand for one of the name's characters.
pub fn has_reason_key(raw: &str) -> bool {
    let mut escapes = raw.split("\\u00").skip(1);
    let has_escaped_letter = escapes.any(|digits| digits.starts_with(['5', '6', '7']));
    let may_have_key = raw.contains(REASON_COLUMN) || has_escaped_letter;
    may_have_key && parse_entry(raw).had_reason_key
}

#[derive(Default)]
struct JsonValueBuilder {
    first_fault: Option<String>,
}

impl JsonValueBuilder {
    fn fail(&mut self, describe: impl FnOnce() -> String) {
        self.first_fault.get_or_insert_with(describe);
    }

    /// `key` is what a fault calls this value.
    fn value(&mut self, json: &str, key: &str) -> Value {
        let result = match json.as_bytes().first() {
            Some(b'{') => self.object(json),
            Some(b'[') => self.array(json, key),
            Some(b'"') => self.string(json, key),
            Some(b't' | b'f' | b'n') => serde_json::from_str(json),
            _ => Ok(number_or_text(json)),
        };
        // The syntax has been checked. So the only error left is half of a surrogate pair.
        result.unwrap_or_else(|_| {
            self.fail(|| format!("{} has a \\u escape that is no character", quoted(json)));
            Value::Null
        })
    }

    fn object(&mut self, json: &str) -> serde_json::Result<Value> {
        let RawMembers(members) = serde_json::from_str(json)?;
        let mut object = Map::with_capacity(members.len());
        for (key, raw_value) in members {
            let key = self.check_and_clean(key, "a key");
            if key == REASON_COLUMN {
                // The reason is not checked. It quotes the bad value, and so it would fail the
                // corrected entry again.
                object.insert(key, Value::Null);
            } else if object.contains_key(&key) {
                self.fail(|| format!("the key {} is there twice; remove one", quoted(&key)));
            } else {
                let value = self.value(raw_value.get(), &key);
                object.insert(key, value);
            }
        }
        Ok(Value::Object(object))
    }

    fn array(&mut self, json: &str, key: &str) -> serde_json::Result<Value> {
        let items: Vec<&RawValue> = serde_json::from_str(json)?;
        let values = items.iter().map(|item| self.value(item.get(), key));
        Ok(Value::Array(values.collect()))
    }

    fn string(&mut self, json: &str, key: &str) -> serde_json::Result<Value> {
        let text = serde_json::from_str(json)?;
        Ok(Value::String(self.check_and_clean(text, key)))
    }

    fn check_and_clean(&mut self, mut text: String, key: &str) -> String {
        if let Some(character) = find_control_character(&text) {
            text = without_nul(text);
            self.fail(|| format!("{} holds {character}: {}", quoted(key), quoted(&text)));
        }
        let cleaned = clean(&text);
        if cleaned == text {
            text
        } else {
            cleaned.into_owned()
        }
    }
}

/// A number that would not print as it was typed is kept as text.
fn number_or_text(json: &str) -> Value {
    match json.parse::<Number>() {
        Ok(number) if number.to_string() == json => Value::Number(number),
        _ => Value::String(json.to_owned()),
    }
}
