//! The parameters of an export, and what they say about its file.

use super::write::ExportFormat;
use crate::error::Invalid;
use crate::input::source::Place;
use crate::job::{Param, ParamType, Params};

pub const ALL: [Param; 6] = [KIND, FILE, FORMAT, CHANGES_ONLY, SEPARATOR, FORMULA_GUARD];

pub const KIND: Param =
    Param::new("kind", ParamType::Kind, "The kind of record to write.").required();
const FILE: Param = Param::new(
    "exportFile",
    ParamType::Address,
    "A path or s3:// address. {time} in its name becomes the time of writing.",
)
.required();
const FORMAT: Param = Param::new(
    "format",
    ParamType::Choice(&["csv", "jsonl"]),
    "By default jsonl if the name ends in .jsonl or .ndjson, and otherwise csv.",
);
pub const CHANGES_ONLY: Param = Param::flag(
    "changesonly",
    "Write only what has changed since the task's last good run.",
);
const SEPARATOR: Param = Param::new(
    "separator",
    ParamType::Character,
    "Separates the columns of CSV.",
)
.with_default(",");
const FORMULA_GUARD: Param = Param::flag(
    "formulaguard",
    "Put ' before a cell that a spreadsheet would run.",
)
.with_default("true");

/// In the file's name, this stands for the time of writing.
pub const TIME_PLACEHOLDER: &str = "{time}";

pub fn check(params: &Params) -> Result<Vec<String>, Invalid> {
    let location = params.text(&FILE).unwrap_or_default();
    let (folder, name) = folder_and_name(params);
    let is_folder = ["", ".", ".."].contains(&name);
    // `s3://BUCKET` with no key splits into the folder `s3:/` and the name `BUCKET`.
    let is_bucket_without_key = folder.ends_with(":/");
    let is_web_address = matches!(location.parse(), Ok(Place::Web(_)));
    if is_folder || is_bucket_without_key || is_web_address {
        return Err(Invalid::new(
            FILE.name,
            "give a file's path, s3://BUCKET/KEY or sftp://HOST/PATH, such as out/users-{time}.csv",
        ));
    }
    if params.flag(&CHANGES_ONLY) && !name.contains(TIME_PLACEHOLDER) {
        let warning = "each file replaces the last, so changes that were not picked up are lost: \
                       put {time} in the name";
        return Ok(vec![warning.to_owned()]);
    }
    Ok(Vec::new())
}

/// Splits `exportFile` at its last slash.
pub fn folder_and_name(params: &Params) -> (&str, &str) {
    let location = params.text(&FILE).unwrap_or_default();
    match location.rsplit_once('/') {
        Some(("", name)) => ("/", name),
        Some((folder, name)) => (folder, name),
        None => (".", location),
    }
}

/// If the parameter `format` is not set, the file's extension decides.
pub fn format(params: &Params, file_name: &str) -> ExportFormat {
    let is_json_lines = match params.text(&FORMAT) {
        Some(format) => format == "jsonl",
        None => file_name.ends_with(".jsonl") || file_name.ends_with(".ndjson"),
    };
    if is_json_lines {
        return ExportFormat::JsonLines;
    }
    ExportFormat::Csv {
        separator: params.parsed(&SEPARATOR).unwrap_or(','),
        guard_formulas: params.flag(&FORMULA_GUARD),
    }
}
