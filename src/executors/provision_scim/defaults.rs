//! The attributes that a user gets unless `[fields]` says otherwise.

use serde_json::{Value, json};

use crate::directory::Kind;

pub fn fields(kind: Kind, has_enterprise_extension: bool) -> Vec<(String, Value)> {
    let column = |field: &str| json!({"column": field});
    let mut fields = vec![("externalId", column("key"))];
    if kind == Kind::Users {
        fields.extend([
            ("userName", column("username")),
            (
                "displayName",
                json!("{{ (firstName ~ ' ' ~ lastName) | trim or username }}"),
            ),
            ("name.givenName", column("firstName")),
            ("name.familyName", column("lastName")),
            ("emails.work", column("email")),
            ("phoneNumbers.work", column("phone")),
            ("title", column("jobTitle")),
        ]);
        if has_enterprise_extension {
            fields.push(("department", column("organisation.name")));
        }
    } else {
        fields.extend([
            ("userName", json!("{{ uid or code }}")),
            ("displayName", json!("{{ name or code }}")),
        ]);
    }
    fields
        .into_iter()
        .map(|(name, rule)| (name.to_owned(), rule))
        .collect()
}
