//! Cuts a program's output into lines, in bounded memory.

use std::collections::VecDeque;

use super::ProgramSecrets;
use crate::wording::shorten;

pub struct LineSplitter {
    max_bytes: usize,
    /// The start of a line whose end has not come yet.
    unfinished: Vec<u8>,
}

impl LineSplitter {
    /// Of a longer line, only the first `max_bytes + 1` bytes are passed on.
    pub fn new(max_bytes: usize) -> Self {
        Self {
            max_bytes,
            unfinished: Vec::new(),
        }
    }

    /// Visits each line that `bytes` completes, without its line end.
    pub fn push(&mut self, mut bytes: &[u8], mut visit: impl FnMut(&[u8])) {
        while let Some(end) = memchr::memchr(b'\n', bytes) {
            self.keep(&bytes[..end]);
            visit(
                self.unfinished
                    .strip_suffix(b"\r")
                    .unwrap_or(&self.unfinished),
            );
            self.unfinished.clear();
            bytes = &bytes[end + 1..];
        }
        self.keep(bytes);
    }

    /// Visits a last line that has no line end.
    pub fn finish(&mut self, visit: impl FnMut(&[u8])) {
        if !self.unfinished.is_empty() {
            self.push(b"\n", visit);
        }
    }

    fn keep(&mut self, bytes: &[u8]) {
        let room = self.max_bytes.saturating_add(1) - self.unfinished.len();
        self.unfinished
            .extend_from_slice(&bytes[..bytes.len().min(room)]);
    }
}

/// The last lines of standard error, which usually say why a program has failed.
#[derive(Default)]
pub struct ErrorTail(VecDeque<Vec<u8>>);

impl ErrorTail {
    const LINES: usize = 5;
    const LINE_CHARS: usize = 300;

    pub fn add(&mut self, line: &[u8]) {
        if line.trim_ascii().is_empty() {
            return;
        }
        if self.0.len() == Self::LINES {
            self.0.pop_front();
        }
        self.0.push_back(line.to_vec());
    }

    /// `message`, followed by the lines.
    pub fn after(&self, message: String, secrets: &ProgramSecrets) -> String {
        if self.0.is_empty() {
            return message;
        }
        let to_text = |line: &Vec<u8>| {
            let text = secrets.hide_in(String::from_utf8_lossy(line).into_owned());
            shorten(text.trim(), Self::LINE_CHARS).replace(char::is_control, " ")
        };
        let lines = Vec::from_iter(self.0.iter().map(to_text));
        format!("{message}. Its standard error ends: {}", lines.join(" | "))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_lines_do_not_depend_on_how_the_bytes_arrive(text in "[ab\n]{0,60}", block_bytes in 1..9usize) {
            let mut splitter = LineSplitter::new(4);
            let mut lines = Vec::new();
            for block in text.as_bytes().chunks(block_bytes) {
                splitter.push(block, |line| lines.push(line.to_vec()));
            }
            splitter.finish(|line| lines.push(line.to_vec()));
            let expected = text.lines().map(|line| line.as_bytes()[..line.len().min(5)].to_vec());
            prop_assert_eq!(lines, Vec::from_iter(expected));
        }
    }
}
