//! The guard, apply and approve, and chains that end in a target.

use serde_json::json;

use super::{ANN, BO, Setup, crowd};
use crate::support::servers::{Attribute, Server, Sqlite};
use crate::support::{assert_contains, text};

fn count_with_access(setup: &Setup<Sqlite>) -> usize {
    setup
        .server
        .accounts()
        .values()
        .filter(|account| account.has_access)
        .count()
}

#[test]
fn a_mass_removal_is_held_and_goes_through_only_as_it_was_shown() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&crowd(40, ""));
    setup.run();
    setup.staff(&crowd(10, ""));
    assert_eq!(setup.dry_run().run["state"], "BLOCKED");
    let held = setup.run();
    assert_eq!((held.exit, count_with_access(&setup)), (4, 40));
    assert_contains(&held.run["error"], &["30 of 40 linked accounts (75%"]);

    setup.staff(&crowd(9, ""));
    setup
        .site
        .outcome(&["run", "approve", held.id()])
        .assert_failed(&["NOT_AS_REVIEWED", "Nothing was written", "user9"]);
    assert_eq!(count_with_access(&setup), 40);
    setup.staff(&crowd(10, ""));
    assert_eq!(setup.site.outcome(&["run", "approve", held.id()]).exit, 0);
    assert_eq!(count_with_access(&setup), 10);

    // Earlier leavers do not make the share of the next ones smaller.
    setup.define("[guard]\npercent = 50", "");
    setup.staff(&["99;last"]);
    assert_contains(&setup.run().run["error"], &["10 of 10 linked accounts"]);
}

#[test]
fn a_later_run_that_goes_through_cancels_the_held_one() {
    let setup = Setup::<Sqlite>::new();
    setup.define("[guard]\nmaxCreates = 2", "");
    setup.staff(&crowd(3, ""));
    let held = setup.run();
    assert_contains(&held.run["error"], &["create 3 users"]);
    setup.staff(&crowd(2, ""));
    assert_eq!(setup.run().exit, 0);
    assert_eq!(
        setup.site.json(&["run", "list", "--state", "canceled"])[0]["id"],
        held.id()
    );
}

#[test]
fn a_dry_run_is_not_applied_once_the_target_has_changed() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN]);
    setup.run();
    setup.staff(&["1;ann;Lee;Cook", BO]);
    let dry = setup.dry_run();
    for (title, difference) in [
        ("Boss", "ann would now be changed in another way"),
        ("Cook", "ann would no longer be changed"),
    ] {
        setup.server.set("ann", Attribute::Title, title);
        setup
            .site
            .outcome(&["run", "apply", dry.id()])
            .assert_failed(&[difference]);
        assert_eq!(setup.account_names(), ["ann"]);
    }
    setup.server.set("ann", Attribute::Title, "Clerk");
    setup.server.add_account("backup");
    assert_eq!(
        setup.site.outcome(&["run", "apply", dry.id()]).codes(),
        ["UPDATED", "CREATED"]
    );
    let input = setup.site.stdout(&["run", "download", dry.id(), "input"]);
    let line: serde_json::Value = serde_json::from_str(&input).unwrap();
    assert_eq!(line["attributes"]["title"], json!(["Clerk"]));
    assert_contains(
        setup
            .site
            .fails(&["run", "download", dry.id(), "failed"], 1),
        &["next run"],
    );
    setup.site.stdout(&["audit", "verify"]);
}

#[test]
fn a_chain_reaches_the_target_in_a_dry_run_for_real_and_in_an_undo() {
    let setup = Setup::<Sqlite>::new();
    setup.define("[[triggers]]\nafter = 'hr'", "");
    let follow = |rows: &[&str], flags: &[&str]| {
        let file = setup.hr_file(rows);
        setup
            .site
            .json(&[&["task", "run", "hr", "--file", &file, "--follow"], flags].concat())
    };
    follow(&[ANN], &[]);
    let dry = follow(&["2;bo"], &["--dry-run"]);
    assert_eq!(
        dry[1]["codes"],
        json!({"RECORD_CREATED": 1, "RECORD_REMOVED": 1})
    );
    assert_eq!(setup.account_names(), ["ann"]);

    let real = follow(&["2;bo"], &[]);
    assert_eq!(real[1]["codes"], dry[1]["codes"]);
    setup.site.stdout(&["run", "undo", text(&real[0], "id")]);
    let _daemon = setup.site.serve();
    setup
        .site
        .wait_until_ended(text(&setup.site.runs("push")[0], "id"));
    assert_eq!(
        ["ann", "bo"].map(|name| setup.account(name).has_access),
        [true, false]
    );
}

#[test]
fn an_undo_that_dies_goes_on_and_can_itself_be_undone() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&["1;a;One", "2;b;Two"]);
    setup.run();
    let before = setup.server.state();
    setup.staff(&["1;c;One", "2;b;Other"]);
    let run = setup.run();
    let after = setup.server.state();
    setup.site.fail_after_checkpoints(1);
    let died = setup.undo(&run);
    setup.site.remove_database_failure();
    let undone = setup.site.outcome(&["run", "resume", died.id()]);
    assert_eq!(
        (undone.codes(), setup.server.state()),
        (vec!["UPDATED"; 2], before)
    );
    assert_eq!((setup.undo(&undone).exit, setup.server.state()), (0, after));
}
