//! What a program is given, and what becomes of the lines that it prints.

use serde_json::json;

use super::{define, keys, log, run};
use crate::support::{Site, assert_contains, assert_has};

#[test]
fn items_get_their_states_and_other_lines_go_into_the_log() {
    let site = Site::new();
    let script = r#"echo '{"count": 4}'; echo starting; item ann
        echo '{"key": "bo", "state": "EXCEPTION", "code": "NO_HOME", "message": "Not \u0000 there"}'
        echo '{"key": 3, "state": "NOT_EXECUTED", "code": "NO_HOME"}'
        echo '{"key": "di", "state": "DONE"}'
        printf 'bad \377 \033[31m\r\n{"key": "ed"}'"#;
    define(&site, script, "", "");
    let outcome = run(&site);
    assert_eq!(
        (outcome.exit, keys(&site, outcome.id()).join(" ")),
        (3, "ann bo 3 ed".to_owned())
    );
    assert_eq!(
        outcome.codes(),
        ["EXECUTED", "NO_HOME", "NO_HOME_NOT_EXECUTED", "EXECUTED"]
    );
    assert_has(
        &outcome.run,
        json!({"state": "EXECUTED", "count": 4, "failedItemCount": 1, "warningItemCount": 1}),
    );
    assert_contains(&outcome.run["warnings"], &["its state is not"]);
    assert_eq!(
        log(&site, outcome.id()),
        "starting\n{\"key\": \"di\", \"state\": \"DONE\"}\nbad \u{fffd}  [31m\n"
    );
    assert_contains(
        site.fails(&["run", "undo", outcome.id()], 1),
        &["neither apply nor undo"],
    );
    site.stdout(&["audit", "verify"]);
}

#[test]
fn it_gets_its_arguments_its_input_and_only_its_own_environment() {
    let mut site = Site::new();
    site.env.extend(
        [("TZ", "UTC"), ("OTHER", "x"), ("KEY", "Api.secret")]
            .map(|(name, value)| (name.into(), value.into())),
    );
    site.write(
        "config/musterd.toml",
        r#"[programs.env]
           command = ["/usr/bin/env"]
           env = { Region = "north", API_KEY = "env:KEY" }
           [programs.echo]
           command = ["/bin/echo", "$TZ; *"]
           [programs.cat]
           command = ["/bin/cat"]"#,
    );
    let start = |params: &str| {
        site.save_task(
            "job",
            &format!("executor = 'command'\nparams = {{ {params} }}"),
        );
        run(&site)
    };
    let env = start("program = 'env'");
    let expected = format!(
        "API_KEY=***\nMUSTERD_DRY_RUN=0\nMUSTERD_RUN={}\nRegion=north\nTZ=UTC\n",
        env.id()
    );
    assert_eq!(log(&site, env.id()), expected);
    assert_eq!(log(&site, start("program = 'echo'").id()), "$TZ; *\n");

    assert_eq!(start("program = 'cat'").items.len(), 0);
    let content = "{\"key\": \"from the file\"}\n";
    site.write("defs/input.txt", content);
    let cat = start("program = 'cat', importFile = 'input.txt'");
    assert_eq!(keys(&site, cat.id()), ["from the file"]);
    assert_eq!(
        site.stdout(&["run", "download", cat.id(), "input"]),
        content
    );
    start("program = 'cats'").assert_failed(&["PROGRAM_REFUSED", "did you mean 'cat'"]);
}

#[test]
fn only_a_program_that_declares_a_dry_run_is_started_for_one() {
    let site = Site::new();
    let script = "touch ran; item \"dry=$MUSTERD_DRY_RUN\"";
    define(&site, script, "", "triggers = [{ after = 'first' }]");
    assert_contains(
        site.fails(&["task", "run", "job", "--dry-run"], 2),
        &["dry_run = true"],
    );
    site.save_task("first", "executor = 'lifecycle'");
    site.cli(&["task", "run", "first", "--dry-run", "--follow"]);
    assert_contains(
        &site.runs("job")[0]["error"],
        &["PROGRAM_REFUSED", "has no dry run"],
    );
    assert!(!site.path("ran").exists());

    define(&site, script, "dry_run = true", "");
    let dry = site.outcome(&["task", "run", "job", "--dry-run"]);
    assert_has(
        &dry.items[0],
        json!({"key": "dry=1", "state": "NOT_EXECUTED", "code": "EXECUTED"}),
    );
    assert_contains(
        site.fails(&["run", "apply", dry.id()], 1),
        &["neither apply nor undo"],
    );
}

#[test]
fn output_without_end_and_a_huge_line_are_bounded() {
    let site = Site::new().with("LIMITS_INPUT_BYTES", 30_000_000);
    let huge_line = r#"printf '{"key": "'; head -c 20000000 /dev/zero | tr '\0' x; echo '"}'"#;
    define(&site, &format!("{huge_line}; item after"), "", "");
    let outcome = run(&site);
    assert_eq!(keys(&site, outcome.id()), ["after"]);
    assert_contains(&outcome.run["warnings"], &["limits.record_bytes"]);
    assert!(log(&site, outcome.id()).len() < 10_000);

    define(
        &site,
        &format!("item first; yes {} >&2", "x".repeat(3000)),
        "",
        "",
    );
    let outcome = run(&site);
    outcome.assert_failed(&["INPUT_LIMIT", "limits.input_bytes"]);
    assert_eq!(keys(&site, outcome.id()), ["first"]);
    assert!(log(&site, outcome.id()).len() < 1_100_000);
}

#[test]
fn a_program_cannot_have_any_number_of_codes() {
    let site = Site::new();
    define(
        &site,
        r#"seq 150 | sed 's/.*/{"key": "&", "code": "C&", "state": "EXCEPTION"}/'"#,
        "",
        "",
    );
    let outcome = run(&site);
    assert_has(&outcome.run, json!({"failedItemCount": 150}));
    assert_eq!(outcome.run["codes"]["EXCEPTION"], 50);
    assert_contains(&outcome.items[149]["warnings"], &["C150"]);
}

#[test]
fn a_secret_is_hidden_also_where_json_has_escaped_it() {
    let site = Site::new();
    site.write("secret", "Pa\"ss\\é");
    let script = r#"printf '%s\n' "$PW" '{"pw": "Pa\"ss\\é"}' '{"pw": "Pa\"ss\\\u00e9"}' '{"key": "Pa\"ss\\\u00e9"}'"#;
    define(&site, script, "env.PW = 'file:secret'", "");
    let outcome = run(&site);
    assert_eq!(
        log(&site, outcome.id()),
        "***\n{\"pw\": \"***\"}\n{\"pw\": \"***\"}\n"
    );
    assert_eq!(keys(&site, outcome.id()), ["***"]);
}
