//! A task's `[fields]` table as it is stored, and what an executor declares in order to take one.
//! The `mapping` module reads both.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Param;

/// How each field gets its value: a template, or an object with `template` or `column`, and any of
/// `values`, `otherwise`, `blank`, `when`, `unique` and `maxLength`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(value_type = Object)]
pub struct Fields(Map<String, Value>);

impl Fields {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter()
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    pub fn set(&mut self, key: &str, rule: Value) {
        self.0.insert(key.to_owned(), rule);
    }

    /// Each entry's key, and its value as a task file has it.
    pub fn entries_as_toml(&self) -> Vec<(&str, String)> {
        let as_toml = |value: &Value| match toml::Value::try_from(value) {
            Ok(value) => value.to_string(),
            // Only `null` has no form in TOML, and a task that has one is not saved.
            Err(_) => value.to_string(),
        };
        self.iter()
            .map(|(key, value)| (key.as_str(), as_toml(value)))
            .collect()
    }

    /// The lines below `[fields]` in a task file.
    pub fn to_toml(&self) -> String {
        let mut text = String::new();
        for (key, value) in self.entries_as_toml() {
            if key
                .chars()
                .all(|character| character.is_ascii_alphanumeric())
            {
                text += &format!("{key} = {value}\n");
            } else {
                text += &format!("{} = {value}\n", toml::Value::from(key));
            }
        }
        text
    }
}

/// An executor's fields are its column parameters. This says which of them are special.
pub struct FieldRoles {
    /// Identifies a row.
    pub id: Param,
    /// These are read as dates.
    pub dates: &'static [Param],
    /// Those of `dates` in which a two-digit year is in the past.
    pub birth_dates: &'static [Param],
    /// The fields that hold a person's name. If there are any, the file is read as a list of people.
    pub person_names: &'static [Param],
    /// These may have `unique`.
    pub unique: &'static [Param],
    /// These cannot have `blank = "clear"`.
    pub never_cleared: &'static [Param],
    /// A blank clears these, unless their rule says `blank = "keep"`.
    pub cleared_by_blank: &'static [Param],
    /// The flag that lets a blank clear any other field.
    pub blank_clears: Option<Param>,
    /// Lists the columns that are kept as attributes. `None` if the records have no attributes.
    pub attributes: Option<Param>,
}
