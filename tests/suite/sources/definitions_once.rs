//! What a `[source]` may say, and who may say it.

use serde_json::json;

use super::{FULL_FEED, Feed};
use crate::support::{Site, assert_contains};

#[test]
fn a_faulty_source_is_refused_when_the_task_is_saved() {
    let site = Site::new();
    for (rest, words) in [
        ("[source]\nconnection = 'hr'", "give `query`"),
        (
            "[source]\nquery = 'select 1'",
            "source.connection: is required",
        ),
        (
            "[source]\nconnection = 'hr'\nquerry = 'x'",
            "did you mean 'query'",
        ),
        (
            "[source]\nconnection = 'hr'\nquery = ' '",
            "source.query: is blank",
        ),
        (
            "[source]\nconnection = 'hr'\nquery = 'x'\nnext = 'y'",
            "source.next: does not go with `query`",
        ),
        (
            "[source]\nconnection = 'hr'\nprogram = 'x'",
            "source.connection: does not go with `program`",
        ),
        (
            "[source]\nconnection = 'hr'\nbase = 'dc=org'",
            "source.attributes",
        ),
        (
            "[source]\nconnection = 'hr'\nbase = 'dc=org'\nfilter = '(a=b'",
            "source.filter",
        ),
        (
            "[source]\nconnection = 'hr'\npath = 'https://other.invalid/x'",
            "source.path",
        ),
        (
            "importFile = 'a.csv'\n[source]\nprogram = 'x'",
            "takes the place of importFile",
        ),
        (
            "skiprows = 1\n[source]\nconnection = 'hr'\nquery = 'x'",
            "params.skiprows",
        ),
        (
            "[source]\nprogram = 'x'\n[[triggers]]\nwatch = 'inbox'",
            "would never be read",
        ),
        (
            "importFile = 'sftp://host/in/../secret.csv'",
            "may not have ..",
        ),
        ("importFile = 'sftp://ann:pass@host/a.csv'", "credentials"),
    ] {
        let file = site.write("hr.toml", format!("{FULL_FEED}{rest}"));
        assert_contains(site.fails(&["task", "apply", &file], 2), &[words]);
    }
    let file = site.write("hr.toml", "executor = 'sis'\nsource.program = 'x'");
    assert_contains(
        site.fails(&["task", "apply", &file], 2),
        &["sis takes none", "users"],
    );
}

#[test]
fn a_given_file_takes_the_place_of_the_source_and_an_upload_replaces_it() {
    let feed = Feed { site: Site::new() };
    feed.define_source("", "query = 'select 1 as id'");
    feed.assert_fails(&["SOURCE_REFUSED", "no [connections.hr]"]);
    assert_contains(
        feed.site.stdout(&["task", "show", "hr"]),
        &["Source", "select 1 as id"],
    );
    let file = feed.site.write("staff.csv", "id\n1\n");
    assert_eq!(
        feed.site
            .outcome(&["task", "run", "hr", "--file", &file])
            .codes(),
        ["CREATED"]
    );
    feed.site.stdout(&["task", "upload", "hr", &file]);
    feed.assert_reads(1);
    feed.define_source("", "query = 'select 1 as id'");
    feed.assert_fails(&["no [connections.hr]"]);
}

#[test]
fn nothing_sent_over_http_names_what_the_config_does_not_allow_or_adds_an_argument() {
    let mut site = Site::new()
        .with("ALLOWED_PROGRAMS", "open")
        .with("ALLOWED_CONNECTIONS", "open");
    site.write(
        "config/musterd.toml",
        r#"programs.open.command = ["/bin/sh", "-c", "echo id; echo $#"]
           programs.closed.command = ["/bin/sh", "-c", "touch ran"]
           connections.open.url = "sftp://127.0.0.1:9/open"
           connections.closed.url = "sftp://127.0.0.1:9""#,
    );
    let users = |source| json!({"executor": "users", "params": {"identifiercolumn": "id", "cancreate": true}, "source": source});
    let command = |params| json!({"executor": "command", "params": params});
    let daemon = site.serve();
    let api = site.api(&daemon, "admin");
    for (task, field, words) in [
        (
            users(json!({"program": "closed"})),
            "source.program",
            "allowed.programs",
        ),
        (
            users(json!({"program": "open --more"})),
            "source.program",
            "allowed.programs",
        ),
        (
            users(json!({"program": "open", "args": ["x"]})),
            "source.args",
            "not known",
        ),
        (
            users(json!({"program": "open", "file": "/etc/hostname"})),
            "source.file",
            "allowed.folders",
        ),
        (
            users(json!({"connection": "closed", "query": "select 1"})),
            "source.connection",
            "allowed.connections",
        ),
        (
            command(json!({"program": "closed"})),
            "params.program",
            "allowed.programs",
        ),
        (
            command(json!({"program": "open", "args": "x"})),
            "params.args",
            "",
        ),
        (
            command(json!({"program": "open", "importFile": "sftp://127.0.0.1:9/opened/a"})),
            "params.importFile",
            "'closed'",
        ),
        (
            command(json!({"program": "open", "importFile": "sftp://127.0.0.1:10/open/a"})),
            "params.importFile",
            "no connection",
        ),
    ] {
        assert_contains(
            api.put("tasks/web", &task).assert_bad_field(field),
            &[words],
        );
    }
    let form = [("program", None, "closed"), ("file", Some("a.csv"), "a")];
    assert_contains(
        api.post_form("imports/command", &form).assert_problem(400),
        &["allowed.programs"],
    );
    api.put(
        "tasks/sftp",
        &command(json!({"program": "open", "importFile": "sftp://127.0.0.1:9/open/a"})),
    )
    .json(201);
    api.put("tasks/source", &users(json!({"program": "open"})))
        .json(201);
    api.put("tasks/command", &command(json!({"program": "open"})))
        .json(201);
    drop(daemon);
    assert_eq!(
        site.outcome(&["task", "run", "source"]).items[0]["key"],
        "0"
    );

    site.env
        .retain(|name, _| !name.starts_with("MUSTERD_ALLOWED"));
    for (task, list) in [
        ("sftp", "allowed.connections"),
        ("source", "allowed.programs"),
        ("command", "allowed.programs"),
    ] {
        site.outcome(&["task", "run", task]).assert_failed(&[list]);
    }
    assert!(!site.path("ran").exists());
}
