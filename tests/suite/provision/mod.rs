//! Provisioning, against real servers.
//!
//! `conformance` has what must hold for every target. The rules that do not depend on the target
//! are tested on a SQLite table, or where they need groups, on OpenLDAP.

mod active_directory_once;
mod conformance;
mod connections_once;
mod groups_once;
mod ldap_once;
mod leavers;
mod links;
mod mapping_once;
mod postgres_table;
mod review;
mod scim_once;
mod sql_once;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::servers::ldap_relay::LdapRelay;
use crate::support::servers::{Account, LdapServer, OpenLdap, Server, Table};
use crate::support::{Outcome, Site, text};

const HR_TASK: &str = r#"executor = "users"
[params]
feed = "hr"
fullfeed = true
cancreate = true
canoverwrite = true
blankclears = true
identifiercolumn = "id"
usernamecolumn = "login"
lastnamecolumn = "last"
jobtitlecolumn = "title"
groupscolumn = "teams"
managercolumn = "boss"
statuscolumn = "status"
attributecolumns = "extra"
separator = ";"
[guard]
off = true
"#;
const HR_COLUMNS: [&str; 8] = [
    "id", "login", "last", "title", "teams", "boss", "status", "extra",
];

const ANN: &str = "1;ann;Lee;Clerk;Desk|Ops";
const BO: &str = "2;bo;Ek;Driver;Ops;1";

/// A site with the import `hr`, and the task `push`, which provisions the server.
struct Setup<S> {
    site: Site,
    server: S,
}

impl<S: Server> Setup<S> {
    fn new() -> Self {
        Self::with(S::start())
    }

    fn with(server: S) -> Self {
        let setup = Self {
            site: Site::new(),
            server,
        };
        setup.connect(&setup.server.connection());
        setup.site.save_task("hr", HR_TASK);
        setup.define("", "");
        setup
    }

    fn connect(&self, settings: &str) {
        self.site.write(
            "config/musterd.toml",
            format!("[connections.target]\n{settings}"),
        );
    }

    /// Saves `push`, with these parameters and fields over the server's usual ones. `params` may
    /// go on with other tables.
    fn define(&self, params: &str, fields: &str) {
        let usual = format!(
            "executor = '{}'\n[params]\nconnection = 'target'\ncancreate = true\ncanoverwrite = true\n{}\n[fields]\n{}",
            S::EXECUTOR,
            self.server.params(),
            self.server.fields()
        );
        let mut task: toml::Table = usual.parse().unwrap();
        let given: toml::Table = format!("[params]\n{params}\n[fields]\n{fields}")
            .parse()
            .unwrap();
        for (name, value) in given {
            match (task.get_mut(&name), value) {
                (Some(toml::Value::Table(table)), toml::Value::Table(more)) => table.extend(more),
                (_, value) => drop(task.insert(name, value)),
            }
        }
        self.site.save_task("push", &task.to_string());
    }

    /// Writes HR's whole list. A row has the first few of `HR_COLUMNS`.
    fn hr_file(&self, rows: &[impl AsRef<str>]) -> String {
        let mut file = csv::WriterBuilder::new()
            .delimiter(b';')
            .from_writer(Vec::new());
        file.write_record(HR_COLUMNS).unwrap();
        for row in rows {
            let mut cells: Vec<&str> = row.as_ref().split(';').collect();
            cells.resize(HR_COLUMNS.len(), "");
            if cells[6].is_empty() {
                cells[6] = "active";
            }
            file.write_record(cells).unwrap();
        }
        self.site.write("staff.csv", file.into_inner().unwrap())
    }

    #[track_caller]
    fn staff(&self, rows: &[impl AsRef<str>]) {
        self.site
            .stdout(&["task", "run", "hr", "--file", &self.hr_file(rows)]);
    }

    #[track_caller]
    fn run(&self) -> Outcome {
        self.site.outcome(&["task", "run", "push"])
    }

