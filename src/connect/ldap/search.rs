//! Searches an LDAP server. A search gives everything that it matches, or fails.

use ldap3::controls::{ControlType, PagedResults};
use ldap3::{Scope, SearchResult};

use super::{LdapEntry, LdapFailure, LdapSession, ResultCode, result};
use crate::connect::ConnectError;

/// OpenLDAP's default limit for one page. Active Directory's is 1,000.
const PAGE_SIZE: i32 = 500;
const ANY_ENTRY: &str = "(objectClass=*)";

/// A search of a subtree, which is read a page at a time.
pub struct Search<'a> {
    base: &'a str,
    filter: &'a str,
    attributes: &'a [&'a str],
    /// Tells the server where to go on. `None` after the last page.
    cookie: Option<Vec<u8>>,
    /// The URLs of the parts of the subtree that other servers hold.
    pub referrals: Vec<String>,
}

impl<'a> Search<'a> {
    pub fn new(base: &'a str, filter: &'a str, attributes: &'a [&'a str]) -> Self {
        Self {
            base,
            filter,
            attributes,
            cookie: Some(Vec::new()),
            referrals: Vec::new(),
        }
    }
}

impl LdapSession {
    /// `None` after the last page. Referrals are not followed, so the password goes nowhere else.
    pub async fn next_page(
        &self,
        search: &mut Search<'_>,
    ) -> Result<Option<Vec<LdapEntry>>, LdapFailure> {
        let Some(cookie) = search.cookie.take() else {
            return Ok(None);
        };
        let mut ldap = self.ldap.clone();
        ldap.with_controls(PagedResults {
            size: PAGE_SIZE,
            cookie,
        });
        let request = ldap.search(
            search.base,
            Scope::Subtree,
            search.filter,
            search.attributes,
        );
        let SearchResult(found, result) = self.send(request).await?;
        let result = result::check(result, &self.connection)
            .map_err(|failure| explain_limit(failure, search.base))?;
        search.referrals.extend_from_slice(&result.refs);
        let mut controls = result.ctrls.iter();
        let paging = controls.find(|control| matches!(control.0, Some(ControlType::PagedResults)));
        let cookie = paging.map(|control| control.1.parse::<PagedResults>().cookie);
        search.cookie = cookie.filter(|cookie| !cookie.is_empty());

        let mut entries = Vec::with_capacity(found.len());
        for entry in found {
            let mut entry = LdapEntry::parse(entry.0).ok_or_else(unreadable)?;
            self.complete_ranges(&mut entry).await?;
            entries.push(entry);
        }
        Ok(Some(entries))
    }

    /// The first entry that a search of a subtree finds.
    pub async fn find(
        &self,
        base: &str,
        filter: &str,
        attributes: &[&str],
    ) -> Result<Option<LdapEntry>, LdapFailure> {
        let mut search = Search::new(base, filter, attributes);
        while let Some(page) = self.next_page(&mut search).await? {
            if let Some(entry) = page.into_iter().next() {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// `None` if there is no such entry.
    pub async fn read(
        &self,
        dn: &str,
        attributes: &[&str],
    ) -> Result<Option<LdapEntry>, LdapFailure> {
        let mut found = self.read_once(dn, attributes).await?;
        if let Some(entry) = &mut found {
            self.complete_ranges(entry).await?;
        }
        Ok(found)
    }

    async fn read_once(
        &self,
        dn: &str,
        attributes: &[&str],
    ) -> Result<Option<LdapEntry>, LdapFailure> {
        let mut ldap = self.ldap.clone();
        let request = ldap.search(dn, Scope::Base, ANY_ENTRY, attributes);
        let SearchResult(mut found, result) = self.send(request).await?;
        if ResultCode(result.rc) == ResultCode::NO_SUCH_OBJECT {
            return Ok(None);
        }
        result::check(result, &self.connection)?;
        let parse = |entry: ldap3::ResultEntry| LdapEntry::parse(entry.0).ok_or_else(unreadable);
        found.pop().map(parse).transpose()
    }

    /// Active Directory gives a long attribute in parts, such as `member;range=0-1499`. This
    /// fetches the other parts, and puts all values under the attribute's plain name.
    async fn complete_ranges(&self, entry: &mut LdapEntry) -> Result<(), LdapFailure> {
        while let Some(mut part) = take_ranged_part(entry) {
            let name = part.attribute.clone();
            let mut values = std::mem::take(&mut part.values);
            while !part.is_last {
                let next_range = format!("{name};range={}-*", values.len());
                let mut next = self.read_once(&entry.dn, &[&next_range]).await?;
                let next = next.as_mut().and_then(take_ranged_part);
                part = next
                    .filter(|next| next.is_last || !next.values.is_empty())
                    .ok_or_else(|| {
                        ConnectError::Incomplete(format!(
                            "it gave only the first {} values of {name} in {}",
                            values.len(),
                            entry.dn
                        ))
                    })?;
                values.append(&mut part.values);
            }
            entry
                .attributes
                .retain(|(other, _)| !other.eq_ignore_ascii_case(&name));
            entry.attributes.push((name, values));
        }
        Ok(())
    }
}

struct RangedPart {
    attribute: String,
    values: Vec<Vec<u8>>,
    is_last: bool,
}

fn take_ranged_part(entry: &mut LdapEntry) -> Option<RangedPart> {
    let is_ranged =
        |name: &str| name.contains(';') && name.to_ascii_lowercase().contains(";range=");
    let position = entry
        .attributes
        .iter()
        .position(|(name, _)| is_ranged(name))?;
    let (name, values) = entry.attributes.swap_remove(position);
    let (attribute, range) = name.split_once(';')?;
    Some(RangedPart {
        attribute: attribute.to_owned(),
        values,
        is_last: range.ends_with('*'),
    })
}

fn unreadable() -> LdapFailure {
    ConnectError::Incomplete("it sent an entry that cannot be read".to_owned()).into()
}

fn explain_limit(failure: LdapFailure, base: &str) -> LdapFailure {
    match failure {
        LdapFailure::Refused {
            code: ResultCode::SIZE_LIMIT_EXCEEDED | ResultCode::TIME_LIMIT_EXCEEDED | ResultCode::ADMIN_LIMIT_EXCEEDED,
            message,
        } => ConnectError::Incomplete(format!(
            "it ended the search of {base} early: {message}. Raise the limit for the connection's account; \
             in OpenLDAP, with limits dn.exact=\"ACCOUNT\" size.prtotal=unlimited"
        ))
        .into(),
        other => other,
    }
}
