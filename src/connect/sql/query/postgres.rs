//! Reads a query's rows from PostgreSQL. The server gives each row as JSON, so that the client needs
//! to know no column's type.

use std::time::{Duration, Instant};

use serde_json::value::RawValue;

use super::{RowSink, in_brackets, one_empty_row, plain_number};
use crate::connect::sql::{Driver, SqlError, postgres};
use crate::connect::{Cell, Connection};
use crate::raw_json::RawMembers;
use crate::store::PostgresUrl;

/// A cursor is used because diesel reads a result to its end, even one that is abandoned. The server
/// answers a fetch only once it has all its rows, so fetches grow only while they are quick.
const MOST_ROWS_PER_FETCH: u32 = 2048;
const QUICK_FETCH: Duration = Duration::from_millis(250);
/// The server ends an abandoned query this long after the connection's `timeout`.
const SERVER_TIMEOUT_MARGIN_MS: u128 = 1000;

pub fn read(
    url: &PostgresUrl,
    connection: &Connection,
    query: &str,
    sink: &mut RowSink,
) -> Result<(), SqlError> {
    let mut driver = postgres::connect(url, connection)?;
    let timeout =
        (connection.timeout.0.as_millis() + SERVER_TIMEOUT_MARGIN_MS).min(i32::MAX as u128);
    driver.execute_script(&format!(
        "BEGIN READ ONLY; SET LOCAL statement_timeout = {timeout}; SET LOCAL cursor_tuple_fraction = 1"
    ))?;
    for_each_object(&mut *driver, &as_json(&one_empty_row(query)), |members| {
        sink.push_header(members.0.into_iter().map(|(name, _)| name))
    })?;
    driver.execute(
        &format!(
            "DECLARE musterd_rows NO SCROLL CURSOR FOR {}",
            as_json(query)
        ),
        &[],
    )?;
    let mut push_row = |members: RawMembers| {
        sink.push(members.0.iter().map(|(_, value)| to_cell(value)).collect())
    };
    let mut rows = 1;
    loop {
        let began = Instant::now();
        if for_each_object(
            &mut *driver,
            &format!("FETCH {rows} FROM musterd_rows"),
            &mut push_row,
        )? == 0
        {
            return Ok(());
        }
        rows = if began.elapsed() < QUICK_FETCH {
            rows * 2
        } else {
            rows / 2
        };
        rows = rows.clamp(1, MOST_ROWS_PER_FETCH);
    }
}

fn as_json(query: &str) -> String {
    format!(
        "SELECT row_to_json(musterd_row.*)::text FROM {} AS musterd_row",
        in_brackets(query)
    )
}

/// Returns how many rows there were.
fn for_each_object(
    driver: &mut dyn Driver,
    sql: &str,
    mut visit: impl FnMut(RawMembers) -> Result<(), SqlError>,
) -> Result<u64, SqlError> {
    let mut count = 0;
    let mut result = Ok(());
    driver.query(sql, &[], &mut |row| {
        count += 1;
        let json = row.first().and_then(Option::as_deref).unwrap_or_default();
        let members =
            serde_json::from_str(json).map_err(|error| SqlError::Refused(error.to_string()));
        result = members.and_then(&mut visit);
        result.is_ok()
    })?;
    result.map(|()| count)
}

fn to_cell(value: &RawValue) -> Cell {
    if value.get().starts_with('[')
        && let Ok(values) = serde_json::from_str::<Vec<&RawValue>>(value.get())
        && !values
            .iter()
            .any(|value| value.get().starts_with(['[', '{']))
    {
        return Cell::List(values.into_iter().map(to_text).collect());
    }
    Cell::Text(to_text(value))
}

fn to_text(value: &RawValue) -> String {
    let json = value.get();
    match json.as_bytes().first() {
        Some(b'n') => String::new(),
        Some(b'"') => serde_json::from_str(json).unwrap_or_else(|_| json.to_owned()),
        Some(b'-' | b'0'..=b'9') => plain_number(json),
        _ => json.to_owned(),
    }
}
