//! What a template may use: its filters, tests and functions, and how much work it may do.

use minijinja::{AutoEscape, Environment, Value};

use super::filters::{dates, name_case, regex, text};
use super::names::TODAY;
use super::{RunConstants, compare};

/// The work that one template may do for one row. One unit pays for an instruction, or for 64 bytes
/// of data, so this bounds memory too. A test shows that a loop over 100 groups needs under a fifth.
pub const FUEL: u64 = 10_000;

#[rustfmt::skip]
pub const FILTERS: &[&str] = &[
    // Those that `new` adds or replaces.
    "add_days", "add_months", "add_years", "ascii", "bool", "d", "days_since", "default",
    "format_date", "pad_left", "pad_right", "parse_date", "proper", "regex_extract",
    "regex_replace", "slug", "string", "title",
    // minijinja's.
    "abs", "attr", "batch", "capitalize", "chain", "count", "dictsort", "e", "escape", "first",
    "float", "format", "groupby", "indent", "int", "items", "join", "last", "length", "lines",
    "list", "lower", "map", "max", "min", "reject", "rejectattr", "replace", "reverse", "round",
    "safe", "select", "selectattr", "slice", "sort", "split", "sum", "trim", "unique", "upper",
    "zip",
];

#[rustfmt::skip]
pub const TESTS: &[&str] = &[
    // Those that `new` adds or replaces.
    "eq", "equalto", "ge", "greaterthan", "gt", "in", "le", "lessthan", "lt", "matching", "ne",
    "none", "==", "!=", "<", "<=", ">", ">=",
    // minijinja's.
    "boolean", "defined", "divisibleby", "endingwith", "even", "false", "float", "int", "integer",
    "iterable", "lower", "mapping", "number", "odd", "sequence", "startingwith", "string", "true",
    "undefined", "upper",
];

pub const FUNCTIONS: &[&str] = &["dict", "namespace", "range"];

pub fn new(constants: RunConstants) -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_debug(false);
    environment.set_fuel(Some(FUEL));
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.set_formatter(|output, _, value| Ok(output.write_str(&text::of(value)?)?));
    environment.add_global(TODAY, constants.today.to_string());

    environment.add_filter("_dn_value", text::dn_value);
    environment.add_filter("_not_blank", text::not_blank);
    environment.add_filter("ascii", text::ascii);
    environment.add_filter("bool", text::flag);
    environment.add_filter("d", text::default);
    environment.add_filter("default", text::default);
    environment.add_filter("pad_left", text::pad_left);
    environment.add_filter("pad_right", text::pad_right);
    environment.add_filter("slug", text::slug);
    environment.add_filter("string", text::string);
    environment.add_filter("proper", name_case::proper);
    environment.add_filter("title", name_case::title);
    environment.add_filter("regex_extract", regex::extract);
    environment.add_filter("regex_replace", regex::replace);
    environment.add_test("matching", regex::is_matching);
    environment.add_test("none", |value: &Value| text::is_blank(value));
    dates::add_filters(&mut environment, constants.dates);
    compare::add_tests(&mut environment, constants.dates);
    environment
}
