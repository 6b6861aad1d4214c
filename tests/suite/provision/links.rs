//! Whose an account is: links, adoption, and the history that follows from them.

use serde_json::json;

use super::{ANN, BO, Setup, code, item};
use crate::support::servers::{Attribute, Server, Sqlite, Table};
use crate::support::{assert_contains, assert_has, text};

#[test]
fn links_outlive_their_task_and_a_second_task_on_them_gets_a_warning() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, BO]);
    setup.run();
    let task = std::fs::read_to_string(setup.site.path("defs/push.toml")).unwrap();
    let saved = setup
        .site
        .save_task("other", &task.replace("\"people\"", "\"PEOPLE\""));
    assert_contains(&saved["warnings"], &["the task 'push'", "leaver"]);
    setup.site.stdout(&["task", "delete", "push"]);
    assert_eq!(
        setup.site.outcome(&["task", "run", "other"]).codes(),
        ["UNCHANGED"; 2]
    );
}

#[test]
fn a_newcomer_does_not_get_a_leavers_account_until_an_admin_moves_the_link() {
    let setup = Setup::<Sqlite>::new();
    setup.define("matchby = 'login'", "");
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.server.set("bo", Attribute::Note, "Room 7");
    let leaver = setup.site.record("users", "username", "bo");
    setup.staff(&[ANN]);
    setup.staff(&[ANN, "7;bo;New"]);
    let run = setup.push();
    assert_eq!(run.codes(), ["UNCHANGED", "REMOVED", "ERROR"]);
    assert_contains(
        &run.items[2]["message"],
        &["a leaver", text(&leaver, "id"), "musterd link move"],
    );
    assert!(!setup.account("bo").has_access);
    assert_has(
        &setup.site.json(&["link", "list", "target"])[1],
        json!({"name": "bo", "state": "leaver", "remoteId": "bo"}),
    );

    let newcomer = setup.site.record("users", "lastName", "New");
    assert_contains(
        setup
            .site
            .fails(&["link", "move", "target", text(&leaver, "id"), "ann"], 1),
        &["has a link there already"],
    );
    setup.site.stdout(&[
        "link",
        "move",
        "target",
        text(&leaver, "id"),
        text(&newcomer, "id"),
    ]);
    assert_eq!(setup.push().codes(), ["UNCHANGED", "RESTORED"]);
    let account = setup.account("bo");
    assert_eq!(
        (&*account.last_name, &*account.note, account.has_access),
        ("New", "Room 7", true)
    );

    setup.site.stdout(&["link", "remove", "target", "ann"]);
    assert_contains(
        setup.site.fails(&["link", "remove", "target", "ann"], 1),
        &["has no link"],
    );
    assert_eq!(item(&setup.push(), "ann")["message"], "Adopted the account");
    let audit = setup.site.json(&["audit", "log"]);
    let of_links = audit
        .iter()
        .map(|entry| text(entry, "action"))
        .filter(|action| action.starts_with("link."));
    let mut of_links = Vec::from_iter(of_links);
    of_links.sort();
    assert_eq!(of_links, ["link.moved", "link.removed"]);
}

#[test]
fn an_ambiguous_match_adopts_nothing() {
    let setup = Setup::<Sqlite>::new();
    for (login, title) in [
        ("x", "Clerk"),
        ("y", "clerk"),
        ("z", "Cook"),
        ("w", "Driver"),
    ] {
        setup.server.add_account(login);
        setup.server.set(login, Attribute::Title, title);
    }
    setup.define("matchby = 'title'", "");
    setup.staff(&[ANN, BO, "3;cy;;Cook", "4;di;;Cook"]);
    let run = setup.push();
    assert_eq!(
        ["ann", "bo", "cy", "di"].map(|key| code(&run, key)),
        ["ERROR", "UPDATED", "ERROR", "ERROR"]
    );
    assert_contains(
        &item(&run, "ann")["message"],
        &["several accounts have 'Clerk'"],
    );
    assert_contains(
        &item(&run, "cy")["message"],
        &["several records have 'Cook'"],
    );
    assert_eq!(setup.account_names(), ["bo", "x", "y", "z"]);
}

#[test]
fn a_later_run_logs_what_an_abandoned_one_wrote_and_takes_no_strangers_account() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, BO]);
    setup.site.fail_after_checkpoints(1);
    setup.run().assert_failed(&["crash"]);
    setup.site.remove_database_failure();
    assert_eq!(
        setup.site.json(&["link", "list"])[0]["state"],
        "unconfirmed"
    );
    assert_contains(
        setup.site.fails(&["link", "remove", "target", "ann"], 1),
        &["not logged yet"],
    );

    // As if the write for bo had never arrived, and someone else had taken the name since.
    setup.server.delete("bo");
    setup.server.add_account("bo");
    let run = setup.push();
    assert_eq!(run.codes(), ["CREATED", "ERROR"]);
    assert_eq!(setup.account("bo").last_name, "Stranger");
}

