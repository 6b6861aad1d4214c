//! An account or a group, as a target has it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The values of each attribute. An attribute that has none is left out.
pub type Attributes = BTreeMap<String, Vec<String>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum EntryKind {
    Account,
    Group,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// The target's own id.
    pub id: String,
    pub attributes: Attributes,
    /// The addresses of a group's members.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<String>,
}

pub fn first_value<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a str> {
    Some(attributes.get(name)?.first()?)
}

pub fn set_value(attributes: &mut Attributes, name: &str, value: impl Into<String>) {
    attributes.insert(name.to_owned(), vec![value.into()]);
}

/// The names of the attributes that differ. The order of an attribute's values does not count.
pub fn changed_attributes<'a>(before: &'a Attributes, after: &'a Attributes) -> Vec<&'a str> {
    let is_changed = |name: &&String| match (before.get(*name), after.get(*name)) {
        (Some(old), Some(new)) => {
            old.len() != new.len() || !new.iter().all(|value| old.contains(value))
        }
        _ => true,
    };
    let removed = before.keys().filter(|name| !after.contains_key(*name));
    after
        .keys()
        .filter(is_changed)
        .chain(removed)
        .map(String::as_str)
        .collect()
}

/// If `from` lacks the attribute, it is removed.
pub fn copy_attribute(name: &str, from: &Attributes, to: &mut Attributes) {
    match from.get(name) {
        Some(values) => to.insert(name.to_owned(), values.clone()),
        None => to.remove(name),
    };
}
