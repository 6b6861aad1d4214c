//! Takes an input in: hashes, compresses and seals it as it arrives, and then stores it.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use diesel::prelude::*;
use sha2::{Digest, Sha256};

use super::key::Key;
use super::read::Limits;
use super::source::FetchError;
use super::stored::{PIECE, StoredInput};
use crate::store::schema::{input_pieces, inputs};
use crate::store::{self, Conn, Store, StoreError, StoreResult};

/// Collects an input as it arrives. The database sees it only once it is whole and within the limit.
pub struct Spool {
    name: String,
    limit: u64,
    key: Option<Key>,
    bytes: u64,
    hash: Sha256,
    piece: Vec<u8>,
    packed: File,
    packed_sizes: Vec<usize>,
}

impl Spool {
    pub(super) fn new(name: &str, limits: &Limits, key: Option<Key>) -> Result<Self, FetchError> {
        Ok(Self {
            name: name.replace(char::is_control, " "),
            limit: limits.input_bytes,
            key,
            bytes: 0,
            hash: Sha256::new(),
            piece: Vec::new(),
            packed: tempfile::tempfile().map_err(FetchError::Spool)?,
            packed_sizes: Vec::new(),
        })
    }

    /// Refuses the input if `bytes` more would pass the limit.
    pub fn make_room(&self, bytes: u64) -> Result<(), FetchError> {
        if self.bytes.saturating_add(bytes) > self.limit {
            return Err(FetchError::TooLarge { name: self.name.clone(), limit: self.limit });
        }
        Ok(())
    }

    pub fn push(&mut self, mut data: &[u8]) -> Result<(), FetchError> {
        self.make_room(data.len() as u64)?;
        self.bytes += data.len() as u64;
        self.hash.update(data);
        while !data.is_empty() {
            let (fits, rest) = data.split_at(data.len().min(PIECE - self.piece.len()));
            self.piece.extend_from_slice(fits);
            data = rest;
            if self.piece.len() == PIECE {
                self.pack().map_err(FetchError::Spool)?;
            }
        }
        Ok(())
    }

    fn pack(&mut self) -> io::Result<()> {
        let mut packed = zstd::bulk::compress(&self.piece, 2)?;
        if let Some(key) = &self.key {
            packed = key.seal(self.packed_sizes.len() as u64, &packed)?;
        }
        self.piece.clear();
        self.packed_sizes.push(packed.len());
        self.packed.write_all(&packed)
    }

    pub fn finish(mut self) -> Result<Packed, FetchError> {
        self.pack().and_then(|()| self.packed.rewind()).map_err(FetchError::Spool)?;
        let input = StoredInput {
            name: self.name,
            sha256: hex::encode(self.hash.finalize()),
            bytes: self.bytes,
            key: self.key.map(|key| key.id),
        };
        Ok(Packed { input, pieces: self.packed, sizes: self.packed_sizes, kept: 0 })
    }

    /// Stores the input, unless the same bytes are there already.
    pub fn keep(self, store: &Store) -> Result<StoredInput, FetchError> {
        let mut packed = self.finish()?;
        while !store.write(|conn| packed.keep_some(conn))? {}
        Ok(packed.input)
    }
}

/// An input that is whole and ready to be stored.
pub struct Packed {
    input: StoredInput,
    pieces: File,
    sizes: Vec<usize>,
    kept: usize,
}

impl Packed {
    /// Stores all of it in the caller's transaction.
    pub fn keep_within(&mut self, conn: &mut Conn) -> Result<StoredInput, FetchError> {
        while !self.keep_some(conn)? {}
        Ok(self.input.clone())
    }

    /// Stores the next few pieces, so that no transaction is long. Returns whether it is all there.
    fn keep_some(&mut self, conn: &mut Conn) -> Result<bool, FetchError> {
        const PIECES_AT_ONCE: usize = 16;
        let (sha256, now) = (&self.input.stored_as(), store::now(conn)?);
        // Marking it as fresh keeps a purge from taking it before its run exists.
        if diesel::update(inputs::table.find(sha256)).set(inputs::stored_at.eq(now)).execute(conn)? > 0 {
            return Ok(true);
        }
        for &size in self.sizes.iter().skip(self.kept).take(PIECES_AT_ONCE) {
            let mut data = vec![0; size];
            self.pieces.read_exact(&mut data).map_err(FetchError::Spool)?;
            let position = input_pieces::position.eq(self.kept as i32);
            let piece = (input_pieces::sha256.eq(sha256), position, input_pieces::data.eq(data));
            insert_once(conn, |conn| diesel::insert_into(input_pieces::table).values(piece).execute(conn))?;
            self.kept += 1;
        }
        let is_whole = self.kept == self.sizes.len();
        if is_whole {
            let row = (
                inputs::sha256.eq(sha256),
                inputs::bytes.eq(self.input.bytes as i64),
                inputs::stored_at.eq(now),
            );
            insert_once(conn, |conn| diesel::insert_into(inputs::table).values(row).execute(conn))?;
        }
        Ok(is_whole)
    }
}

/// A row that is there already was written from the same bytes, by another or an earlier process.
fn insert_once(conn: &mut Conn, insert: impl FnOnce(&mut Conn) -> QueryResult<usize>) -> StoreResult<()> {
    match conn.transaction(insert).map_err(StoreError::from) {
        Ok(_) | Err(StoreError::Duplicate(_)) => Ok(()),
        Err(error) => Err(error),
    }
}