    /// Asserts that it leaves the target as it is.
    #[track_caller]
    fn dry_run(&self) -> Outcome {
        let before = self.server.state();
        let dry = self.site.outcome(&["task", "run", "push", "--dry-run"]);
        assert_eq!(
            self.server.state(),
            before,
            "the dry run has changed the target"
        );
        dry
    }

    /// Makes a dry run and a real one, and asserts that the first has predicted the second.
    #[track_caller]
    fn push(&self) -> Outcome {
        let dry = self.dry_run();
        let real = self.run();
        assert_eq!(real.run["state"], "EXECUTED", "{:#}", real.run);
        assert_eq!(
            predictions(&dry),
            predictions(&real),
            "the dry run against the real one"
        );
        real
    }

    #[track_caller]
    fn assert_nothing_to_change(&self) {
        let again = self.run();
        assert!(
            !again.items.is_empty() && again.codes().iter().all(|code| *code == "UNCHANGED"),
            "{:#?}",
            again.items
        );
    }

    #[track_caller]
    fn account(&self, name: &str) -> Account {
        let mut accounts = self.server.accounts();
        accounts
            .remove(name)
            .unwrap_or_else(|| panic!("no {name} among {accounts:#?}"))
    }

    fn account_names(&self) -> Vec<String> {
        self.server.accounts().into_keys().collect()
    }

    /// Does nothing for a target that has no groups.
    #[track_caller]
    fn assert_groups(&self, expected: Value) {
        if let Some(groups) = self.server.groups() {
            assert_eq!(json!(groups), expected);
        }
    }

    #[track_caller]
    fn undo(&self, run: &Outcome) -> Outcome {
        self.site.outcome(&["run", "undo", run.id()])
    }
}

impl Setup<OpenLdap> {
    fn connect_through_relay(&self) -> LdapRelay {
        let relay = LdapRelay::to(self.server.port());
        self.connect(&format!(
            "{}plain = true",
            self.server.connection_as("sync", relay.port)
        ));
        relay
    }
}

/// For a table whose key is a number, and whose logins are unique too.
fn assert_unique_values_are_swapped<T: Table>() {
    let setup = Setup::<T>::new();
    setup
        .server
        .sql("ALTER TABLE people ADD COLUMN number INTEGER CHECK (number > 0)");
    setup.define("keycolumn = 'number'", "number = '{{ externalIds.hr }}'");
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.staff(&["1;bo;Lee", "2;ann;Ek"]);
    assert_eq!(setup.push().codes(), ["UPDATED", "UPDATED"]);
    assert_eq!(
        setup.server.rows(&["number", "login"], "people"),
        ["1|bo", "2|ann"]
    );
}

/// What a dry run must predict of each item, by the item's record. It cannot know new ids.
fn predictions(outcome: &Outcome) -> BTreeMap<&str, Value> {
    let predicted = |item: &Value| {
        let changes = item["changes"].as_array().unwrap().iter();
        let changes: Vec<Value> = changes
            .map(|change| json!([change["key"], change["before"], change["after"]]))
            .collect();
        json!([
            item["key"],
            item["code"],
            item["message"],
            item["warnings"],
            changes
        ])
    };
    let by_record: BTreeMap<_, _> = outcome
        .items
        .iter()
        .map(|item| (text(item, "record"), predicted(item)))
        .collect();
    assert_eq!(
        by_record.len(),
        outcome.items.len(),
        "a record has two items"
    );
    by_record
}

/// The first item with this key.
#[track_caller]
fn item<'a>(outcome: &'a Outcome, key: &str) -> &'a Value {
    let found = outcome.items.iter().find(|item| item["key"] == key);
    found.unwrap_or_else(|| panic!("no item {key} in {:#?} of {:#}", outcome.items, outcome.run))
}

#[track_caller]
fn code<'a>(outcome: &'a Outcome, key: &str) -> &'a str {
    text(item(outcome, key), "code").trim_start_matches("RECORD_")
}

/// Rows for this many clerks, who are all in `teams`.
fn crowd(count: usize, teams: &str) -> Vec<String> {
    (0..count)
        .map(|number| format!("{number};user{number};Family{number};Clerk;{teams}"))
        .collect()
}
