//! Hides the secrets in a definition: from the roles that may not edit it, and from the audit log,
//! which keeps its entries permanently.
//!
//! Whoever has a webhook's URL, or a signed link to a file, can use it. So neither is shown in full.

use serde_json::{Map, Value, json};

use super::Definition;
use crate::input::source::{HIDDEN, Source};
use crate::notify::Recipient;

impl Definition {
    pub fn without_secrets(&self) -> Self {
        let mut redacted = self.clone();
        for recipient in &mut redacted.notify {
            *recipient = redact_recipient(recipient);
        }
        redacted.params = redacted.params.without_secrets();
        redacted.source = self.source.as_ref().map(Source::without_secrets);
        redacted
    }

    /// The fields that differ, as `{"path": {"before": .., "after": ..}}`.
    ///
    /// The definitions are compared with their secrets, and shown without them. So a secret that
    /// has changed is listed, though its `before` and `after` may look the same.
    pub fn changes_since(&self, earlier: &Self) -> Map<String, Value> {
        let before = json!(earlier.without_secrets());
        let after = json!(self.without_secrets());
        let mut changes = Map::new();
        for pointer in changed_pointers("", &json!(earlier), &json!(self)) {
            let path = pointer.trim_start_matches('/').replace('/', ".");
            let path = path.replace("~1", "/").replace("~0", "~");
            let change =
                json!({"before": before.pointer(&pointer), "after": after.pointer(&pointer)});
            changes.insert(path, change);
        }
        changes
    }
}

fn redact_recipient(text: &str) -> String {
    match text.parse() {
        Ok(Recipient::Mail(_)) => text.to_owned(),
        Ok(webhook) => format!("{webhook}/{HIDDEN}"),
        Err(_) => HIDDEN.to_string(),
    }
}

/// The JSON pointers of the members that differ, each beginning with `parent`. An array is
/// compared as a whole.
fn changed_pointers(parent: &str, before: &Value, after: &Value) -> Vec<String> {
    if before == after {
        return Vec::new();
    }
    let (Value::Object(old), Value::Object(new)) = (before, after) else {
        return vec![parent.to_owned()];
    };
    let added_names = new.keys().filter(|name| !old.contains_key(*name));
    let mut pointers = Vec::new();
    for name in old.keys().chain(added_names) {
        let pointer = format!("{parent}/{}", name.replace('~', "~0").replace('/', "~1"));
        pointers.extend(changed_pointers(&pointer, &before[name], &after[name]));
    }
    pointers
}
