//! The `[source]` table as a task has it, and its checks.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::connect::ldap::{Dn, parse_filter};
use crate::error::Invalid;
use crate::input::source::{HIDDEN, Place};

const ANY_ENTRY: &str = "(objectClass=*)";

/// Where a task's rows come from, in place of `importFile`. It has one of `query`, `base`, `path` and `program`.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub connection: Option<String>,
    /// For a database: a `SELECT`.
    pub query: Option<String>,
    /// For LDAP: the DN whose subtree is searched.
    pub base: Option<String>,
    pub filter: Option<String>,
    pub attributes: Option<Vec<String>>,
    /// For a web service: the first page, under the connection's URL.
    pub path: Option<String>,
    /// The dotted path of a page's array of records.
    pub records: Option<String>,
    /// The dotted path of the next page's URL.
    pub next: Option<String>,
    /// The name of a program in the config, whose standard output is the file.
    pub program: Option<String>,
    /// An address as for `importFile`. That file is the program's standard input.
    pub file: Option<String>,
}

pub(super) enum SourceKind<'a> {
    Query(&'a str),
    Search(LdapSearch<'a>),
    Pages(PagedList<'a>),
    Program {
        name: &'a str,
        file: Option<&'a str>,
    },
}

pub(super) struct LdapSearch<'a> {
    pub base: &'a str,
    pub filter: &'a str,
    pub attributes: Vec<&'a str>,
}

pub(super) struct PagedList<'a> {
    pub path: &'a str,
    pub records: Option<&'a str>,
    pub next: Option<&'a str>,
}

impl Source {
    /// An error's field starts with `source`.
    pub fn check(&self) -> Result<(), Invalid> {
        self.kind().map(drop)
    }

    pub(super) fn kind(&self) -> Result<SourceKind<'_>, Invalid> {
        if let Some(name) = &self.program {
            self.check_keys(&["program", "file"])?;
            let file = self.file.as_deref();
            file.map(str::parse::<Place>)
                .transpose()
                .map_err(|error| invalid("file", error))?;
            return Ok(SourceKind::Program { name, file });
        }
        let kind = match (&self.query, &self.base, &self.path) {
            (Some(query), ..) => {
                self.check_keys(&["query", "connection"])?;
                SourceKind::Query(query)
            }
            (_, Some(base), _) => SourceKind::Search(self.search(base)?),
            (.., Some(path)) => SourceKind::Pages(self.paged_list(path)?),
            _ => {
                let advice = "give `query` for a database, `base` for LDAP, `path` for a web service, or `program`";
                return Err(Invalid::new("source", advice));
            }
        };
        if self.connection.is_none() {
            return Err(invalid("connection", "is required"));
        }
        Ok(kind)
    }

    fn search<'a>(&'a self, base: &'a str) -> Result<LdapSearch<'a>, Invalid> {
        self.check_keys(&["base", "connection", "filter", "attributes"])?;
        base.parse::<Dn>().map_err(|error| invalid("base", error))?;
        let filter = self.filter.as_deref().unwrap_or(ANY_ENTRY);
        if parse_filter(filter).is_err() {
            return Err(invalid(
                "filter",
                "is not an LDAP filter, such as (&(objectClass=person)(mail=*))",
            ));
        }
        let mut attributes = Vec::from_iter(self.attributes.iter().flatten().map(String::as_str));
        attributes.retain(|name| !name.eq_ignore_ascii_case("dn"));
        let is_name = |name: &&str| name.starts_with(|first: char| first.is_ascii_alphabetic());
        if attributes.is_empty() || !attributes.iter().all(is_name) {
            return Err(invalid(
                "attributes",
                r#"name each attribute to read, as in ["uid", "mail"]"#,
            ));
        }
        Ok(LdapSearch {
            base,
            filter,
            attributes,
        })
    }

    fn paged_list<'a>(&'a self, path: &'a str) -> Result<PagedList<'a>, Invalid> {
        self.check_keys(&["path", "connection", "records", "next"])?;
        if path.starts_with("//")
            || path
                .split('?')
                .next()
                .is_some_and(|path| path.contains("://"))
        {
            return Err(invalid(
                "path",
                "give only what follows the connection's url, such as /staff",
            ));
        }
        if path.ends_with(HIDDEN) {
            return Err(invalid("path", "its end has been hidden; give all of it"));
        }
        Ok(PagedList {
            path,
            records: self.records.as_deref(),
            next: self.next.as_deref(),
        })
    }

    /// The first of `known` is the key that has decided the source's kind.
    fn check_keys(&self, known: &[&str]) -> Result<(), Invalid> {
        for (key, value) in self.entries() {
            if !known.contains(&key.as_str()) {
                return Err(invalid(&key, format!("does not go with `{}`", known[0])));
            }
            if value.as_str().is_some_and(|text| text.trim().is_empty()) {
                return Err(invalid(&key, "is blank"));
            }
        }
        Ok(())
    }

    /// The keys that are set, with their values.
    pub fn entries(&self) -> serde_json::Map<String, Value> {
        match serde_json::json!(self) {
            Value::Object(entries) => entries,
            _ => serde_json::Map::new(),
        }
    }

    /// The lines below `[source]` in a task file.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).unwrap_or_default()
    }

    /// A URL's query may hold a key or a signature.
    pub fn without_secrets(&self) -> Self {
        let mut shown = self.clone();
        let is_web_address = |file: &&mut String| matches!(file.parse(), Ok(Place::Web(_)));
        for address in shown
            .path
            .iter_mut()
            .chain(shown.file.iter_mut().filter(is_web_address))
        {
            if let Some((start, _)) = address.split_once('?') {
                *address = format!("{start}?{HIDDEN}");
            }
        }
        shown
    }
}

fn invalid(key: &str, problem: impl ToString) -> Invalid {
    Invalid::new(format!("source.{key}"), problem.to_string())
}
