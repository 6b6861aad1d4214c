//! Follows a web service's pages to the last, and joins their records into one JSON array.

use std::collections::HashSet;
use std::hash::{BuildHasher, Hash, RandomState};

use serde_json::value::RawValue;
use url::Url;

use super::Origin;
use super::declared::PagedList;
use super::page::JsonPage;
use crate::connect::ConnectError;
use crate::connect::http::{JsonClient, Page};
use crate::input::fetch_error::FetchError;
use crate::input::spool::Spool;
use crate::raw_json;

/// A service may send an empty page in the middle of a list, but not this many in a row.
const MAX_EMPTY_PAGES: u32 = 100;

pub fn fetch(origin: &Origin, list: &PagedList) -> Result<Spool, FetchError> {
    let deadline = origin.context.deadline();
    let client = JsonClient::new(origin.connection()?).map_err(|error| origin.error(error))?;
    let first_url = first_url(client.base(), list.path).map_err(|error| origin.error(error))?;
    let mut reader = ListReader::new(list, first_url.clone());
    let mut spool = origin.spool("json")?;
    spool.push(b"[")?;

    let mut next_url = Some(first_url);
    let mut page_number = 0;
    while let Some(url) = next_url {
        page_number += 1;
        let failed = |error: ConnectError| {
            let error = match error {
                ConnectError::TooLarge { limit } => ConnectError::Refused(format!(
                    "it has more than {limit} bytes. Ask for smaller pages, or fetch it with importFile"
                )),
                other => other,
            };
            origin.error(error.about(&format!("page {page_number}, {}", url.path())))
        };
        deadline.check().map_err(failed)?;
        let page = client.get_page(&url).map_err(failed)?;
        let mut text = String::new();
        next_url = reader.read_page(&url, &page, &mut text).map_err(failed)?;
        spool.push(text.as_bytes())?;
    }
    reader.check_total().map_err(|error| origin.error(error))?;
    spool.push(b"\n]\n")?;
    Ok(spool)
}

/// `path` under the connection's URL, with the queries of both.
fn first_url(base: &Url, path: &str) -> Result<Url, ConnectError> {
    let (path, query) = path.split_once('?').unwrap_or((path, ""));
    let folder = format!("{}/", base.path().trim_end_matches('/'));
    let mut url = base.clone();
    let path = path.trim_start_matches('/');
    if !path.is_empty() {
        url.set_path(&format!("{folder}{path}"));
    }
    if !format!("{}/", url.path()).starts_with(&folder) {
        return Err(ConnectError::refused(
            "the source's path leads out of the connection's url",
        ));
    }
    let queries = [base.query().unwrap_or_default(), query];
    let queries = Vec::from_iter(queries.into_iter().filter(|query| !query.is_empty()));
    url.set_query((!queries.is_empty()).then(|| queries.join("&")).as_deref());
    Ok(url)
}

struct ListReader<'a> {
    list: &'a PagedList<'a>,
    first_url: Url,
    /// The URLs that were read, the contents of their pages, and the ids of SCIM resources.
    seen: HashSet<u64>,
    hasher: RandomState,
    /// How many records were received, and how many of those were no repeats.
    received: u64,
    kept: u64,
    pages: u64,
    /// The most that any page has announced.
    total: Option<u64>,
    total_pages: Option<u64>,
    empty_pages: u32,
}

impl<'a> ListReader<'a> {
    fn new(list: &'a PagedList<'a>, first_url: Url) -> Self {
        Self {
            list,
            first_url,
            seen: HashSet::new(),
            hasher: RandomState::new(),
            received: 0,
            kept: 0,
            pages: 0,
            total: None,
            total_pages: None,
            empty_pages: 0,
        }
    }

