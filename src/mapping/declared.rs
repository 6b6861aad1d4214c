//! Reads what a task says about its fields: the column parameters, `[fields]` and `where`.
//!
//! `xcolumn = "A"` is short for `x = { column = "A" }`, so both become a rule here.

use serde_json::Value;

use super::records::RecordMapping;
use super::rule::{FieldRule, RULE_KEYS, RuleOptions};
use super::template::{RunConstants, Template, TemplateKind};
use crate::error::Invalid;
use crate::job::file_params::WHERE;
use crate::job::{Executor, FieldRoles, Fields, Param, ParamType, Params};
use crate::wording::suggest;

const ATTRIBUTES: &str = "attributes";

/// The part of a record that a rule fills.
#[derive(Clone)]
pub enum Target {
    Field(&'static Param),
    Attribute(String),
}

impl Target {
    /// Its key in `[fields]`.
    pub fn key(&self) -> String {
        match self {
            Self::Field(param) => param.field_name().to_owned(),
            Self::Attribute(name) => format!("{ATTRIBUTES}.{name}"),
        }
    }

    pub fn is(&self, param: &Param) -> bool {
        matches!(self, Self::Field(own) if own.name == param.name)
    }

    pub fn is_one_of(&self, params: &[Param]) -> bool {
        params.iter().any(|param| self.is(param))
    }
}

/// A task's parameters, once they and its `[fields]` have passed their checks.
pub struct CheckedParams {
    pub params: Params,
    pub warnings: Vec<String>,
}

/// Checks a task's parameters and `[fields]`, each alone and against each other.
pub fn check_params_and_fields(
    executor: &Executor,
    params: &Params,
    fields: &Fields,
) -> Result<CheckedParams, Invalid> {
    let in_params = |error: Invalid| error.within("params");
    if let Some(target_type) = &executor.target {
        let params = params.validated(executor.params()).map_err(in_params)?;
        let warnings = (executor.check)(&params).map_err(in_params)?;
        RecordMapping::check(target_type, &params, fields)?;
        return Ok(CheckedParams { params, warnings });
    }
    let constants = RunConstants::default();
    let rules = rules_in_table(executor, fields, constants)?;
    let is_in_table = |param: &Param| rules.iter().any(|(target, _)| target.is(param));

    let mut declared: Vec<Param> = executor.params().copied().collect();
    for param in &mut declared {
        param.required &= !is_in_table(param);
    }
    let params = params.validated(declared.iter()).map_err(in_params)?;
    refuse_both_forms(executor, &params, &rules)?;
    row_filter(&params, constants)?;

    // To the executor's own check, a field in the table is a column parameter that is set.
    let mut with_both_forms = params.clone();
    for param in executor.params().filter(|param| is_in_table(param)) {
        with_both_forms.set(param.name, param.field_name());
    }
    let warnings = (executor.check)(&with_both_forms).map_err(in_params)?;
    Ok(CheckedParams { params, warnings })
}

/// The rules that the column parameters stand for.
pub fn rules_in_params(executor: &Executor, params: &Params) -> Vec<(Target, FieldRule)> {
    let mut rules = Vec::new();
    for param in column_params(executor) {
        if let Some(column) = params.text(param) {
            rules.push((Target::Field(param), FieldRule::of_column(column)));
        }
    }
    if let Some(param) = executor.fields.and_then(|roles| roles.attributes) {
        for column in params.list(&param) {
            rules.push((
                Target::Attribute(column.to_owned()),
                FieldRule::of_column(column),
            ));
        }
    }
    rules
}

pub fn rules_in_table(
    executor: &Executor,
    fields: &Fields,
    constants: RunConstants,
) -> Result<Vec<(Target, FieldRule)>, Invalid> {
    if fields.is_empty() {
        return Ok(Vec::new());
    }
    let Some(roles) = executor.fields else {
        return Err(Invalid::new(
            "fields",
            format!("the executor {} takes none", executor.name),
        ));
    };
    let mut rules: Vec<(Target, FieldRule)> = Vec::new();
    for (key, entry) in flattened_entries(fields)? {
        let invalid = |message| Invalid::new(&key, message).within("fields");
        let target = find_target(executor, roles, &key).map_err(invalid)?;
        if rules
            .iter()
            .any(|(earlier, _)| earlier.key() == target.key())
        {
            return Err(invalid("is given twice".to_owned()));
        }
        let rule = parse_rule(&key, entry, &target, roles, constants);
        rules.push((target, rule.map_err(|error| error.within("fields"))?));
    }
    Ok(rules)
}

/// The parameter `where`, if it is set.
pub fn row_filter(params: &Params, constants: RunConstants) -> Result<Option<Template>, Invalid> {
    let Some(source) = params.text(&WHERE) else {
        return Ok(None);
    };
    match Template::new(source, TemplateKind::Condition, constants) {
        Ok(template) => Ok(Some(template)),
        Err(problem) => Err(Invalid::new(WHERE.name, problem).within("params")),
    }
}

fn column_params(executor: &Executor) -> impl Iterator<Item = &'static Param> {
    executor
        .params()
        .filter(|param| param.kind == ParamType::Column)
}

