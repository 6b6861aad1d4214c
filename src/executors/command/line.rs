//! Reads one line of a program's standard output.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::raw_json::RawMembers;

/// A checkpoint goes back in an environment variable, which Linux limits to 128 KiB.
const MAX_CHECKPOINT_BYTES: usize = 64 << 10;
const MAX_CODE_BYTES: usize = 64;

/// What a line of JSON tells musterd. A line that tells it nothing goes into the run's log.
#[derive(Debug, Default, PartialEq)]
pub struct Line {
    pub count: Option<u64>,
    pub item: Option<ReportedItem>,
    /// As JSON.
    pub checkpoint: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct ReportedItem {
    pub key: String,
    pub state: ReportedState,
    pub code: String,
    pub message: String,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE", ascii_case_insensitive)]
pub enum ReportedState {
    Executed,
    NotExecuted,
    Exception,
}

impl Line {
    /// An error says what is wrong with a line that was clearly meant for musterd.
    pub fn parse(text: &str) -> Result<Option<Self>, String> {
        let text = text.trim_start_matches(['\u{feff}', ' ', '\t']);
        if !text.starts_with('{') {
            return Ok(None);
        }
        let members: RawMembers = match serde_json::from_str(text) {
            Ok(members) => members,
            Err(_) if text.contains("\"key\"") || text.contains("\"checkpoint\"") => {
                return Err("it is not valid JSON".to_owned());
            }
            Err(_) => return Ok(None),
        };
        // A program's own JSON log may well have a `count` among its other members.
        let count = members.find("count").filter(|_| members.0.len() == 1);
        let line = Self {
            count: count.map(parse_count).transpose()?,
            item: members
                .find("key")
                .map(|key| ReportedItem::parse(key, &members))
                .transpose()?,
            checkpoint: members
                .find("checkpoint")
                .map(parse_checkpoint)
                .transpose()?,
        };
        Ok((line != Self::default()).then_some(line))
    }
}

impl ReportedItem {
    fn parse(key: &RawValue, members: &RawMembers) -> Result<Self, String> {
        let text_of = |name| {
            members
                .find(name)
                .map(to_text)
                .filter(|text| !text.is_empty())
        };
        let key = to_text(key);
        if key.is_empty() {
            return Err("its key is blank".to_owned());
        }
        let state = match text_of("state") {
            None => ReportedState::Executed,
            Some(state) => state
                .parse()
                .map_err(|_| "its state is not EXECUTED, NOT_EXECUTED or EXCEPTION")?,
        };
        let code = text_of("code").unwrap_or_else(|| state.to_string());
        if code.len() > MAX_CODE_BYTES || code.contains(char::is_control) {
            return Err(format!(
                "its code is longer than {MAX_CODE_BYTES} bytes, or has a control character"
            ));
        }
        Ok(Self {
            key,
            state,
            code,
            message: text_of("message").unwrap_or_default(),
        })
    }
}

/// A value that is not a string is taken as it is written. Null is blank.
fn to_text(value: &RawValue) -> String {
    let text: Result<Option<String>, _> = serde_json::from_str(value.get());
    text.map_or_else(|_| value.get().to_owned(), Option::unwrap_or_default)
}

fn parse_count(value: &RawValue) -> Result<u64, String> {
    let count = to_text(value).trim().parse::<u32>();
    count
        .map(u64::from)
        .map_err(|_| "its count is not a whole number".to_owned())
}

fn parse_checkpoint(value: &RawValue) -> Result<String, String> {
    if value.get().len() > MAX_CHECKPOINT_BYTES {
        return Err(format!(
            "its checkpoint is longer than {MAX_CHECKPOINT_BYTES} bytes"
        ));
    }
    Ok(value.get().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_item_needs_only_a_key_and_a_long_number_keeps_its_digits() {
        let item = Line::parse(r#"{"key": 123456789012345678901234567890}"#)
            .unwrap()
            .unwrap()
            .item
            .unwrap();
        assert_eq!(
            (&*item.key, item.state, &*item.code),
            (
                "123456789012345678901234567890",
                ReportedState::Executed,
                "EXECUTED"
            )
        );
    }

    #[test]
    fn a_programs_own_lines_tell_nothing() {
        for text in [
            "",
            "starting",
            "[1]",
            "{not json}",
            r#"{"level": "info", "count": 3}"#,
        ] {
            assert_eq!(Line::parse(text), Ok(None), "{text}");
        }
    }

    #[test]
    fn a_faulty_line_says_why() {
        for (text, problem) in [
            (r#"{"key": "a", "state": "DONE"}"#, "its state"),
            (r#"{"key": null}"#, "blank"),
            (r#"{"key": "a"b"}"#, "JSON"),
            (r#"{"count": -1}"#, "whole number"),
            (r#"{"key": "a", "code": "A\nB"}"#, "control"),
        ] {
            assert!(Line::parse(text).unwrap_err().contains(problem), "{text}");
        }
    }
}
