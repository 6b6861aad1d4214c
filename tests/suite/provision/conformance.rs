//! What must hold for every target.

use serde_json::json;

use super::{ANN, BO, Setup, code, item, predictions};
use crate::support::assert_contains;
use crate::support::servers::{
    ActiveDirectory, Attribute, MariaDb, OpenLdap, PASSWORD, Postgres, Scim, Server, Sqlite,
};

/// Makes a module that runs every test of this file against one server.
macro_rules! conformance {
    ($module:ident, $server:ty $(, $needs:literal)?) => {
        conformance!(@ $module, $server, [$($needs)?],
            a_joiner_a_mover_and_a_leaver_are_followed
            drift_is_put_right_and_what_is_not_ours_is_left
            names_are_swapped_and_passed_along_in_one_run
            odd_characters_stay_text
            an_account_is_adopted_only_under_matchby
            a_refused_write_fails_its_item_alone
            an_undo_puts_back_what_is_still_as_the_run_left_it
            a_run_that_dies_after_any_write_goes_on_to_the_same_result
        );
    };
    (@ $module:ident, $server:ty, $needs:tt, $($test:ident)*) => {
        mod $module {
            use super::*;
            $(conformance!(@test $test, $server, $needs);)*
        }
    };
    (@test $test:ident, $server:ty, [$($needs:literal)?]) => {
        #[test]
        $(#[ignore = $needs])?
        fn $test() {
            super::$test(Setup::<$server>::new());
        }
    };
}

conformance!(sqlite, Sqlite);
conformance!(postgres_table, Postgres, "needs PostgreSQL");
conformance!(mariadb_once, MariaDb, "needs MariaDB");
conformance!(openldap, OpenLdap, "needs OpenLDAP");
conformance!(scim_once, Scim, "needs scim2-server");
conformance!(active_directory_once, ActiveDirectory, "needs Samba");

fn a_joiner_a_mover_and_a_leaver_are_followed<S: Server>(setup: Setup<S>) {
    setup.staff(&[BO, ANN]);
    let first = setup.push();
    assert!(first.codes().iter().all(|code| *code == "CREATED"));
    let ann = setup.account("ann");
    assert_eq!(
        (&*ann.last_name, &*ann.title, ann.has_access),
        ("Lee", "Clerk", true)
    );
    assert_eq!(setup.account("bo").manager, "ann");
    setup.assert_groups(json!({"Desk": ["ann"], "Ops": ["ann", "bo"]}));
    setup.assert_nothing_to_change();

    setup.staff(&["1;ann.ek;Ek;;Ops", "3;cy;Oz;Cook;Ops;1"]);
    let second = setup.push();
    assert_eq!(
        ["ann.ek", "bo", "cy"].map(|key| code(&second, key)),
        ["UPDATED", "REMOVED", "CREATED"]
    );
    let renamed = setup.account("ann.ek");
    assert_eq!((&*renamed.last_name, &*renamed.title), ("Ek", ""));
    assert_eq!(renamed.id == ann.id, S::HAS_LASTING_IDS);
    assert!(!setup.account("bo").has_access);
    assert_eq!(setup.account("cy").manager, "ann.ek");
    setup.assert_groups(json!({"Desk": [], "Ops": ["ann.ek", "cy"]}));
    setup.assert_nothing_to_change();

    setup.staff(&["1;ann.ek;Ek;;Ops", "2;bo;Ek;Driver;Desk"]);
    assert_eq!(code(&setup.push(), "bo"), "RESTORED");
    assert!(setup.account("bo").has_access);
    setup.assert_groups(json!({"Desk": ["bo"], "Ops": ["ann.ek"]}));
    setup.site.stdout(&["audit", "verify"]);
    for file in ["input", "result"] {
        assert!(
            !setup
                .site
                .stdout(&["run", "download", first.id(), file])
                .contains(PASSWORD)
        );
    }
}

fn drift_is_put_right_and_what_is_not_ours_is_left<S: Server>(setup: Setup<S>) {
    setup.server.add_account("backup");
    setup.staff(&[ANN, "2;bo;Ek;Driver;Ops", "3;cy;Oz"]);
    assert_contains(&setup.run().run["warnings"], &["1 account with no record"]);
    let stranger = setup.account("backup");
    setup.server.set("ann", Attribute::Title, "Boss");
    setup.server.set("ann", Attribute::Note, "Room 7");
    setup.server.add_member("Ops", "backup");
    setup.server.add_member("Ops", "cy");
    setup.server.delete("bo");

    setup.define("reportunmatched = true", "");
    let run = setup.push();
    assert_eq!(
        ["ann", "bo", "backup"].map(|key| code(&run, key)),
        ["UPDATED", "CREATED", "UNMATCHED"]
    );
    assert_eq!(item(&run, "backup")["state"], "NOT_EXECUTED");
    let change = &item(&run, "ann")["changes"][0];
    assert_eq!(
        [&change["before"], &change["after"]],
        [&json!({"title": "Boss"}), &json!({"title": "Clerk"})]
    );
    let ann = setup.account("ann");
    assert_eq!((&*ann.title, &*ann.note), ("Clerk", "Room 7"));
    assert_eq!(setup.account("backup"), stranger);
    setup.assert_groups(json!({"Desk": ["ann"], "Ops": ["ann", "backup", "bo"]}));
}

fn names_are_swapped_and_passed_along_in_one_run<S: Server>(setup: Setup<S>) {
    setup.staff(&[
        "1;a;One;;Desk",
        "2;b;Two;;Ops;1",
        "3;c;Three;;Ops;2",
        "4;d;Four;;Desk",
    ]);
    setup.run();
    for name in ["a", "b", "c", "d"] {
        setup
            .server
            .set(name, Attribute::Note, &format!("was {name}"));
    }
    setup.staff(&[
        "1;b;One;;Desk",
        "2;a;Two;;Ops;1",
        "3;d;Three;;Ops;2",
        "4;e;Four;;Desk",
        "5;c;Five",
    ]);
    assert_eq!(setup.push().exit, 0);
    let accounts = setup.server.accounts();
    let found = accounts
        .iter()
        .map(|(name, account)| [name, &account.last_name, &account.note, &account.manager]);
    let expected = [
        ["a", "Two", "was b", "b"],
        ["b", "One", "was a", ""],
        ["c", "Five", "", ""],
        ["d", "Three", "was c", "a"],
        ["e", "Four", "was d", ""],
    ];
    assert_eq!(Vec::from_iter(found), expected);
    setup.assert_groups(json!({"Desk": ["b", "e"], "Ops": ["a", "d"]}));
    setup.assert_nothing_to_change();
}

fn odd_characters_stay_text<S: Server>(setup: Setup<S>) {
    const ODD: &str = r#"é,+=()*\'"<#>%?/&"#;
    // Windows takes only some of them in a logon name.
    let in_login = if S::NAME == "sAMAccountName" {
        "é(#')%&"
    } else {
        ODD
    };
    for login in [format!("a{in_login}"), format!("b{in_login}")] {
        setup.staff(&[
            format!("1;{login};O{ODD};T{ODD};G{ODD}"),
            format!("2;bo;Ek;;G{ODD};1"),
        ]);
        assert_eq!(setup.push().exit, 0);
        let account = setup.account(&login);
        assert_eq!(
            [account.last_name, account.title],
            [format!("O{ODD}"), format!("T{ODD}")]
        );
        assert_eq!(setup.account("bo").manager, login);
        let mut members = [&login, "bo"];
        members.sort();
        setup.assert_groups(json!({format!("G{ODD}"): members}));
        setup.assert_nothing_to_change();
    }
    setup.staff(&["2;bo;Ek"]);
    assert_eq!(setup.push().exit, 0);
    assert!(!setup.account(&format!("b{in_login}")).has_access);
    setup.assert_groups(json!({format!("G{ODD}"): []}));
}

fn an_account_is_adopted_only_under_matchby<S: Server>(setup: Setup<S>) {
    setup.server.add_account("ann");
    setup.server.set("ann", Attribute::Note, "Room 7");
    let stranger = setup.account("ann");
    setup.staff(&["1;ann;Lee;Clerk"]);
    let refused = setup.push();
    assert_eq!(refused.codes(), ["ERROR"]);
    assert_contains(&refused.items[0]["message"], &["'ann' is taken", "matchby"]);
    assert_eq!(setup.account("ann"), stranger);

    setup.define(&format!("matchby = '{}'", S::NAME), "");
    setup.staff(&["1;Ann;Lee;Clerk"]);
    let adopted = setup.push();
    assert_eq!(adopted.codes(), ["UPDATED"]);
    let [account] = Vec::from_iter(setup.server.accounts().into_values())
        .try_into()
        .unwrap();
    assert_eq!((&*account.last_name, &*account.note), ("Lee", "Room 7"));
    setup.assert_nothing_to_change();

    assert_eq!(setup.undo(&adopted).exit, 0);
    assert_eq!(setup.account("ann"), stranger);
    assert_eq!(setup.site.json(&["link", "list"]).len(), 0);
}

fn a_refused_write_fails_its_item_alone<S: Server>(setup: Setup<S>) {
    setup.staff(&[ANN, "2;bo;Ek;;Ops;;;#", "3;cy;Oz;;Ops"]);
    let first = setup.run();
    assert_eq!(
        ["ann", "bo", "cy"].map(|key| code(&first, key)),
        ["CREATED", "ERROR", "CREATED"]
    );
    assert_eq!(first.exit, 3);
    assert_contains(&item(&first, "bo")["message"], &["The target refused it: "]);
    setup.assert_groups(json!({"Desk": ["ann"], "Ops": ["ann", "cy"]}));

    // The next run tries again. A refused attribute does not keep a suspended user in.
    setup.staff(&[
        "1;ann;Lee;Cook;Desk|Ops;;;#",
        "2;bo;Ek;;Ops",
        "3;cy;Oz;;Ops;;suspended;#",
    ]);
    let second = setup.run();
    assert_eq!(
        ["ann", "bo", "cy"].map(|key| code(&second, key)),
        ["ERROR", "CREATED", "ERROR"]
    );
    assert_eq!(item(&second, "ann")["changes"], json!([]));
    assert_eq!(setup.account("ann").title, "Clerk");
    assert!(!setup.account("cy").has_access);
    assert_eq!(item(&second, "cy")["changes"].as_array().unwrap().len(), 1);
    setup.assert_groups(json!({"Desk": ["ann"], "Ops": ["ann", "bo"]}));

    setup.staff(&[ANN, "2;bo;Ek;;Ops", "3;cy;Oz;;Ops"]);
    assert_eq!(code(&setup.push(), "cy"), "RESTORED");
    assert!(setup.account("cy").has_access);
}

fn an_undo_puts_back_what_is_still_as_the_run_left_it<S: Server>(setup: Setup<S>) {
    setup.staff(&[ANN, BO, "4;di;Ray;Cook;Ops"]);
    setup.run();
    let before = setup.server.state();
    let second_night = [
        "1;di;Ek;;Ops|New",
        "3;cy;Oz;Cook;Ops|New;1",
        "4;ann;Ray;Chef;Desk;3",
    ];
    setup.staff(&second_night);
    let run = setup.run();
    let after = setup.server.state();
    let dry = setup.site.outcome(&["run", "undo", run.id(), "--dry-run"]);
    assert_eq!(setup.server.state(), after);
    let undone = setup.undo(&run);
    assert_eq!((undone.exit, predictions(&undone)), (0, predictions(&dry)));
    assert_eq!(setup.server.state(), before);

    let run = setup.push();
    setup.server.set("cy", Attribute::Title, "Boss");
    let undone = setup.undo(&run);
    assert_contains(
        &item(&undone, "cy")["message"],
        &["left alone", "title has changed since"],
    );
    assert_eq!(setup.account("cy").title, "Boss");
    assert!(setup.account("bo").has_access);

    setup.define("deleteafter = '0s'", "");
    setup.staff(&second_night);
    let run = setup.push();
    assert_eq!(setup.account_names(), ["ann", "cy", "di"]);
    setup.assert_groups(json!({"Desk": ["ann"], "New": ["cy", "di"], "Ops": ["cy", "di"]}));
    assert_contains(
        &item(&setup.undo(&run), "bo")["message"],
        &["cannot be brought back"],
    );
}

/// Each batch's writes reach the target, and then the transaction that would log them fails.
fn a_run_that_dies_after_any_write_goes_on_to_the_same_result<S: Server>(setup: Setup<S>) {
    setup.staff(&["1;a;One;;Desk", "2;b;Two;;Ops;1", "3;c;Three;;Ops"]);
    setup.run();
    setup.server.set("a", Attribute::Note, "was a");
    setup.staff(&[
        "1;b;One;;Desk|New",
        "2;a;Two;;Ops;5",
        "4;d;Four;;New;2",
        "5;e;Five;;Ops",
    ]);
    let dry = setup.dry_run();

    // An attempt's first checkpoint comes before its first write. So every other attempt logs a batch.
    setup.site.fail_after_checkpoints(1);
    let mut run = setup.site.outcome(&["run", "apply", dry.id()]);
    let mut deaths = 0;
    while run.run["state"] != "EXECUTED" {
        run.assert_failed(&["crash"]);
        deaths += 1;
        assert!(deaths < 20);
        setup.site.remove_database_failure();
        setup.site.fail_after_checkpoints(2);
        run = setup.site.outcome(&["run", "resume", run.id()]);
    }
    setup.site.remove_database_failure();
    assert!(deaths >= 3, "{deaths}");
    assert_eq!(predictions(&run), predictions(&dry));
    assert_eq!(setup.account_names(), ["a", "b", "c", "d", "e"]);
    assert_eq!(setup.account("b").note, "was a");
    let with_access = setup
        .server
        .accounts()
        .into_values()
        .map(|account| account.has_access);
    assert_eq!(Vec::from_iter(with_access), [true, true, false, true, true]);
    setup.assert_groups(json!({"Desk": ["b"], "New": ["b", "d"], "Ops": ["a", "e"]}));
    setup.assert_nothing_to_change();
    setup.site.stdout(&["audit", "verify"]);
}
