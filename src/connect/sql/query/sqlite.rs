//! Reads a query's rows from a SQLite file.

use std::num::NonZeroU32;
use std::path::Path;

use diesel::connection::{LoadConnection, SimpleConnection};
use diesel::row::{Field, Row};
use diesel::sqlite::{ProgressDecision, SqliteType, SqliteValue};
use diesel::{Connection as _, SqliteConnection};
use url::Url;

use super::{RowSink, in_brackets, one_empty_row};
use crate::connect::cell::text_or_hex;
use crate::connect::sql::SqlError;
use crate::connect::{Cell, ConnectError, Connection};

const STEPS_BETWEEN_CHECKS: NonZeroU32 = NonZeroU32::new(100_000).unwrap();

pub fn read(
    path: &Path,
    connection: &Connection,
    query: &str,
    sink: &mut RowSink,
) -> Result<(), SqlError> {
    let mut conn = open_read_only(path, connection)?;
    for row in LoadConnection::load(&mut conn, diesel::sql_query(one_empty_row(query)))? {
        let row = row?;
        let fields = (0..row.field_count()).filter_map(|index| row.get(index));
        sink.push_header(fields.map(|field| field.field_name().unwrap_or_default().to_owned()))?;
    }
    let select = format!("SELECT * FROM {}", in_brackets(query));
    for row in LoadConnection::load(&mut conn, diesel::sql_query(select))? {
        let row = row?;
        let fields = (0..row.field_count()).filter_map(|index| row.get(index));
        sink.push(
            fields
                .map(|field| Cell::Text(field.value().map(to_text).unwrap_or_default()))
                .collect(),
        )?;
    }
    Ok(())
}

fn open_read_only(path: &Path, connection: &Connection) -> Result<SqliteConnection, SqlError> {
    let existing = path
        .canonicalize()
        .ok()
        .and_then(|path| Url::from_file_path(path).ok());
    let url = existing
        .ok_or_else(|| ConnectError::unreachable(format!("there is no file {}", path.display())))?;
    let mut conn =
        SqliteConnection::establish(&format!("{url}?mode=ro")).map_err(ConnectError::refused)?;
    conn.batch_execute(&format!(
        "PRAGMA busy_timeout = {}",
        connection.timeout.0.as_millis()
    ))?;
    let interrupt = connection.interrupt.clone();
    conn.on_progress(STEPS_BETWEEN_CHECKS, move || {
        if interrupt.is_raised() {
            ProgressDecision::Interrupt
        } else {
            ProgressDecision::Continue
        }
    });
    Ok(conn)
}

fn to_text(mut value: SqliteValue) -> String {
    match value.value_type() {
        Some(SqliteType::Double | SqliteType::Float) => value.read_double().to_string(),
        Some(SqliteType::Binary) => text_or_hex(value.read_blob().to_vec()),
        // The bytes of a text need not be UTF-8.
        _ => String::from_utf8_lossy(value.read_blob()).into_owned(),
    }
}
