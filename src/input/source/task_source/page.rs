//! Reads one page of JSON: its records, and where the next page is.

use serde_json::Value;
use serde_json::value::RawValue;

use super::declared::PagedList;
use super::paging_hints::{PagingHints, says_nothing};
use crate::connect::ConnectError;
use crate::raw_json::RawMembers;
use crate::wording::quoted_list;

const SCIM_TOTAL: &str = "totalResults";
const SCIM_RECORDS: &str = "Resources";

pub struct JsonPage<'a> {
    pub hints: PagingHints,
    whole: &'a RawValue,
    /// It is empty if the page is not an object.
    members: RawMembers<'a>,
    records_path: Option<&'a str>,
}

impl<'a> JsonPage<'a> {
    pub fn parse(body: &'a [u8], list: &PagedList<'a>) -> Result<Self, ConnectError> {
        let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body);
        let whole: &RawValue = serde_json::from_slice(body).map_err(|error| {
            if error.is_eof() {
                ConnectError::unreachable("its answer breaks off")
            } else {
                ConnectError::Refused(format!("its answer is not JSON: {error}"))
            }
        })?;
        Ok(Self {
            hints: PagingHints::of(whole),
            whole,
            members: serde_json::from_str(whole.get()).unwrap_or(RawMembers(Vec::new())),
            records_path: list.records,
        })
    }

    /// Other services have a `totalResults` too.
    pub fn is_scim(&self) -> bool {
        let has = |name| self.members.find(name).is_some();
        has(SCIM_TOTAL) && (has(SCIM_RECORDS) || has("schemas"))
    }

    pub fn records(&self, is_first_page: bool) -> Result<Vec<&'a RawValue>, String> {
        let path = self.records_path.or(self.is_scim().then_some(SCIM_RECORDS));
        let array = path.map_or(Some(self.whole), |path| self.members.find(path));
        match array.map(|array| serde_json::from_str::<Option<Vec<&RawValue>>>(array.get())) {
            Some(Ok(Some(records)))
                if records.iter().all(|record| record.get().starts_with('{')) =>
            {
                return Ok(records);
            }
            Some(Ok(Some(_))) => return Err("one of its records is not an object".to_owned()),
            // Some services write an empty last page so.
            Some(Ok(None)) if !is_first_page && path.is_some() && !self.has_error() => {
                return Ok(Vec::new());
            }
            _ if self.is_scim() && self.value(SCIM_TOTAL) == 0 => return Ok(Vec::new()),
            _ => {}
        }
        let problem = match path {
            Some(path) => format!("its answer has no array at '{path}'"),
            None => "its answer is not an array".to_owned(),
        };
        let names = self.members.0.iter().take(20).map(|(name, _)| name);
        Err(match quoted_list(names).as_str() {
            "" => format!("{problem}. Check `path` and `records`"),
            names => format!("{problem}. It has {names}; `records` must name the array of records"),
        })
    }

    fn has_error(&self) -> bool {
        ["error", "errors"]
            .into_iter()
            .any(|name| !says_nothing(&self.value(name)))
    }

    /// The URL at the dotted path `next`, or in the `href` there. `None` on the last page.
    pub fn next_url(&self, next: &str) -> Result<Option<String>, String> {
        let value = self.value(next);
        match value.get("href").unwrap_or(&value) {
            value if says_nothing(value) => Ok(None),
            Value::String(url) if url.contains(['/', '?']) => Ok(Some(url.clone())),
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

    /// Null if there is none.
    fn value(&self, path: &str) -> Value {
        let raw = self.members.find(path);
        raw.and_then(|raw| serde_json::from_str(raw.get()).ok())
            .unwrap_or_default()
    }
}
