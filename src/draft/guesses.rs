//! A draft while it is being made: the settings so far, and the columns that are still free.

use std::rc::Rc;

use serde_json::Value;

use super::column::SampleColumn;
use super::names::Names;
use super::sample::FileSample;
use super::{Doubt, Draft};
use crate::input::read::normalize_name;
use crate::job::{Executor, Fields, IMPORT_FILE, Param, ParamType, Params};

pub type Column<'a> = Rc<SampleColumn<'a>>;

pub struct Guesses<'a> {
    sample: &'a FileSample,
    given: &'a Params,
    columns: Vec<Column<'a>>,
    used: Vec<&'a str>,
    draft: Draft,
}

impl<'a> Guesses<'a> {
    pub fn new(
        executor: &'static Executor,
        sample: &'a FileSample,
        given: &'a Params,
        null_values: &[String],
    ) -> Self {
        let columns = SampleColumn::all_of(sample, null_values);
        let mut guesses = Self {
            sample,
            given,
            columns: columns.into_iter().map(Rc::new).collect(),
            used: Vec::new(),
            draft: Draft {
                executor,
                params: given.clone(),
                fields: Fields::default(),
                source: None,
                doubts: Vec::new(),
                unmapped: Vec::new(),
            },
        };
        for param in executor.params() {
            let names = match param.kind {
                ParamType::Column => Vec::from_iter(given.text(param)),
                ParamType::Columns => given.list(param).collect(),
                _ => continue,
            };
            for name in names {
                let column = guesses.column_named(name);
                guesses.used.extend(column.map(|column| column.name));
            }
        }
        guesses
    }

    pub fn executor(&self) -> &'static Executor {
        self.draft.executor
    }

    pub fn columns(&self) -> &[Column<'a>] {
        &self.columns
    }

    fn column_named(&self, name: &str) -> Option<Column<'a>> {
        let name = normalize_name(name);
        let mut columns = self.columns.iter();
        let column = columns.find(|column| normalize_name(column.name) == name);
        column.cloned()
    }

    /// The column that the parameter names, whether it was given or guessed.
    pub fn column_of(&self, param: &Param) -> Option<Column<'a>> {
        self.column_named(self.draft.params.text(param)?)
    }

    pub fn is_given(&self, param: &Param) -> bool {
        self.given.get(param.name).is_some()
    }

    pub fn is_free(&self, column: &SampleColumn) -> bool {
        !self.used.contains(&column.name)
    }

    /// The free columns that have one of the names, with the likeliest first.
    pub fn candidates(&self, names: &[&str]) -> Vec<Column<'a>> {
        let mut ranked = Vec::new();
        for column in self.columns.iter().filter(|column| self.is_free(column)) {
            if let Some(rank) = column.parsed_name.rank(names) {
                ranked.push((rank, Rc::clone(column)));
            }
        }
        // Of two columns with equally good names, an empty one is the worse.
        ranked.sort_by_key(|(rank, column)| (!column.has_values(), *rank));
        ranked.into_iter().map(|(_, column)| column).collect()
    }

    /// Sets the parameter to the likeliest column whose values fit. The parameter's own name, with or
    /// without `column`, is the likeliest of all.
    pub fn map(
        &mut self,
        param: &Param,
        names: Names,
        fits: impl Fn(&SampleColumn) -> bool,
    ) -> Option<Column<'a>> {
        if self.is_given(param) {
            return self.column_of(param);
        }
        let own_name = format!("{} column?", param.name.trim_end_matches("column"));
        let candidates = self.candidates(&[&[own_name.as_str()], names].concat());
        let column = candidates.into_iter().find(|column| fits(column))?;
        self.set_column(param, &column);
        Some(column)
    }

    pub fn set_column(&mut self, param: &Param, column: &SampleColumn<'a>) {
        self.used.push(column.name);
        self.set(param, column.name);
    }

    /// A given parameter keeps its value.
    pub fn set(&mut self, param: &Param, value: impl Into<Value>) {
        self.set_named(param.name, value.into());
    }

    pub fn set_named(&mut self, param_name: &str, value: Value) {
        if self.given.get(param_name).is_none() {
            self.draft.params.set(param_name, value);
        }
    }

    pub fn unset(&mut self, param: &Param) {
        if self.is_given(param) {
            return;
        }
        if let Some(column) = self.column_of(param) {
            self.used.retain(|name| *name != column.name);
        }
        self.draft.params.unset(param.name);
    }

    /// Gives the field a rule in `[fields]`, in place of its column parameter.
    pub fn set_rule(&mut self, param: &Param, rule: Value, inputs: &[&SampleColumn<'a>]) {
        self.used.extend(inputs.iter().map(|column| column.name));
        self.draft.params.unset(param.name);
        self.draft.fields.set(param.field_name(), rule);
    }

    pub fn doubt(&mut self, param: &Param, text: impl Into<String>) {
        self.draft.doubts.push(Doubt {
            about: param.name,
            text: text.into(),
        });
    }

    pub fn into_draft(mut self) -> Draft {
        if self.sample.is_partial && self.executor().has_columns() {
            let count = self.sample.rows.len();
            self.doubt(
                &IMPORT_FILE,
                format!("Only the first {count} rows were looked at."),
            );
        }
        let names = self.sample.header.iter();
        let unmapped = names.filter(|name| !name.is_empty() && !self.used.contains(&name.as_str()));
        self.draft.unmapped = unmapped.cloned().collect();
        self.draft
    }
}
