//! Reads the keys of a provisioning task's `[fields]`.

use serde_json::Value;

use crate::job::Fields;
use crate::mapping::rule::RULE_KEYS;

pub struct DeclaredField<'a> {
    pub key: String,
    /// `None` for `key = false`, which drops a default.
    pub rule: Option<&'a Value>,
}

/// `name.givenName = ...` is a nested table in TOML. It gets the same key as the quoted form has.
pub fn declared_fields(fields: &Fields) -> Vec<DeclaredField<'_>> {
    let mut declared = Vec::new();
    for (key, entry) in fields.iter() {
        add(key.clone(), entry, &mut declared);
    }
    declared
}

fn add<'a>(key: String, entry: &'a Value, declared: &mut Vec<DeclaredField<'a>>) {
    let is_rule_key = |name: &String| RULE_KEYS.contains(&name.as_str());
    match entry {
        Value::Object(table) if !table.is_empty() && !table.keys().any(is_rule_key) => {
            for (name, inner) in table {
                add(format!("{key}.{name}"), inner, declared);
            }
        }
        Value::Bool(false) => declared.push(DeclaredField { key, rule: None }),
        _ => declared.push(DeclaredField {
            key,
            rule: Some(entry),
        }),
    }
}
