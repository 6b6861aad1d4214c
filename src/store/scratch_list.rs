//! A list that may be far larger than memory, and that is read and changed by index. It is private
//! to a run, and is made again on each attempt.

use std::fs::File;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StoreResult;
use super::scratch_file::unusable;

/// A list that stays below this size needs no file.
const BUFFER_BYTES: usize = 1 << 20;

pub struct ScratchList<T> {
    /// Where each value's JSON is. The offsets run through the file, and then on through the buffer.
    places: Vec<Range<u64>>,
    file: Option<File>,
    file_bytes: u64,
    buffer: Vec<u8>,
    values: PhantomData<T>,
}

impl<T> Default for ScratchList<T> {
    fn default() -> Self {
        Self {
            places: Vec::new(),
            file: None,
            file_bytes: 0,
            buffer: Vec::new(),
            values: PhantomData,
        }
    }
}

impl<T: Serialize + DeserializeOwned> ScratchList<T> {
    /// Returns the value's index.
    pub fn push(&mut self, value: &T) -> StoreResult<usize> {
        let place = self.append(value).map_err(unusable)?;
        self.places.push(place);
        Ok(self.places.len() - 1)
    }

    pub fn set(&mut self, index: usize, value: &T) -> StoreResult<()> {
        self.places[index] = self.append(value).map_err(unusable)?;
        Ok(())
    }

    pub fn get(&self, index: usize) -> StoreResult<T> {
        self.read(&self.places[index]).map_err(unusable)
    }

    pub fn iter(&self) -> impl Iterator<Item = StoreResult<T>> {
        (0..self.places.len()).map(|index| self.get(index))
    }

    fn append(&mut self, value: &T) -> io::Result<Range<u64>> {
        if self.buffer.len() >= BUFFER_BYTES {
            let file = match &mut self.file {
                Some(file) => file,
                None => self.file.insert(tempfile::tempfile()?),
            };
            file.write_all(&self.buffer)?;
            self.file_bytes += self.buffer.len() as u64;
            self.buffer.clear();
        }
        let start = self.file_bytes + self.buffer.len() as u64;
        serde_json::to_writer(&mut self.buffer, value)?;
        Ok(start..self.file_bytes + self.buffer.len() as u64)
    }

    fn read(&self, place: &Range<u64>) -> io::Result<T> {
        let length = (place.end - place.start) as usize;
        if let Some(file) = self.file.as_ref().filter(|_| place.start < self.file_bytes) {
            let mut bytes = vec![0; length];
            file.read_exact_at(&mut bytes, place.start)?;
            return Ok(serde_json::from_slice(&bytes)?);
        }
        let start = (place.start - self.file_bytes) as usize;
        Ok(serde_json::from_slice(&self.buffer[start..start + length])?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_from_the_file_and_from_the_buffer() {
        let value = |number: usize| number.to_string().repeat(BUFFER_BYTES / 3);
        let mut list = ScratchList::default();
        for number in 0..8 {
            assert_eq!(list.push(&value(number)).unwrap(), number);
        }
        list.set(1, &value(9)).unwrap();
        let values: Vec<String> = list.iter().map(Result::unwrap).collect();
        assert!(values == [0, 9, 2, 3, 4, 5, 6, 7].map(value));
    }
}
