//! Converts between a task's definition and the form's fields.
//!
//! A field is named after its path in the definition, such as `guard.percent`. A validation error
//! names the same path, so the form can show the error at its field.

use serde_json::{Value, json};

use super::triggers;
use super::values::{read_object, to_text};
use crate::error::Invalid;
use crate::http::console::form::Form;
use crate::input::source::Source;
use crate::job::{Executor, Param, Params};
use crate::task::{Definition, files};

const POLICY_FIELDS: [&str; 4] = ["timeout", "retries", "overlap", "dryRun"];
const GUARD_FIELDS: [&str; 6] = [
    "percent",
    "minimum",
    "maxCreates",
    "maxFailedPercent",
    "maxUpdatedPercent",
    "off",
];

/// The name of the field for one of the executor's parameters.
pub fn param_field(param_name: &str) -> String {
    format!("params.{param_name}")
}

pub fn from_definition(definition: &Definition, executor: &Executor) -> Form {
    let json = json!(definition);
    let mut form = Form::default();
    for name in POLICY_FIELDS {
        form.set(name, to_text(&json[name]));
    }
    for name in GUARD_FIELDS {
        form.set(format!("guard.{name}"), to_text(&json["guard"][name]));
    }
    form.set("description", to_text(&json["description"]));
    form.set("notify", definition.notify.join(" "));
    form.set("sample", to_text(&json["upload"]));
    form.set("fields", definition.fields.to_toml());
    form.set(
        "source",
        definition
            .source
            .as_ref()
            .map(Source::to_toml)
            .unwrap_or_default(),
    );
    for param in executor.params() {
        let text = if param.is_flag() {
            definition.params.flag(param).to_string()
        } else {
            param_text(&json["params"][param.name])
        };
        form.set(param_field(param.name), text);
    }
    if let Some(all_triggers) = json["triggers"].as_array() {
        for (index, trigger) in all_triggers.iter().enumerate() {
            triggers::set_from_json(&mut form, index, trigger);
        }
    }
    form
}

/// A tab cannot be typed into a field, so it is shown as `\t`. A parameter that takes one character
/// reads that as a tab.
fn param_text(value: &Value) -> String {
    let text = to_text(value);
    if text == "\t" { "\\t".to_owned() } else { text }
}

/// The definition that the form describes. It has not been validated.
pub fn to_definition_json(form: &Form, executor: &Executor) -> Result<Value, Invalid> {
    let description = form.get("description");
    let description = if description.trim().is_empty() {
        Value::Null
    } else {
        description.into()
    };
    let notify: Value = form.get("notify").split_whitespace().collect();
    let guard = read_object(form, "guard.", GUARD_FIELDS);
    let params = to_params(form, executor.params());
    let triggers: Value = (0..triggers::count(form))
        .map(|index| triggers::to_json(form, index))
        .collect();

    let mut definition = read_object(form, "", POLICY_FIELDS);
    definition.insert("executor".to_owned(), executor.name.into());
    definition.insert("description".to_owned(), description);
    definition.insert("notify".to_owned(), notify);
    definition.insert("guard".to_owned(), guard.into());
    definition.insert("params".to_owned(), json!(params));
    definition.insert("triggers".to_owned(), triggers);
    definition.insert("fields".to_owned(), toml_table(form, "fields")?);
    if !form.get("source").trim().is_empty() {
        definition.insert("source".to_owned(), toml_table(form, "source")?);
    }
    Ok(definition.into())
}

/// A table of the task that the form has as TOML, with or without its heading.
pub fn toml_table(form: &Form, name: &str) -> Result<Value, Invalid> {
    // A browser sends each line end as CRLF, which would change a template of several lines.
    let text = form.get(name).replace("\r\n", "\n");
    let mut table: toml::Table = text.parse().map_err(|error| Invalid::new(name, error))?;
    if table.len() == 1
        && let Some(inner) = table.remove(name)
    {
        return Ok(files::toml_to_json(inner));
    }
    Ok(files::toml_to_json(table.into()))
}

/// The values that the form has for the `declared` parameters.
pub fn to_params(form: &Form, declared: impl Iterator<Item = &'static Param>) -> Params {
    declared
        .filter_map(|param| Some((param.name, param_value(form, param)?)))
        .collect()
}

/// `None` leaves the parameter unset. That is so for an empty field, and for a flag that has its
/// default value.
fn param_value<'a>(form: &'a Form, param: &Param) -> Option<&'a str> {
    let text = form.get(&param_field(param.name));
    if !param.is_flag() {
        return if text.is_empty() { None } else { Some(text) };
    }
    // A browser does not send a checkbox that is not ticked.
    let value = if text.is_empty() { "false" } else { text };
    if param.default == Some(value) {
        None
    } else {
        Some(value)
    }
}
