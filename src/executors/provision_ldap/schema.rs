//! The names of the attributes that a server knows.
//!
//! A server answers with an attribute's first name, whichever was asked for. A task that says
//! `surname` must therefore be read as saying `sn`.

use crate::connect::ConnectError;
use crate::connect::ldap::LdapClient;
use crate::wording::suggest;

/// Each attribute's names. It is empty if the server does not show its schema.
pub struct Schema(Vec<Vec<String>>);

impl Schema {
    pub fn load(client: &LdapClient) -> Result<Self, ConnectError> {
        let Some(dn) = client.root.texts("subschemaSubentry").pop() else {
            return Ok(Self(Vec::new()));
        };
        let entry = client.read_if_allowed(&dn, &["attributeTypes"])?;
        let definitions = entry
            .map(|entry| entry.texts("attributeTypes"))
            .unwrap_or_default();
        Ok(Self(
            definitions
                .iter()
                .map(|definition| names_in(definition))
                .collect(),
        ))
    }

    pub fn first_name(&self, given: &str) -> Result<String, String> {
        let is_given = |name: &String| name.eq_ignore_ascii_case(given);
        if let Some(names) = self.0.iter().find(|names| names.iter().any(is_given)) {
            return Ok(names[0].clone());
        }
        if self.0.is_empty() {
            return Ok(given.to_owned());
        }
        let hint = suggest(given, self.0.iter().flatten().map(String::as_str));
        // A list of hundreds of names helps nobody.
        let hint = if hint.starts_with("did you mean") {
            &hint
        } else {
            "check its schema"
        };
        Err(format!("the server has no attribute '{given}'; {hint}"))
    }
}

/// A definition has `NAME 'title'` or `NAME ( 'sn' 'surname' )`.
fn names_in(definition: &str) -> Vec<String> {
    let (_, rest) = definition.split_once(" NAME ").unwrap_or_default();
    let names = match rest.trim_start().strip_prefix('(') {
        Some(list) => list.split(')').next(),
        None => rest.split_whitespace().next(),
    };
    let names = names.unwrap_or_default().split_whitespace();
    names
        .map(|name| name.trim_matches('\'').to_owned())
        .collect()
}
