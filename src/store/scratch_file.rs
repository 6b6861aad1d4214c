//! A temporary file of entries, for what a run must read again or out of order. It is private to
//! the run, and is made again on each attempt.
//!
//! Entries are first appended and then only read. That is much faster than a [`super::disk_map`].

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use super::{StoreError, StoreResult};

/// Small, because most reads out of order need only one short entry.
const READ_BUFFER_BYTES: usize = 2048;

/// Where an entry starts. A later entry has a higher offset.
pub type Offset = u64;

pub struct ScratchWriter {
    file: BufWriter<File>,
    end: Offset,
}

impl ScratchWriter {
    pub fn new() -> StoreResult<Self> {
        let file = tempfile::tempfile().map_err(unusable)?;
        Ok(Self {
            file: BufWriter::with_capacity(64 << 10, file),
            end: 0,
        })
    }

    /// Appends one entry, which is a fixed number of texts.
    pub fn append<const N: usize>(&mut self, texts: [&str; N]) -> StoreResult<Offset> {
        let offset = self.end;
        for text in texts {
            let length = (text.len() as u32).to_le_bytes();
            self.file.write_all(&length).map_err(unusable)?;
            self.file.write_all(text.as_bytes()).map_err(unusable)?;
            self.end += (length.len() + text.len()) as u64;
        }
        Ok(offset)
    }

    pub fn finish(self) -> StoreResult<ScratchFile> {
        let mut file = self
            .file
            .into_inner()
            .map_err(|error| unusable(error.into_error()))?;
        file.rewind().map_err(unusable)?;
        let cursor = Cursor {
            file: BufReader::with_capacity(READ_BUFFER_BYTES, file),
            offset: 0,
        };
        Ok(ScratchFile {
            cursor: RefCell::new(cursor),
            end: self.end,
        })
    }
}

pub struct ScratchFile {
    cursor: RefCell<Cursor>,
    /// The offset after the last entry.
    pub end: Offset,
}

impl ScratchFile {
    /// The entry at `offset`, and the offset of the next one.
    pub fn read<const N: usize>(&self, offset: Offset) -> StoreResult<([String; N], Offset)> {
        let mut cursor = self.cursor.borrow_mut();
        cursor.move_to(offset).map_err(unusable)?;
        let mut texts = [const { String::new() }; N];
        for text in &mut texts {
            *text = cursor.read_text().map_err(unusable)?;
        }
        Ok((texts, cursor.offset))
    }
}

struct Cursor {
    file: BufReader<File>,
    offset: Offset,
}

impl Cursor {
    fn move_to(&mut self, offset: Offset) -> io::Result<()> {
        self.file
            .seek_relative(offset as i64 - self.offset as i64)?;
        self.offset = offset;
        Ok(())
    }

    fn read_text(&mut self) -> io::Result<String> {
        let mut length = [0; 4];
        self.file.read_exact(&mut length)?;
        let mut bytes = vec![0; u32::from_le_bytes(length) as usize];
        self.file.read_exact(&mut bytes)?;
        self.offset += (length.len() + bytes.len()) as u64;
        String::from_utf8(bytes).map_err(io::Error::other)
    }
}

pub(super) fn unusable(error: io::Error) -> StoreError {
    StoreError::Unusable(format!("cannot use a temporary file: {error}"))
}
