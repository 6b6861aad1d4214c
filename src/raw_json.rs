//! Reads a JSON object without parsing its values, so that no long number is rounded.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// An object's members in their order, with repeated keys, and with the values not yet parsed.
pub struct RawMembers<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawMembers<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RawMembersVisitor)
    }
}

struct RawMembersVisitor;

impl<'de> Visitor<'de> for RawMembersVisitor {
    type Value = RawMembers<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(RawMembers(members))
    }
}

/// The value at a dotted path. A key that has dots of its own, such as `@odata.nextLink`, is found too.
pub fn find<'a>(object: &'a RawValue, path: &str) -> Option<&'a RawValue> {
    serde_json::from_str::<RawMembers>(object.get())
        .ok()?
        .find(path)
}

impl<'a> RawMembers<'a> {
    /// See [`find`].
    pub fn find(&self, path: &str) -> Option<&'a RawValue> {
        let member = |name: &str| {
            self.0
                .iter()
                .find(|(key, _)| key == name)
                .map(|(_, value)| *value)
        };
        let nested = |(dot, _): (usize, &str)| find(member(&path[..dot])?, &path[dot + 1..]);
        member(path).or_else(|| path.rmatch_indices('.').find_map(nested))
    }
}
