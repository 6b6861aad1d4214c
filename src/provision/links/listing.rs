//! Links as people and scripts see them.

use diesel::prelude::*;
use serde::Serialize;

use super::{Link, LinkScope};
use crate::clock::Timestamp;
use crate::directory::Kind;
use crate::store::bulk::LinkRow;
use crate::store::schema::links;
use crate::store::{Conn, StoreResult};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct LinkView {
    pub connection: String,
    pub base: String,
    pub kind: Kind,
    pub key: String,
    pub name: String,
    /// The id in the target. It is null while the entry is being made, and once it is gone.
    pub remote_id: Option<String>,
    pub state: Standing,
    pub left_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Standing {
    Active,
    ShutOut,
    Leaver,
    /// A write may have been sent. The next run finds out.
    Unconfirmed,
    Gone,
}

impl LinkView {
    pub fn of(scope: &LinkScope, link: Link) -> Self {
        let state = if link.intent.is_some() || link.state.is_unfinished {
            Standing::Unconfirmed
        } else if link.remote_id.is_none() {
            Standing::Gone
        } else if link.state.left_at.is_some() {
            Standing::Leaver
        } else if link.state.is_shut_out {
            Standing::ShutOut
        } else {
            Standing::Active
        };
        Self {
            connection: scope.connection.clone(),
            base: scope.base.clone(),
            kind: scope.kind,
            key: link.key,
            name: link.name,
            remote_id: link.remote_id,
            state,
            left_at: link.state.left_at,
        }
    }
}

/// The record's links in all targets.
pub fn of_record(conn: &mut Conn, kind: Kind, key: &str) -> StoreResult<Vec<(LinkScope, Link)>> {
    let rows: Vec<LinkRow> = links::table
        .filter(links::kind.eq(kind.id()))
        .filter(links::key.eq(key))
        .order((links::connection, links::base))
        .load(conn)?;
    let with_scope = |row: LinkRow| {
        let scope = LinkScope {
            connection: row.connection.clone(),
            base: row.base.clone(),
            kind,
        };
        Ok((scope, Link::of_row(row)?))
    };
    rows.into_iter().map(with_scope).collect()
}
