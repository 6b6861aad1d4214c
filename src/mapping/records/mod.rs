//! How a record's fields become the attributes of its account in a target.

mod entries;
mod input;

use serde_json::Value;

use self::entries::{DeclaredField, declared_fields};
use self::input::Input;
pub use self::input::RecordView;
use super::rule::{Blank, FieldRule, RuleError, RuleOptions};
use super::template::{RunConstants, Template, TemplateKind};
use crate::directory::Kind;
use crate::error::Invalid;
use crate::job::target::params::{self, WHERE};
use crate::job::target::{Target, TargetType};
use crate::job::{Fields, Params};

/// A task's `where` and `[fields]`, over its target's defaults.
pub struct RecordMapping {
    scope: Option<(Template, Vec<Input>)>,
    pub attributes: Vec<MappedAttribute>,
    /// The attribute that refers to the manager's account, unless the task drops or maps it.
    pub manager_attribute: Option<&'static str>,
}

pub struct MappedAttribute {
    pub name: String,
    /// One for each of its values.
    rules: Vec<(FieldRule, Vec<Input>)>,
    /// Whether it is written only when the account is created.
    pub is_set_once: bool,
    pub is_kept_if_blank: bool,
    /// A password is never read, compared or logged.
    pub is_password: bool,
}

impl RecordMapping {
    /// Checks a task as far as that needs no server.
    pub fn check(
        target_type: &TargetType,
        params: &Params,
        fields: &Fields,
    ) -> Result<(), Invalid> {
        let constants = RunConstants::default();
        parse_scope(params, constants)?;
        let declared = declared_fields(fields);
        let mut mapped_keys = Vec::new();
        for DeclaredField { key, rule } in &declared {
            if let Some(rule) = rule {
                MappedAttribute::parse(key, rule, target_type, params::kind(params), constants)?;
                mapped_keys.push(key.as_str());
            }
        }
        (target_type.check_fields)(params, &mapped_keys)
    }

    pub fn new(
        target_type: &TargetType,
        target: &dyn Target,
        params: &Params,
        fields: &Fields,
        today: chrono::NaiveDate,
    ) -> Result<Self, Invalid> {
        let constants = RunConstants {
            today,
            ..RunConstants::default()
        };
        let kind = params::kind(params);
        let parse = |name: &str, rule: &Value| {
            MappedAttribute::parse(name, rule, target_type, kind, constants)
        };
        let mut attributes = Vec::new();
        let mut given_names = Vec::new();
        for DeclaredField { key, rule } in declared_fields(fields) {
            let invalid = |message| Invalid::new(&key, message).within("fields");
            let name = target.attribute_name(&key).map_err(invalid)?;
            if given_names.contains(&name) {
                return Err(invalid("is given twice".to_owned()));
            }
            if let Some(rule) = rule {
                attributes.push(parse(&name, rule)?);
            }
            given_names.push(name);
        }
        let info = target.info();
        for (name, rule) in &info.default_fields {
            if !given_names.contains(name) {
                attributes.push(parse(name, rule)?);
            }
        }
        let is_default = |name: &&str| !given_names.iter().any(|given| given == name);
        Ok(Self {
            scope: parse_scope(params, constants)?,
            attributes,
            manager_attribute: info.manager_attribute.filter(is_default),
        })
    }

    pub fn has_scope(&self) -> bool {
        self.scope.is_some()
    }

    pub fn is_in_scope(&self, record: &RecordView) -> Result<bool, String> {
        let Some((condition, inputs)) = &self.scope else {
            return Ok(true);
        };
        let values = inputs.iter().map(|input| input.value(record)).collect();
        match condition.render(values) {
            Ok(result) => Ok(!result.is_empty()),
            Err(error) => Err(format!("where: {error}")),
        }
    }

    /// Whether any expression reads the names of the record's groups.
    pub fn reads_groups(&self) -> bool {
        self.inputs().any(|input| matches!(input, Input::Groups))
    }

    /// The fields through which expressions read other records, each with the kind that it refers to.
    pub fn references(&self) -> Vec<(&'static str, Kind)> {
        let mut references = Vec::from_iter(self.inputs().filter_map(Input::reference));
        references.sort();
        references.dedup();
        references
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        let of_scope = self.scope.iter().flat_map(|(_, inputs)| inputs);
        of_scope.chain(self.attributes.iter().flat_map(MappedAttribute::inputs))
    }
}

impl MappedAttribute {
    fn parse(
        name: &str,
        entry: &Value,
        target_type: &TargetType,
        kind: Kind,
        constants: RunConstants,
    ) -> Result<Self, Invalid> {
        let is_dn = target_type
            .dn_field
            .is_some_and(|field| field.eq_ignore_ascii_case(name));
        let options = RuleOptions {
            template_kind: if is_dn {
                TemplateKind::Dn
            } else {
                TemplateKind::Text
            },
            constants,
            can_be_unique: false,
            can_be_cleared: true,
        };
        let entries = entry
            .as_array()
            .map_or(std::slice::from_ref(entry), Vec::as_slice);
        let mut rules = Vec::new();
        for entry in entries {
            let rule =
                FieldRule::parse(name, entry, options).map_err(|error| error.within("fields"))?;
            let inputs = Input::parse_all(kind, &rule.input_names())
                .map_err(|message| Invalid::new(name, message).within("fields"))?;
            rules.push((rule, inputs));
        }
        let is_password = is_password(name);
        Ok(Self {
            name: name.to_owned(),
            is_set_once: is_password || rules.iter().any(|(rule, _)| rule.is_set_once),
            is_kept_if_blank: rules
                .iter()
                .any(|(rule, _)| rule.blank == Some(Blank::Keep)),
            is_password,
            rules,
        })
    }

    /// The values that are not blank, each once. An error names the attribute.
    pub fn values(&self, record: &RecordView) -> Result<Vec<String>, String> {
        let mut values = Vec::with_capacity(self.rules.len());
        for (rule, inputs) in &self.rules {
            let result = rule.evaluate_values(inputs.iter().map(|input| input.value(record)));
            let value = result.map_err(|error| self.describe(&error))?;
            if !value.is_empty() && !values.contains(&value) {
                values.push(value);
            }
        }
        Ok(values)
    }

    /// Whether its value depends on whether the record has access.
    pub fn reads_access(&self) -> bool {
        self.inputs().any(Input::tells_access)
    }

    /// Whether it says that and nothing else.
    pub fn reads_only_access(&self) -> bool {
        self.reads_access() && self.inputs().all(Input::tells_access)
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.rules.iter().flat_map(|(_, inputs)| inputs)
    }

    fn describe(&self, error: &RuleError) -> String {
        if self.is_password {
            format!("{}: its rule gives no value", self.name)
        } else {
            format!("{}: {error}", self.name)
        }
    }
}

fn is_password(attribute: &str) -> bool {
    let letters = attribute.to_lowercase().replace(['_', '-'], "");
    let endings = ["password", "passwordhash", "passwd", "pwd"];
    endings.iter().any(|ending| letters.ends_with(ending))
}

fn parse_scope(
    params: &Params,
    constants: RunConstants,
) -> Result<Option<(Template, Vec<Input>)>, Invalid> {
    let Some(source) = params.text(&WHERE) else {
        return Ok(None);
    };
    let invalid = |problem| Invalid::new(WHERE.name, problem).within("params");
    let condition = Template::new(source, TemplateKind::Condition, constants).map_err(invalid)?;
    let inputs =
        Input::parse_all(params::kind(params), &condition.input_names()).map_err(invalid)?;
    Ok(Some((condition, inputs)))
}
