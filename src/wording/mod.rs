//! Small helpers for messages that people read.

mod similar;

use std::fmt::Display;

use indicatif::HumanCount;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use self::similar::most_similar;
pub use self::similar::suggest_for_missing;
use crate::error::Invalid;

const MAX_NAMES_LISTED: usize = 40;
const MAX_NAME_BYTES: usize = 100;
const MAX_LONG_NAME_BYTES: usize = 1000;
const SHORT_ID_LENGTH: usize = 8;

/// Advice for a name that is not known: "did you mean 'x'?" if one of `known` is similar to `given`,
/// and otherwise a list of the known names.
pub fn suggest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    if known.is_empty() {
        "there are none".to_owned()
    } else if let Some(similar) = most_similar(given, known.iter().copied()) {
        format!("did you mean '{similar}'?")
    } else if known.len() > MAX_NAMES_LISTED {
        format!("choose from {}, ...", list(&known[..MAX_NAMES_LISTED]))
    } else {
        format!("choose from {}", list(known))
    }
}

/// Such as "a, b, c".
pub fn list(words: impl IntoIterator<Item = impl Display>) -> String {
    let words: Vec<String> = words.into_iter().map(|word| word.to_string()).collect();
    words.join(", ")
}

/// Such as "'a', 'b', 'c'".
pub fn quoted_list(words: impl IntoIterator<Item = impl Display>) -> String {
    list(words.into_iter().map(|word| format!("'{word}'")))
}

/// Such as "1 item" or "12,000 items".
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", HumanCount(number))
}

/// At most `limit` characters of `text`, with an ellipsis if it was cut.
pub fn shorten(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Such as "Zoe" for "Zoë".
pub fn without_accents(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    text.nfd()
        .filter(|character| !is_combining_mark(*character))
        .collect()
}

/// Checks the name of a task, token or login. These names appear in paths, labels and logs.
pub fn check_name(name: &str) -> Result<(), Invalid> {
    let is_allowed = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    let is_valid = name.starts_with(char::is_alphanumeric)
        && name.chars().all(is_allowed)
        && name.len() <= MAX_NAME_BYTES;
    if is_valid {
        return Ok(());
    }
    let message = format!(
        "{name:?} cannot be a name; use up to {MAX_NAME_BYTES} letters, digits, '-', '_' and '.', \
         beginning with a letter or digit"
    );
    Err(Invalid::new("name", message))
}

/// Checks the length of a name that may hold any text, but must fit in an index: a feed or a folder.
pub fn check_length(field: &str, name: &str) -> Result<(), Invalid> {
    if name.len() <= MAX_LONG_NAME_BYTES {
        return Ok(());
    }
    let message = format!(
        "is too long: it has {} bytes, and the limit is {MAX_LONG_NAME_BYTES}",
        name.len()
    );
    Err(Invalid::new(field, message))
}

/// The last characters of a run's id. They are the part that differs between runs.
pub fn short_id(id: &str) -> &str {
    let start = id.len().saturating_sub(SHORT_ID_LENGTH);
    id.get(start..).unwrap_or(id)
}
