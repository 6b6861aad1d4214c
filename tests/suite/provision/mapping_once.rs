//! What `[fields]` and `where` can read, and the mistakes that are caught before any write.

use serde_json::json;

use super::{ANN, Setup};
use crate::support::servers::{Attribute, Server, Sqlite, Table};
use crate::support::{Site, assert_contains};

#[test]
fn expressions_see_the_record_its_groups_its_organisation_and_its_manager() {
    let setup = Setup::<Sqlite>::new();
    setup.site.load(json!({
        "organisations": [{"id": "o", "name": "Sales"}],
        "users": [
            {"id": "1", "username": "ann", "email": "ann@example.org"},
            {"id": "2", "username": "bo", "manager": "1", "organisation": "o", "attributes": {"Cost Centre": "C7"},
             "externalIds": [{"provider": "hr", "idType": "id", "id": "007"}]},
        ],
        "groups": [{"id": "g", "name": "Staff"}, {"id": "h", "name": "Staff canteen"}],
        "memberships": [{"group": "g", "user": "2"}, {"group": "h", "user": "1"}, {"group": "h", "user": "2"}],
    }));
    let fields = r#"title = "{{ attributes['Cost Centre'] }} {{ organisation.name }} {{ externalIds.hr }} {{ key }}"
        boss = { column = "manager.email" }
        note = "{{ groups | sort | join('+') }}""#;
    setup.define("where = \"'Staff' in groups\"", fields);
    setup.push();
    assert_eq!(
        setup.server.rows(&["title", "boss", "note"], "people"),
        ["C7 Sales 007 2|ann@example.org|Staff+Staff canteen"]
    );
}

#[test]
fn a_table_takes_records_of_any_kind() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN]);
    let params = format!(
        "connection = 'target'\ncancreate = true\nkind = 'memberships'\n{}",
        setup.server.params()
    );
    let fields = "login = '{{ user.username }} in {{ group.name }}'";
    setup.site.save_task(
        "push",
        &format!("executor = 'provision-sql'\n[params]\n{params}\n[fields]\n{fields}"),
    );
    let run = setup.push();
    assert_eq!(setup.account_names(), ["ann in Desk", "ann in Ops"]);
    assert_eq!(setup.undo(&run).codes(), ["REMOVED"; 2]);
}

#[test]
fn a_value_can_be_set_once_or_kept_when_blank_and_a_password_is_never_logged() {
    let setup = Setup::<Sqlite>::new();
    setup
        .server
        .sql("ALTER TABLE people ADD COLUMN password_hash TEXT");
    let fields = "note = { template = 'new', when = 'create' }\ntitle = { column = 'jobTitle', blank = 'keep' }\n\
                  password_hash = 'hash-of-{{ username }}'";
    setup.define("", fields);
    setup.staff(&[ANN]);
    let run = setup.push();
    assert_eq!(
        setup.server.rows(&["note", "password_hash"], "people"),
        ["new|hash-of-ann"]
    );
    setup.server.set("ann", Attribute::Note, "mine");
    setup.staff(&["1;ann;Lee"]);
    let again = setup.push();
    assert_eq!(again.codes(), ["UNCHANGED"]);
    let input = setup.site.stdout(&["run", "download", again.id(), "input"]);
    assert!(!format!("{input} {:?}", run.items).contains("hash-of"));
}

#[test]
fn a_mistake_in_a_task_is_named_when_it_is_saved() {
    let site = Site::new();
    let sql =
        "executor = 'provision-sql'\n[params]\nconnection = 'c'\ntable = 't'\nkeycolumn = 'k'";
    let ldap = "executor = 'provision-ldap'\n[params]\nconnection = 'c'\nusersbase = 'ou=a,dc=b'";
    let scim = "executor = 'provision-scim'\n[params]\nconnection = 'c'";
    for (task, rest, words) in [
        (sql, "", "give the key column a value"),
        (
            sql,
            "[fields]\nk = '{{ usernme }}'",
            "did you mean 'username'?",
        ),
        (
            sql,
            "where = 'manager.emial'\n[fields]\nk = 'x'",
            "did you mean 'email'?",
        ),
        (sql, "leavers = 'move'", "cannot move"),
        (ldap, "leavers = 'move'", "params.leaversbase: is required"),
        (ldap, "leaversbase = 'dc=b'", "lie above it"),
        (ldap, "groupsbase = 'groups'", "is not a DN"),
        (
            ldap,
            "kind = 'technical-accounts'",
            "params.system: is required",
        ),
        (
            ldap,
            "kind = 'groups'",
            "choose users or technical-accounts",
        ),
        (
            scim,
            "[fields]\nname.givenNam = 'x'",
            "did you mean 'givenName'?",
        ),
        (scim, "[fields]\nactive = 'true'", "musterd sets it"),
    ] {
        let file = site.write("task.toml", format!("{task}\n{rest}"));
        assert_contains(site.fails(&["task", "apply", &file], 2), &[words]);
    }
}

#[test]
fn a_missing_table_or_column_fails_the_run_before_any_write() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN]);
    for (params, fields, words) in [
        ("table = 'persons'", "", "no table 'persons'"),
        (
            "",
            "titel = 'x'",
            "no column 'titel'; did you mean 'title'?",
        ),
        ("matchby = 'note'", "", "note has no value to match by"),
        ("connection = 'targt'", "", "did you mean 'target'?"),
    ] {
        setup.define(params, fields);
        setup.run().assert_failed(&[words]);
    }
    assert_eq!(setup.account_names().len(), 0);
}
