//! A table as a target: each row is an account, and its key is its id.

use std::collections::BTreeMap;

use super::column::{Column, ValueType};
use super::table::{Collation, Table};
use super::{KEY_COLUMN, TABLE};
use crate::connect::sql::{Dialect, SqlClient, SqlError, TextRow};
use crate::connect::{ConnectError, Connection};
use crate::job::Params;
use crate::job::target::{
    Attributes, Disabling, Entry, EntryKind, EntryVisitor, Target, TargetInfo, Write, WriteError,
    WriteResult, changed_attributes, first_value, set_value,
};

/// A key is stored in an index of the links.
const MAX_KEY_BYTES: usize = 1000;

struct SqlTarget {
    client: SqlClient,
    table: Table,
    key_column: String,
    /// For the key and each other unique column.
    collations: BTreeMap<String, Collation>,
    /// The columns that are read. The key column is first.
    managed: Vec<String>,
    info: TargetInfo,
}

pub fn connect(connection: Connection, params: &Params) -> Result<Box<dyn Target>, ConnectError> {
    let mut client = SqlClient::connect(connection)?;
    match client.dialect {
        Dialect::Postgres => client.execute_script("SET TIME ZONE 'UTC'")?,
        Dialect::Mysql => client.execute_script("SET time_zone = '+00:00'")?,
        Dialect::Sqlite => {}
    }
    let table = Table::load(&mut client, params.text(&TABLE).unwrap_or_default())?;
    let key = table.column(params.text(&KEY_COLUMN).unwrap_or_default());
    let key = key.map_err(ConnectError::Refused)?;
    let mut collations = BTreeMap::new();
    for name in table.unique_columns.iter().chain([&key.name]) {
        let column = table.column(name).map_err(ConnectError::Refused)?;
        collations.insert(name.clone(), table.collation(&mut client, column)?);
    }
    Ok(Box::new(SqlTarget {
        collations,
        key_column: key.name.clone(),
        managed: vec![key.name.clone()],
        client,
        table,
        info: TargetInfo {
            default_fields: Vec::new(),
            manager_attribute: None,
            disabling: Disabling::ByFields,
            groups: None,
            shares_ids_between_bases: false,
        },
    }))
}

/// A statement's parameters, which are numbered as they are added.
struct Parameters<'a> {
    dialect: Dialect,
    values: Vec<Option<&'a str>>,
}

impl<'a> Parameters<'a> {
    /// Returns what stands for the value in the statement.
    fn add(&mut self, column: &Column, value: Option<&'a str>) -> String {
        let takes_blank_text = !column.is_nullable && column.value_type == ValueType::Text;
        self.values.push(value.or(takes_blank_text.then_some("")));
        let placeholder = self.dialect.placeholder(self.values.len());
        match self.dialect {
            Dialect::Postgres => format!("CAST({placeholder} AS {})", column.sql_type),
            Dialect::Mysql | Dialect::Sqlite => placeholder,
        }
    }
}

impl SqlTarget {
    fn parameters<'a>(&self) -> Parameters<'a> {
        Parameters {
            dialect: self.client.dialect,
            values: Vec::new(),
        }
    }

