//! The client for other programs' databases: PostgreSQL, MySQL or MariaDB, and SQLite.
//!
//! Every value goes in and comes out as text, so the client needs to know no column's type.

mod mysql;
mod postgres;
mod query;
mod sqlite;

use diesel::backend::Backend;
use diesel::deserialize::FromSql;
use diesel::row::{Field, Row};
use diesel::sql_types::Text;

pub use self::query::QueryRows;
use super::{Address, ConnectError, Connection, deadline};
use crate::store::StoreError;

const PROTOCOLS: &str = "postgres://, mysql:// or sqlite:";

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Postgres,
    Mysql,
    Sqlite,
}

impl Dialect {
    /// Makes any text the name of one table or column.
    pub fn quote(self, name: &str) -> String {
        match self {
            Self::Postgres => format!("\"{}\"", name.replace('"', "\"\"")),
            // SQLite would take an unknown name in double quotes for a text.
            Self::Mysql | Self::Sqlite => format!("`{}`", name.replace('`', "``")),
        }
    }

    /// What stands for the parameter with this number, which counts from 1.
    pub fn placeholder(self, number: usize) -> String {
        match self {
            Self::Postgres => format!("${number}"),
            Self::Mysql | Self::Sqlite => "?".to_owned(),
        }
    }

    pub fn as_text(self, expression: &str) -> String {
        match self {
            Self::Mysql => format!("CAST({expression} AS CHAR)"),
            Self::Postgres | Self::Sqlite => format!("CAST({expression} AS TEXT)"),
        }
    }
}

/// `None` is NULL.
pub type TextRow = Vec<Option<String>>;
type Parameters<'a> = &'a [Option<&'a str>];
/// Returns whether to go on.
type RowVisitor<'a> = &'a mut dyn FnMut(TextRow) -> bool;

#[derive(Debug)]
pub enum SqlError {
    /// The server has refused the statement, in these words.
    Refused(String),
    Connection(ConnectError),
}

impl From<ConnectError> for SqlError {
    fn from(error: ConnectError) -> Self {
        Self::Connection(error)
    }
}

impl From<SqlError> for ConnectError {
    fn from(error: SqlError) -> Self {
        match error {
            SqlError::Refused(message) => Self::Refused(message),
            SqlError::Connection(error) => error,
        }
    }
}

impl From<diesel::result::Error> for SqlError {
    fn from(error: diesel::result::Error) -> Self {
        let message = error.to_string().trim().to_owned();
        match StoreError::from(error) {
            StoreError::Unavailable(_) => ConnectError::unreachable(message).into(),
            _ => Self::Refused(message),
        }
    }
}

/// What each database's own library does.
trait Driver {
    /// Runs statements that have no parameters and give no rows.
    fn execute_script(&mut self, sql: &str) -> Result<(), SqlError>;

    /// Returns how many rows the statement has matched.
    fn execute(&mut self, sql: &str, parameters: Parameters) -> Result<u64, SqlError>;

    fn query(
        &mut self,
        sql: &str,
        parameters: Parameters,
        visit: RowVisitor,
    ) -> Result<(), SqlError>;

    fn begin(&mut self) -> Result<(), SqlError>;
}

pub struct SqlClient {
    pub dialect: Dialect,
    driver: Box<dyn Driver>,
    connection: Connection,
}

impl SqlClient {
    pub fn connect(connection: Connection) -> Result<Self, ConnectError> {
        let (dialect, driver) = match &connection.address {
            Address::Postgres(url) => (Dialect::Postgres, postgres::connect(url, &connection)?),
            Address::Mysql(url) => (
                Dialect::Mysql,
                Box::new(mysql::MysqlDriver::connect(url, &connection)?) as _,
            ),
            Address::Sqlite(path) => (Dialect::Sqlite, sqlite::connect(path, &connection)?),
            _ => return Err(ConnectError::wrong_protocol(PROTOCOLS)),
        };
        Ok(Self {
            dialect,
            driver,
            connection,
        })
    }

    pub(super) fn describe(&mut self) -> Result<String, ConnectError> {
        let sql = match self.dialect {
            Dialect::Postgres => {
                "SELECT 'PostgreSQL ' || current_setting('server_version') || ', as ' || current_user"
            }
            Dialect::Mysql => "SELECT CONCAT('MySQL ', VERSION(), ', as ', CURRENT_USER())",
            Dialect::Sqlite => {
                "SELECT 'a SQLite database with ' || COUNT(*) || ' tables' FROM sqlite_schema WHERE type = 'table'"
            }
        };
        Ok(self
            .rows(sql, &[])?
            .into_iter()
            .flatten()
            .flatten()
            .collect())
    }

    pub fn begin(&mut self) -> Result<(), SqlError> {
        self.driver.begin()
    }

    /// Runs statements that have no parameters and give no rows.
    pub fn execute_script(&mut self, sql: &str) -> Result<(), SqlError> {
        self.driver.execute_script(sql)
    }

    /// Returns how many rows the statement has matched.
    pub fn execute(&mut self, sql: &str, parameters: Parameters) -> Result<u64, SqlError> {
        self.wait_for_turn()?;
        self.driver.execute(sql, parameters)
    }

    /// Every column that `sql` selects must be a text.
    pub fn rows(&mut self, sql: &str, parameters: Parameters) -> Result<Vec<TextRow>, SqlError> {
        self.wait_for_turn()?;
        let mut rows = Vec::new();
        self.driver.query(sql, parameters, &mut |row| {
            rows.push(row);
            true
        })?;
        Ok(rows)
    }

    /// Like [`Self::rows`], for any number of rows.
    pub fn for_each_row(&mut self, sql: &str, visit: RowVisitor) -> Result<(), ConnectError> {
        self.wait_for_turn()?;
        Ok(self.driver.query(sql, &[], visit)?)
    }

    fn wait_for_turn(&self) -> Result<(), ConnectError> {
        let interrupt = &self.connection.interrupt;
        interrupt.check()?;
        deadline::sleep(self.connection.rate_limit.take_turn(), interrupt)
    }
}

/// Passes the rows that diesel gives to `visit`.
fn visit_rows<'a, DB: Backend>(
    rows: impl Iterator<Item = diesel::QueryResult<impl Row<'a, DB>>>,
    visit: RowVisitor,
) -> Result<(), SqlError>
where
    String: FromSql<Text, DB>,
{
    for row in rows {
        let row = row?;
        let mut texts = Vec::with_capacity(row.field_count());
        for index in 0..row.field_count() {
            let field = row.get(index);
            let value = field.as_ref().and_then(Field::value);
            let text = value.map(String::from_sql).transpose();
            texts.push(text.map_err(|error| SqlError::Refused(error.to_string()))?);
        }
        if !visit(texts) {
            break;
        }
    }
    Ok(())
}
