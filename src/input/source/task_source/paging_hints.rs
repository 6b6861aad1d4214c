//! What a page says beside its records about the rest of its list, by the names that services
//! commonly use. If `next` is missing or mistyped, this keeps one page from passing for the whole.

use serde_json::Value;
use serde_json::value::RawValue;
use url::Url;

use crate::raw_json::RawMembers;

const MAX_DEPTH: usize = 3;

// These names are in lower case, and have only their letters.
const TOTAL_RECORDS: [&str; 11] = [
    "count",
    "odatacount",
    "total",
    "totalcount",
    "totalelements",
    "totalentries",
    "totalitems",
    "totalrecords",
    "totalresults",
    "totalrows",
    "totalsize",
];
const TOTAL_PAGES: [&str; 2] = ["totalpages", "pagecount"];
const TRUE_IF_MORE: [&str; 7] = [
    "more",
    "hasmore",
    "hasmorepages",
    "morerecords",
    "moreresults",
    "hasnext",
    "hasnextpage",
];
const TRUE_IF_LAST: [&str; 4] = ["last", "islast", "islastpage", "done"];
/// A link with one of these in its path does not lead on.
const OTHER_LINKS: [&str; 6] = ["self", "prev", "first", "last", "current", "context"];

pub struct PagingHints(Vec<Hint>);

/// One value outside the arrays of the page.
struct Hint {
    path: String,
    name: String,
    value: Value,
}

impl PagingHints {
    pub fn of(page: &RawValue) -> Self {
        let mut hints = Self(Vec::new());
        hints.add_members(page, "", 1);
        hints
    }

    fn add_members(&mut self, object: &RawValue, prefix: &str, depth: usize) {
        let members = serde_json::from_str(object.get()).unwrap_or(RawMembers(Vec::new()));
        for (key, raw) in members.0 {
            let path = format!("{prefix}{key}");
            let name = key
                .to_lowercase()
                .replace(|character: char| !character.is_alphabetic(), "");
            match raw.get().as_bytes().first() {
                Some(b'{') if depth < MAX_DEPTH && !is_next(&name) => {
                    self.add_members(raw, &format!("{path}."), depth + 1)
                }
                Some(b'[') if name == "links" => self.add_next_link(path, raw),
                Some(b'[') => {}
                _ => {
                    let value = serde_json::from_str(raw.get()).unwrap_or_default();
                    self.0.push(Hint { path, name, value });
                }
            }
        }
    }

    /// For `[{"rel": "next", "href": URL}]`.
    fn add_next_link(&mut self, path: String, links: &RawValue) {
        let links: Vec<Value> = serde_json::from_str(links.get()).unwrap_or_default();
        if let Some(link) = links.iter().find(|link| link["rel"] == "next") {
            let value = link["href"].clone();
            self.0.push(Hint {
                path,
                name: "next".to_owned(),
                value,
            });
        }
    }

    pub fn total_records(&self) -> Option<u64> {
        self.largest(&TOTAL_RECORDS)
    }

    pub fn total_pages(&self) -> Option<u64> {
        self.largest(&TOTAL_PAGES)
    }

    fn largest(&self, names: &[&str]) -> Option<u64> {
        let named = self
            .0
            .iter()
            .filter(|hint| names.contains(&hint.name.as_str()));
        named
            .filter_map(|hint| {
                hint.value
                    .as_u64()
                    .or_else(|| hint.value.as_str()?.parse().ok())
            })
            .max()
    }

    /// The dotted path of a value that says that a page follows the one at `url`. A plain yes or no
    /// counts for more than a cursor, which some services give on the last page too.
    pub fn sign_of_more(&self, url: &Url) -> Option<&str> {
        let plain_answer = self
            .0
            .iter()
            .find_map(|hint| Some((hint, hint.says_more()?)));
        let sign = match plain_answer {
            Some((hint, has_more)) => has_more.then_some(hint),
            None => self.0.iter().find(|hint| hint.leads_on(url)),
        };
        sign.map(|hint| hint.path.as_str())
    }
}

impl Hint {
    fn says_more(&self) -> Option<bool> {
        let flag = self
            .value
            .as_bool()
            .or_else(|| self.value.as_str()?.parse().ok())?;
        if TRUE_IF_MORE.contains(&self.name.as_str()) {
            return Some(flag);
        }
        TRUE_IF_LAST.contains(&self.name.as_str()).then_some(!flag)
    }

    fn leads_on(&self, url: &Url) -> bool {
        if is_next(&self.name) || TRUE_IF_MORE.contains(&self.name.as_str()) {
            return !says_nothing(&self.value);
        }
        let link = self
            .value
            .as_str()
            .filter(|text| text.contains('?'))
            .and_then(|text| url.join(text).ok());
        let path = self.path.to_lowercase();
        link.is_some_and(|link| {
            link.path() == url.path() && !link.query_pairs().eq(url.query_pairs())
        }) && !OTHER_LINKS.iter().any(|other| path.contains(other))
    }
}

fn is_next(name: &str) -> bool {
    const STARTS: [&str; 10] = [
        "page", "link", "url", "uri", "href", "cursor", "token", "records", "offset", "start",
    ];
    match name.trim_start_matches("odata").strip_prefix("next") {
        Some(rest) => rest.is_empty() || STARTS.iter().any(|start| rest.starts_with(start)),
        None => name == "continuationtoken",
    }
}

pub fn says_nothing(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::String(text) => text.is_empty(),
        Value::Array(values) => values.is_empty(),
        Value::Object(members) => members.values().all(says_nothing),
        other => *other == 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hints(page: &str) -> PagingHints {
        PagingHints::of(serde_json::from_str(page).unwrap())
    }

    #[test]
    fn a_further_page_is_noticed_under_the_usual_names() {
        let url = "https://hr.example.org/staff?page=1".parse().unwrap();
        for (page, sign) in [
            (r#"{"more": "/p2"}"#, Some("more")),
            (
                r#"{"result": {"data": [], "next_url": "/p2"}}"#,
                Some("result.next_url"),
            ),
            (
                r#"{"_links": {"next": {"href": "/p2"}}}"#,
                Some("_links.next"),
            ),
            (
                r#"{"links": [{"rel": "next", "href": "/p2"}]}"#,
                Some("links"),
            ),
            (r#"{"last": false}"#, Some("last")),
            (r#"{"weiter": "/staff?page=2"}"#, Some("weiter")),
            (r#"{"next_cursor": "abc", "has_more": "false"}"#, None),
            (
                r#"{"links": {"first": "/staff?page=0", "next": null}, "url": "/staff?page=1"}"#,
                None,
            ),
            (
                r#"{"data": [{"next_of_kin": "Bo"}], "@odata.deltaLink": "/delta?x=1"}"#,
                None,
            ),
        ] {
            assert_eq!(hints(page).sign_of_more(&url), sign, "{page}");
        }
    }

    #[test]
    fn the_largest_total_counts() {
        let hints = hints(r#"{"count": 2, "meta": {"total_count": "4", "totalPages": 2}}"#);
        assert_eq!(
            (hints.total_records(), hints.total_pages()),
            (Some(4), Some(2))
        );
    }
}
