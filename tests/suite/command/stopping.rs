//! How a program's run ends, is stopped, and goes on.

use rustix::process::Signal;
use serde_json::json;

use super::{define, keys, log, run};
use crate::support::{Site, assert_contains, assert_has, wait_for, wait_until};

/// Leaves a child that ignores SIGTERM, writes that child's id to the file `child`, and waits.
const HANG: &str = "(trap '' TERM; exec sleep 600) & echo $! > child.new; mv child.new child; wait";

fn child_id(site: &Site) -> String {
    let id = wait_for("the program has a child", || {
        std::fs::read_to_string(site.path("child")).ok()
    });
    std::fs::remove_file(site.path("child")).unwrap();
    id.trim().to_owned()
}

/// A process that nobody has reaped yet counts as ended.
fn wait_until_gone(id: &str) {
    let is_gone = || {
        std::fs::read_to_string(format!("/proc/{id}/stat"))
            .map_or(true, |stat| stat.contains(") Z "))
    };
    wait_until("the program's child has ended", is_gone);
}

#[test]
fn a_failed_program_keeps_its_items_and_a_resume_logs_none_twice() {
    let site = Site::new();
    let script = r#"echo "from [$MUSTERD_CHECKPOINT]"
        case "$MUSTERD_CHECKPOINT" in
            '') item a; echo '{"checkpoint": {"at": 1}}'; item b c; echo 'disk full' >&2; exit 4 ;;
            *1*) item b; echo '{"checkpoint": 2}'; exit 5 ;;
            *) echo '{"key": "c", "state": "NOT_EXECUTED"}'; item d d ;;
        esac"#;
    define(&site, script, "", "retries = 3");
    let first = run(&site);
    first.assert_failed(&["PROGRAM_FAILED", "exited with 4", "disk full"]);
    assert_eq!(keys(&site, first.id()), ["a", "b", "c"]);
    site.outcome(&["run", "resume", first.id()])
        .assert_failed(&["exited with 5"]);
    assert_eq!(site.outcome(&["run", "resume", first.id()]).exit, 0);
    assert_eq!(keys(&site, first.id()), ["a", "b", "c", "d", "d"]);
    assert_contains(
        log(&site, first.id()),
        &[
            "from []\n",
            "from [{\"at\": 1}]\n",
            "from [2]\n[musterd: c has its item already",
        ],
    );
    site.stdout(&["audit", "verify"]);
}

#[test]
fn a_long_log_keeps_its_start_and_its_end_until_the_run_is_purged() {
    let site = Site::new().with("ENGINE_CHUNK_TIME", "5ms");
    define(&site, "seq -f '%0100.0f' 30000", "", "");
    let outcome = run(&site);
    let text = log(&site, outcome.id());
    let numbers = Vec::from_iter(text.lines().filter_map(|line| line.parse::<usize>().ok()));
    assert_eq!((numbers[0], numbers[numbers.len() - 1]), (1, 30_000));
    let left_out = indicatif::HumanCount(101 * (30_000 - numbers.len()) as u64);
    assert_contains(
        &text,
        &[&format!("\n[musterd has left out {left_out} bytes here]\n")],
    );
    assert!(text.len() < 1_100_000);

    site.stdout(&["task", "delete", "job"]);
    site.save_task("purge", "executor = 'purge'\nparams = { keep = '1ms' }");
    site.stdout(&["task", "run", "purge"]);
    assert_eq!(
        site.connect().select_texts("text FROM program_logs").len(),
        0
    );
}

#[test]
fn progress_and_the_log_are_live_and_a_cancel_ends_the_whole_group() {
    let site = Site::new();
    define(
        &site,
        &format!("echo '{{\"count\": 9}}'; item a; echo '<b>working</b>' >&2; {HANG}"),
        "",
        "",
    );
    let daemon = site.serve();
    let id = site.queue("job");
    let child = child_id(&site);
    assert_has(
        &site.wait_for_run(&id, |run| run["counter"] == 1),
        json!({"count": 9, "state": "RUNNING"}),
    );
    let api = site.api(&daemon, "auditor");
    wait_until("the log shows", || {
        api.get(&format!("runs/{id}/downloads/log")).body == "<b>working</b>\n"
    });
    site.stdout(&["run", "cancel", &id]);
    wait_until_gone(&child);
    assert_has(&site.run(&id), json!({"state": "CANCELED", "counter": 1}));
}

mod once {
    use super::*;