    /// `name = value`, for a `SET` or a `WHERE`.
    fn equation<'a>(
        &self,
        name: &str,
        value: Option<&'a str>,
        parameters: &mut Parameters<'a>,
    ) -> Result<String, SqlError> {
        let column = self.table.column(name).map_err(SqlError::Refused)?;
        Ok(format!(
            "{} = {}",
            self.client.dialect.quote(name),
            parameters.add(column, value)
        ))
    }

    fn select(&self) -> String {
        let dialect = self.client.dialect;
        let columns = self
            .managed
            .iter()
            .map(|name| dialect.as_text(&dialect.quote(name)));
        format!(
            "SELECT {} FROM {}",
            Vec::from_iter(columns).join(", "),
            self.table.quoted_name
        )
    }

    fn statement<'a>(
        &'a self,
        write: &Write<'a>,
        parameters: &mut Parameters<'a>,
    ) -> Result<String, SqlError> {
        let table = &self.table.quoted_name;
        match *write {
            Write::Create { wanted, .. } => {
                let blank = self
                    .managed
                    .iter()
                    .filter(|name| !wanted.contains_key(*name));
                let mut names = Vec::new();
                let mut values = Vec::new();
                for name in wanted.keys().chain(blank) {
                    let column = self.table.column(name).map_err(SqlError::Refused)?;
                    names.push(self.client.dialect.quote(name));
                    values.push(parameters.add(column, first_value(wanted, name)));
                }
                Ok(format!(
                    "INSERT INTO {table} ({}) VALUES ({})",
                    names.join(", "),
                    values.join(", ")
                ))
            }
            Write::Update {
                present, wanted, ..
            } => {
                let mut assignments = Vec::new();
                for name in changed_attributes(&present.attributes, wanted) {
                    assignments.push(self.equation(name, first_value(wanted, name), parameters)?);
                }
                let condition = self.equation(&self.key_column, Some(&present.id), parameters)?;
                Ok(format!(
                    "UPDATE {table} SET {} WHERE {condition}",
                    assignments.join(", ")
                ))
            }
            Write::Delete { present, .. } => {
                let condition = self.equation(&self.key_column, Some(&present.id), parameters)?;
                Ok(format!("DELETE FROM {table} WHERE {condition}"))
            }
        }
    }

    /// Makes one write in the open transaction. Returns the row's key.
    fn write_row(&mut self, write: &Write) -> Result<String, SqlError> {
        let key = match *write {
            Write::Update {
                present, wanted, ..
            } if present.attributes == *wanted => {
                return Ok(present.id.clone());
            }
            Write::Create { wanted, .. } | Write::Update { wanted, .. } => {
                first_value(wanted, &self.key_column)
            }
            Write::Delete { present, .. } => Some(present.id.as_str()),
        };
        let key = key.unwrap_or_default().to_owned();
        let mut parameters = self.parameters();
        let sql = self.statement(write, &mut parameters)?;
        let values: Vec<Option<String>> = parameters
            .values
            .iter()
            .map(|value| value.map(str::to_owned))
            .collect();
        let values: Vec<Option<&str>> = values.iter().map(Option::as_deref).collect();

        self.client.execute_script("SAVEPOINT one_row")?;
        let result = match self.client.execute(&sql, &values) {
            Ok(1) => Ok(key),
            Ok(rows) => Err(SqlError::Refused(format!(
                "the statement matched {rows} rows in place of one"
            ))),
            Err(error) => Err(error),
        };
        match result {
            Ok(_) => {}
            Err(SqlError::Refused(_)) => self
                .client
                .execute_script("ROLLBACK TO SAVEPOINT one_row")
                .map_err(lost_transaction)?,
            Err(SqlError::Connection(_)) => return result,
        }
        self.client
            .execute_script("RELEASE SAVEPOINT one_row")
            .map_err(lost_transaction)?;
        result
    }

    /// An error means that the commit was refused, or that nothing is known of any of the writes.
    fn write_in_one_transaction(&mut self, writes: &[Write]) -> Result<Vec<WriteResult>, SqlError> {
        self.client.begin().map_err(ConnectError::from)?;
        let mut results = Vec::new();
        for write in writes {
            results.push(match self.write_row(write) {
                Ok(key) => Ok(key),
                Err(SqlError::Refused(message)) => Err(WriteError::Refused(message)),
                Err(error) => return Err(error),
            });
        }
        self.client.execute_script("COMMIT")?;
        Ok(results)
    }
}

/// A trigger may roll back the whole transaction, and then the savepoint is gone too.
fn lost_transaction(error: SqlError) -> SqlError {
    ConnectError::from(error).into()
}

