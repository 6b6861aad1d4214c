//! Who has access, and what happens to the accounts of the others.

use serde_json::json;

use super::{ANN, BO, Setup, code, item};
use crate::support::servers::{Attribute, Server, Sqlite, Table};
use crate::support::{assert_contains, day, text};

fn states(setup: &Setup<Sqlite>) -> Vec<String> {
    setup.server.rows(&["login", "state", "note"], "people")
}

#[test]
fn each_way_of_losing_access_shows_in_the_row_and_is_logged_once() {
    let setup = Setup::<Sqlite>::new();
    setup.define("where = \"jobTitle != 'Intern'\"", "note = '{{ enabled }}'");
    let users = |records| setup.site.load(json!({"users": records}));
    let names = ["archived", "barred", "intern", "stays", "suspended"];
    users(json!(
        names.map(|name| json!({"id": name, "username": name}))
    ));
    users(
        json!([{"username": "never", "status": "archived"}, {"username": "outside", "jobTitle": "Intern"}]),
    );
    let joined = setup.site.outcome(&[
        "import",
        "users",
        &setup.hr_file(&["9;erased"]),
        "-pidentifiercolumn=id",
        "-pusernamecolumn=login",
        "-pcancreate=true",
    ]);
    assert_eq!(setup.push().codes(), ["CREATED"; 6]);

    setup.undo(&joined);
    users(json!([
        {"id": "archived", "status": "archived"},
        {"id": "barred", "canLogin": false},
        {"id": "intern", "jobTitle": "Intern"},
        {"id": "suspended", "status": "suspended"},
        {"username": "pending", "status": "pending"},
    ]));
    let run = setup.push();
    assert_eq!(
        run.run["codes"],
        json!({"RECORD_CREATED": 1, "RECORD_REMOVED": 5, "RECORD_UNCHANGED": 1})
    );
    let expected = [
        "archived|archived|false",
        "barred|suspended|false",
        "erased|deleted|false",
        "intern|archived|false",
        "pending|pending|false",
        "stays|active|true",
        "suspended|suspended|false",
    ];
    assert_eq!(states(&setup), expected);
    setup.assert_nothing_to_change();

    // Only leavers are deleted. The others are expected back.
    setup.define(
        "where = \"jobTitle != 'Intern'\"\ndeleteafter = '0s'",
        "note = '{{ enabled }}'",
    );
    assert_eq!(
        setup.push().run["codes"],
        json!({"RECORD_REMOVED": 3, "RECORD_UNCHANGED": 4})
    );
    assert_eq!(
        setup.account_names(),
        ["barred", "pending", "stays", "suspended"]
    );
    assert_eq!(setup.push().items.len(), 4);
}

#[test]
fn the_time_before_a_deletion_counts_from_the_last_leaving() {
    let setup = Setup::<Sqlite>::new();
    setup.define("deleteafter = '30d'", "");
    let make_leaving_old = || {
        setup
            .site
            .sql(r#"UPDATE links SET state = replace(state, '"leftAt":"20', '"leftAt":"19')"#)
    };
    for night in [&[ANN, BO][..], &[ANN]] {
        setup.staff(night);
        setup.run();
    }
    assert_eq!(code(&setup.push(), "bo"), "UNCHANGED");
    make_leaving_old();
    for night in [&[ANN, BO][..], &[ANN]] {
        setup.staff(night);
        setup.run();
    }
    assert_eq!(setup.account_names(), ["ann", "bo"]);
    make_leaving_old();
    assert_eq!(item(&setup.push(), "bo")["message"], "Deleted the account");
    assert_eq!(setup.account_names(), ["ann"]);
}

#[test]
fn with_keep_a_leavers_row_stays_as_it_is() {
    let setup = Setup::<Sqlite>::new();
    setup.define("leavers = 'keep'", "");
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.staff(&[ANN]);
    let run = setup.push();
    assert_eq!(code(&run, "bo"), "REMOVED");
    assert_eq!(run.run["removed"], json!({}));
    assert!(setup.account("bo").has_access);
}

#[test]
fn a_leaver_whom_no_column_shows_gets_a_warning() {
    let setup = Setup::<Sqlite>::new();
    setup.define("", "state = false");
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.staff(&[ANN]);
    assert_contains(
        &item(&setup.push(), "bo")["warnings"],
        &["Nothing in the target shows"],
    );
}

#[test]
fn a_faulty_field_keeps_no_leaver_in_and_a_faulty_where_shuts_nobody_out() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.define(
        "",
        "title = { column = 'jobTitle', values = { Clerk = 'C' } }",
    );
    setup.staff(&[ANN]);
    let run = setup.push();
    assert_eq!(code(&run, "bo"), "REMOVED");
    assert_contains(&item(&run, "bo")["warnings"], &["'Driver' is not listed"]);
    assert!(!setup.account("bo").has_access);

    setup.define("where = 'jobTitle > 3'", "");
    assert_contains(
        &item(&setup.push(), "ann")["message"],
        &["where: ", "compared with a number"],
    );
    assert!(setup.account("ann").has_access);
}