    #[test]
    fn a_timeout_ends_the_whole_group_and_so_does_the_programs_exit() {
        let site = Site::new();
        define(
            &site,
            &format!("trap 'item last; exit' TERM; {HANG}"),
            "",
            "timeout = '1s'",
        );
        let timed_out = run(&site);
        timed_out.assert_failed(&["TIMEOUT"]);
        assert_eq!(keys(&site, timed_out.id()), ["last"]);
        wait_until_gone(&child_id(&site));

        define(
            &site,
            "sleep 600 >/dev/null 2>&1 & echo $! > child; item a",
            "",
            "",
        );
        assert_eq!(run(&site).exit, 0);
        wait_until_gone(&child_id(&site));
    }

    #[test]
    fn a_child_that_goes_on_printing_does_not_hold_the_run_open_and_is_reported() {
        let site = Site::new();
        let script =
            r#"setsid sh -c 'while echo more; do sleep 0.02; done' & echo '{"count": 2}'; item a"#;
        define(&site, script, "", "");
        let outcome = run(&site);
        assert_eq!(outcome.run["state"], "EXECUTED");
        assert_contains(
            &outcome.run["warnings"],
            &[
                "A child was still running",
                "announced 2 items, and reported 1",
            ],
        );
    }

    #[test]
    fn a_daemon_that_stops_lets_the_program_give_a_last_checkpoint() {
        let site = Site::new();
        let on_term = r#"trap 'item b; echo "{\"checkpoint\": 2}"; exit 0' TERM"#;
        let script = format!(
            "[ -z \"$MUSTERD_CHECKPOINT\" ] || {{ item c; exit; }}\n{on_term}; item a; {HANG}"
        );
        define(&site, &script, "", "");
        let mut daemon = site.serve();
        let id = site.queue("job");
        let child = child_id(&site);
        daemon.process.signal(Signal::TERM);
        assert!(daemon.process.wait().success());
        wait_until_gone(&child);
        let _next = site.serve();
        assert_eq!(site.wait_until_ended(&id)["state"], "EXECUTED");
        assert_eq!(keys(&site, &id), ["a", "b", "c"]);
    }

    #[test]
    fn an_interrupted_dry_run_starts_again_from_the_beginning() {
        let site = Site::new().with("LEASE", "1s");
        let script = format!(
            "echo \"from [$MUSTERD_CHECKPOINT]\"; item a; echo '{{\"checkpoint\": 1}}'; [ -e again ] || {{ {HANG}; }}"
        );
        define(&site, &script, "dry_run = true", "dryRun = true");
        let daemon = site.serve();
        let id = site.queue("job");
        site.wait_for_run(&id, |run| run["counter"] == 1);
        site.write("again", "");
        drop(daemon);
        let _next = site.serve();
        assert_eq!(site.wait_until_ended(&id)["state"], "EXECUTED");
        assert_eq!(
            (keys(&site, &id), log(&site, &id)),
            (vec!["a".to_owned()], "from []\n".to_owned())
        );
    }
}

#[test]
fn the_group_dies_with_the_daemon_and_only_a_checkpoint_has_it_started_again() {
    for (checkpoint, starts) in [
        ("echo '{\"checkpoint\": 1}'", "start\nstart\n"),
        (":", "start\n"),
    ] {
        let site = Site::new().with("LEASE", "1s");
        let script = format!(
            "echo start >> starts; [ -n \"$MUSTERD_CHECKPOINT\" ] || item a; {checkpoint}; item b\n\
             [ -e again ] || {{ {HANG}; }}; item c"
        );
        define(&site, &script, "", "");
        let daemon = site.serve();
        let id = site.queue("job");
        let child = child_id(&site);
        site.wait_for_run(&id, |run| run["counter"] == 2);
        site.write("again", "");
        drop(daemon);
        wait_until_gone(&child);

        let _next = site.serve();
        let ended = site.wait_until_ended(&id);
        assert_eq!(
            std::fs::read_to_string(site.path("starts")).unwrap(),
            starts
        );
        if checkpoint == ":" {
            assert_contains(&ended["error"], &["PROGRAM_INTERRUPTED", "resume the run"]);
            assert_eq!(site.outcome(&["run", "resume", &id]).exit, 0);
        }
        assert_eq!(keys(&site, &id), ["a", "b", "c"]);
    }
}

#[test]
fn a_worker_that_has_lost_its_lease_ends_its_program() {
    let site = Site::new().with("LEASE", "1s");
    define(&site, &format!("item a; {HANG}"), "", "");
    let frozen = site.serve();
    let id = site.queue("job");
    let child = child_id(&site);
    site.wait_for_run(&id, |run| run["counter"] == 1);
    site.freeze_outside_a_write(&frozen.process);
    let _next = site.serve();
    assert_contains(
        &site.wait_until_ended(&id)["error"],
        &["PROGRAM_INTERRUPTED"],
    );
    frozen.process.signal(Signal::CONT);
    wait_until_gone(&child);
}
