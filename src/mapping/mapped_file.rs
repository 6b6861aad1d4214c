//! A table or a JSON file whose rows are read through a task's mapping.

use std::rc::Rc;

use chrono::NaiveDate;

use super::columns::Mapping;
use super::row::MappedRow;
use super::survey;
use super::template::RunConstants;
use crate::input::read::{Column, DateColumn, JsonFile, Table};
use crate::job::{Abort, FailureCode, Origin, Rows, Setup, Survey};

/// A file that has passed its survey. Its rows can be read more than once.
pub struct MappedFile {
    mapping: Rc<Mapping>,
    format: MappedFormat,
    warnings: Vec<String>,
}

#[derive(Clone)]
pub enum MappedFormat {
    Table {
        table: Box<Table>,
        /// The table's column for each of the mapping's.
        columns: Vec<Option<Column>>,
    },
    Json(JsonFile),
}

impl MappedFile {
    /// Checks the run's whole file. Fails if it lacks a column that the task names. `today` is the
    /// day that templates see, and must be the same on every attempt.
    pub fn open(setup: &Setup, today: NaiveDate) -> Result<Self, Abort> {
        let file = setup.input_file()?;
        let options = setup.read_options();
        let constants = RunConstants {
            today,
            dates: DateColumn::new(&options),
        };
        let mut mapping = Mapping::new(setup, constants, file.is_json())
            .map_err(|error| Abort::failed(FailureCode::Parameter, error))?;
        let format = if file.is_json() {
            survey::survey_json(&file, &options, &mut mapping)?
        } else {
            survey::survey_table(&file, &options, &mut mapping)?
        };
        survey::refuse_endless_templates(&format, &mapping)?;
        let mut warnings = survey::infer_order_of_dates(&format, &mut mapping)?;
        warnings.extend(survey::templates_without_braces(&format, &mapping));
        Ok(Self {
            mapping: Rc::new(mapping),
            format,
            warnings,
        })
    }

    pub fn mapping(&self) -> &Rc<Mapping> {
        &self.mapping
    }

    /// What the check of the file has found.
    pub fn to_survey(&self) -> Survey {
        let mut survey = match &self.format {
            MappedFormat::Table { table, .. } => Survey::of([table.as_ref()]),
            MappedFormat::Json(file) => Survey::of([file]),
        };
        survey.warnings.extend_from_slice(&self.warnings);
        survey
    }

    /// Reads the file from its first row. Only the id and `where` are worked out for every row.
    pub fn rows(&self) -> Result<Rows<MappedRow>, Abort> {
        self.format.rows(Rc::clone(&self.mapping))
    }
}

type MappedRows<'m> = Box<dyn Iterator<Item = Result<(Origin, MappedRow), Abort>> + 'm>;

impl MappedFormat {
    pub fn rows<'m>(
        &self,
        mapping: impl std::ops::Deref<Target = Mapping> + 'm,
    ) -> Result<MappedRows<'m>, Abort> {
        Ok(match self.clone() {
            Self::Table { table, columns } => {
                Box::new((0..).zip(table.rows()?).map(move |(position, row)| {
                    let row = row?;
                    let mapped = mapping.read_table_row(&table, &columns, &row, position);
                    let origin = Origin::of_row(table.name(), &row, mapped.id());
                    Ok((origin, mapped))
                }))
            }
            Self::Json(file) => Box::new((0..).zip(file.entries(None)?).map(
                move |(position, entry)| {
                    let mut entry = entry?;
                    let mapped = mapping.read_json_entry(&entry, position);
                    let origin = Origin::of_entry(file.name(), &mut entry, mapped.id());
                    Ok((origin, mapped))
                },
            )),
        })
    }
}