#[test]
fn without_cancreate_and_canoverwrite_only_leavers_are_written() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, BO, "3;cy"]);
    setup.run();
    setup.server.set("ann", Attribute::Title, "Boss");
    setup.define("cancreate = false\ncanoverwrite = false", "");
    setup.staff(&[ANN, "3;cy", "4;di"]);
    let run = setup.push();
    assert_eq!(
        ["ann", "bo", "cy", "di"].map(|key| code(&run, key)),
        ["SKIPPED", "REMOVED", "UNCHANGED", "SKIPPED"]
    );
    assert_eq!(
        states(&setup),
        ["ann|active|", "bo|archived|", "cy|active|"]
    );
    assert_eq!(setup.account("ann").title, "Boss");
}

#[test]
fn a_technical_account_of_the_system_is_live_within_its_validity() {
    let setup = Setup::<Sqlite>::new();
    let task = |system: &str| {
        let params = format!(
            "connection = 'target'\ncancreate = true\ncanoverwrite = true\nsystem = '{system}'"
        );
        let fields = "login = '{{ code }}'\nstate = '{{ enabled }}'";
        let text = format!(
            "executor = 'provision-sql'\n[params]\nkind = 'technical-accounts'\n{params}\n{}\n[fields]\n{fields}",
            setup.server.params()
        );
        setup.site.save_task("push", &text);
    };
    setup.site.load(json!({
        "systems": [{"name": "DB"}, {"name": "Web"}],
        "technical-accounts": [
            {"id": "1", "code": "today", "system": "DB", "validFrom": day(0), "validTill": day(1)},
            {"id": "2", "code": "later", "system": "DB", "validFrom": day(2)},
            {"id": "3", "code": "expired", "system": "DB", "validTill": day(-1)},
            {"id": "4", "code": "elsewhere", "system": "Web"},
        ],
    }));
    task("DB");
    assert_eq!(text(&setup.push().items[0], "key"), "today");
    assert_eq!(states(&setup), ["today|true|"]);

    task("Db");
    setup.run().assert_failed(&["no system 'Db'"]);
    task("DB");
    setup.site.load(
        json!({"technical-accounts": [{"id": "1", "validFrom": day(-3), "validTill": day(-1)}]}),
    );
    assert_eq!(setup.push().codes(), ["REMOVED"]);
    assert_eq!(states(&setup), ["today|false|"]);
}

#[test]
fn a_suspended_user_is_shut_out_even_if_where_fails_for_them() {
    let setup = Setup::<Sqlite>::new();
    setup.define("where = 'jobTitle | int > 3'", "");
    setup.staff(&["1;ann;Lee;1"]);
    assert_contains(&setup.run().run["warnings"], &["Nobody is in scope"]);
    setup.staff(&["1;ann;Lee;5"]);
    setup.run();
    setup.staff(&["1;ann;Lee;On leave;;;suspended"]);
    let run = setup.push();
    assert_eq!(
        (code(&run, "ann"), setup.account("ann").has_access),
        ("REMOVED", false)
    );
    assert_contains(&item(&run, "ann")["warnings"], &["where"]);
}

#[test]
fn a_row_that_someone_has_disabled_stays_so_until_someone_enables_it() {
    let setup = Setup::<Sqlite>::new();
    setup.define("", "extra = \"{{ enabled and jobTitle == 'Chief' }}\"");
    setup.staff(&[ANN]);
    setup.run();
    setup.server.sql("UPDATE people SET state = 'suspended'");
    for status in ["active", "suspended", "active"] {
        setup.staff(&[format!("1;ann;Lee;Chief;;;{status}")]);
        setup.push();
        assert!(!setup.account("ann").has_access);
    }
    assert_contains(&item(&setup.run(), "ann")["warnings"], &["stays disabled"]);
    assert_eq!(setup.server.rows(&["extra"], "people"), ["true"]);

    setup.server.sql("UPDATE people SET state = 'nonsense'");
    assert_eq!(item(&setup.push(), "ann")["warnings"], json!([]));
    assert!(setup.account("ann").has_access);
}
