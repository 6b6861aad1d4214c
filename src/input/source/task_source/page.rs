//! Reads one page of JSON: its records, and what it says about the rest of the list.

use serde_json::Value;
use serde_json::value::RawValue;

use super::declared::PagedList;
use crate::raw_json::RawMembers;
use crate::wording::quoted_list;

const SCIM_TOTAL: &str = "totalResults";
const SCIM_RECORDS: &str = "Resources";

/// Where services commonly say how many records the whole list has.
const TOTALS: [&str; 8] = [
    SCIM_TOTAL,
    "@odata.count",
    "totalSize",
    "totalCount",
    "total_count",
    "total",
    "meta.total",
    "count",
];

/// Where services commonly say that there is a further page. If `next` is missing or mistyped,
/// these keep the first page from being taken for the whole list.
const SIGNS_OF_MORE: [&str; 17] = [
    "next",
    "@odata.nextLink",
    "d.__next",
    "nextLink",
    "next_page",
    "nextPage",
    "nextPageToken",
    "next_page_token",
    "next_cursor",
    "nextCursor",
    "nextRecordsUrl",
    "links.next",
    "_links.next",
    "paging.next",
    "pagination.next",
    "has_more",
    "hasMore",
];

pub struct JsonPage<'a> {
    whole: &'a RawValue,
    /// It is empty if the page is not an object.
    members: RawMembers<'a>,
}

impl<'a> JsonPage<'a> {
    pub fn parse(body: &'a [u8]) -> Result<Self, String> {
        let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body);
        let whole: &RawValue = serde_json::from_slice(body)
            .map_err(|error| format!("its answer is not JSON: {error}"))?;
        let members = serde_json::from_str(whole.get()).unwrap_or(RawMembers(Vec::new()));
        Ok(Self { whole, members })
    }

    pub fn is_scim(&self) -> bool {
        self.number(SCIM_TOTAL).is_some()
    }

    pub fn records(&self, list: &PagedList) -> Result<Vec<&'a RawValue>, String> {
        let path = list.records.or(self.is_scim().then_some(SCIM_RECORDS));
        let array = path.map_or(Some(self.whole), |path| self.members.find(path));
        if let Some(records) = array.and_then(|array| serde_json::from_str(array.get()).ok()) {
            return Ok(records);
        }
        if self.number(SCIM_TOTAL) == Some(0) {
            return Ok(Vec::new());
        }
        let problem = match path {
            Some(path) => format!("its answer has no array at '{path}'"),
            None => "its answer is not an array".to_owned(),
        };
        let names = self.members.0.iter().take(20).map(|(name, _)| name);
        Err(match quoted_list(names).as_str() {
            "" => format!("{problem}. Check `path` and `records`"),
            names => format!("{problem}. It has {names}; set `records` to the array of records"),
        })
    }

    /// The URL at the dotted path `next`. `None` on the last page.
    pub fn next_url(&self, next: &str) -> Result<Option<String>, String> {
        match self.value(next) {
            value if says_nothing(&value) => Ok(None),
            Value::String(url) if url.contains(['/', '?']) => Ok(Some(url)),
            _ => Err(format!(
                "the value at '{next}' is not a URL. A service that pages in another way needs a `program`"
            )),
        }
    }

    pub fn scim_cursor(&self) -> Option<String> {
        let cursor = self.value("nextCursor");
        cursor
            .as_str()
            .filter(|cursor| !cursor.is_empty())
            .map(str::to_owned)
    }

    /// The dotted path of a value that says that there is a further page.
    pub fn sign_of_more(&self) -> Option<&'static str> {
        SIGNS_OF_MORE
            .into_iter()
            .find(|path| !says_nothing(&self.value(path)))
    }

    pub fn total(&self) -> Option<u64> {
        TOTALS.into_iter().find_map(|path| self.number(path))
    }

    fn number(&self, path: &str) -> Option<u64> {
        let value = self.value(path);
        value.as_u64().or_else(|| value.as_str()?.parse().ok())
    }

    /// Null if there is none.
    fn value(&self, path: &str) -> Value {
        let raw = self.members.find(path);
        raw.and_then(|raw| serde_json::from_str(raw.get()).ok())
            .unwrap_or_default()
    }
}

fn says_nothing(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::String(text) => text.is_empty(),
        Value::Object(members) => members.values().all(says_nothing),
        other => *other == 0,
    }
}
