//! Rows that are written by the thousand: `COPY` on PostgreSQL, and on SQLite one prepared statement
//! that takes many rows at a time.

use std::borrow::Borrow;

use diesel::prelude::*;
use diesel::query_builder::{AstPass, QueryFragment, QueryId};
use diesel::sqlite::Sqlite;

use super::schema::{audit, changes, items, links, lookups, records};
use super::{Conn, RunNumber, StoreResult};
use crate::clock::Timestamp;

const ROWS_PER_STATEMENT: usize = 32;

pub trait BulkInsert: Sized + 'static {
    /// The table and its columns, as an `INSERT` names them.
    const TABLE_AND_COLUMNS: &str;

    /// Binds the values of one row, with commas between them.
    fn bind<'b>(&'b self, out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()>;

    /// Inserts the rows with PostgreSQL's `COPY`.
    fn copy(conn: &mut PgConnection, rows: Vec<&Self>) -> QueryResult<usize>;

    /// After an error some of the rows may have been inserted, so
    /// the caller's transaction must not commit.
    fn insert_all(conn: &mut Conn, rows: &[impl Borrow<Self>]) -> StoreResult<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let rows: Vec<&Self> = rows.iter().map(Borrow::borrow).collect();
        match conn {
            Conn::Postgres(conn) => {
                Self::copy(conn, rows)?;
            }
            Conn::Sqlite(conn) => {
                let (batches, rest) = rows.as_chunks::<ROWS_PER_STATEMENT>();
                for batch in batches {
                    MultiRowInsert(batch).execute(conn)?;
                }
                for &row in rest {
                    MultiRowInsert(&[row]).execute(conn)?;
                }
            }
        }
        Ok(())
    }
}

/// An `INSERT` of exactly `ROWS` rows. Its SQL depends only on its type, so diesel finds the prepared
/// statement without building the SQL again. Diesel's own batch insert is not cached like that.
struct MultiRowInsert<'a, R, const ROWS: usize>(&'a [&'a R; ROWS]);

impl<R: BulkInsert, const ROWS: usize> QueryId for MultiRowInsert<'_, R, ROWS> {
    type QueryId = MultiRowInsert<'static, R, ROWS>;
}

impl<R: BulkInsert, const ROWS: usize> QueryFragment<Sqlite> for MultiRowInsert<'_, R, ROWS> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
        // Without `OR FAIL`, SQLite copies each page that the statement touches, to be able to undo it alone.
        out.push_sql("INSERT OR FAIL INTO ");
        out.push_sql(R::TABLE_AND_COLUMNS);
        for (position, row) in self.0.iter().enumerate() {
            out.push_sql(if position == 0 { " VALUES (" } else { ", (" });
            row.bind(out.reborrow())?;
            out.push_sql(")");
        }
        Ok(())
    }
}

impl<R, const ROWS: usize> RunQueryDsl<SqliteConnection> for MultiRowInsert<'_, R, ROWS> {}

/// Defines a row's struct, whose fields are all of its table's columns, in their order.
macro_rules! bulk {
    (
        $(#[$attribute:meta])*
        $row:ident in $table:ident { $first:ident: $first_type:ty, $($column:ident: $type:ty,)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Queryable, Insertable)]
        #[diesel(table_name = $table, treat_none_as_default_value = false)]
        pub struct $row {
            pub $first: $first_type,
            $(pub $column: $type,)*
        }

        impl BulkInsert for $row {
            const TABLE_AND_COLUMNS: &str =
                concat!(stringify!($table), " (", stringify!($first), $(", ", stringify!($column),)* ")");

            fn bind<'b>(&'b self, mut out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
                out.push_bind_param::<diesel::dsl::SqlTypeOf<$table::$first>, _>(&self.$first)?;
                $(
                    out.push_sql(", ");
                    out.push_bind_param::<diesel::dsl::SqlTypeOf<$table::$column>, _>(&self.$column)?;
                )*
                Ok(())
            }

            fn copy(conn: &mut PgConnection, rows: Vec<&Self>) -> QueryResult<usize> {
                ExecuteCopyFromDsl::execute(diesel::copy_from($table::table).from_insertable(rows), conn)
            }
        }
    };
}

bulk! {
    ItemRow in items {
        run: RunNumber,
        seq: i64,
        file: Option<String>,
        line: Option<i64>,
        key: Option<String>,
        failed: bool,
        code: String,
        message: String,
        warnings: Option<String>,
        raw: Option<String>,
        record: Option<String>,
        unusual: bool,
    }
}

bulk! {
    ChangeRow in changes {
        run: RunNumber,
        seq: i64,
        position: i32,
        kind: i16,
        key: String,
        at: Timestamp,
        file: Option<String>,
        line: Option<i64>,
        before: Option<String>,
        after: Option<String>,
        removal: bool,
    }
}

bulk! {
    #[derive(QueryableByName)]
    RecordRow in records {
        id: i64,
        kind: i16,
        key: String,
        owner: Option<String>,
        body: String,
    }
}

bulk! {
    LookupRow in lookups {
        lookup: i16,
        value: String,
        scope: String,
        record: i64,
    }
}

bulk! {
    LinkRow in links {
        connection: String,
        base: String,
        kind: i16,
        key: String,
        remote_id: Option<String>,
        name: String,
        address: Option<String>,
        former_addresses: Option<String>,
        state: String,
        intent: Option<String>,
    }
}

bulk! {
    AuditRow in audit {
        seq: i64,
        at: Timestamp,
        actor: String,
        action: String,
        subject: String,
        detail: String,
    }
}
