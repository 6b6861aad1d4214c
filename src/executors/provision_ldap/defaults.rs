//! The attributes that an account gets unless `[fields]` says otherwise.

use serde_json::{Value, json};

use crate::connect::ldap::Dn;
use crate::directory::Kind;

const FULL_NAME: &str = "{{ (firstName ~ ' ' ~ lastName) | trim or username }}";
const TECHNICAL_LOGIN: &str = "{{ uid or code }}";

pub fn for_ldap(kind: Kind) -> Vec<(String, Value)> {
    let mut fields = vec![object_class("inetOrgPerson")];
    if kind == Kind::Users {
        fields.extend([
            ("uid", column("username")),
            ("cn", json!(FULL_NAME)),
            ("sn", json!("{{ lastName or username }}")),
        ]);
        fields.extend(of_person());
    } else {
        fields.extend([
            ("uid", json!(TECHNICAL_LOGIN)),
            ("cn", json!("{{ name or code }}")),
            ("sn", column("code")),
            ("description", column("description")),
        ]);
    }
    with_owned_names(fields)
}

/// `domain` is the top of the tree, such as DC=example,DC=org.
pub fn for_active_directory(kind: Kind, domain: &Dn) -> Vec<(String, Value)> {
    let dns_name = domain.values_of("dc").join(".");
    let mut fields = vec![object_class("user")];
    if kind == Kind::Users {
        fields.extend([
            (
                "sAMAccountName",
                json!("{{ username | split('@') | first }}"),
            ),
            (
                "userPrincipalName",
                json!(format!(
                    "{{{{ username }}}}{{% if '@' not in username %}}@{dns_name}{{% endif %}}"
                )),
            ),
            ("displayName", json!(FULL_NAME)),
            ("sn", column("lastName")),
            ("accountExpires", json!("{{ activeUntil or validTill }}")),
        ]);
        fields.extend(of_person());
    } else {
        fields.extend([
            ("sAMAccountName", json!(TECHNICAL_LOGIN)),
            (
                "userPrincipalName",
                json!(format!("{TECHNICAL_LOGIN}@{dns_name}")),
            ),
            ("displayName", column("name")),
            ("description", column("description")),
            ("accountExpires", column("validTill")),
        ]);
    }
    with_owned_names(fields)
}

fn of_person() -> [(&'static str, Value); 5] {
    [
        ("givenName", column("firstName")),
        ("mail", column("email")),
        ("title", column("jobTitle")),
        ("telephoneNumber", column("phone")),
        ("mobile", column("mobile")),
    ]
}

fn object_class(name: &str) -> (&'static str, Value) {
    ("objectClass", json!({"template": name, "when": "create"}))
}

fn column(field: &str) -> Value {
    json!({"column": field})
}

fn with_owned_names(fields: Vec<(&str, Value)>) -> Vec<(String, Value)> {
    fields
        .into_iter()
        .map(|(name, rule)| (name.to_owned(), rule))
        .collect()
}
