//! The parameters that every import shares, and how they apply to reading a file.

use std::borrow::Cow;

use serde_json::Value;

use super::{Executor, Param, ParamType, Params};
use crate::config::Config;
use crate::input::encoding_named;
use crate::input::read::{ReadOptions, SecretNames};
use crate::input::source::Separators;

pub const IMPORT_FILE: Param = Param::new(
    "importFile",
    ParamType::Source,
    "A path (relative to the task file), a glob whose newest match is taken, s3://, sftp:// or https://.",
);
pub const SKIP_UNCHANGED: Param = Param::flag(
    "skipunchanged",
    "Do not run if the file is the one that last went in with no failed item.",
);
pub const MAX_AGE: Param = Param::new(
    "maxage",
    ParamType::Span,
    "Do not run if the file is older than this, such as 26h. A file that you give is always taken.",
);
pub const FEED: Param = Param::new(
    "feed",
    ParamType::Text,
    "The name of the outside source. It owns the records that it creates. By default, the executor's name.",
);
pub const MULTI_VALUE_SEPARATOR: Param = Param::new(
    "multivalueseparator",
    ParamType::Character,
    "Separates several values in one cell.",
)
.with_default("|");
pub const WHERE: Param = Param::new(
    "where",
    ParamType::Expression,
    "An expression, such as Type != 'Intern'. A row for which it is false is left out.",
);
pub const AS_OF: Param = Param::new(
    "asof",
    ParamType::Date,
    "For dry runs only: judge dates as on this day, such as 2027-01-31.",
);
pub const CREATE_GROUPS: Param = Param::flag(
    "creategroups",
    "Create the groups that do not exist. Either way the item gets a warning.",
)
.with_default("true");

const SEPARATOR: Param = Param::new(
    "separator",
    ParamType::Character,
    "Separates the columns. Unless it is set, the header may show another.",
);
const ENCODING: Param = Param::new(
    "encoding",
    ParamType::Encoding,
    "The file's encoding. A byte-order mark overrides it.",
)
.with_default("utf-8");
pub const DATE_FORMAT: Param = Param::new(
    "dateformat",
    ParamType::DateFormat,
    "The order of dates like 01/05/2027: dd/MM/yyyy or MM/dd/yyyy. Also takes yy, or serial.",
);
pub const SKIP_ROWS: Param = Param::new(
    "skiprows",
    ParamType::Count,
    "How many rows to pass over below the header, such as a second header.",
);
pub const NULL_VALUES: Param = Param::new(
    "nullvalues",
    ParamType::Names,
    "The cell texts that mean blank, such as N/A.",
);
pub const SECRET_COLUMNS: Param = Param::new(
    "secretcolumns",
    ParamType::Names,
    "Columns to keep out of the log and the downloads, such as a salary.",
);
pub const RECORDS: Param = Param::new(
    "records",
    ParamType::Text,
    "In JSON, the dotted path of the array of records, such as data.people.",
);
const SHEET: Param = Param::new(
    "sheet",
    ParamType::Text,
    "The workbook's sheet to read, if not the first that has the wanted columns.",
);
const STRICT: Param = Param::flag(
    "strict",
    "Infer nothing: demand the set separator, encoding, headers and dates.",
);

/// The parameters that every import takes. Each format has its own default column separator.
pub const fn common_params(default_separator: &'static str) -> [Param; 12] {
    [
        IMPORT_FILE,
        SKIP_UNCHANGED,
        MAX_AGE,
        SEPARATOR.with_default(default_separator),
        ENCODING,
        DATE_FORMAT,
        SHEET,
        SKIP_ROWS,
        NULL_VALUES,
        SECRET_COLUMNS,
        RECORDS,
        STRICT,
    ]
}

