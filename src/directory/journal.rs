//! A change to one record, in the form that the journal stores.

use std::borrow::Cow;

use serde_json::Value;

use super::cached_record::{CachedRecord, RecordVersion};
use super::{Fields, Kind, StoredKind};
use crate::store::{StoreResult, from_json, to_json};

/// The name under which a change lists a record's owner, as if the owner were a field.
pub const OWNER_FIELD: &str = "owner";

/// These only follow from changes to other fields, so they do not count as updates of their own.
const BOOKKEEPING_FIELDS: [&str; 4] = [
    "activeFrom",
    "activeUntil",
    "previousValidTill",
    "removedByHand",
];

/// `before` and `after` are JSON objects with the fields that differ. If the record was created or
/// erased, one side is `None` and the other has the whole record.
pub struct Change {
    pub kind: Kind,
    /// Whether it changes the record's account in a target. The fields are then the account's attributes.
    pub is_remote: bool,
    pub key: String,
    pub before: Option<String>,
    pub after: Option<String>,
    /// Whether a live record was archived, deleted or erased, or stopped giving access.
    pub is_removal: bool,
    /// The fields that it changes, if the record exists both before and after.
    pub updated_fields: Vec<Cow<'static, str>>,
}

impl Change {
    pub fn stored_kind(&self) -> i16 {
        let Self {
            kind, is_remote, ..
        } = *self;
        StoredKind { kind, is_remote }.number()
    }

    /// The change that takes this one back. It never counts as a removal.
    pub(super) fn reversed(self) -> Self {
        Self {
            before: self.after,
            after: self.before,
            is_removal: false,
            ..self
        }
    }

    pub(super) fn is_only_of_owner(&self) -> StoreResult<bool> {
        let (Some(_), Some(after)) = (&self.before, &self.after) else {
            return Ok(false);
        };
        let fields: Fields = from_json(after)?;
        Ok(fields.keys().all(|name| name == OWNER_FIELD))
    }

    /// The change from `before` to the current state of `cached`. `None` if the two are the same.
    pub(super) fn between(before: Option<&RecordVersion>, cached: &CachedRecord) -> Option<Self> {
        let after = cached.current.as_ref();
        let mut updated_fields = Vec::new();
        let (before_json, after_json) = match (before, after) {
            (None, None) => return None,
            (None, Some(created)) => (None, Some(created.record.body())),
            (Some(erased), None) => (Some(to_json(&fields_with_owner(erased))), None),
            (Some(before), Some(after)) => {
                let changed = ChangedFields::between(cached.kind, before, after);
                if changed.after.is_empty() {
                    return None;
                }
                updated_fields = changed.names(cached.kind);
                (
                    Some(to_json(&changed.before)),
                    Some(to_json(&changed.after)),
                )
            }
        };
        Some(Self {
            kind: cached.kind,
            is_remote: false,
            key: cached.key.clone(),
            before: before_json,
            after: after_json,
            is_removal: is_removal(before, after),
            updated_fields,
        })
    }
}

fn is_removal(before: Option<&RecordVersion>, after: Option<&RecordVersion>) -> bool {
    let Some(before) = before else {
        return false;
    };
    match after {
        Some(after) if after.record.is_live() => {
            before.record.gives_access() && !after.record.gives_access()
        }
        _ => before.record.is_live(),
    }
}

/// The fields that differ between two versions of a record. Both sides have the same names.
#[derive(Default)]
struct ChangedFields {
    before: Fields,
    after: Fields,
}

impl ChangedFields {
    fn names(&self, kind: Kind) -> Vec<Cow<'static, str>> {
        let names = kind.fields().iter().map(|field| field.name);
        names
            .filter(|name| self.after.contains_key(*name) && !BOOKKEEPING_FIELDS.contains(name))
            .map(Cow::Borrowed)
            .collect()
    }

    fn between(kind: Kind, before: &RecordVersion, after: &RecordVersion) -> Self {
        let mut old_fields = fields_with_owner(before);
        let mut new_fields = fields_with_owner(after);
        let mut changed = Self::default();
        let mut compare = |name: &str, unset: Value| {
            let old = old_fields.swap_remove(name);
            let new = new_fields.swap_remove(name);
            if old != new {
                let old = old.unwrap_or_else(|| unset.clone());
                let new = new.unwrap_or(unset);
                changed.before.insert(name.to_owned(), old);
                changed.after.insert(name.to_owned(), new);
            }
        };
        for field in kind.fields() {
            compare(field.name, field.shape.unset_value());
        }
        compare(OWNER_FIELD, Value::Null);
        changed
    }
}

fn fields_with_owner(version: &RecordVersion) -> Fields {
    let mut fields = version.record.fields();
    if let Some(owner) = version.owner.as_deref() {
        fields.insert(OWNER_FIELD.to_owned(), owner.into());
    }
    fields
}
