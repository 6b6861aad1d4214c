//! Reads the journal one chunk at a time, so that no run's changes have to fit into memory.

use diesel::prelude::*;

use crate::audit::hash_chain::LogStream;
use crate::directory::{Change, Kind};
use crate::store::bulk::ChangeRow;
use crate::store::schema::{chain_links, changes};
use crate::store::{Conn, RunNumber, StoreResult};

/// The changes that one link of the hash chain covers.
#[derive(Queryable, Selectable)]
#[diesel(table_name = chain_links)]
pub struct LoggedChunk {
    run: RunNumber,
    first_seq: i64,
    last_seq: i64,
}

impl LoggedChunk {
    /// The chunks that real runs have written after this link, oldest first.
    pub fn real_after(conn: &mut Conn, link: i64) -> StoreResult<Vec<Self>> {
        Ok(chain_links::table
            .filter(chain_links::number.gt(link))
            .filter(chain_links::stream.eq(LogStream::Changes))
            .order(chain_links::number)
            .select(Self::as_select())
            .load(conn)?)
    }

    /// The chunks in which a dry run would change something, oldest first.
    pub fn of_dry_run(conn: &mut Conn, run: RunNumber) -> StoreResult<Vec<Self>> {
        Ok(chain_links::table
            .filter(chain_links::run.eq(run))
            .filter(chain_links::stream.eq(LogStream::DryChanges))
            // A dry run that starts again purges the log of its earlier attempt.
            .filter(chain_links::purged_by.is_null())
            .order(chain_links::number)
            .select(Self::as_select())
            .load(conn)?)
    }

    /// The changes to the directory, in the order in which they were made. Those to targets are left out.
    pub fn changes(&self, conn: &mut Conn) -> StoreResult<Vec<Change>> {
        let rows: Vec<ChangeRow> = changes::table
            .filter(changes::run.eq(self.run))
            .filter(changes::seq.between(self.first_seq, self.last_seq))
            .filter(changes::kind.eq_any(Kind::ALL.iter().map(|kind| kind.id())))
            .order((changes::seq, changes::position))
            .load(conn)?;
        let to_change = |row: ChangeRow| {
            Ok(Change {
                updated_fields: Vec::new(),
                kind: Kind::from_id(row.kind)?,
                is_remote: false,
                key: row.key,
                before: row.before,
                after: row.after,
                is_removal: row.removal,
            })
        };
        rows.into_iter().map(to_change).collect()
    }
}
