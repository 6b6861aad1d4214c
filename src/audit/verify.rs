//! Checks the log against the ledger, in one snapshot and a link at a time.

use std::collections::BTreeMap;

use diesel::dsl::count_star;
use diesel::prelude::*;
use serde::Serialize;
use serde_json::Value;

use super::Action;
use super::ledger::{Link, Logged, MARK_BYTES, Seal, Stream};
use crate::store::bulk::{AuditRow, ChangeRow};
use crate::store::items;
use crate::store::schema::{audit, changes, ledger, runs};
use crate::store::{Conn, Store, StoreResult};

const LINKS_AT_ONCE: i64 = 100;
/// The head of an empty log, from which every chain has grown.
const FIRST_HEAD: [u8; 32] = [0; 32];

#[derive(Default, Serialize)]
pub struct Verdict {
    pub ok: bool,
    /// The hash of the last link that was found sound. Keep it elsewhere, to check against later.
    pub head: String,
    pub links: u64,
    /// How many items, changes and audit entries were checked.
    pub entries: u64,
    /// The first thing that is wrong.
    pub fault: Option<String>,
}

/// `kept_head` must be a link of the chain: the log may have grown since, but nothing before it may differ.
pub fn verify(store: &Store, kept_head: Option<&str>) -> StoreResult<Verdict> {
    store.snapshot(|conn| {
        let head = hex::encode(FIRST_HEAD);
        let mut walk = Walk {
            conn,
            wanted_head: kept_head.filter(|kept| *kept != head),
            verdict: Verdict { head, ..Verdict::default() },
            covered: BTreeMap::new(),
        };
        let fault = match walk.chain()? {
            Some(fault) => Some(fault),
            None => walk.uncovered()?,
        };
        let lost = walk.wanted_head.map(|head| {
            format!("the head {head} is not in the chain: the log has been cut short or rewritten since")
        });
        let fault = fault.or(lost);
        Ok(Verdict { ok: fault.is_none(), fault, ..walk.verdict })
    })
}

struct Walk<'a> {
    conn: &'a mut Conn,
    verdict: Verdict,
    /// How many rows and blocks the links account for, by table and run.
    covered: BTreeMap<(&'static str, i64), i64>,
    wanted_head: Option<&'a str>,
}

/// What history and search tell of a run.
#[derive(Queryable, Selectable)]
#[diesel(table_name = runs)]
struct Author {
    id: String,
    started_by: String,
    task: Option<String>,
    task_version: Option<i32>,
    dry_run: bool,
    definition: String,
    input: Option<String>,
}

impl Author {
    /// An input that was fetched later is not in the entry. Text that is no longer JSON agrees with nothing.
    fn agrees_with(&self, entry: &AuditRow, said: &Value) -> bool {
        let json = |text: &str| serde_json::from_str::<Value>(text).unwrap_or_default();
        (&self.id, &self.started_by) == (&entry.subject, &entry.actor)
            && said["task"].as_str() == self.task.as_deref()
            && said["taskVersion"].as_i64() == self.task_version.map(i64::from)
            && said["dryRun"] == self.dry_run
            && said["executor"] == json(&self.definition)["executor"]
            && (said["input"].is_null() || self.input.as_deref().map(json).as_ref() == Some(&said["input"]))
    }
}

fn table_of(stream: Stream) -> &'static str {
    match stream {
        Stream::Audit => "audit entry",
        Stream::Items => "item",
        Stream::Changes | Stream::DryChanges => "change of item",
    }
}

