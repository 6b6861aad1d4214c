//! Reads the rows of an admin's own query, and lets it change nothing.
//!
//! The query runs on a thread of its own. libpq and SQLite block, and this way a cancel or a time
//! limit still ends the wait at once.

mod mysql;
mod postgres;
mod sqlite;

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use super::SqlError;
use crate::clock::Span;
use crate::connect::deadline::INTERRUPT_POLL_INTERVAL;
use crate::connect::{Address, Cell, ConnectError, Connection, Deadline};
use crate::interrupt::Interrupt;

/// Rows are handed over once they have this size, or have waited this long.
const BATCH_BYTES: usize = 64 << 10;
const BATCH_TIME: Duration = Duration::from_millis(100);
const BATCHES_IN_FLIGHT: usize = 4;

type Row = Vec<Cell>;

enum Message {
    Rows(Vec<Row>),
    End(Result<(), ConnectError>),
}

/// The result of a query. Its first row has the columns' names.
pub struct QueryRows {
    receiver: mpsc::Receiver<Message>,
    timeout: Span,
    deadline: Deadline,
    /// Tells the query's thread that nobody is waiting any more.
    abandoned: Interrupt,
}

impl QueryRows {
    pub fn start(mut connection: Connection, query: &str, deadline: Deadline) -> Self {
        let (sender, receiver) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
        let rows = Self {
            receiver,
            timeout: connection.timeout,
            deadline,
            abandoned: Interrupt::default(),
        };
        connection.interrupt = rows.abandoned.clone();
        let query = query.to_owned();
        std::thread::spawn(move || {
            let mut sink = RowSink {
                sender,
                abandoned: connection.interrupt.clone(),
                batch: Vec::new(),
                batch_bytes: 0,
                last_sent: Instant::now(),
            };
            let result = read(connection, &query, &mut sink).and_then(|()| sink.flush());
            // This fails only if nobody is waiting any more.
            sink.sender
                .send(Message::End(result.map_err(Into::into)))
                .ok();
        });
        rows
    }

    /// `None` only once the server has confirmed that there are no more rows.
    pub fn next_batch(&mut self) -> Result<Option<Vec<Row>>, ConnectError> {
        let began = Instant::now();
        while began.elapsed() < self.timeout.0 {
            self.deadline.check()?;
            match self.receiver.recv_timeout(INTERRUPT_POLL_INTERVAL) {
                Ok(Message::Rows(rows)) => return Ok(Some(rows)),
                Ok(Message::End(result)) => return result.map(|()| None),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(ConnectError::Incomplete(
                        "reading the query's rows broke off".to_owned(),
                    ));
                }
            }
        }
        Err(ConnectError::timed_out(self.timeout))
    }
}

impl Drop for QueryRows {
    /// It waits a moment for the query to be ended at the server, since this process may be about to exit.
    fn drop(&mut self) {
        self.abandoned.raise();
        while let Ok(Message::Rows(_)) = self.receiver.recv_timeout(Duration::from_secs(1)) {}
    }
}

fn read(connection: Connection, query: &str, sink: &mut RowSink) -> Result<(), SqlError> {
    match &connection.address {
        Address::Postgres(url) => postgres::read(url, &connection, without_semicolon(query), sink),
        Address::Mysql(url) => mysql::read(&url.clone(), connection, query, sink),
        Address::Sqlite(path) => sqlite::read(path, &connection, without_semicolon(query), sink),
        _ => Err(ConnectError::wrong_protocol(super::PROTOCOLS).into()),
    }
}

struct RowSink {
    sender: SyncSender<Message>,
    abandoned: Interrupt,
    batch: Vec<Row>,
    batch_bytes: usize,
    last_sent: Instant,
}

impl RowSink {
    fn push(&mut self, row: Row) -> Result<(), SqlError> {
        self.batch_bytes += size_of::<Row>() + row.iter().map(Cell::bytes).sum::<usize>();
        self.batch.push(row);
        if self.batch_bytes >= BATCH_BYTES || self.last_sent.elapsed() >= BATCH_TIME {
            self.flush()?;
        }
        Ok(())
    }

    fn push_header(
        &mut self,
        names: impl Iterator<Item = impl Into<String>>,
    ) -> Result<(), SqlError> {
        self.push(names.map(|name| Cell::Text(name.into())).collect())
    }

    fn flush(&mut self) -> Result<(), SqlError> {
        self.abandoned.check().map_err(ConnectError::from)?;
        let rows = Message::Rows(std::mem::take(&mut self.batch));
        self.sender
            .send(rows)
            .map_err(|_| ConnectError::Interrupted)?;
        self.batch_bytes = 0;
        self.last_sent = Instant::now();
        Ok(())
    }
}

/// The query without a `;` at its end, and without the comments after that.
fn without_semicolon(query: &str) -> &str {
    const ENCLOSURES: [(&str, &str); 4] = [("--", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\"")];
    let mut end = None;
    let mut rest = query;
    while let Some(first) = rest.chars().next() {
        let enclosure = ENCLOSURES
            .iter()
            .find(|(opening, _)| rest.starts_with(opening));
        let is_comment = enclosure.is_some_and(|(opening, closing)| opening != closing);
        if first == ';' {
            end.get_or_insert(query.len() - rest.len());
        } else if !first.is_whitespace() && !is_comment {
            end = None;
        }
        rest = match enclosure {
            Some((opening, closing)) => {
                rest[opening.len()..]
                    .split_once(closing)
                    .unwrap_or_default()
                    .1
            }
            None => &rest[first.len_utf8()..],
        };
    }
    &query[..end.unwrap_or(query.len())]
}

/// Only a `SELECT` can stand in brackets. The line break ends a comment on the query's last line.
fn in_brackets(query: &str) -> String {
    format!("({query}\n)")
}

/// A query that gives one row of NULLs with the same columns. diesel tells a column's name only
/// through a row.
fn one_empty_row(query: &str) -> String {
    let no_rows = format!("SELECT * FROM {} AS query LIMIT 0", in_brackets(query));
    format!("SELECT no_rows.* FROM (SELECT 1) AS one_row LEFT JOIN ({no_rows}) AS no_rows ON true")
}

/// Such as `7` for `7.00`, and `1500` for `1.5e+3`.
fn plain_number(text: &str) -> String {
    if text.contains(['e', 'E']) {
        return text
            .parse::<f64>()
            .map_or_else(|_| text.to_owned(), |number| number.to_string());
    }
    if text.contains('.') {
        return text.trim_end_matches('0').trim_end_matches('.').to_owned();
    }
    text.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_semicolon_at_the_end_is_removed() {
        for ending in [";", " ;\n;", "; -- it's all", "; /* ; */\n"] {
            assert_eq!(
                without_semicolon(&format!("select 'é'{ending}")).trim(),
                "select 'é'"
            );
        }
        for query in [
            "select 'a; -- b'",
            "select 1 -- a;",
            "select 1; select 2",
            "select \"a;",
        ] {
            assert_eq!(without_semicolon(query), query);
        }
    }

    #[test]
    fn a_number_loses_its_trailing_zeros_and_its_exponent_and_no_digit() {
        for (given, plain) in [
            ("7.00", "7"),
            ("700", "700"),
            ("-0.50", "-0.5"),
            ("0.0", "0"),
            ("1.5e+15", "1500000000000000"),
            (
                "123456789012345678901234567890.10",
                "123456789012345678901234567890.1",
            ),
        ] {
            assert_eq!(plain_number(given), plain);
        }
    }
}