/// `None` for a row with no key, which nothing can refer to.
fn to_entry(table: &Table, managed: &[String], row: TextRow) -> Option<Entry> {
    let mut attributes = Attributes::new();
    for (name, value) in managed.iter().zip(row) {
        if let Some(value) = value.filter(|value| !value.is_empty()) {
            let value_type = table.column(name).ok()?.value_type;
            set_value(&mut attributes, name, value_type.normalize(value));
        }
    }
    Some(Entry {
        id: first_value(&attributes, managed.first()?)?.to_owned(),
        attributes,
        members: Vec::new(),
    })
}

impl Target for SqlTarget {
    fn info(&self) -> &TargetInfo {
        &self.info
    }

    fn attribute_name(&self, given: &str) -> Result<String, String> {
        Ok(self.table.column(given)?.name.clone())
    }

    fn set_managed_attributes(&mut self, columns: Vec<String>) {
        self.managed.truncate(1);
        self.managed
            .extend(columns.into_iter().filter(|name| *name != self.key_column));
    }

    fn read_all(&mut self, _: EntryKind, visit: EntryVisitor) -> Result<(), ConnectError> {
        let sql = self.select();
        self.client.for_each_row(&sql, &mut |row| {
            to_entry(&self.table, &self.managed, row).is_none_or(&mut *visit)
        })
    }

    fn read_one(&mut self, _: EntryKind, id: &str) -> Result<Option<Entry>, ConnectError> {
        let mut parameters = self.parameters();
        let condition = self.equation(&self.key_column, Some(id), &mut parameters)?;
        let sql = format!("{} WHERE {condition}", self.select());
        let row = self.client.rows(&sql, &parameters.values)?.pop();
        Ok(row.and_then(|row| to_entry(&self.table, &self.managed, row)))
    }

    fn write(&mut self, writes: &[Write]) -> Vec<WriteResult> {
        let error = match self.write_in_one_transaction(writes) {
            Ok(results) => return results,
            Err(SqlError::Refused(message)) => WriteError::Refused(message),
            Err(SqlError::Connection(error)) => return vec![Err(error.into()); writes.len()],
        };
        // A deferred constraint has refused the commit. Only SQLite leaves the transaction open.
        self.client.execute_script("ROLLBACK").ok();
        if writes.len() == 1 {
            return vec![Err(error)];
        }
        writes
            .chunks(1)
            .flat_map(|write| self.write(write))
            .collect()
    }

    fn complete(
        &self,
        _: EntryKind,
        wanted: &mut Attributes,
        _: Option<&Attributes>,
    ) -> Result<(), String> {
        for (name, values) in wanted.iter_mut() {
            if values.len() > 1 {
                return Err(format!("{name}: a column takes one value, not a list"));
            }
            let value_type = self.table.column(name)?.value_type;
            *values = Vec::from_iter(values.pop().map(|value| value_type.normalize(value)));
        }
        match first_value(wanted, &self.key_column) {
            None => Err(format!("{}: the key is blank", self.key_column)),
            Some(key) if key.len() > MAX_KEY_BYTES => Err(format!(
                "{}: the key is longer than {MAX_KEY_BYTES} bytes",
                self.key_column
            )),
            Some(_) => Ok(()),
        }
    }

    fn unique_attributes(&self, _: EntryKind) -> Vec<&str> {
        let unique = self
            .managed
            .iter()
            .filter(|name| self.collations.contains_key(*name));
        unique.map(String::as_str).collect()
    }

    fn comparable(&self, column: &str, value: &str) -> String {
        let value = match self.table.column(column) {
            Ok(column) => column.value_type.normalize(value.to_owned()),
            Err(_) => value.to_owned(),
        };
        match self.collations.get(column) {
            Some(collation) => collation.comparable(&value),
            None => value,
        }
    }

    /// A negative number is short, and fits a column of texts as well as one of numbers. A key that
    /// stays is left alone, since other tables may refer to it.
    fn set_temporary_names(
        &self,
        kind: EntryKind,
        attributes: &mut Attributes,
        wanted: &Attributes,
        number: u32,
    ) {
        for name in self.unique_attributes(kind) {
            if attributes.get(name) != wanted.get(name) {
                set_value(attributes, name, format!("-{number}"));
            }
        }
    }
}
