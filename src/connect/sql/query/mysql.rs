//! Reads a query's rows from MySQL or MariaDB.

use mysql_async::consts::{ColumnFlags, ColumnType};
use mysql_async::prelude::Queryable;
use mysql_async::{Column, Value};
use url::Url;

use super::{RowSink, plain_number};
use crate::connect::cell::text_or_hex;
use crate::connect::sql::mysql::MysqlDriver;
use crate::connect::sql::{Driver, SqlError};
use crate::connect::{Cell, Connection};
use crate::interrupt::Interrupt;

const BINARY_CHARSET: u16 = 63;

/// The warnings for a `GROUP_CONCAT` that was cut, and for a query that was ended early.
const INCOMPLETE_RESULT: [u16; 2] = [1260, 1931];

pub fn read(
    url: &Url,
    mut connection: Connection,
    query: &str,
    sink: &mut RowSink,
) -> Result<(), SqlError> {
    let mut driver = MysqlDriver::connect(url, &connection)?;
    // It is set for the session, because some statements end a transaction before they write.
    driver.execute_script("SET SESSION TRANSACTION READ ONLY")?;
    // The server's own settings may cut results short.
    driver.execute_script(&format!(
        "SET SESSION sql_select_limit = {}, group_concat_max_len = 16777216",
        u64::MAX
    ))?;
    driver.begin()?;
    let id = driver.run(async |conn| Ok(conn.id()))?;
    let result = read_rows(&mut driver, query, sink);
    if connection.interrupt.is_raised() {
        // The server would work on until it next has a row to send.
        connection.interrupt = Interrupt::default();
        MysqlDriver::connect(url, &connection)?.execute_script(&format!("KILL QUERY {id}"))?;
    }
    result
}

fn read_rows(driver: &mut MysqlDriver, query: &str, sink: &mut RowSink) -> Result<(), SqlError> {
    driver.run(async |conn| {
        let statement = conn.prep(query).await?;
        let columns = statement.columns().to_vec();
        if columns.is_empty() {
            return Err(SqlError::Refused(
                "the query gives no rows; write a SELECT".to_owned(),
            ));
        }
        sink.push_header(columns.iter().map(Column::name_str))?;
        let mut rows = conn.exec_iter(&statement, ()).await?;
        while let Some(row) = rows.next().await? {
            let columns = row.columns();
            let values = row.unwrap().into_iter().zip(columns.iter());
            sink.push(
                values
                    .map(|(value, column)| Cell::Text(to_text(value, column)))
                    .collect(),
            )?;
        }
        let warnings: Vec<(String, u16, String)> = conn.query("SHOW WARNINGS").await?;
        match warnings
            .into_iter()
            .find(|(_, code, _)| INCOMPLETE_RESULT.contains(code))
        {
            Some((.., message)) => Err(SqlError::Refused(message)),
            None => Ok(()),
        }
    })
}

fn to_text(value: Value, column: &Column) -> String {
    let width = if column.flags().contains(ColumnFlags::ZEROFILL_FLAG) {
        column.column_length() as usize
    } else {
        0
    };
    match (value, column.column_type()) {
        // The date 0000-00-00 is an old way to write NULL.
        (Value::NULL | Value::Date(0, 0, 0, ..), _) => String::new(),
        (Value::Int(number), _) => format!("{number:0width$}"),
        (Value::UInt(number), _) => format!("{number:0width$}"),
        (Value::Float(number), _) => number.to_string(),
        (Value::Double(number), _) => number.to_string(),
        (Value::Bytes(bytes), ColumnType::MYSQL_TYPE_NEWDECIMAL) => {
            plain_number(&String::from_utf8_lossy(&bytes))
        }
        (Value::Bytes(bytes), ColumnType::MYSQL_TYPE_BIT) => {
            let number = bytes
                .iter()
                .fold(0, |number, &byte| number << 8 | u64::from(byte));
            number.to_string()
        }
        (Value::Bytes(bytes), ColumnType::MYSQL_TYPE_JSON) => {
            String::from_utf8_lossy(&bytes).into_owned()
        }
        (Value::Bytes(bytes), _) if column.character_set() == BINARY_CHARSET => text_or_hex(bytes),
        (Value::Bytes(bytes), _) => String::from_utf8_lossy(&bytes).into_owned(),
        (Value::Date(year, month, day, ..), ColumnType::MYSQL_TYPE_DATE) => {
            format!("{year:04}-{month:02}-{day:02}")
        }
        (Value::Date(year, month, day, hour, minute, second, micros), _) => {
            format!(
                "{year:04}-{month:02}-{day:02}T{}",
                time(hour.into(), minute, second, micros)
            )
        }
        (Value::Time(is_negative, days, hours, minute, second, micros), _) => {
            let sign = if is_negative { "-" } else { "" };
            format!(
                "{sign}{}",
                time(days * 24 + u32::from(hours), minute, second, micros)
            )
        }
    }
}

fn time(hours: u32, minute: u8, second: u8, micros: u32) -> String {
    let seconds = plain_number(&format!("{second:02}.{micros:06}"));
    format!("{hours:02}:{minute:02}:{seconds}")
}
