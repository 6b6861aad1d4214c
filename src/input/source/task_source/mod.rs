//! A task's `[source]`: a query, an LDAP search, paged JSON, or a program's output.
//!
//! Whatever it is, it is read to its end and becomes one file. A read that is not known to be
//! complete fails, so that half a list never reaches a sweep.

mod declared;
mod ldap;
mod page;
mod pages;
mod paging_hints;
mod program;
mod table_writer;

pub use self::declared::Source;
use self::declared::SourceKind;
pub use self::table_writer::Separators;
use self::table_writer::TableWriter;
use super::FetchContext;
use crate::connect::program::RunVariables;
use crate::connect::sql::QueryRows;
use crate::connect::{ConnectError, Connection};
use crate::input::fetch_error::FetchError;
use crate::input::spool::Spool;

impl FetchContext<'_> {
    pub fn fetch_source(
        &self,
        source: &Source,
        separators: Separators,
        run: RunVariables,
    ) -> Result<Spool, FetchError> {
        let kind = source
            .kind()
            .map_err(|error| FetchError::refused("the source", error))?;
        let origin = Origin {
            connection_name: source.connection.as_deref().unwrap_or_default(),
            context: self,
        };
        match kind {
            SourceKind::Query(query) => fetch_query(&origin, query, separators),
            SourceKind::Search(search) => ldap::fetch(&origin, &search, separators),
            SourceKind::Pages(list) => pages::fetch(&origin, &list),
            SourceKind::Program { name, file } => program::fetch(self, name, file, run),
        }
    }
}

/// The connection that a source reads from.
struct Origin<'a> {
    connection_name: &'a str,
    context: &'a FetchContext<'a>,
}

impl Origin<'_> {
    fn connection(&self) -> Result<Connection, FetchError> {
        let connection = self.context.connection(self.connection_name);
        connection.map_err(|error| self.error(ConnectError::Refused(error)))
    }

    fn spool(&self, extension: &str) -> Result<Spool, FetchError> {
        self.context
            .spool(&format!("{}.{extension}", self.connection_name))
    }

    fn error(&self, error: ConnectError) -> FetchError {
        FetchError::of_call(format!("the connection '{}'", self.connection_name), error)
    }
}

fn fetch_query(origin: &Origin, query: &str, separators: Separators) -> Result<Spool, FetchError> {
    let mut rows = QueryRows::start(origin.connection()?, query, origin.context.deadline());
    let mut table = TableWriter::new(origin.spool("csv")?, separators)?;
    while let Some(batch) = rows.next_batch().map_err(|error| origin.error(error))? {
        table.write(batch)?;
    }
    Ok(table.into_spool())
}
