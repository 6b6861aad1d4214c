//! The rows of a before-and-after table.

use super::format;
use crate::directory::Fields;
use crate::report::items::ChangedTarget;
use crate::task::Definition;

pub struct DiffRow {
    pub field: String,
    pub before: String,
    pub after: String,
}

/// A row for each field that a change gave another value. `None` means that the record did not
/// exist at that time. A target's attributes keep their own names.
pub fn of_change(
    before: &Option<Fields>,
    after: &Option<Fields>,
    target: &Option<ChangedTarget>,
) -> Vec<DiffRow> {
    let Some(fields) = after.as_ref().or(before.as_ref()) else {
        return Vec::new();
    };
    fields
        .keys()
        .map(|name| DiffRow {
            field: if target.is_some() {
                name.clone()
            } else {
                format::label(name)
            },
            before: field_text(before.as_ref(), name),
            after: field_text(after.as_ref(), name),
        })
        .filter(|row| row.before != row.after)
        .collect()
}

/// A row for each setting that differs between two versions of a task.
pub fn of_definition(before: &Definition, after: &Definition) -> Vec<DiffRow> {
    after
        .changes_since(before)
        .into_iter()
        .map(|(field, change)| DiffRow {
            field,
            before: format::plain_text(&change["before"]),
            after: format::plain_text(&change["after"]),
        })
        .collect()
}

fn field_text(fields: Option<&Fields>, name: &str) -> String {
    let value = fields.and_then(|fields| fields.get(name));
    value.map(format::plain_text).unwrap_or_default()
}
