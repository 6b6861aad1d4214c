//! The log of a run's program. Of a long log, only the start and the end are kept.

use diesel::prelude::*;
use indicatif::HumanCount;

use crate::store::schema::program_logs;
use crate::store::{Conn, RunNumber, StoreResult};

/// About so many bytes of the start are kept, and as many of the end.
const KEPT_BYTES: usize = 256 << 10;

/// Consecutive whole lines. The offsets are those within the whole log.
#[derive(Default, Queryable, Selectable, Insertable)]
#[diesel(table_name = program_logs)]
struct Piece {
    start_offset: i64,
    end_offset: i64,
    text: String,
}

impl Piece {
    fn at(offset: i64) -> Self {
        Self {
            start_offset: offset,
            end_offset: offset,
            text: String::new(),
        }
    }
}

/// The lines that are not stored yet.
pub struct LogWriter {
    run: RunNumber,
    /// The part that belongs to the log's start, once later lines have come.
    head: Option<Piece>,
    last: Piece,
}

impl LogWriter {
    /// It goes on after what earlier attempts have stored.
    pub fn open(conn: &mut Conn, run: RunNumber) -> StoreResult<Self> {
        let last = last_pieces(conn, run, 1)?.pop().unwrap_or_default();
        Ok(Self {
            run,
            head: None,
            last: Piece::at(last.end_offset),
        })
    }

    pub fn add_line(&mut self, line: &str) {
        let last = &mut self.last;
        last.text.push_str(line);
        last.text.push('\n');
        last.end_offset += line.len() as i64 + 1;
        if last.start_offset < KEPT_BYTES as i64 && last.end_offset >= KEPT_BYTES as i64 {
            let next = Piece::at(last.end_offset);
            self.head = Some(std::mem::replace(last, next));
        } else if last.text.len() > 2 * KEPT_BYTES {
            let earliest = last.text.len() - KEPT_BYTES;
            let line_end =
                memchr::memchr(b'\n', &last.text.as_bytes()[earliest..]).unwrap_or_default();
            let dropped = earliest + line_end + 1;
            last.text.drain(..dropped);
            last.start_offset += dropped as i64;
        }
    }

    pub fn has_lines(&self) -> bool {
        self.head.is_some() || !self.last.text.is_empty()
    }

    /// Call [`Self::clear`] once the transaction has committed.
    pub fn save(&self, conn: &mut Conn) -> StoreResult<()> {
        for piece in self
            .head
            .iter()
            .chain([&self.last])
            .filter(|piece| !piece.text.is_empty())
        {
            let row = (program_logs::run.eq(self.run), piece);
            diesel::insert_into(program_logs::table)
                .values(row)
                .execute(conn)?;
        }
        let start_of_end = self.last.end_offset - KEPT_BYTES as i64;
        if self.has_lines() && start_of_end > KEPT_BYTES as i64 {
            let in_the_middle = program_logs::table
                .filter(program_logs::run.eq(self.run))
                .filter(program_logs::start_offset.between(KEPT_BYTES as i64, start_of_end))
                .filter(program_logs::end_offset.le(start_of_end));
            diesel::delete(in_the_middle).execute(conn)?;
        }
        Ok(())
    }

    pub fn clear(&mut self) {
        self.head = None;
        self.last = Piece::at(self.last.end_offset);
    }
}

/// All that is kept. A line says where something has been left out.
pub fn read(conn: &mut Conn, run: RunNumber) -> StoreResult<String> {
    Ok(join(last_pieces(conn, run, i64::MAX)?))
}

pub fn last_lines(conn: &mut Conn, run: RunNumber, count: usize) -> StoreResult<String> {
    let text = join(last_pieces(conn, run, count as i64)?);
    let start = text
        .rmatch_indices('\n')
        .nth(count)
        .map_or(0, |(line_end, _)| line_end + 1);
    Ok(text[start..].to_owned())
}

pub fn delete(conn: &mut Conn, run: RunNumber) -> StoreResult<()> {
    diesel::delete(program_logs::table.filter(program_logs::run.eq(run))).execute(conn)?;
    Ok(())
}

/// The newest is first.
fn last_pieces(conn: &mut Conn, run: RunNumber, limit: i64) -> StoreResult<Vec<Piece>> {
    Ok(program_logs::table
        .filter(program_logs::run.eq(run))
        .order(program_logs::start_offset.desc())
        .limit(limit)
        .select(Piece::as_select())
        .load(conn)?)
}

fn join(newest_first: Vec<Piece>) -> String {
    let mut text = String::new();
    let mut offset = None;
    for piece in newest_first.into_iter().rev() {
        let left_out = piece.start_offset - offset.unwrap_or(piece.start_offset);
        if left_out > 0 {
            text += &format!(
                "[musterd has left out {} bytes here]\n",
                HumanCount(left_out as u64)
            );
        }
        text += &piece.text;
        offset = Some(piece.end_offset);
    }
    text
}
