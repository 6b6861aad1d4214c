//! Receives an input into a temporary file, and then stores it in the database.
//!
//! The bytes are hashed and compressed as they arrive. The database sees an input only once it is
//! complete and within the size limit, and one with secrets only once it is encrypted.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use chrono::{DateTime, Datelike, Utc};
use diesel::prelude::*;
use encoding_rs::Encoding;
use sha2::{Digest, Sha256};

use super::encoding_named;
use super::encryption::EncryptionKey;
use super::fetch_error::FetchError;
use super::piece_file::{PieceFile, SpooledContent};
use super::pieces::PIECE_BYTES;
use super::read::{Input, Limits};
use super::stored::{FoundBy, StoredInput};
use crate::clock::Timestamp;
use crate::interrupt::Interrupt;
use crate::store::schema::{input_pieces, inputs};
use crate::store::{self, Conn, Store, StoreError, StoreResult};

const ZSTD_LEVEL: i32 = 2;

/// Storing only so many pieces in one transaction keeps it short.
const PIECES_PER_BATCH: usize = 16;

/// An input that is still arriving.
pub struct Spool {
    name: String,
    modified: Option<Timestamp>,
    charset: Option<&'static Encoding>,
    warnings: Vec<String>,
    found_by: Option<FoundBy>,
    limits: Limits,
    /// `None` for a file that is not stored as an input.
    key_file: Option<PathBuf>,
    key: Option<EncryptionKey>,
    received_bytes: u64,
    hash: Sha256,
    /// The bytes that do not fill a piece yet.
    current_piece: Vec<u8>,
    pieces: PieceFile,
}

