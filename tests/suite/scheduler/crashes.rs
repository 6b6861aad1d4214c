//! Workers that die or freeze.

use rustix::process::Signal;

use super::*;
use crate::support::samples::ACCOUNTS;
use crate::support::{assert_contains, assert_import_survives_kills, wait_for, wait_until};

#[test]
fn kills_at_random_moments_change_neither_items_nor_directory() {
    // Later rows update what earlier ones made, and some fail, so a row that is doubled or lost shows.
    let table = (0..600).fold("code;system;note;owner\n".to_owned(), |table, row| {
        let system = if row % 13 == 0 { "Nowhere" } else { "LDAP" };
        table
            + &format!(
                "svc-{};{system};row {row};{}\n",
                row * 7 % 250,
                ["oak", "elm", "ash"][row % 3]
            )
    });
    let params = [
        "identifiercolumn=code",
        "systemcolumn=system",
        "descriptioncolumn=note",
        "directidentitycolumn=owner",
        "cancreate=true",
        "canoverwrite=true",
    ];
    let outcome = assert_import_survives_kills(site_with_reference_data, ACCOUNTS, table, &params);
    assert_has(
        &outcome.run,
        json!({"state": "EXECUTED", "counter": 600, "failedItemCount": 47}),
    );
}

#[test]
fn a_daemon_finishes_a_killed_foreground_run_and_starts_a_killed_dry_run_again() {
    let mut site = site_with_long_task().with("LEASE", "2s");
    for flags in [&["--dry-run"][..], &[]] {
        site = site.with("ENGINE_CHUNK_ROWS", 1);
        let worker = site.spawn(&[&["task", "run", "long"], flags].concat());
        let id = wait_for("the run starts", || {
            site.runs("long")
                .iter()
                .find(|run| run["state"] == "RUNNING")
                .map(|run| text(run, "id").to_owned())
        });
        // A restarted dry run deletes its old chunks in steps. This is more chunks than one step deletes.
        wait_for_items_over(&site, &id, 130);
        drop(worker);

        site = with_large_chunks(site);
        let daemon = site.serve();
        assert!(is_worked_by(&site.wait_until_ended(&id), &daemon.process));
        let created = json!({"CSV_IMPORT_ACCOUNT_CREATED": ROWS});
        assert_has(
            &site.outcome(&["run", "show", &id]).run,
            json!({"state": "EXECUTED", "codes": created}),
        );
    }
}

#[test]
fn heartbeats_keep_a_waiting_worker_its_run_for_longer_than_a_lease() {
    let site = site_with_reference_data()
        .with("LEASE", "3s")
        .with("ENGINE_RESCUES", 0);
    let pipe = site.input_pipe("slow.csv");
    site.save_task("slow", &account_task("", &pipe.path, ""));
    let _daemon = site.serve();
    let mut worker = site.spawn(&["task", "run", "slow"]);
    let id = wait_for_first_run(&site, "slow");
    site.wait_until_running(&id);
    let mut connection = site.connect();
    wait_until("the lease has been renewed for two of its lengths", || {
        site.wait_until_running(&id);
        connection.count("runs WHERE lease_until > started_at + 7000") > 0
    });
    pipe.send(ONE_ROW);
    assert!(worker.wait().success());
    assert!(is_worked_by(&site.run(&id), &worker));
}

#[test]
fn a_run_that_keeps_killing_its_worker_is_given_up_and_can_be_resumed_by_hand() {
    let site = site_with_reference_data()
        .with("LEASE", "3s")
        .with("ENGINE_RESCUES", 1);
    let pipe = site.input_pipe("deadly.csv");
    site.save_task("deadly", &account_task("", &pipe.path, ""));
    let id = site.queue("deadly");
    for _ in 0..2 {
        let daemon = site.serve();
        site.wait_for_run(&id, |run| is_worked_by(run, &daemon.process));
    }
    let _daemon = site.serve();
    let run = site.wait_until_ended(&id);
    assert_contains(&run, &["EXCEPTION", "ABANDONED", "died 2 times"]);

    site.stdout(&["run", "resume", &id, "--detach"]);
    pipe.send(ONE_ROW);
    assert_has(
        &site.wait_until_ended(&id),
        json!({"state": "EXECUTED", "counter": 1, "error": null}),
    );
}

#[test]
fn a_worker_frozen_past_its_lease_writes_nothing_when_it_thaws() {
    let site = site_with_long_task().with("LEASE", "2s");
    let mut frozen = site.spawn(&["task", "run", "long"]);
    let id = wait_for_first_run(&site, "long");
    wait_for_items_over(&site, &id, 0);
    site.freeze_outside_a_write(&frozen);

    // When the frozen worker continues, the run is still going and belongs to another worker.
    let successor = site.serve();
    let taken = site.wait_for_run(&id, |run| is_worked_by(run, &successor.process));
    wait_for_items_over(&site, &id, item_count(&taken));
    frozen.signal(Signal::CONT);
    let later = wait_for_items_over(&site, &id, item_count(&site.run(&id)) + 30);
    assert!(is_worked_by(&later, &successor.process));

    site.stdout(&["run", "cancel", &id]);
    assert_eq!(frozen.wait().code(), Some(1));
    let site = with_large_chunks(site);
    site.stdout(&["run", "resume", &id]);
    assert_completes(&site, &id);
}
