//! The forms that edit a record and a task, and those that cancel and resume a run.

use serde_json::json;

use super::site_with_user_and_run;
use super::visitor::{Visitor, fields_of, fill};
use crate::support::samples::{account_task, site_with_reference_data};
use crate::support::{Site, assert_contains, assert_has, text};

const EDIT: &str = "/directory/users/u1/edit";

#[test]
fn a_record_edit_is_a_run_that_writes_only_what_was_changed() {
    let (site, _) = site_with_user_and_run();
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    let mut fields = admin.fields(EDIT);
    site.load(json!({"users": [{"id": "u1", "username": "oak", "jobTitle": "Warden"}]}));

    fill(&mut fields, "firstName", "\"Oak\" <b>");
    fill(&mut fields, "dateOfBirth", "soon");
    let refused = admin.post(EDIT, &fields);
    assert_eq!(refused.status, 400);
    assert_contains(&refused.body, &["aria-invalid"]);
    assert_eq!(fields_of(&refused.body), fields);

    fill(&mut fields, "dateOfBirth", "");
    assert_eq!(
        admin.post(EDIT, &fields).header("location"),
        "/directory/users/u1"
    );
    assert_has(
        &site.record("users", "id", "u1"),
        json!({"firstName": "\"Oak\" <b>", "jobTitle": "Warden"}),
    );
    assert_has(
        &site.run("last"),
        json!({"startedBy": "login:admin", "state": "EXECUTED"}),
    );
}

#[test]
fn a_field_of_several_lines_keeps_them_through_an_edit() {
    let site = Site::new();
    site.load(
        json!({"users": [{"id": "u1", "jobTitle": "Porter\nNights", "preferredName": "O\nK"}]}),
    );
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    let mut fields = admin.fields(EDIT);
    fields
        .iter_mut()
        .find(|(name, _)| name == "jobTitle")
        .unwrap()
        .1 += " only";
    assert_eq!(admin.post(EDIT, &fields).status, 303);
    assert_has(
        &site.record("users", "id", "u1"),
        json!({"jobTitle": "Porter\nNights only", "preferredName": "O\nK"}),
    );
}

#[test]
fn the_task_form_saves_a_definition_unchanged() {
    let site = Site::new();
    let inbox = site.path("inbox").display().to_string();
    site.write("inbox/.keep", "");
    site.write(
        "config/musterd.toml",
        format!("[allowed]\nfolders = ['{inbox}']"),
    );
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    let api = site.api(&daemon, "admin");
    let full = json!({
        "executor": "users", "description": "2027", "timeout": "90m", "retries": 2, "overlap": "skip", "dryRun": true,
        "guard": {"percent": 12.5, "minimum": 3, "maxCreates": 100, "maxFailedPercent": 5},
        "params": {
            "importFile": format!("{inbox}/staff.csv"), "identifiercolumn": "No. <\"&'>", "separator": "\t",
            "attributecolumns": ["Desk", "Floor, wing"], "cancreate": true, "creategroups": false,
            "matchby": "email", "emailcolumn": "Mail", "where": "a < 1\nor b",
        },
        "fields": {
            "jobTitle": "{% if a %}\n<\"'\\>\n{% endif %}", "attributes.Cost centre": "{{ a }}",
            "attributes": {"site": {"column": "b", "maxLength": 3}},
            "canLogin": {"column": "c", "values": {"N/A": false, "": "yes"}},
        },
        "triggers": [
            {"cron": "0 30 2 ? * 6L", "timezone": "Europe/Prague", "dialect": "quartz", "misfire": "skip"},
            {"every": "15m", "start": "2090-01-01T00:00:00Z", "end": "2091-01-01T00:00:00Z", "dryRun": false},
            {"at": "2090-01-01T06:00:00Z"},
            {"after": "bare", "onlyIfNoFailures": true},
            {"watch": format!("{inbox}/"), "settle": "10s", "marker": ".done", "move": false, "expect": "26h"},
        ],
    });
    let bare = json!({"executor": "users", "description": "\na\tb\n\n<c>\n", "params": {"identifiercolumn": "id"}});
    for (name, definition) in [("bare", bare), ("full", full)] {
        api.put(&format!("tasks/{name}"), &definition).json(201);
        if name == "bare" {
            site.stdout(&["task", "upload", name, &site.write("kept.csv", "id\n1\n")]);
        }
        let before = site.json(&["audit", "log"]);
        let mut fields = admin.fields(&format!("/task-form?task={name}"));
        fields.push(("do".to_owned(), "save".to_owned()));
        let saved = admin.post(&format!("/task-form?executor=users&task={name}"), &fields);
        assert_eq!(
            saved.header("location"),
            format!("/tasks/{name}"),
            "{}",
            saved.body
        );
        assert_eq!(
            site.json(&["audit", "log"])[before.len()..],
            [json!(null); 0],
            "no version is made"
        );
    }
}

#[test]
fn a_new_task_cannot_take_anothers_name_or_reach_outside_what_is_allowed() {
    let (site, _) = site_with_user_and_run();
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    let path = "/task-form?executor=directory";
    let mut fields = admin.fields(path);
    fields.push(("do".to_owned(), "save".to_owned()));
    fill(&mut fields, "params.kind", "users");
    fill(&mut fields, "name", "roles");
    assert_contains(
        admin.post(path, &fields).body,
        &["another task has this name", "aria-invalid"],
    );
    fill(&mut fields, "name", "other");
    fill(
        &mut fields,
        "params.importFile",
        &site.write("private.csv", "id\n"),
    );
    assert_contains(
        admin.post(path, &fields).body,
        &["Not saved", "allowed", "aria-invalid"],
    );
    assert_eq!(site.json(&["task", "list"]).len(), 1);
}

