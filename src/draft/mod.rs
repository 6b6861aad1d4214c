//! Guesses a task from the header and the values of a sample file.
//!
//! A draft runs as it is written. Where a guess could be wrong, it takes the reading that removes no
//! access, and a comment says so.

mod column;
mod dates;
mod guesses;
mod identifier;
mod known_names;
mod names;
mod null_values;
mod people;
mod sample;
mod status;
mod status_words;
mod task_file;

use sha2::{Digest, Sha256};

use self::guesses::Guesses;
pub use self::sample::{FileSample, MAX_SAMPLE_ROWS, PREVIEW_ROWS};
use crate::executors::users;
use crate::input::read::ReadOptions;
use crate::input::source::Source;
use crate::job::{Executor, Fields, ParamType, Params};

const MAX_FEED_STEM_CHARS: usize = 40;

pub struct Draft {
    pub executor: &'static Executor,
    pub params: Params,
    pub fields: Fields,
    pub source: Option<Source>,
    pub doubts: Vec<Doubt>,
    /// The columns that nothing reads.
    pub unmapped: Vec<String>,
}

/// Something that the admin should check.
pub struct Doubt {
    /// The parameter or field that it concerns. The draft may have left that unset.
    pub about: &'static str,
    pub text: String,
}

impl Draft {
    /// The `given` parameters are kept, and the guesses build on them. `feed` is used if the
    /// executor's ids belong to a feed.
    pub fn new(
        executor: &'static Executor,
        sample: &FileSample,
        given: &Params,
        options: &ReadOptions,
        feed: &str,
    ) -> Self {
        let null_values = null_values::find(sample, options);
        let mut guesses = Guesses::new(executor, sample, given, &null_values);
        if executor.name == users::EXECUTOR.name {
            people::guess(&mut guesses, feed, options);
        } else {
            guess_plain_columns(&mut guesses, executor);
            dates::guess_format_only(&mut guesses, options);
        }
        if executor.has_columns() {
            null_values::set(&mut guesses, null_values);
            for (name, value) in sample.layout.iter() {
                guesses.set_named(name, value.clone());
            }
        }
        guesses.into_draft()
    }

    /// Sets a flag, if the executor has it and the admin has not set it.
    pub fn turn_on(&mut self, flag_name: &str) {
        let has_flag = self.executor.params().any(|param| param.name == flag_name);
        if has_flag && self.params.get(flag_name).is_none() {
            self.params.set(flag_name, true);
        }
    }
}

fn guess_plain_columns(guesses: &mut Guesses, executor: &Executor) {
    for param in executor.params() {
        if param.kind == ParamType::Column {
            guesses.map(param, known_names::of_account_param(param.name), |_| true);
        }
    }
}

/// A feed's name for a file, such as `staff-3f2a`. Many sources call their file `export.csv`, so the
/// name ends in a digest of `origin`, which tells one source from another.
pub fn feed_name(file_name: &str, origin: &str) -> String {
    let stem = file_name.split('.').next().unwrap_or_default();
    let stem = any_ascii::any_ascii(stem).to_lowercase();
    let words = stem.split(|character: char| !character.is_ascii_alphanumeric());
    let mut words = Vec::from_iter(words.filter(|word| word.contains(char::is_alphabetic)));
    if words.is_empty() {
        words.push("feed");
    }
    let stem: String = words.join("-").chars().take(MAX_FEED_STEM_CHARS).collect();
    format!("{stem}-{}", hex::encode(&Sha256::digest(origin)[..2]))
}
