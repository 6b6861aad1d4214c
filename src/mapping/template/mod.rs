//! Jinja templates that give one value each.
//!
//! A template knows no file and no record. It lists the names that it reads, its inputs, and is
//! given one value for each. minijinja runs it, after `compiler` has checked and rewritten it.

mod calls;
mod compare;
mod compiler;
mod environment;
mod expressions;
mod filters;
mod names;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use chrono::NaiveDate;
use minijinja::value::Object;
use minijinja::{Environment, ErrorKind, Value};

use self::compiler::Compiler;
use crate::input::read::DateColumn;

/// Each template has an environment of its own, and this name in it.
const NAME: &str = "template";
/// A result may be this much longer than twice its inputs.
const MAX_ADDED_BYTES: usize = 4096;

/// What is the same for every row of a run.
#[derive(Clone, Copy, Default)]
pub struct RunConstants {
    pub today: NaiveDate,
    /// Reads a date for which the template gives no pattern.
    pub dates: DateColumn,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TemplateKind {
    Text,
    /// Text that identifies a record. It fails if one of its parts is blank.
    Identifier,
    /// A DN. Whatever an expression gives is escaped, so it stays one value within the DN.
    Dn,
    /// An expression without braces. The result is blank if the expression is false.
    Condition,
}

/// A name that a template reads. A nested name is a dotted path.
pub struct TemplateInput {
    pub name: String,
    /// Whether the template has a value to use in its place, with `or` or `default`.
    pub has_fallback: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    #[error("the template does too much work; look for a loop that is too long")]
    TooMuchWork,
    #[error("the template's result is too long")]
    TooLong,
    #[error("{0}")]
    Failed(String),
}

pub struct Template {
    environment: Environment<'static>,
    inputs: Vec<TemplateInput>,
}

impl Template {
    /// An error says what is wrong, and where in `source`.
    pub fn new(source: &str, kind: TemplateKind, constants: RunConstants) -> Result<Self, String> {
        let mut environment = environment::new(constants);
        let compiled = Compiler::compile(source, kind, &mut environment)?;
        // The source has parsed, so only the added brackets can be too many for the parser.
        environment
            .add_template_owned(NAME, compiled.source)
            .map_err(|error| format!("the template is too complex: {}", describe(&error)))?;
        Ok(Self {
            environment,
            inputs: compiled.inputs,
        })
    }

    pub fn inputs(&self) -> &[TemplateInput] {
        &self.inputs
    }

    pub fn input_names(&self) -> Vec<&str> {
        self.inputs
            .iter()
            .map(|input| input.name.as_str())
            .collect()
    }

    /// `values` has one value for each of [`Self::inputs`].
    pub fn render(&self, values: Vec<Value>) -> Result<String, RenderError> {
        let input_bytes: usize = values.iter().filter_map(Value::as_str).map(str::len).sum();
        let template = self.environment.get_template(NAME)?;
        let text = template.render(Value::from_object(InputValues(values)))?;
        if text.len() > 2 * input_bytes + MAX_ADDED_BYTES {
            return Err(RenderError::TooLong);
        }
        Ok(text)
    }
}

/// The text that a template prints for the value.
pub fn as_text(value: &Value) -> Result<String, RenderError> {
    Ok(filters::text::of(value)?.into_owned())
}

impl From<minijinja::Error> for RenderError {
    fn from(error: minijinja::Error) -> Self {
        match error.kind() {
            ErrorKind::OutOfFuel => Self::TooMuchWork,
            _ => Self::Failed(describe(&error)),
        }
    }
}

fn describe(error: &minijinja::Error) -> String {
    match error.detail() {
        Some(detail) => detail.to_owned(),
        None => error.kind().to_string(),
    }
}

/// A compiled template calls its inputs `_0`, `_1` and so on.
#[derive(Debug)]
struct InputValues(Vec<Value>);

impl Object for InputValues {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.get_value_by_str(key.as_str()?)
    }

    fn get_value_by_str(self: &Arc<Self>, key: &str) -> Option<Value> {
        let index: usize = key.strip_prefix('_')?.parse().ok()?;
        self.0.get(index).cloned()
    }
}
