//! Keeps the rows of another program's table in step with the directory.

mod column;
mod table;
mod target;

use crate::error::Invalid;
use crate::job::target::{TargetType, params};
use crate::job::{Executor, Param, ParamType, Params};
use crate::wording::check_length;

pub const EXECUTOR: Executor = Executor {
    name: "provision-sql",
    summary: "Keeps a table in PostgreSQL, MySQL, MariaDB or SQLite in step with the directory",
    params: &[&params::COMMON, &[TABLE, KEY_COLUMN]],
    codes: &params::CODES,
    check: check_params,
    target: Some(TargetType {
        connect: target::connect,
        accounts_base: |params| params.text(&TABLE).unwrap_or_default().to_lowercase(),
        check_fields,
        dn_field: None,
    }),
    ..Executor::DEFAULTS
};

const TABLE: Param = Param::new("table", ParamType::Text, "The table, or schema.table.").required();
const KEY_COLUMN: Param = Param::new(
    "keycolumn",
    ParamType::Text,
    "The column that tells the rows apart. It must be in [fields].",
)
.required();

fn check_params(params: &Params) -> Result<Vec<String>, Invalid> {
    check_length(TABLE.name, params.text(&TABLE).unwrap_or_default())?;
    params::refuse_moving_leavers(params)?;
    params::check(params)
}

fn check_fields(params: &Params, columns: &[&str]) -> Result<(), Invalid> {
    let key_column = params.text(&KEY_COLUMN).unwrap_or_default();
    if columns
        .iter()
        .any(|column| column.eq_ignore_ascii_case(key_column))
    {
        return Ok(());
    }
    let message =
        format!("give the key column a value, as in {key_column} = \"{{{{ username }}}}\"");
    Err(Invalid::new("fields", message))
}
