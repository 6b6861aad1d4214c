//! The names that an expression about a record can read, and their values.

use minijinja::Value as TemplateValue;
use serde_json::Value;

use crate::directory::field::FieldShape;
use crate::directory::{Fields, Kind};
use crate::wording::suggest;

const KEY: &str = "key";
const ENABLED: &str = "enabled";
const GROUPS: &str = "groups";
const STATUS: &str = "status";
const EXTERNAL_IDS: &str = "externalIds";

/// One record, with everything that expressions may read about it.
pub struct RecordView<'a> {
    pub key: &'a str,
    pub fields: &'a Fields,
    pub is_enabled: bool,
    /// The status to show in place of the record's own, which would say that it has access.
    pub shown_status: Option<&'static str>,
    pub groups: Vec<&'a str>,
    /// The records that it refers to, each with the name of the field that does.
    pub referenced: Vec<(&'static str, &'a Fields)>,
}

pub enum Input {
    Key,
    Enabled,
    Groups,
    Own(Path),
    /// Such as `manager.email`.
    Referenced {
        field: &'static str,
        kind: Kind,
        path: Path,
    },
}

/// A value within one record.
pub enum Path {
    Field(&'static str),
    /// Such as `attributes.site`.
    Member(&'static str, String),
    /// `externalIds.hr` is the record's id in the feed `hr`.
    ExternalId(String),
}

impl Input {
    pub fn parse_all(kind: Kind, names: &[&str]) -> Result<Vec<Self>, String> {
        names.iter().map(|name| Self::parse(kind, name)).collect()
    }

    fn parse(kind: Kind, name: &str) -> Result<Self, String> {
        match name {
            KEY => return Ok(Self::Key),
            ENABLED => return Ok(Self::Enabled),
            GROUPS if kind == Kind::Users => return Ok(Self::Groups),
            _ => {}
        }
        if let Some((first, rest)) = name.split_once('.')
            && let Some(field) = kind.fields().iter().find(|field| field.name == first)
            && let (Some(referenced), FieldShape::Text) = (field.refers_to, field.shape)
        {
            return Ok(Self::Referenced {
                field: field.name,
                kind: referenced,
                path: Path::parse(referenced, rest, &[])?,
            });
        }
        let other_names: &[&str] = match kind {
            Kind::Users => &[KEY, ENABLED, GROUPS],
            _ => &[KEY, ENABLED],
        };
        Path::parse(kind, name, other_names).map(Self::Own)
    }

    pub fn value(&self, record: &RecordView) -> TemplateValue {
        match (self, record.shown_status) {
            (Self::Key, _) => record.key.into(),
            (Self::Enabled, _) => record.is_enabled.into(),
            (Self::Groups, _) => record.groups.iter().copied().collect(),
            (Self::Own(Path::Field(STATUS)), Some(status)) => status.into(),
            (Self::Own(path), _) => path.value(record.fields),
            (Self::Referenced { field, path, .. }, _) => {
                let found = record.referenced.iter().find(|(name, _)| name == field);
                found.map_or("".into(), |(_, fields)| path.value(fields))
            }
        }
    }

    pub fn reference(&self) -> Option<(&'static str, Kind)> {
        match self {
            Self::Referenced { field, kind, .. } => Some((field, *kind)),
            _ => None,
        }
    }

    pub fn tells_access(&self) -> bool {
        matches!(self, Self::Enabled | Self::Own(Path::Field(STATUS)))
    }
}

impl Path {
    /// `other_names` are suggested too, if `name` is not known.
    fn parse(kind: Kind, name: &str, other_names: &[&'static str]) -> Result<Self, String> {
        let (first, member) = name.split_once('.').unwrap_or((name, ""));
        let Some(field) = kind.shown_fields().find(|field| *field == first) else {
            let hint = suggest(
                first,
                kind.shown_fields().chain(other_names.iter().copied()),
            );
            return Err(format!("{kind} have no field '{first}'; {hint}"));
        };
        let stored = kind.fields().iter().find(|stored| stored.name == field);
        let is_map = stored.is_some_and(|stored| stored.shape == FieldShape::TextMap);
        match member {
            "" if is_map => Err(format!(
                "name one of the {field}, as in {field}['Cost Centre']"
            )),
            "" => Ok(Self::Field(field)),
            _ if is_map => Ok(Self::Member(field, member.to_owned())),
            _ if field == EXTERNAL_IDS => Ok(Self::ExternalId(member.to_owned())),
            _ => Err(format!("the field {field} has no part '{member}'")),
        }
    }

    fn value(&self, fields: &Fields) -> TemplateValue {
        let found = match self {
            Self::Field(name) => fields.get(*name),
            Self::Member(name, member) => fields.get(*name).and_then(|map| map.get(member)),
            Self::ExternalId(provider) => {
                let mut ids = fields
                    .get(EXTERNAL_IDS)
                    .and_then(Value::as_array)
                    .into_iter()
                    .flatten();
                ids.find(|id| id["provider"] == **provider)
                    .map(|id| &id["id"])
            }
        };
        template_value(found.unwrap_or(&Value::Null))
    }
}

/// What is not set is blank, as an empty cell is.
fn template_value(value: &Value) -> TemplateValue {
    match value {
        Value::Null => "".into(),
        Value::Bool(flag) => (*flag).into(),
        Value::String(text) => text.as_str().into(),
        Value::Number(number) => number.to_string().into(),
        Value::Array(values) => values.iter().map(template_value).collect(),
        Value::Object(members) => {
            let members = members
                .iter()
                .map(|(name, value)| (name.clone(), template_value(value)));
            std::collections::BTreeMap::from_iter(members).into()
        }
    }
}
