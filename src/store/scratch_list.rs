//! A list that may be far larger than memory, and that is read and changed by index. It is private
//! to a run, and is made again on each attempt.

use std::cell::RefCell;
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
const READ_AHEAD_BYTES: u64 = 64 << 10;

pub struct ScratchList<T> {
    /// Where each value's JSON is. The offsets run through the file, and then on through the buffer.
    places: Vec<Range<u64>>,
    file: Option<File>,
    file_bytes: u64,
    buffer: Vec<u8>,
    last_read: RefCell<FileBlock>,
    values: PhantomData<T>,
}

/// A copy of a part of the file, which only ever grows.
#[derive(Default)]
struct FileBlock {
    place: Range<u64>,
    bytes: Vec<u8>,
}

impl FileBlock {
    /// It reads ahead only where one value is read after the other.
    fn load(&mut self, file: &File, file_bytes: u64, wanted: &Range<u64>) -> io::Result<&[u8]> {
        if wanted.start < self.place.start || wanted.end > self.place.end {
            let is_in_order = (self.place.start..=self.place.end).contains(&wanted.start);
            let end = if is_in_order {
                file_bytes.min(wanted.end + READ_AHEAD_BYTES)
            } else {
                wanted.end
            };
            self.place = 0..0;
            self.bytes.resize((end - wanted.start) as usize, 0);
            file.read_exact_at(&mut self.bytes, wanted.start)?;
            self.place = wanted.start..end;
        }
        let start = (wanted.start - self.place.start) as usize;
        Ok(&self.bytes[start..start + (wanted.end - wanted.start) as usize])
    }
}

impl<T> Default for ScratchList<T> {
    fn default() -> Self {
        Self {
            places: Vec::new(),
            file: None,
            file_bytes: 0,
            buffer: Vec::new(),
            last_read: RefCell::default(),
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
        let parse = |json: &str| Ok(serde_json::from_str(json)?);
        self.read(&self.places[index], parse).map_err(unusable)
    }

    pub fn json(&self, index: usize) -> StoreResult<String> {
        self.read(&self.places[index], |json| Ok(json.to_owned()))
            .map_err(unusable)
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

    fn read<R>(
        &self,
        place: &Range<u64>,
        convert: impl FnOnce(&str) -> io::Result<R>,
    ) -> io::Result<R> {
        let parse = |json: &[u8]| convert(str::from_utf8(json).map_err(io::Error::other)?);
        let length = (place.end - place.start) as usize;
        if let Some(file) = self.file.as_ref().filter(|_| place.start < self.file_bytes) {
            let mut block = self.last_read.borrow_mut();
            return parse(block.load(file, self.file_bytes, place)?);
        }
        let start = (place.start - self.file_bytes) as usize;
        parse(&self.buffer[start..start + length])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_values_come_back_in_any_order() {
        let mut list = ScratchList::default();
        let value = |number: usize| format!("{number:0100}");
        for number in 0..30_000 {
            list.push(&value(number)).unwrap();
        }
        for number in (0..30_000)
            .chain((0..30_000).rev())
            .chain((0..30_000).step_by(7))
        {
            assert_eq!(list.get(number).unwrap(), value(number));
        }
    }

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