impl Spool {
    pub(super) fn new(
        name: &str,
        limits: &Limits,
        key_file: Option<PathBuf>,
    ) -> Result<Self, FetchError> {
        Ok(Self {
            name: name.replace(char::is_control, " "),
            modified: None,
            charset: None,
            warnings: Vec::new(),
            found_by: None,
            limits: limits.clone(),
            key_file,
            key: None,
            received_bytes: 0,
            hash: Sha256::new(),
            current_piece: Vec::new(),
            pieces: PieceFile::new().map_err(FetchError::Spool)?,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn set_found_by(&mut self, found_by: FoundBy) {
        self.found_by = Some(found_by);
    }

    /// For a file that is made from another. It is as old as that one.
    pub fn take_origin_of(&mut self, original: &Self) {
        self.name.clone_from(&original.name);
        self.modified = original.modified;
        self.found_by = original.found_by;
        self.warnings.clone_from(&original.warnings);
    }

    /// Records when the file was last written. A source calls this if it knows.
    pub fn set_modified(&mut self, time: DateTime<Utc>) {
        // A source with no time gives the start of 1970. A year after 9999 could not be read back.
        let is_real_time = time > DateTime::UNIX_EPOCH && time.year() <= 9999;
        self.modified = is_real_time.then(|| time.into());
    }

    /// Records the `charset` that a server gives for the file.
    pub fn set_charset(&mut self, label: &str) {
        // These say nothing about the bytes that are not ASCII, and only those are in doubt.
        if ["", "ascii", "us-ascii", "binary"].contains(&label.to_lowercase().as_str()) {
            return;
        }
        match encoding_named(label) {
            Ok(encoding) => self.charset = Some(encoding),
            Err(_) => self.warnings.push(format!(
                "{}: its server gives the charset '{label}', which is not known and was ignored.",
                self.name
            )),
        }
    }

    /// Adds to the warnings of the run that reads this input.
    pub fn add_warnings(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.warnings.extend(warnings);
    }

    /// Refuses the input if it would be over the limit with `bytes` more.
    pub fn check_limit(&self, bytes: u64) -> Result<(), FetchError> {
        if self.received_bytes.saturating_add(bytes) > self.limits.input_bytes {
            return Err(FetchError::TooLarge {
                name: self.name.clone(),
                limit: self.limits.input_bytes,
            });
        }
        Ok(())
    }

    pub fn push(&mut self, mut data: &[u8]) -> Result<(), FetchError> {
        self.check_limit(data.len() as u64)?;
        self.received_bytes += data.len() as u64;
        self.hash.update(data);
        while !data.is_empty() {
            let room = PIECE_BYTES - self.current_piece.len();
            let (fitting, rest) = data.split_at(data.len().min(room));
            self.current_piece.extend_from_slice(fitting);
            data = rest;
            if self.current_piece.len() == PIECE_BYTES {
                self.finish_piece().map_err(FetchError::Spool)?;
            }
        }
        Ok(())
    }

    fn finish_piece(&mut self) -> io::Result<()> {
        let piece = zstd::bulk::compress(&self.current_piece, ZSTD_LEVEL)?;
        self.current_piece.clear();
        self.pieces.append(piece, self.key.as_ref())
    }

    /// Encrypts what has arrived and all that follows. This makes the key file if there is none.
    pub fn encrypt(&mut self) -> Result<(), FetchError> {
        if let (None, Some(key_file)) = (&self.key, &self.key_file) {
            let key = EncryptionKey::load_or_create(key_file)?;
            self.pieces = self.pieces.encrypted(&key).map_err(FetchError::Spool)?;
            self.key = Some(key);
        }
        Ok(())
    }

    /// Only for a complete input that is not encrypted.
    fn as_input(&self) -> Input {
        let content = SpooledContent {
            file: self.pieces.clone(),
            bytes: self.received_bytes,
        };
        Input {
            name: self.name.clone(),
            content: Arc::new(content),
        }
    }

    fn may_have_secret_columns(&self) -> Result<bool, FetchError> {
        self.as_input()
            .may_have_secret_columns(&self.limits)
            .map_err(FetchError::Spool)
    }

    /// For reading it without storing it. Its context must have had no key file.
    pub fn into_input(mut self) -> Result<Input, FetchError> {
        self.finish_piece().map_err(FetchError::Spool)?;
        Ok(self.as_input())
    }

    pub fn finish(mut self) -> Result<SpooledInput, FetchError> {
        self.finish_piece().map_err(FetchError::Spool)?;
        if self.key.is_none() && self.key_file.is_some() && self.may_have_secret_columns()? {
            self.encrypt()?;
        }
        let input = StoredInput {
            name: self.name,
            sha256: hex::encode(self.hash.finalize()),
            bytes: self.received_bytes,
            key: self.key.map(|key| key.id),
            modified: self.modified,
            charset: self.charset.map(|encoding| encoding.name().to_owned()),
            warnings: self.warnings,
            found_by: self.found_by,
        };
        Ok(SpooledInput {
            input,
            pieces: self.pieces,
        })
    }

    /// Stores the input in several short transactions, unless the same bytes are there already.
    pub fn store(self, store: &Store) -> Result<StoredInput, FetchError> {
        let mut spooled = self.finish()?;
        loop {
            let is_complete = store.write(|conn| spooled.store_next_batch(conn))?;
            if is_complete {
                return Ok(spooled.input);
            }
        }
    }
}

/// Reads `reader` to its end. `address` is what an error calls the reader.
pub fn copy_to_spool(
    mut reader: impl Read,
    address: &str,
    spool: &mut Spool,
    interrupt: &Interrupt,
) -> Result<(), FetchError> {
    let mut buffer = vec![0; 64 * 1024];
    loop {
        interrupt.check()?;
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => spool.push(&buffer[..count])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(FetchError::unreachable(address, error)),
        }
    }
}

/// An input that is complete and ready to be stored.
pub struct SpooledInput {
    input: StoredInput,
    pieces: PieceFile,
}

impl SpooledInput {
    /// Stores the whole input in the caller's transaction.
    pub fn store_in_transaction(&mut self, conn: &mut Conn) -> Result<StoredInput, FetchError> {
        loop {
            let is_complete = self.store_next_batch(conn)?;
            if is_complete {
                return Ok(self.input.clone());
            }
        }
    }

    /// Stores the next few pieces. Returns whether the database now has them all.
    ///
    /// Pieces are written in order, under the lock on their input's row. So a batch simply starts
    /// after the pieces that are there. Another process may have stored some of the same bytes, or
    /// a purge may have removed them all.
    fn store_next_batch(&mut self, conn: &mut Conn) -> Result<bool, FetchError> {
        let id = &self.input.database_key();
        lock_or_insert_input_row(conn, id, self.input.bytes)?;
        let stored_count: i64 = input_pieces::table
            .filter(input_pieces::sha256.eq(id))
            .count()
            .get_result(conn)?;
        let first_position = stored_count as usize;
        let end_position = (first_position + PIECES_PER_BATCH).min(self.pieces.count());
        for position in first_position..end_position {
            let data = self.pieces.read(position).map_err(FetchError::Spool)?;
            diesel::insert_into(input_pieces::table)
                .values((
                    input_pieces::sha256.eq(id),
                    input_pieces::position.eq(position as i32),
                    input_pieces::data.eq(data),
                ))
                .execute(conn)?;
        }
        Ok(end_position == self.pieces.count())
    }
}

/// Locks or inserts the input's row, and sets its `stored_at` to now.
///
/// The new time keeps a purge from removing the input before its run exists. The row is written
/// before the pieces, so that a purge also finds the pieces of an input that was stored only in part.
fn lock_or_insert_input_row(conn: &mut Conn, id: &str, bytes: u64) -> StoreResult<()> {
    let stored_now = inputs::stored_at.eq(store::now(conn)?);
    loop {
        let updated_rows = diesel::update(inputs::table.find(id))
            .set(stored_now)
            .execute(conn)?;
        if updated_rows > 0 {
            return Ok(());
        }
        let row = (
            inputs::sha256.eq(id),
            inputs::bytes.eq(bytes as i64),
            stored_now,
        );
        let inserted =
            conn.transaction(|conn| diesel::insert_into(inputs::table).values(row).execute(conn));
        match inserted.map_err(StoreError::from) {
            Ok(_) => return Ok(()),
            // Another process is storing the same bytes. The next update waits for its row.
            Err(StoreError::Duplicate(_)) => {}
            Err(error) => return Err(error),
        }
    }
}
