//! Writes the rows of a query or a search as CSV that the task reads back unchanged.

use crate::connect::Cell;
use crate::input::fetch_error::FetchError;
use crate::input::read::SafeCsv;
use crate::input::spool::Spool;

/// It overrides whatever encoding the task names.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Those with which the task will read the file.
#[derive(Clone, Copy)]
pub struct Separators {
    pub columns: char,
    pub values: char,
}

pub struct TableWriter {
    spool: Spool,
    separators: Separators,
}

impl TableWriter {
    pub fn new(mut spool: Spool, separators: Separators) -> Result<Self, FetchError> {
        spool.push(BYTE_ORDER_MARK.as_bytes())?;
        Ok(Self { spool, separators })
    }

    pub fn write(&mut self, rows: impl IntoIterator<Item = Vec<Cell>>) -> Result<(), FetchError> {
        let mut csv = SafeCsv::new(Vec::new(), self.separators.columns);
        for row in rows {
            let texts = row.into_iter().map(|cell| match cell {
                Cell::Text(text) => text,
                Cell::List(values) => join_values(values, self.separators.values),
            });
            csv.write(texts).map_err(FetchError::Spool)?;
        }
        self.spool.push(&csv.finish().map_err(FetchError::Spool)?)
    }

    pub fn into_spool(self) -> Spool {
        self.spool
    }
}

/// A value that has the separator is put in quotes.
fn join_values(mut values: Vec<String>, separator: char) -> String {
    for value in &mut values {
        if value.contains(separator) || value.starts_with('"') {
            *value = format!("\"{}\"", value.replace('"', "\"\""));
        }
    }
    values.join(separator.encode_utf8(&mut [0; 4]))
}