/// How to read a file for this executor, with these parameters.
pub fn read_options(executor: &Executor, params: &Params, config: &Config) -> ReadOptions {
    let encoding_name = params.text(&ENCODING);
    ReadOptions {
        separator: params.parsed(&SEPARATOR),
        default_separator: declared_separator(executor).unwrap_or(','),
        // The name was checked when the parameters were saved.
        encoding: encoding_name.and_then(|name| encoding_named(name).ok()),
        fallback_encoding: config.input.fallback_encoding,
        date_format: params.parsed(&DATE_FORMAT),
        sheet: params.text(&SHEET).map(str::to_owned),
        strict: params.flag(&STRICT),
        skip_rows: params.count(&SKIP_ROWS).unwrap_or(0),
        null_values: params.list(&NULL_VALUES).map(str::to_owned).collect(),
        secret_names: SecretNames::listing(params.list(&SECRET_COLUMNS)),
        records: params.text(&RECORDS).map(str::to_owned),
        limits: config.limits.clone(),
        ..ReadOptions::default()
    }
}

/// The default that the executor declares for the column separator.
fn declared_separator(executor: &Executor) -> Option<char> {
    let param = executor
        .params()
        .find(|param| param.name == SEPARATOR.name)?;
    param.default?.parse().ok()
}

/// The character that separates several values in one cell.
pub fn multi_value_separator(params: &Params) -> char {
    params.parsed(&MULTI_VALUE_SEPARATOR).unwrap_or('|')
}

/// The separators with which a table that musterd writes for this task must be written.
pub fn separators(executor: &Executor, params: &Params) -> Separators {
    Separators {
        columns: params
            .parsed(&SEPARATOR)
            .or(declared_separator(executor))
            .unwrap_or(','),
        values: multi_value_separator(params),
    }
}

/// Splits a cell that holds several values. Each value is trimmed, and blank ones are left out.
/// A value in quotes may hold the separator, and `""` for a quote.
pub fn split_values(
    cell: Option<&str>,
    separator: char,
) -> impl Iterator<Item = Cow<'_, str>> + Clone {
    let mut unread = cell;
    let values = std::iter::from_fn(move || {
        let text = unread?;
        if let Some((value, rest)) = split_off_quoted(text, separator) {
            unread = rest;
            return Some(Cow::Owned(value.trim().replace("\"\"", "\"")));
        }
        let (value, rest) = match text.split_once(separator) {
            Some((value, rest)) => (value, Some(rest)),
            None => (text, None),
        };
        unread = rest;
        Some(Cow::Borrowed(value.trim()))
    });
    values.filter(|value| !value.is_empty())
}

/// The first value without its outer quotes, and the text after its separator. `None` unless the
/// quotes are around the whole value, as they are not in `"A" team`.
fn split_off_quoted(text: &str, separator: char) -> Option<(&str, Option<&str>)> {
    let is_padding = |character: char| character.is_whitespace() && character != separator;
    let inside = text.trim_start_matches(is_padding).strip_prefix('"')?;
    let end = find_closing_quote(inside)?;
    let value = &inside[..end];
    match inside[end + 1..].trim_start_matches(is_padding) {
        "" => Some((value, None)),
        rest => Some((value, Some(rest.strip_prefix(separator)?))),
    }
}

/// The offset of the first quote that is not doubled.
fn find_closing_quote(text: &str) -> Option<usize> {
    let mut offset = 0;
    loop {
        offset += text[offset..].find('"')?;
        if !text[offset..].starts_with("\"\"") {
            return Some(offset);
        }
        offset += 2;
    }
}

/// A single JSON value as text, with null as blank text. `None` for a list or an object.
pub fn json_as_text(value: &Value) -> Option<String> {
    match value {
        Value::Null => Some(String::new()),
        Value::String(text) => Some(text.clone()),
        Value::Bool(flag) => Some(flag.to_string()),
        // Data frame libraries write the whole number 17 as 17.0.
        Value::Number(number) => Some(number.to_string().trim_end_matches(".0").to_owned()),
        Value::Array(_) | Value::Object(_) => None,
    }
}
