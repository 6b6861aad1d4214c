//! What the database says about the table: its columns, and how it compares keys.

use super::column::{Column, ValueType};
use crate::connect::ConnectError;
use crate::connect::sql::{Dialect, SqlClient, SqlError};
use crate::wording::{suggest, without_accents};

/// A type with a length would cut a longer value in a cast. With none, the column refuses it.
const POSTGRES_COLUMNS: &str = "
    SELECT attname::text,
           format_type(CASE typtype WHEN 'd' THEN typbasetype ELSE atttypid END, -1),
           CASE WHEN attnotnull THEN 'NO' ELSE 'YES' END
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum";
const MYSQL_COLUMNS: &str = "
    SELECT column_name, data_type, is_nullable FROM information_schema.columns
    WHERE table_schema = COALESCE(?, DATABASE()) AND table_name = ?
    ORDER BY ordinal_position";
const SQLITE_COLUMNS: &str = "
    SELECT name, type, CASE WHEN `notnull` THEN 'NO' ELSE 'YES' END FROM pragma_table_info(?)";

// The columns that have a unique index to themselves.
const POSTGRES_UNIQUE: &str = "
    SELECT attname::text FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    WHERE indrelid = to_regclass($1) AND indisunique AND indnkeyatts = 1 AND indpred IS NULL";
const MYSQL_UNIQUE: &str = "
    SELECT MIN(column_name) FROM information_schema.statistics
    WHERE table_schema = COALESCE(?, DATABASE()) AND table_name = ? AND non_unique = 0
    GROUP BY index_name HAVING COUNT(*) = 1";
const SQLITE_UNIQUE: &str = "
    SELECT MIN(part.name) FROM pragma_index_list(?) AS list, pragma_index_info(list.name) AS part
    WHERE list.`unique` AND NOT list.partial GROUP BY list.name HAVING COUNT(*) = 1";

pub struct Table {
    /// The name as it is written in a statement.
    pub quoted_name: String,
    name: String,
    columns: Vec<Column>,
    pub unique_columns: Vec<String>,
}

impl Table {
    pub fn load(client: &mut SqlClient, name: &str) -> Result<Self, ConnectError> {
        let dialect = client.dialect;
        let (schema, table) = match name.split_once('.') {
            Some((schema, table)) if dialect != Dialect::Sqlite => (Some(schema), table),
            _ => (None, name),
        };
        let parts = schema.into_iter().chain([table]);
        let quoted_name = Vec::from_iter(parts.map(|part| dialect.quote(part))).join(".");
        let ([columns_query, unique_query], parameters) = match dialect {
            Dialect::Postgres => (
                [POSTGRES_COLUMNS, POSTGRES_UNIQUE],
                vec![Some(&*quoted_name)],
            ),
            Dialect::Mysql => ([MYSQL_COLUMNS, MYSQL_UNIQUE], vec![schema, Some(table)]),
            Dialect::Sqlite => ([SQLITE_COLUMNS, SQLITE_UNIQUE], vec![Some(table)]),
        };
        let rows = client.rows(columns_query, &parameters)?;
        let unique_rows = client.rows(unique_query, &parameters)?;
        if rows.is_empty() {
            return Err(ConnectError::Refused(format!(
                "it has no table '{name}' that this user can see. Check `table`, and the user's rights"
            )));
        }
        let to_column = |row: Vec<Option<String>>| {
            let mut texts = row.into_iter();
            let [name, sql_type, nullable] =
                [(); 3].map(|()| texts.next().flatten().unwrap_or_default());
            Column {
                name,
                value_type: ValueType::of(&sql_type, dialect),
                sql_type,
                is_nullable: nullable == "YES",
            }
        };
        Ok(Self {
            unique_columns: unique_rows.into_iter().flatten().flatten().collect(),
            quoted_name,
            name: name.to_owned(),
            columns: rows.into_iter().map(to_column).collect(),
        })
    }

    /// Case is ignored, unless that leaves a choice.
    pub fn column(&self, name: &str) -> Result<&Column, String> {
        let exact = self.columns.iter().find(|column| column.name == name);
        let in_any_case = || {
            self.columns
                .iter()
                .find(|column| column.name.eq_ignore_ascii_case(name))
        };
        exact.or_else(in_any_case).ok_or_else(|| {
            let hint = suggest(name, self.columns.iter().map(|column| column.name.as_str()));
            format!("the table '{}' has no column '{name}'; {hint}", self.name)
        })
    }

    /// Asks the database by example, since collations have too many names to know them all.
    pub fn collation(
        &self,
        client: &mut SqlClient,
        column: &Column,
    ) -> Result<Collation, ConnectError> {
        let name = client.dialect.quote(&column.name);
        let mut is_equal_to_e = |other: &str| {
            let sql = format!(
                "SELECT 'equal' FROM (SELECT {name} AS sample FROM {} WHERE 1 = 0 UNION ALL SELECT 'e') AS samples
                 WHERE sample = '{other}'",
                self.quoted_name
            );
            match client.rows(&sql, &[]) {
                Ok(rows) => Ok(!rows.is_empty()),
                // The column does not hold texts.
                Err(SqlError::Refused(_)) => Ok(false),
                Err(SqlError::Connection(error)) => Err(error),
            }
        };
        Ok(Collation {
            ignores_case: is_equal_to_e("E")?,
            ignores_accents: is_equal_to_e("é")?,
        })
    }
}

/// Which differences between two texts do not count in a column.
pub struct Collation {
    ignores_case: bool,
    ignores_accents: bool,
}

impl Collation {
    /// Spaces at the end never count, since no mapped value has any.
    pub fn comparable(&self, text: &str) -> String {
        let mut text = text.trim_end_matches(' ').to_owned();
        if self.ignores_accents {
            text = without_accents(&text);
        }
        if self.ignores_case {
            text = text.to_lowercase();
        }
        text
    }
}
