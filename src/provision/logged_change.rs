//! A change to a target, in the form that the journal stores.
//!
//! It is stored under its record's key, with a kind of its own. Each side has the attributes that
//! differ, as a record's change has fields. One more member, `@target`, has what an undo needs.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::state::{LinkState, Manager};
use crate::directory::Fields;
use crate::store::{StoreResult, from_json, to_json};

/// No attribute of any target can have this name.
const NOTE: &str = "@target";

/// The entry before or after a change.
pub struct LoggedSide {
    /// A text, a list of texts, or null for an attribute that is not there.
    pub attributes: Fields,
    pub note: TargetNote,
}

#[serde_with::skip_serializing_none]
#[derive(Default, Serialize, Deserialize)]
pub struct TargetNote {
    pub connection: String,
    /// A rehearsal does not know the id that an entry will have.
    pub id: Option<String>,
    pub(super) link: Option<LinkState>,
    /// Set if the manager changes. The attribute shows only the manager's name.
    pub(super) manager: Option<Manager>,
}

impl LoggedSide {
    pub fn parse(json: &str) -> StoreResult<Self> {
        let mut attributes: Fields = from_json(json)?;
        let note = attributes.shift_remove(NOTE).unwrap_or_default();
        Ok(Self {
            attributes,
            note: from_json(&note.to_string())?,
        })
    }

    pub(super) fn into_json(mut self) -> String {
        let note = serde_json::to_value(self.note).unwrap_or_default();
        self.attributes.insert(NOTE.to_owned(), note);
        to_json(&self.attributes)
    }

    /// Each attribute with its values. One that is not there has none.
    pub(super) fn values(&self) -> impl Iterator<Item = (&str, Vec<String>)> {
        self.attributes.iter().map(|(name, value)| {
            let values = value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice);
            let texts = values.iter().filter_map(Value::as_str);
            (name.as_str(), texts.map(str::to_owned).collect())
        })
    }
}

pub(super) fn logged_values(values: Option<&Vec<String>>) -> Value {
    match values.map(Vec::as_slice) {
        None => Value::Null,
        Some([only]) => only.as_str().into(),
        Some(several) => several.into(),
    }
}
