//! The place of one attribute in a SCIM resource.
//!
//! Tasks and the log use short names: `emails.work` for `emails[type eq "work"].value`, and
//! `department` for that attribute of the enterprise extension.

use std::fmt;

use serde_json::{Map, Value, json};

use crate::wording::suggest;

pub const ENTERPRISE_SCHEMA: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
pub const USER_SCHEMA: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
pub const ACTIVE: &str = "active";
pub const MANAGER: &str = "manager";
const VALUE: &str = "value";

#[rustfmt::skip]
const SINGLE: [&str; 13] = [
    ACTIVE, "displayName", "externalId", "locale", "name", "nickName", "password", "preferredLanguage",
    "profileUrl", "timezone", "title", "userName", "userType",
];
#[rustfmt::skip]
const LISTS: [&str; 8] = [
    "addresses", "emails", "entitlements", "ims", "phoneNumbers", "photos", "roles", "x509Certificates",
];
#[rustfmt::skip]
const ENTERPRISE: [&str; 6] = ["costCenter", "department", "division", "employeeNumber", MANAGER, "organization"];
#[rustfmt::skip]
const PARTS: [&str; 13] = [
    "country", "display", "familyName", "formatted", "givenName", "honorificPrefix", "honorificSuffix",
    "locality", "middleName", "postalCode", "region", "streetAddress", VALUE,
];

#[derive(Clone, PartialEq)]
pub struct Path {
    /// The extension that the attribute belongs to.
    pub schema: Option<String>,
    pub attribute: String,
    /// In a list such as `emails`: the `type` of the one entry that is meant.
    pub entry_type: Option<String>,
    pub part: Option<String>,
}

/// An object's member, or null. SCIM's names ignore case.
pub fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    let found = members.find(|(own, _)| own.eq_ignore_ascii_case(name));
    found.map_or(&Value::Null, |(_, value)| value)
}

fn known_name<'k>(
    given: &str,
    known: impl IntoIterator<Item = &'k str> + Clone,
) -> Result<String, String> {
    match known
        .clone()
        .into_iter()
        .find(|name| name.eq_ignore_ascii_case(given))
    {
        Some(name) => Ok(name.to_owned()),
        None => Err(format!(
            "SCIM has no '{given}' here; {}",
            suggest(given, known)
        )),
    }
}

impl Path {
    /// Like [`Self::parse`], for a key in `[fields]`.
    pub fn parse_mapped(text: &str) -> Result<Self, String> {
        let path = Self::parse(text)?;
        if path.schema.is_none() && path.attribute == ACTIVE {
            return Err("musterd sets it, as `leavers` says".to_owned());
        }
        Ok(path)
    }

    /// Takes the short names and SCIM's own.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (schema, rest) = text.rsplit_once(':').unwrap_or((USER_SCHEMA, text));
        let dotted = rest.replace("[type eq \"", ".").replace("\"]", "");
        let mut names = dotted.split('.');
        let first = names.next().unwrap_or_default();
        let is_standard = [USER_SCHEMA, ENTERPRISE_SCHEMA]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(schema));
        let mut path = Self {
            schema: Some(schema.to_owned()),
            attribute: first.to_owned(),
            entry_type: None,
            part: None,
        };
        if is_standard {
            path.attribute = known_name(first, SINGLE.into_iter().chain(LISTS).chain(ENTERPRISE))?;
            path.schema = ENTERPRISE
                .contains(&&*path.attribute)
                .then(|| ENTERPRISE_SCHEMA.to_owned());
            if path.is_list() {
                path.entry_type = names.next().map(str::to_owned);
            }
            let default_part = path.entry_type.is_some().then_some(VALUE);
            path.part = names
                .next()
                .or(default_part)
                .map(|part| known_name(part, PARTS))
                .transpose()?;
            path.part.take_if(|_| path.attribute == MANAGER);
        } else {
            path.part = names.next().map(str::to_owned);
        }
        let is_name = |name: &String| {
            !name.is_empty()
                && name
                    .chars()
                    .all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
        };
        let has_only_names =
            is_name(&path.attribute) && path.entry_type.iter().chain(&path.part).all(is_name);
        let lacks_part = match path.attribute.as_str() {
            "name" | "addresses" => {
                is_standard && path.part.as_ref().is_none_or(|part| part == VALUE)
            }
            _ => false,
        };
        if names.next().is_some() || !has_only_names || lacks_part {
            return Err("give an attribute such as title, name.givenName, emails.work or addresses.work.locality".to_owned());
        }
        Ok(path)
    }

    fn is_list(&self) -> bool {
        self.schema.is_none() && LISTS.contains(&&*self.attribute)
    }

    fn is_manager(&self) -> bool {
        self.attribute == MANAGER && self.schema.as_deref() == Some(ENTERPRISE_SCHEMA)
    }

    /// The attribute as a whole, as a PATCH names it.
    pub fn attribute_path(&self) -> String {
        match &self.schema {
            Some(schema) => format!("{schema}:{}", self.attribute),
            None => self.attribute.clone(),
        }
    }

    /// Like [`Self::attribute_path`], with the entry of a list.
    pub fn entry_path(&self) -> String {
        match &self.entry_type {
            Some(entry_type) => format!("{}[type eq \"{entry_type}\"]", self.attribute),
            None => self.attribute_path(),
        }
    }

    pub fn full_path(&self) -> String {
        match &self.part {
            Some(part) => format!("{}.{part}", self.entry_path()),
            None => self.entry_path(),
        }
    }

    fn is_own_entry(&self, entry: &Value) -> bool {
        let types = member(entry, "type")
            .as_str()
            .zip(self.entry_type.as_deref());
        types.is_some_and(|(other, own)| other.eq_ignore_ascii_case(own))
    }

    /// What [`Self::entry_path`] names in the resource, or null.
    pub fn entry<'a>(&self, resource: &'a Value) -> &'a Value {
        let container = self
            .schema
            .as_ref()
            .map_or(resource, |schema| member(resource, schema));
        let whole = member(container, &self.attribute);
        if self.entry_type.is_none() {
            return whole;
        }
        let mut entries = whole.as_array().into_iter().flatten();
        entries
            .find(|entry| self.is_own_entry(entry))
            .unwrap_or(&Value::Null)
    }

    pub fn read(&self, resource: &Value) -> Vec<String> {
        let entry = self.entry(resource);
        let found = self.part.as_ref().map_or(entry, |part| member(entry, part));
        let values = found
            .as_array()
            .map_or(std::slice::from_ref(found), Vec::as_slice);
        values.iter().filter_map(text_of).collect()
    }

    /// The values as JSON. `None` if there are none.
    pub fn to_json(&self, values: &[String]) -> Option<Value> {
        let first = values.first()?;
        let is_custom = self
            .schema
            .as_ref()
            .is_some_and(|schema| schema != ENTERPRISE_SCHEMA);
        Some(match first.parse::<bool>() {
            Ok(flag) if self.attribute == ACTIVE || is_custom => flag.into(),
            _ if self.is_manager() => json!({VALUE: first}),
            _ if self.is_list() && self.entry_type.is_none() => {
                values.iter().map(|value| json!({VALUE: value})).collect()
            }
            _ if values.len() > 1 => values.into(),
            _ => first.as_str().into(),
        })
    }

    /// Sets the attribute in the resource, or removes it if there are no values.
    pub fn write(&self, resource: &mut Value, values: &[String]) {
        let value = self.to_json(values);
        if value.is_none() && self.read(resource).is_empty() {
            return;
        }
        let mut container = resource;
        if let Some(schema) = &self.schema {
            if let Some(schemas) = container["schemas"]
                .as_array_mut()
                .filter(|all| !all.contains(&json!(schema)))
            {
                schemas.push(json!(schema));
            }
            container = member_mut(container, schema);
        }
        let Some(part) = &self.part else {
            return set_member(container, &self.attribute, value);
        };
        let whole = member_mut(container, &self.attribute);
        let Some(entry_type) = &self.entry_type else {
            return set_member(whole, part, value);
        };
        let mut entries = whole.as_array().cloned().unwrap_or_default();
        let position = entries.iter().position(|entry| self.is_own_entry(entry));
        match position {
            Some(position) if value.is_none() && part == VALUE => drop(entries.remove(position)),
            Some(position) => set_member(&mut entries[position], part, value),
            None => entries
                .push(json!({"type": entry_type, part: value, "primary": entries.is_empty()})),
        }
        *whole = entries.into();
    }
}

