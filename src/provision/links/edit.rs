//! The changes that an admin makes to a link by hand. Each is audited, and none calls the target.

use serde_json::json;

use super::listing::{self, LinkView};
use super::{Link, LinkScope};
use crate::audit::{self, Action, Actor};
use crate::directory::Kind;
use crate::error::{OpError, OpResult};
use crate::store::Conn;
use crate::wording::quoted_list;

/// Says which link is meant.
pub struct LinkName<'a> {
    pub connection: &'a str,
    /// It is needed only if the record has links under several bases of the connection.
    pub base: Option<&'a str>,
    pub kind: Kind,
    pub key: &'a str,
}

/// Gives the account to another record. The next run makes it that record's in every attribute.
pub fn move_to(conn: &mut Conn, name: &LinkName, new_key: &str, by: &Actor) -> OpResult<LinkView> {
    let (scope, link) = find(conn, name)?;
    let links_of_other = listing::of_record(conn, name.kind, new_key)?;
    let has_entry = |link: &Link| link.remote_id.is_some() || link.intent.is_some();
    if links_of_other
        .iter()
        .any(|(other_scope, other)| *other_scope == scope && has_entry(other))
    {
        return Err(OpError::Conflict(format!(
            "the {} {new_key} has a link there already; remove that first",
            name.kind.noun()
        )));
    }
    let moved = Link {
        key: new_key.to_owned(),
        ..link.clone()
    };
    scope.save(conn, &[emptied(&link), moved.clone()])?;
    let mut detail = detail(&scope, &link);
    detail["to"] = new_key.into();
    audit::record(conn, by, Action::LinkMoved, &link.key, detail)?;
    Ok(LinkView::of(&scope, moved))
}

/// The account stays as it is, and belongs to no record from then on.
pub fn remove(conn: &mut Conn, name: &LinkName, by: &Actor) -> OpResult<LinkView> {
    let (scope, link) = find(conn, name)?;
    scope.save(conn, &[emptied(&link)])?;
    audit::record(
        conn,
        by,
        Action::LinkRemoved,
        &link.key,
        detail(&scope, &link),
    )?;
    Ok(LinkView::of(&scope, link))
}

fn find(conn: &mut Conn, name: &LinkName) -> OpResult<(LinkScope, Link)> {
    let mut found = listing::of_record(conn, name.kind, name.key)?;
    found.retain(|(scope, _)| {
        scope.connection == name.connection
            && name
                .base
                .is_none_or(|base| base.eq_ignore_ascii_case(&scope.base))
    });
    let record = format!("the {} {}", name.kind.noun(), name.key);
    if found.len() > 1 {
        let bases = quoted_list(found.iter().map(|(scope, _)| &scope.base));
        return Err(OpError::NotFound(format!(
            "{record} has several links there; give --base as one of {bases}"
        )));
    }
    match found.pop() {
        None => Err(OpError::NotFound(format!(
            "{record} has no link in the connection '{}'",
            name.connection
        ))),
        Some((_, link)) if link.intent.is_some() => Err(OpError::Conflict(format!(
            "{record} has a write that is not logged yet; run its task first"
        ))),
        Some(link) => Ok(link),
    }
}

/// Saving this removes the link.
fn emptied(link: &Link) -> Link {
    Link {
        key: link.key.clone(),
        ..Link::default()
    }
}

fn detail(scope: &LinkScope, link: &Link) -> serde_json::Value {
    json!({
        "connection": scope.connection,
        "base": scope.base,
        "kind": scope.kind,
        "name": link.name,
        "remoteId": link.remote_id,
    })
}