#[test]
fn the_link_of_a_row_that_was_deleted_does_not_lead_to_the_next_row_with_its_key() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, BO]);
    setup.run();
    setup.server.delete("bo");
    setup.staff(&["1;bo;Lee"]);
    setup.site.fail_after_checkpoints(1);
    let died = setup.run();
    setup.site.remove_database_failure();
    assert_eq!(setup.site.outcome(&["run", "resume", died.id()]).exit, 0);
    assert_eq!(
        setup
            .server
            .rows(&["login", "last_name", "state"], "people"),
        ["bo|Lee|active"]
    );
    assert_eq!(setup.push().codes(), ["UNCHANGED"]);
}

#[test]
fn a_swap_that_is_refused_leaves_no_temporary_name() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&["1;a;One", "2;b;Two"]);
    setup.run();
    for refused in ["1", "2"] {
        let row = |id: &str, rest: &str| {
            format!("{id};{rest};;;;;{}", if id == refused { "#" } else { "" })
        };
        setup.staff(&[row("1", "b;One"), row("2", "a;Two")]);
        assert_eq!(setup.run().exit, 3);
        assert_eq!(setup.account_names(), ["a", "b"]);
        setup.staff(&["1;a;One", "2;b;Two"]);
        assert_eq!(setup.push().exit, 0);
        assert_eq!(
            setup.server.rows(&["login", "last_name"], "people"),
            ["a|One", "b|Two"]
        );
    }
}

#[test]
fn a_persons_history_leads_from_the_files_line_to_the_column() {
    let setup = Setup::<Sqlite>::new();
    for night in [ANN, "1;ann;Lee;Cook;Desk|Ops"] {
        setup.staff(&[night]);
        setup.run();
    }
    let history = setup.site.json(&["directory", "history", "users", "ann"]);
    assert_has(
        &history[2],
        json!({"file": "staff.csv", "line": 2, "after": {"jobTitle": "Cook"}}),
    );
    let remote = json!({
        "task": "push",
        "before": {"title": "Clerk"},
        "after": {"title": "Cook"},
        "target": {"connection": "target", "id": "ann"},
    });
    assert_has(&history[3], remote);
    assert_contains(
        setup.site.stdout(&["directory", "history", "users", "ann"]),
        &["Created in target by", "Changed in target by"],
    );
    assert_eq!(
        setup
            .site
            .json(&["run", "items", "last", "--field", "title"])
            .len(),
        1
    );

    // An export of changes, and a dry run that follows, read only the directory's own.
    let export = "executor = 'export'\n[params]\nkind = 'users'\nchangesonly = true\nexportFile = 'users.csv'\n[[triggers]]\nafter = 'push'";
    setup.site.save_task("out", export);
    setup.site.stdout(&["task", "run", "out"]);
    setup.server.set("ann", Attribute::Title, "Boss");
    for flags in [&["--dry-run"][..], &[]] {
        let runs = setup
            .site
            .json(&[&["task", "run", "push", "--follow"], flags].concat());
        assert_eq!(runs[0]["codes"], json!({"RECORD_UPDATED": 1}));
        let exported = setup.site.json(&["run", "items", text(&runs[1], "id")]);
        assert_contains(&exported[0]["message"], &[" 0 "]);
    }
}

#[test]
fn a_newcomers_name_is_enough_to_give_them_a_leavers_link_and_a_new_table_name_draws_a_warning() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN, "2;bo;Ek"]);
    setup.run();
    let leaver = setup.site.record("users", "username", "bo")["id"].clone();
    setup.staff(&[ANN]);
    setup.staff(&[ANN, "3;bo;Other"]);
    assert_eq!(setup.run().exit, 3);
    setup
        .site
        .stdout(&["link", "move", "target", leaver.as_str().unwrap(), "bo"]);
    assert_eq!(
        (setup.run().exit, setup.account("bo").last_name),
        (0, "Other".to_owned())
    );

    let task = std::fs::read_to_string(setup.site.path("defs/push.toml")).unwrap();
    let saved = setup
        .site
        .save_task("push", &task.replace("\"people\"", "'staff'"));
    assert_contains(
        &saved["warnings"],
        &["no task uses those of the users under people"],
    );
}
