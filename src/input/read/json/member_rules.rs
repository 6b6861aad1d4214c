//! Applies to an entry's members what the task says about columns: which are secret, and which
//! texts mean blank.

use serde_json::Value;

use super::JsonEntry;
use super::syntax::to_standard_json;
use super::value::parse_plain;
use crate::input::read::WITHHELD;
use crate::input::read::cell::clean;
use crate::input::read::error::quoted;
use crate::input::read::null_words::{NullWord, may_have_inferred_null};
use crate::input::read::options::ReadOptions;
use crate::input::read::secret_names::SecretNames;
use crate::input::read::table::ExpectedColumns;
use crate::raw_json::RawMembers;

#[derive(Clone)]
pub struct MemberRules {
    expected: ExpectedColumns,
    null_values: Vec<String>,
    secret_names: SecretNames,
    /// False saves the search for them in each entry.
    pub may_have_secrets: bool,
}

/// The secrets in one entry.
#[derive(Default)]
struct FoundSecrets<'a> {
    /// Their JSON text, as slices of the entry's, in its order.
    texts: Vec<&'a str>,
    /// The values of those that the import reads.
    values_read: Vec<String>,
    /// The path of a value that the import needs, and that a download has left out.
    withheld_path: Option<String>,
}

impl MemberRules {
    pub fn new(options: &ReadOptions, expected: &ExpectedColumns) -> Self {
        Self {
            expected: expected.clone(),
            null_values: options.null_values.clone(),
            secret_names: options.secret_names.clone(),
            may_have_secrets: !options.secret_names.listed().is_empty(),
        }
    }

    pub fn may_have_null(&self, raw: &str) -> bool {
        !self.null_values.is_empty()
            || (self.expected.is_list_of_people && may_have_inferred_null(raw))
    }

    /// Blanks each value that means blank, and calls `note` with its path.
    pub fn blank_nulls(
        &self,
        value: &mut Value,
        path: &str,
        note: &mut impl FnMut(&str, NullWord),
    ) {
        let text = match value {
            Value::Object(members) => {
                for (key, member) in members {
                    self.blank_nulls(member, &join_path(path, key), note);
                }
                return;
            }
            Value::Array(items) => {
                for item in items {
                    self.blank_nulls(item, path, note);
                }
                return;
            }
            Value::String(text) => text.clone(),
            Value::Number(number) => number.to_string(),
            Value::Null | Value::Bool(_) => return,
        };
        let rule = self
            .expected
            .null_rule(|name| name.eq_ignore_ascii_case(path));
        if let Some(word) = rule.find(&text, &self.null_values) {
            note(path, word);
            if word.is_blank() {
                *value = "".into();
            }
        }
    }

    /// Takes the secrets out of the entry's text and its fault. Its value keeps them.
    pub fn withhold_secrets(&self, entry: &mut JsonEntry) {
        let json = to_standard_json(&entry.raw).into_owned();
        let mut found = FoundSecrets::default();
        self.find_secrets(&json, "", &mut found);
        if found.texts.is_empty() {
            return;
        }
        let mut raw = String::new();
        let mut copied = 0;
        for text in found.texts {
            let start = text.as_ptr().addr() - json.as_ptr().addr();
            raw += &json[copied..start];
            raw += &quoted(WITHHELD);
            copied = start + text.len();
        }
        raw += &json[copied..];

        if entry.fault.is_some() {
            let fault = super::value::parse_entry(&raw).fault;
            let in_secret = || "a secret value holds a character that is not allowed".to_owned();
            entry.fault = Some(fault.unwrap_or_else(in_secret));
        } else if let Some(path) = found.withheld_path {
            entry.fault = Some(crate::input::read::withheld_fault(&path));
        }
        entry.raw = raw;
        entry.secrets = found.values_read;
    }

    fn find_secrets<'a>(&self, json: &'a str, path: &str, found: &mut FoundSecrets<'a>) {
        if json.starts_with('[') {
            let items: Vec<&serde_json::value::RawValue> =
                serde_json::from_str(json).unwrap_or_default();
            for item in items {
                self.find_secrets(item.get(), path, found);
            }
        } else if json.starts_with('{') {
            let Ok(RawMembers(members)) = serde_json::from_str(json) else {
                // One of its keys is no text, so none of them is known.
                found.texts.push(json);
                return;
            };
            for (key, value) in members {
                let key = clean(&key);
                let path = join_path(path, &key);
                let is_read = self.expected.reads_member(&path);
                if self.secret_names.is_listed(&path) || self.secret_names.is_secret(&key, is_read)
                {
                    self.add_secret(value.get(), path, found);
                } else {
                    self.find_secrets(value.get(), &path, found);
                }
            }
        }
    }

    fn add_secret<'a>(&self, json: &'a str, path: String, found: &mut FoundSecrets<'a>) {
        if matches!(json, "null" | "\"\"") {
            return;
        }
        found.texts.push(json);
        if !self.expected.reads_part_of(&path) {
            return;
        }
        let value = parse_plain(json);
        if value != WITHHELD {
            add_single_values(&value, &mut found.values_read);
        } else if !self.expected.keeps_withheld {
            found.withheld_path.get_or_insert(path);
        }
    }
}

fn join_path(parent: &str, key: &str) -> String {
    if parent.is_empty() {
        key.to_owned()
    } else {
        format!("{parent}.{key}")
    }
}

fn add_single_values(value: &Value, texts: &mut Vec<String>) {
    match value {
        Value::Object(members) => members
            .values()
            .for_each(|member| add_single_values(member, texts)),
        Value::Array(items) => items.iter().for_each(|item| add_single_values(item, texts)),
        Value::String(text) if !text.is_empty() => texts.push(text.clone()),
        Value::Number(number) => texts.push(number.to_string()),
        Value::String(_) | Value::Null | Value::Bool(_) => {}
    }
}
