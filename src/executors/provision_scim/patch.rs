//! The operations of a PATCH.

use serde_json::{Value, json};

use super::path::Path;

const PATCH_SCHEMA: &str = "urn:ietf:params:scim:api:messages:2.0:PatchOp";

pub fn request(operations: Vec<Value>) -> Value {
    json!({"schemas": [PATCH_SCHEMA], "Operations": operations})
}

/// The operations that give each path its values. `resource` needs only the lists that they touch.
///
/// A service refuses to set a part of a list's entry that is not there. Such an entry is added whole.
pub fn operations(resource: &Value, changes: &[(Path, &[String])]) -> Vec<Value> {
    let mut changed = resource.clone();
    for (path, values) in changes {
        path.write(&mut changed, values);
    }
    let mut operations = Vec::new();
    for (path, values) in changes {
        let is_list_entry = path.entry_type.is_some();
        let operation = match path.to_json(values) {
            Some(_) if is_list_entry && path.entry(resource).is_null() => {
                json!({"op": "add", "path": path.attribute_path(), "value": [path.entry(&changed)]})
            }
            Some(value) => json!({"op": "replace", "path": path.full_path(), "value": value}),
            None if is_list_entry && path.entry(resource).is_null() => continue,
            None if is_list_entry && path.entry(&changed).is_null() => {
                json!({"op": "remove", "path": path.entry_path()})
            }
            None => json!({"op": "remove", "path": path.full_path()}),
        };
        if !operations.contains(&operation) {
            operations.push(operation);
        }
    }
    operations
}