#[test]
fn an_operator_cancels_a_run_and_resumes_it() {
    let site = site_with_reference_data();
    let pipe = site.input_pipe("accounts.csv");
    site.save_task("accounts", &account_task("", &pipe.path, ""));
    let daemon = site.serve();
    let operator = Visitor::new(&site, &daemon, "operator");
    // The second run stays queued, because the first is waiting for its input.
    site.wait_until_running(&site.queue("accounts"));
    let file = site.write("more.csv", "code;system\nsvc;LDAP\n");
    let queued = site
        .json(&["task", "run", "accounts", "--detach", "--file", &file])
        .remove(0);
    let id = text(&queued, "id");
    let confirm = |action: &str| {
        let path = format!("/runs/{id}/{action}");
        assert_eq!(
            operator
                .post(&path, &operator.fields(&path))
                .header("location"),
            format!("/runs/{id}")
        );
    };
    confirm("cancel");
    assert_contains(site.run(id), &["CANCELED", "Cancelled by login:operator"]);
    pipe.send("code;system\n");
    confirm("resume");
    assert_has(
        &site.wait_until_ended(id),
        json!({"state": "EXECUTED", "codes": {"CSV_IMPORT_ACCOUNT_CREATED": 1}}),
    );
    let log = site.json(&["audit", "log", "--by", "login:operator"]);
    assert_eq!(
        Vec::from_iter(log.iter().map(|entry| text(entry, "action"))),
        ["run.canceled", "run.resumed"]
    );
}

#[test]
fn a_filter_that_cannot_be_read_is_refused_and_not_ignored() {
    let site = Site::new();
    let daemon = site.serve();
    let auditor = Visitor::new(&site, &daemon, "auditor");
    for path in [
        "/audit?since=31.1.2027",
        "/audit/export?until=2027-02-30",
        "/runs?state=DONE",
    ] {
        assert_eq!(auditor.get(path).status, 400, "{path}");
    }
    assert_eq!(
        auditor
            .get("/audit/export?since=2000-01-31&until=")
            .body
            .lines()
            .count(),
        2
    );
}

#[test]
fn an_admin_locks_and_unlocks_a_field_on_the_records_page() {
    let (site, _) = site_with_user_and_run();
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    for (action, locked) in [("lock", json!(["jobTitle"])), ("unlock", json!([]))] {
        let mut fields = admin.fields("/directory/users/u1");
        fields.retain(|(name, _)| name != "field");
        fields.push(("field".into(), "jobTitle".into()));
        let reply = admin.post(&format!("/directory/users/u1/{action}"), &fields);
        assert_eq!(reply.header("location"), "/directory/users/u1");
        assert_eq!(site.record("users", "id", "u1")["locked"], locked);
    }
}

#[test]
fn a_new_task_is_drafted_from_its_file_and_an_old_one_keeps_its_feed() {
    let site = Site::new();
    site.save_task(
        "old",
        "executor = 'users'\nparams.identifiercolumn = 'EEID'",
    );
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    let upload = |path: &str| {
        let mut fields = admin.fields(path);
        fields.retain(|(name, _)| name != "file");
        // The quotes end the part's name and give it a file name, as a browser does.
        let file_part = "file\"; filename=\"export.csv";
        let table = "EEID,First Name,Last Name,Status,Email\n1,Night,Porter,Retired,NULL\n";
        fields.push((file_part.to_owned(), table.to_owned()));
        admin.post(path, &fields).body
    };
    let save = |path: &str, mut fields: Vec<(String, String)>| {
        fields.push(("params.cancreate".to_owned(), "true".to_owned()));
        fields.push(("do".to_owned(), "save".to_owned()));
        let reply = admin.post(path, &fields);
        assert_contains(reply.header("location"), &["/tasks/"]);
    };

    let path = "/task-form?executor=users";
    let page = upload(path);
    assert_contains(&page, &["Guesses to check", "The file has no usernames"]);
    let mut fields = fields_of(&page);
    fill(&mut fields, "name", "new");
    save(path, fields);
    assert_eq!(site.outcome(&["task", "run", "new"]).codes(), ["CREATED"]);
    let user = site.record("users", "username", "night.porter");
    assert_has(&user, json!({"status": "archived", "email": null}));
    assert_contains(user["externalIds"].to_string(), &["export-"]);

    let path = "/task-form?executor=users&task=old";
    save(path, fields_of(&upload(path)));
    let old = site.stdout(&["task", "show", "old"]);
    assert_contains(&old, &["First Name"]);
    assert!(!old.contains("export-"), "{old}");
}

#[test]
fn a_tasks_source_stays_through_an_edit_and_its_error_is_shown() {
    let site = Site::new().with("ALLOWED_CONNECTIONS", "hr");
    let source = "source = { connection = 'hr', query = \"select id\\nfrom staff where 1 < 2\" }";
    site.save_task(
        "hr",
        &format!("executor = 'users'\nparams.identifiercolumn = 'id'\n{source}"),
    );
    let daemon = site.serve();
    let admin = Visitor::new(&site, &daemon, "admin");
    assert_contains(admin.get("/tasks/hr").body, &["source.query", "1 &#60; 2"]);
    let path = "/task-form?executor=users&task=hr";
    let mut fields = admin.fields(path);
    fields.push(("do".to_owned(), "save".to_owned()));
    assert_eq!(admin.post(path, &fields).status, 303);
    assert_has(
        &site.json(&["task", "show", "hr"])[0],
        json!({"version": 2, "source": {"connection": "hr", "query": "select id\nfrom staff where 1 < 2"}}),
    );

    fill(
        &mut fields,
        "source",
        "connection = 'payroll'\nquery = 'select 1'",
    );
    assert_contains(
        admin.post(path, &fields).body,
        &["aria-invalid", "allowed.connections"],
    );
}