    /// Adds the page's records to `text`, one on each line. Returns the next page's URL.
    fn read_page(
        &mut self,
        url: &Url,
        page: &Page,
        text: &mut String,
    ) -> Result<Option<Url>, ConnectError> {
        let json = JsonPage::parse(&page.body, self.list)?;
        self.pages += 1;
        let records = json
            .records(self.pages == 1)
            .map_err(ConnectError::Refused)?;
        self.total = self.total.max(page.total).max(json.hints.total_records());
        self.total_pages = self.total_pages.max(json.hints.total_pages());
        self.check_for_loop(url, &records)?;
        for record in &records {
            self.received += 1;
            // With an index, a resource comes twice if another is added before it meanwhile.
            let id = json
                .is_scim()
                .then(|| raw_json::find(record, "id"))
                .flatten();
            if id.is_some_and(|id| !self.is_new(("id", id.get()))) {
                continue;
            }
            text.push_str(if self.kept == 0 { "\n" } else { ",\n" });
            // In JSON, a line break can only be white space.
            text.push_str(&record.get().replace(['\r', '\n'], ""));
            self.kept += 1;
        }
        self.next_url(url, page, &json, records.is_empty())
    }

    fn check_for_loop(&mut self, url: &Url, records: &[&RawValue]) -> Result<(), ConnectError> {
        let texts = Vec::from_iter(records.iter().map(|record| record.get()));
        if !self.is_new(("url", url)) || !(records.is_empty() || self.is_new(("page", texts))) {
            return Err(ConnectError::refused(
                "it repeats an earlier page, so the pages go round in a loop",
            ));
        }
        self.empty_pages = if records.is_empty() {
            self.empty_pages + 1
        } else {
            0
        };
        if self.empty_pages > MAX_EMPTY_PAGES {
            return Err(ConnectError::Refused(format!(
                "more than {MAX_EMPTY_PAGES} pages in a row are empty"
            )));
        }
        Ok(())
    }

    fn is_new(&mut self, value: impl Hash) -> bool {
        self.seen.insert(self.hasher.hash_one(value))
    }

    fn next_url(
        &self,
        url: &Url,
        page: &Page,
        json: &JsonPage,
        is_empty: bool,
    ) -> Result<Option<Url>, ConnectError> {
        let in_body = self.list.next.map(|next| json.next_url(next)).transpose();
        let in_body = in_body.map_err(ConnectError::Refused)?.flatten();
        if let Some(next) = in_body.as_ref().or(page.next_link.as_ref()) {
            let malformed =
                |error| ConnectError::Refused(format!("the next page's URL is malformed: {error}"));
            return url.join(next).map(Some).map_err(malformed);
        }
        if json.is_scim() {
            if let Some(cursor) = json.scim_cursor() {
                return Ok(Some(self.first_url_with("cursor", &cursor)));
            }
            if !is_empty
                && json
                    .hints
                    .total_records()
                    .is_some_and(|total| self.received < total)
            {
                return Ok(Some(
                    self.first_url_with("startIndex", &(self.received + 1).to_string()),
                ));
            }
        }
        match json.hints.sign_of_more(url) {
            Some(path) => Err(ConnectError::Refused(format!(
                "its '{path}' says that there is a further page. Set `next` to where that page's URL is"
            ))),
            None => Ok(None),
        }
    }

    fn first_url_with(&self, name: &str, value: &str) -> Url {
        let mut url = self.first_url.clone();
        let pairs = self.first_url.query().unwrap_or_default().split('&');
        let others = pairs.filter(|pair| !pair.is_empty() && pair.split('=').next() != Some(name));
        url.set_query(Some(&Vec::from_iter(others).join("&")));
        url.query_pairs_mut().append_pair(name, value);
        url
    }

    /// If a record is deleted while the pages are read, another can slip onto a page that was read
    /// already. So this is worth a retry.
    fn check_total(&self) -> Result<(), ConnectError> {
        match self.total {
            Some(total) if self.kept < total => Err(ConnectError::unreachable(format!(
                "its list ended after {} of {total} records. It has changed meanwhile, or `next` is not right",
                self.kept
            ))),
            _ => match self.total_pages {
                Some(total) if self.pages < total => Err(ConnectError::Refused(format!(
                    "its list ended after {} of {total} pages. Set `next` to where the next page's URL is",
                    self.pages
                ))),
                _ => Ok(()),
            },
        }
    }
}
