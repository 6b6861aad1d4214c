//! The links: the stored ties between records and their entries in targets.
//!
//! A link belongs to a connection and a base, and not to a task. So a task can be renamed or made
//! anew, and still knows its accounts.

pub mod edit;
pub mod listing;

use diesel::prelude::*;
use diesel::sql_types::{Array, SmallInt, Text};
use serde::{Deserialize, Serialize};

use super::state::{Intent, LinkState};
use crate::directory::Kind;
use crate::store::bulk::{BulkInsert, LinkRow};
use crate::store::schema::links;
use crate::store::{Conn, Store, StoreResult, from_json, to_json};

/// Below SQLite's limit on the parameters of one statement.
const KEYS_PER_STATEMENT: usize = 5000;

/// It looks each key up by itself. During a first load PostgreSQL takes the table for empty, and
/// with `key = ANY (...)` it would compare every link with every key.
const DELETE_ON_POSTGRES: &str = "
    DELETE FROM links WHERE ctid = ANY (ARRAY (
        SELECT (SELECT ctid FROM links WHERE connection = $1 AND base = $2 AND kind = $3 AND key = wanted)
        FROM unnest($4) AS wanted))";

/// The links of one kind of record, under one base of a connection.
#[derive(Clone, PartialEq)]
pub struct LinkScope {
    pub connection: String,
    pub base: String,
    pub kind: Kind,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Link {
    pub key: String,
    /// `None` while the entry is being made, and once it is gone.
    pub remote_id: Option<String>,
    pub name: String,
    /// How others referred to the account at its last run, if not by its id.
    pub address: Option<String>,
    /// A group may still list the account under one of these addresses.
    pub former_addresses: Vec<String>,
    pub state: LinkState,
    pub intent: Option<Intent>,
}

impl Link {
    fn of_row(row: LinkRow) -> StoreResult<Self> {
        let former_addresses = row.former_addresses.as_deref().map(from_json);
        Ok(Self {
            key: row.key,
            remote_id: row.remote_id,
            name: row.name,
            address: row.address,
            former_addresses: former_addresses.transpose()?.unwrap_or_default(),
            state: from_json(&row.state)?,
            intent: row.intent.as_deref().map(from_json).transpose()?,
        })
    }

    fn is_worth_keeping(&self) -> bool {
        self.remote_id.is_some() || self.intent.is_some() || !self.former_addresses.is_empty()
    }
}

impl LinkScope {
    #[diesel::dsl::auto_type(no_type_alias)]
    fn rows(&self) -> _ {
        let connection: String = self.connection.clone();
        let base: String = self.base.clone();
        let kind: i16 = self.kind.id();
        links::table
            .filter(links::connection.eq(connection))
            .filter(links::base.eq(base))
            .filter(links::kind.eq(kind))
    }

    /// Every scope that has links, for one connection or for all.
    pub fn all(conn: &mut Conn, connection: Option<&str>) -> StoreResult<Vec<Self>> {
        let columns = (links::connection, links::base, links::kind);
        let mut query = links::table
            .select(columns)
            .distinct()
            .order(columns)
            .into_boxed();
        if let Some(connection) = connection {
            query = query.filter(links::connection.eq(connection));
        }
        let to_scope = |(connection, base, kind)| {
            Ok(Self {
                connection,
                base,
                kind: Kind::from_id(kind)?,
            })
        };
        query.load(conn)?.into_iter().map(to_scope).collect()
    }

    /// All its links, in the order of their keys.
    pub fn pages<'a>(
        &'a self,
        store: &'a Store,
    ) -> impl Iterator<Item = StoreResult<Vec<Link>>> + 'a {
        let fetch = |conn: &mut Conn, after: &String, limit| {
            let page = self
                .rows()
                .filter(links::key.gt(after))
                .order(links::key)
                .limit(limit);
            page.load(conn)?.into_iter().map(Link::of_row).collect()
        };
        store.pages(String::new(), |last: &Link| last.key.clone(), fetch)
    }

    /// Stores each link in place of the one that its record has. A link that says nothing is removed.
    pub fn save(&self, conn: &mut Conn, changed: &[Link]) -> StoreResult<()> {
        self.delete(
            conn,
            &Vec::from_iter(changed.iter().map(|link| link.key.as_str())),
        )?;
        let to_row = |link: &Link| LinkRow {
            connection: self.connection.clone(),
            base: self.base.clone(),
            kind: self.kind.id(),
            key: link.key.clone(),
            remote_id: link.remote_id.clone(),
            name: link.name.clone(),
            address: link.address.clone(),
            former_addresses: (!link.former_addresses.is_empty())
                .then(|| to_json(&link.former_addresses)),
            state: to_json(&link.state),
            intent: link.intent.as_ref().map(to_json),
        };
        let kept = changed.iter().filter(|link| link.is_worth_keeping());
        LinkRow::insert_all(conn, &Vec::from_iter(kept.map(to_row)))
    }

    fn delete(&self, conn: &mut Conn, keys: &[&str]) -> StoreResult<()> {
        if let Conn::Postgres(conn) = conn {
            diesel::sql_query(DELETE_ON_POSTGRES)
                .bind::<Text, _>(&self.connection)
                .bind::<Text, _>(&self.base)
                .bind::<SmallInt, _>(self.kind.id())
                .bind::<Array<Text>, _>(keys)
                .execute(conn)?;
            return Ok(());
        }
        for some in keys.chunks(KEYS_PER_STATEMENT) {
            diesel::delete(self.rows().filter(links::key.eq_any(some))).execute(conn)?;
        }
        Ok(())
    }

    /// Forgets the former addresses, and removes the links whose entries are gone. Call this only
    /// when nothing in the target refers to those any more.
    pub fn forget_old_addresses(&self, conn: &mut Conn) -> StoreResult<()> {
        let settled = || self.rows().filter(links::intent.is_null());
        diesel::delete(settled().filter(links::remote_id.is_null())).execute(conn)?;
        diesel::update(settled().filter(links::former_addresses.is_not_null()))
            .set(links::former_addresses.eq(None::<String>))
            .execute(conn)?;
        Ok(())
    }
}