impl Walk<'_> {
    fn chain(&mut self) -> StoreResult<Option<String>> {
        let (mut previous, mut from) = (Vec::new(), i64::MIN);
        loop {
            let later = ledger::table.filter(ledger::number.ge(from));
            let links: Vec<Link> = later.order(ledger::number).limit(LINKS_AT_ONCE).load(self.conn)?;
            if links.is_empty() {
                return Ok(None);
            }
            for link in links {
                let expected = self.verdict.links + 1;
                let fault = match link.purged_by {
                    _ if link.number < 1 => Some(format!("link {} of the ledger was inserted", link.number)),
                    _ if link.number != expected as i64 => {
                        Some(format!("link {expected} of the ledger was removed"))
                    }
                    _ if link.hash_after(&previous) != link.hash => {
                        Some(format!("link {expected} of the ledger was altered"))
                    }
                    Some(entry) => self.purge(&link, entry)?,
                    None => self.rows(&link)?,
                };
                if fault.is_some() {
                    return Ok(fault);
                }
                from = link.number + 1;
                (self.verdict.links, self.verdict.head, previous) =
                    (expected, hex::encode(&link.hash), link.hash);
                self.wanted_head.take_if(|head| head.eq_ignore_ascii_case(&self.verdict.head));
            }
        }
    }

    fn rows(&mut self, link: &Link) -> StoreResult<Option<String>> {
        let (run, first, last) = (link.run, link.first_seq, link.last_seq);
        if link.stream != Stream::Audit {
            match runs::table.find(run).select(runs::rehearsal).first::<bool>(self.conn).optional()? {
                None => return Ok(Some(format!("run number {run} was removed, by no purge on record"))),
                Some(is_rehearsal)
                    if link.stream != Stream::Items
                        && is_rehearsal != (link.stream == Stream::DryChanges) =>
                {
                    return Ok(Some(format!("{} was altered", self.run_name(run)?)));
                }
                Some(_) => {}
            }
        }
        match link.stream {
            Stream::Audit => {
                let rows: Vec<AuditRow> =
                    audit::table.filter(audit::seq.between(first, last)).order(audit::seq).load(self.conn)?;
                match self.compare(link, &rows, rows.len())? {
                    None => rows.iter().find_map(|entry| self.started_run(entry).transpose()).transpose(),
                    fault => Ok(fault),
                }
            }
            Stream::Items => {
                let stored = items::of_chunk(self.conn, run, first, last)?;
                match stored.damaged {
                    Some((first, last)) => {
                        Ok(Some(format!("items {first} to {last} of {} were altered", self.run_name(run)?)))
                    }
                    None => self.compare(link, &stored.items, stored.holders),
                }
            }
            Stream::Changes | Stream::DryChanges => {
                let rows = changes::table.filter(changes::run.eq(run).and(changes::seq.between(first, last)));
                let rows: Vec<ChangeRow> = rows.order((changes::seq, changes::position)).load(self.conn)?;
                self.compare(link, &rows, rows.len())
            }
        }
    }

    fn compare(&mut self, link: &Link, rows: &[impl Logged], holders: usize) -> StoreResult<Option<String>> {
        let seal = Seal::of(rows);
        if seal.digest == link.digest {
            self.verdict.entries += rows.len() as u64;
            *self.covered.entry((table_of(link.stream), link.run)).or_default() += holders as i64;
            return Ok(None);
        }
        let (kept, found): (Vec<_>, Vec<_>) =
            (link.marks.chunks(MARK_BYTES).collect(), seal.marks.chunks(MARK_BYTES).collect());
        let at = kept.iter().zip(&found).take_while(|(kept, found)| kept == found).count();
        let is_elsewhere =
            |mark: Option<&&[u8]>, among: &[&[u8]]| mark.is_some_and(|mark| among.contains(mark));
        let (was_removed, was_inserted) = (
            at == found.len() || is_elsewhere(found.get(at), &kept),
            at == kept.len() || is_elsewhere(kept.get(at), &found),
        );
        let here = rows.get(at).map_or(link.last_seq, Logged::seq);
        let (seq, what) = match (was_removed, was_inserted) {
            (true, false) if link.stream == Stream::Items || link.stream == Stream::Audit => {
                (link.first_seq + at as i64, "was removed")
            }
            (true, false) if at == 0 => (link.first_seq, "was removed"),
            (true, false) if at == rows.len() => (here, "was removed"),
            // Not every item has a change, so only the neighbours of the gap are known.
            (true, false) => {
                let (before, run) = (rows[at - 1].seq(), self.run_name(link.run)?);
                return Ok(Some(format!(
                    "a change between those of items {before} and {here} of {run} was removed"
                )));
            }
            (false, true) => (here, "was inserted"),
            _ => (here, "was altered"),
        };
        Ok(Some(format!("{} {what}", self.entry_name(table_of(link.stream), link.run, seq)?)))
    }

    /// History takes its who and its task from the run, so the run must agree with its audit entry.
    fn started_run(&mut self, entry: &AuditRow) -> StoreResult<Option<String>> {
        if entry.action != <&str>::from(Action::RunStarted) {
            return Ok(None);
        }
        let said: Value = crate::store::from_json(&entry.detail)?;
        let run = runs::table.find(said["number"].as_i64().unwrap_or_default()).select(Author::as_select());
        let run: Option<Author> = run.first(self.conn).optional()?;
        Ok(run
            .filter(|run| !run.agrees_with(entry, &said))
            .map(|_| format!("run {} was altered: it differs from audit entry {}", entry.subject, entry.seq)))
    }

    /// Rows may be gone only if an audit entry, itself in the chain, says so.
    fn purge(&mut self, link: &Link, entry: i64) -> StoreResult<Option<String>> {
        let purge = audit::table.find(entry).filter(audit::action.eq(<&str>::from(Action::LogPurged)));
        let detail: Value = purge
            .select(audit::detail)
            .first::<String>(self.conn)
            .optional()?
            .and_then(|it| serde_json::from_str(&it).ok())
            .unwrap_or_default();
        if link.stream != Stream::Audit
            && detail["links"].as_array().is_some_and(|links| links.contains(&link.number.into()))
        {
            return Ok(None);
        }
        Ok(Some(format!(
            "{} was removed, by no purge on record",
            self.entry_name(table_of(link.stream), link.run, link.first_seq)?
        )))
    }

    /// A row that no link covers.
    fn uncovered(&mut self) -> StoreResult<Option<String>> {
        let stored: [(Stream, Vec<(i64, i64)>); 3] = [
            (Stream::Audit, vec![(0, audit::table.count().get_result(self.conn)?)]),
            (Stream::Items, items::holders_by_run(self.conn)?),
            (
                Stream::Changes,
                changes::table.group_by(changes::run).select((changes::run, count_star())).load(self.conn)?,
            ),
        ];
        for (stream, counts) in stored {
            let is_off =
                |(run, rows): &(i64, i64)| self.covered.get(&(table_of(stream), *run)).unwrap_or(&0) != rows;
            if let Some((run, _)) = counts.into_iter().filter(is_off).min() {
                let seq = self.first_uncovered(stream, run)?;
                return Ok(Some(format!(
                    "{} was inserted, or its link was removed",
                    self.entry_name(table_of(stream), run, seq)?
                )));
            }
        }
        Ok(None)
    }

    fn first_uncovered(&mut self, stream: Stream, run: i64) -> StoreResult<i64> {
        let links = ledger::table
            .filter(ledger::run.eq(run).and(ledger::purged_by.is_null()))
            .order(ledger::first_seq);
        let links: Vec<(Stream, i64, i64)> =
            links.select((ledger::stream, ledger::first_seq, ledger::last_seq)).load(self.conn)?;
        let mut after = i64::MIN;
        for (_, first, last) in links
            .into_iter()
            .filter(|(of, ..)| table_of(*of) == table_of(stream))
            .chain([(stream, i64::MAX, i64::MAX)])
        {
            let next: Option<i64> = match stream {
                Stream::Audit => audit::table
                    .filter(audit::seq.gt(after))
                    .select(diesel::dsl::min(audit::seq))
                    .first(self.conn)?,
                Stream::Items => items::next_holder(self.conn, run, after)?,
                _ => changes::table
                    .filter(changes::run.eq(run).and(changes::seq.gt(after)))
                    .select(diesel::dsl::min(changes::seq))
                    .first(self.conn)?,
            };
            match next.filter(|next| *next < first) {
                Some(stray) => return Ok(stray),
                None => after = last,
            }
        }
        Ok(after)
    }

    fn entry_name(&mut self, table: &str, run: i64, seq: i64) -> StoreResult<String> {
        Ok(if run == 0 {
            format!("{table} {seq}")
        } else {
            format!("{table} {seq} of {}", self.run_name(run)?)
        })
    }

    fn run_name(&mut self, run: i64) -> StoreResult<String> {
        let id: Option<String> = runs::table.find(run).select(runs::id).first(self.conn).optional()?;
        Ok(id.map_or_else(|| format!("run number {run}"), |id| format!("run {id}")))
    }
}