/// The short name.
impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(schema) = self
            .schema
            .as_ref()
            .filter(|schema| *schema != ENTERPRISE_SCHEMA)
        {
            write!(f, "{schema}:")?;
        }
        f.write_str(&self.attribute)?;
        let part = self
            .part
            .iter()
            .filter(|part| self.entry_type.is_none() || *part != VALUE);
        self.entry_type
            .iter()
            .chain(part)
            .try_for_each(|name| write!(f, ".{name}"))
    }
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Bool(_) | Value::Number(_) => Some(value.to_string()),
        Value::Object(_) => text_of(member(value, VALUE)),
        _ => None,
    }
}

/// The member is added if it is missing.
fn member_mut<'a>(object: &'a mut Value, name: &str) -> &'a mut Value {
    if !object.is_object() {
        *object = Value::Object(Map::new());
    }
    let mut names = object.as_object().into_iter().flat_map(Map::keys);
    let spelling = names.find(|own| own.eq_ignore_ascii_case(name));
    let name = spelling.map_or(name, String::as_str).to_owned();
    &mut object[name]
}

fn set_member(object: &mut Value, name: &str, value: Option<Value>) {
    match (value, object.as_object_mut()) {
        (Some(value), _) => *member_mut(object, name) = value,
        (None, Some(members)) => members.retain(|own, _| !own.eq_ignore_ascii_case(name)),
        (None, None) => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_of_naming_an_attribute_has_one_short_name() {
        for (given, short) in [
            ("USERNAME", "userName"),
            ("emails[type eq \"work\"].value", "emails.work"),
            ("addresses.work.LOCALITY", "addresses.work.locality"),
            (&format!("{ENTERPRISE_SCHEMA}:manager.value"), "manager"),
            (
                "urn:example:2.0:User:badge.colour",
                "urn:example:2.0:User:badge.colour",
            ),
        ] {
            assert_eq!(Path::parse(given).unwrap().to_string(), short);
            assert!(Path::parse(short) == Path::parse(given), "{short}");
        }
        for given in [
            "titel",
            "name",
            "addresses.work",
            "emails.a\"b",
            "name.givenName.x",
            "urn:x:",
        ] {
            assert!(Path::parse(given).is_err(), "{given}");
        }
    }

    #[test]
    fn writing_one_entry_of_a_list_leaves_the_others() {
        let mut user = json!({"Emails": [{"type": "home", "value": "a@home"}]});
        let path = Path::parse("emails.work").unwrap();
        path.write(&mut user, &["a@work".to_owned()]);
        assert_eq!(path.read(&user), ["a@work"]);
        path.write(&mut user, &[]);
        assert_eq!(
            user,
            json!({"Emails": [{"type": "home", "value": "a@home"}]})
        );
    }
}
