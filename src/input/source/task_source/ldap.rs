//! An LDAP search as a table. Its columns are `dn` and the attributes.

use super::declared::LdapSearch;
use super::table_writer::TableWriter;
use super::{Origin, Separators};
use crate::connect::ldap::{LdapClient, LdapEntry, Search};
use crate::connect::{Cell, ConnectError};
use crate::input::fetch_error::FetchError;
use crate::input::spool::Spool;
use crate::wording::quoted_list;

/// Active Directory refers to these from the top of every domain. They have no people.
const SYSTEM_PARTITIONS: [&str; 3] = [
    "/cn=configuration,",
    "/dc=domaindnszones,",
    "/dc=forestdnszones,",
];

pub fn fetch(
    origin: &Origin,
    declared: &LdapSearch,
    separators: Separators,
) -> Result<Spool, FetchError> {
    let LdapSearch {
        base,
        filter,
        attributes,
    } = declared;
    let deadline = origin.context.deadline();
    let client = LdapClient::connect(origin.connection()?).map_err(|error| origin.error(error))?;
    let failed = |error: ConnectError| origin.error(error.about(&format!("cannot search {base}")));

    let mut table = TableWriter::new(origin.spool("csv")?, separators)?;
    let names = std::iter::once(&"dn").chain(attributes);
    table.write([names.map(|name| Cell::Text(name.to_string())).collect()])?;
    let mut never_seen = attributes.clone();
    let mut has_entries = false;
    let mut search = Search::new(base, filter, attributes);
    while let Some(page) = client
        .run(async |session| Ok(session.next_page(&mut search).await?))
        .map_err(failed)?
    {
        deadline.check().map_err(failed)?;
        check_referrals(&search.referrals).map_err(failed)?;
        has_entries |= !page.is_empty();
        never_seen.retain(|name| page.iter().all(|entry| entry.values(name).is_empty()));
        table.write(page.iter().map(|entry| to_row(entry, attributes)))?;
    }

    let mut spool = table.into_spool();
    if has_entries && !never_seen.is_empty() {
        spool.add_warnings([format!(
            "No entry has {}. In source.attributes, give the server's own name, such as sn and not surname. Check too that the connection's account may read it.",
            quoted_list(never_seen)
        )]);
    }
    Ok(spool)
}

/// A referral is not followed, so the people behind it would be taken for leavers.
fn check_referrals(urls: &[String]) -> Result<(), ConnectError> {
    let is_system_partition = |url: &str| {
        SYSTEM_PARTITIONS
            .iter()
            .any(|start| url.to_lowercase().contains(start))
    };
    match urls.iter().find(|url| !is_system_partition(url)) {
        None => Ok(()),
        Some(url) => Err(ConnectError::Refused(format!(
            "a part of it is on another server, {url}. Choose a base that does not include that part"
        ))),
    }
}

fn to_row(entry: &LdapEntry, attributes: &[&str]) -> Vec<Cell> {
    let to_cell = |name: &&str| match <[String; 1]>::try_from(entry.readable_texts(name)) {
        Ok([only]) => Cell::Text(only),
        Err(values) => Cell::List(values),
    };
    std::iter::once(Cell::Text(entry.dn.clone()))
        .chain(attributes.iter().map(to_cell))
        .collect()
}