/// `attributes.site = ...` is a nested table in TOML. It gets the same key as the quoted form has.
fn flattened_entries(fields: &Fields) -> Result<Vec<(String, &Value)>, Invalid> {
    let mut entries = Vec::new();
    for (key, entry) in fields.iter() {
        if key != ATTRIBUTES {
            entries.push((key.clone(), entry));
            continue;
        }
        let Value::Object(attributes) = entry else {
            let message = "name each attribute, as in attributes.site = \"{{ Location }}\"";
            return Err(Invalid::new(key, message).within("fields"));
        };
        for (name, entry) in attributes {
            entries.push((format!("{ATTRIBUTES}.{name}"), entry));
        }
    }
    Ok(entries)
}

/// Case is ignored, as in the names of parameters. The `x` of `xcolumn` names the field too.
fn find_target(executor: &Executor, roles: &FieldRoles, key: &str) -> Result<Target, String> {
    let has_attributes = roles.attributes.is_some();
    if has_attributes && let Some((ATTRIBUTES, name)) = key.split_once('.') {
        if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
            return Err("give the attribute a name, without padding".to_owned());
        }
        return Ok(Target::Attribute(name.to_owned()));
    }
    let has_key = |param: &&Param| {
        let names = [param.field_name(), param.name.trim_end_matches("column")];
        names.iter().any(|name| name.eq_ignore_ascii_case(key))
    };
    if let Some(param) = column_params(executor).find(has_key) {
        return Ok(Target::Field(param));
    }
    if RULE_KEYS.contains(&key) {
        return Err("belongs in the table of one field".to_owned());
    }
    let names = column_params(executor).map(Param::field_name);
    let hint = suggest(
        key,
        names.chain(has_attributes.then_some("attributes.NAME")),
    );
    Err(format!("there is no such field; {hint}"))
}

fn parse_rule(
    key: &str,
    entry: &Value,
    target: &Target,
    roles: &FieldRoles,
    constants: RunConstants,
) -> Result<FieldRule, Invalid> {
    let is_id = target.is(&roles.id);
    let options = RuleOptions {
        template_kind: if is_id {
            TemplateKind::Identifier
        } else {
            TemplateKind::Text
        },
        constants,
        can_be_unique: target.is_one_of(roles.unique),
        can_be_cleared: !is_id && !target.is_one_of(roles.never_cleared),
    };
    let rule = FieldRule::parse(key, entry, options)?;
    // A full feed would otherwise archive everyone but one.
    if is_id && rule.input_names().is_empty() {
        let message = "reads no column, so all rows would have one id; \
                       put the column's name in braces, as in \"{{ row['Emp No'] }}\"";
        return Err(Invalid::new(key, message));
    }
    Ok(rule)
}

fn refuse_both_forms(
    executor: &Executor,
    params: &Params,
    in_table: &[(Target, FieldRule)],
) -> Result<(), Invalid> {
    for (target, _) in rules_in_params(executor, params) {
        if !in_table
            .iter()
            .any(|(other, _)| other.key() == target.key())
        {
            continue;
        }
        let param = match target {
            Target::Field(param) => Some(*param),
            Target::Attribute(_) => executor.fields.and_then(|roles| roles.attributes),
        };
        let name = param.map(|param| param.name).unwrap_or_default();
        let message = format!("is also given by the parameter {name}; remove one of them");
        return Err(Invalid::new(target.key(), message).within("fields"));
    }
    Ok(())
}
