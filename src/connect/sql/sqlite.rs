//! Another program's SQLite file.

use std::fs;
use std::path::{Path, PathBuf};

use diesel::connection::{LoadConnection, SimpleConnection};
use diesel::query_builder::{BoxedSqlQuery, SqlQuery};
use diesel::sql_types::{Nullable, Text};
use diesel::sqlite::Sqlite;
use diesel::{Connection as _, RunQueryDsl, SqliteConnection};

use super::{Driver, Parameters, RowVisitor, SqlError, visit_rows};
use crate::connect::{ConnectError, Connection};

struct SqliteDriver {
    conn: SqliteConnection,
    settings: String,
    /// Set while the file does not exist. Until the first write, `conn` is a database in memory
    /// with the same tables, so a dry run makes no file.
    file_to_create: Option<NewFile>,
}

struct NewFile {
    path: PathBuf,
    schema: String,
}

pub(super) fn connect(
    path: &Path,
    connection: &Connection,
) -> Result<Box<dyn Driver>, ConnectError> {
    let path = std::path::absolute(path).map_err(ConnectError::refused)?;
    let settings = format!(
        "PRAGMA busy_timeout = {}; PRAGMA foreign_keys = ON",
        connection.timeout.0.as_millis()
    );
    if path.is_file() {
        return Ok(Box::new(SqliteDriver {
            conn: open(&path, &settings)?,
            settings,
            file_to_create: None,
        }));
    }
    let Some(schema_file) = &connection.schema_file else {
        return Err(ConnectError::Refused(format!(
            "there is no file {}",
            path.display()
        )));
    };
    let schema = fs::read_to_string(schema_file).map_err(|error| {
        ConnectError::Refused(format!(
            "cannot read its schema_file {}: {error}",
            schema_file.display()
        ))
    })?;
    let mut conn = open(Path::new(":memory:"), &settings)?;
    conn.batch_execute(&schema)
        .map_err(|error| ConnectError::Refused(format!("its schema_file is faulty: {error}")))?;
    Ok(Box::new(SqliteDriver {
        conn,
        settings,
        file_to_create: Some(NewFile { path, schema }),
    }))
}

fn open(path: &Path, settings: &str) -> Result<SqliteConnection, SqlError> {
    let mut conn =
        SqliteConnection::establish(&path.to_string_lossy()).map_err(ConnectError::refused)?;
    conn.batch_execute(settings)?;
    Ok(conn)
}

impl NewFile {
    /// The file gets its name only once it has its tables.
    fn create(&self) -> Result<(), SqlError> {
        let failed = |error: std::io::Error| {
            ConnectError::Refused(format!("cannot create {}: {error}", self.path.display()))
        };
        let folder = self.path.parent().unwrap_or(&self.path);
        fs::create_dir_all(folder).map_err(failed)?;
        let temporary = tempfile::NamedTempFile::new_in(folder).map_err(failed)?;
        open(temporary.path(), "")?.batch_execute(&self.schema)?;
        let named = temporary.persist_noclobber(&self.path);
        named.map_err(|error| failed(error.error))?;
        Ok(())
    }
}

fn bound<'a>(sql: &str, parameters: Parameters<'a>) -> BoxedSqlQuery<'a, Sqlite, SqlQuery> {
    let mut query = diesel::sql_query(sql).into_boxed();
    for &parameter in parameters {
        query = query.bind::<Nullable<Text>, _>(parameter);
    }
    query
}

impl Driver for SqliteDriver {
    fn execute_script(&mut self, sql: &str) -> Result<(), SqlError> {
        Ok(self.conn.batch_execute(sql)?)
    }

    fn execute(&mut self, sql: &str, parameters: Parameters) -> Result<u64, SqlError> {
        Ok(bound(sql, parameters).execute(&mut self.conn)? as u64)
    }

    fn query(
        &mut self,
        sql: &str,
        parameters: Parameters,
        visit: RowVisitor,
    ) -> Result<(), SqlError> {
        visit_rows(
            LoadConnection::load(&mut self.conn, bound(sql, parameters))?,
            visit,
        )
    }

    fn begin(&mut self) -> Result<(), SqlError> {
        if let Some(file) = &self.file_to_create {
            file.create()?;
            self.conn = open(&file.path, &self.settings)?;
            self.file_to_create = None;
        }
        self.execute_script("BEGIN IMMEDIATE")
    }
}
