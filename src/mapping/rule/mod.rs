//! The rule for one field: where its value comes from, and when it is set.
//!
//! A rule knows no file and no record, so it serves any source and any target.

mod parse;
mod value_table;

use std::borrow::Cow;

pub use self::parse::{RULE_KEYS, RuleOptions};
use self::value_table::ValueTable;
use super::template::{RenderError, Template, as_text};
use crate::input::read::{clean, find_control_character};

pub enum Source {
    Column(String),
    Template(Box<Template>),
}

/// What a blank value does to its field.
#[derive(Clone, Copy, PartialEq)]
pub enum Blank {
    Keep,
    Clear,
}

pub struct FieldRule {
    pub source: Source,
    values: Option<ValueTable>,
    /// `None` leaves it to the task's parameters.
    pub blank: Option<Blank>,
    /// Whether the field is set only while it has no value.
    pub is_set_once: bool,
    /// Whether a value that is taken gets a number.
    pub is_unique: bool,
    max_length: Option<usize>,
    /// Whether the value may be an address, whose `@` and domain are never cut.
    may_be_address: bool,
}

/// What a row does to one field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FieldUpdate<T> {
    Keep,
    Clear,
    Set(T),
}

impl<T> FieldUpdate<T> {
    pub fn apply_to(self, field: &mut Option<impl From<T>>) {
        match self {
            Self::Keep => {}
            Self::Clear => *field = None,
            Self::Set(value) => *field = Some(value.into()),
        }
    }
}

/// Why a rule gives no value.
#[derive(Debug, thiserror::Error)]
pub enum RuleError {
    #[error(transparent)]
    Template(#[from] RenderError),
    #[error("the template's result holds {0}")]
    ControlCharacter(String),
    #[error("'{0}' is not listed in `values`")]
    NotListed(String),
    #[error("`maxLength` leaves no room before the @")]
    NoRoom,
}

impl FieldRule {
    /// The rule that a parameter such as `emailcolumn` stands for.
    pub fn of_column(name: &str) -> Self {
        Self::of_source(Source::Column(name.to_owned()))
    }

    fn of_source(source: Source) -> Self {
        Self {
            source,
            values: None,
            blank: None,
            is_set_once: false,
            is_unique: false,
            max_length: None,
            may_be_address: false,
        }
    }

    /// The names that the rule reads.
    pub fn input_names(&self) -> Vec<&str> {
        match &self.source {
            Source::Column(name) => vec![name],
            Source::Template(template) => template.input_names(),
        }
    }

    /// Whether the value is simply that of a column.
    pub fn is_plain_column(&self) -> bool {
        matches!(self.source, Source::Column(_))
            && self.values.is_none()
            && self.max_length.is_none()
    }

    /// Works out the value. `inputs` has a text for each of [`Self::input_names`].
    pub fn evaluate<'i>(
        &self,
        mut inputs: impl Iterator<Item = &'i str>,
    ) -> Result<String, RuleError> {
        match &self.source {
            Source::Column(_) => self.finish(inputs.next().unwrap_or_default().to_owned()),
            Source::Template(_) => self.evaluate_values(inputs.map(Into::into)),
        }
    }

    /// Like [`Self::evaluate`], with inputs that may also be flags and lists.
    pub fn evaluate_values(
        &self,
        mut inputs: impl Iterator<Item = minijinja::Value>,
    ) -> Result<String, RuleError> {
        let text = match &self.source {
            Source::Column(_) => as_text(&inputs.next().unwrap_or_default())?,
            Source::Template(template) => template.render(inputs.collect())?,
        };
        self.finish(clean_result(text)?)
    }

    /// Applies `values` and `maxLength`.
    fn finish(&self, mut value: String) -> Result<String, RuleError> {
        if let Some(table) = &self.values {
            value = table.translate(value)?;
        }
        if self
            .max_length
            .is_some_and(|max| value.chars().count() > max)
        {
            value = self.with_suffix(&value, "").ok_or(RuleError::NoRoom)?;
        }
        Ok(value)
    }

    /// `value`, and then `value` with the numbers from 2, for as long as they fit in `maxLength`.
    /// The first `skipped` of them are left out.
    pub fn candidates<'a>(
        &'a self,
        value: &'a str,
        skipped: usize,
    ) -> impl Iterator<Item = String> + 'a {
        (skipped + 1..).map_while(|number| match number {
            1 => Some(value.to_owned()),
            _ => self.with_suffix(value, &number.to_string()),
        })
    }

    /// Adds `suffix`, and cuts the text before it to fit `maxLength`. `None` if none would be left.
    fn with_suffix(&self, value: &str, suffix: &str) -> Option<String> {
        let domain_start = value.rfind('@').filter(|_| self.may_be_address);
        let (name, domain) = value.split_at(domain_start.unwrap_or(value.len()));
        let max_length = self.max_length.unwrap_or(usize::MAX);
        let room = max_length.checked_sub(suffix.len() + domain.chars().count())?;
        let name = match name.char_indices().nth(room) {
            Some((0, _)) => return None,
            Some((end, _)) => name[..end].trim_end(),
            None => name,
        };
        Some(format!("{name}{suffix}{domain}"))
    }
}

/// Treats a template's result as the reader treats a cell.
fn clean_result(text: String) -> Result<String, RuleError> {
    let is_printable_ascii = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if !is_printable_ascii && let Some(found) = find_control_character(&text) {
        return Err(RuleError::ControlCharacter(found));
    }
    Ok(match clean(&text) {
        Cow::Borrowed(trimmed) if trimmed.len() == text.len() => text,
        cleaned => cleaned.into_owned(),
    })
}
