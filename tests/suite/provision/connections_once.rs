//! Connections: their secrets, their certificates, and who may use them.

use serde_json::json;

use super::{ANN, Setup};
use crate::support::mock_server::{MockResponse, MockServer};
use crate::support::servers::{LdapServer, MariaDb, OpenLdap, PASSWORD, Scim, Server, Sqlite};
use crate::support::{Site, assert_contains, assert_has, free_port};

const TEST: [&str; 3] = ["connection", "test", "target"];

/// Asserts that the connection test and a run both fail with these words, and show no password.
#[track_caller]
fn assert_refused<S: Server>(setup: &Setup<S>, settings: &str, words: &[&str]) {
    setup.connect(settings);
    let printed = setup.site.fails(&TEST, 1);
    assert_contains(&printed, words);
    let output = setup.site.cli(&["task", "run", "push", "-vv"]);
    let run = setup.site.json(&["run", "list"]).remove(0);
    assert_contains(&run["error"], &[words, &["TARGET_REFUSED"]].concat());
    let everything = format!(
        "{printed} {run} {output:?} {:?}",
        setup.site.json(&["connection", "list"])
    );
    assert!(!everything.contains("Bind.pass"), "{everything}");
    assert_eq!(setup.account_names().len(), 0);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn ldap_says_what_it_reached_or_what_to_correct() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&[ANN]);
    assert_contains(
        setup.site.stdout(&TEST),
        &["OpenLDAP for dc=example,dc=org, with TLS, as cn=sync"],
    );
    let good = setup.server.connection();
    assert_refused(
        &setup,
        &good.replace("pass-1", "pass-2"),
        &["invalid credentials", "username and password"],
    );
    assert_refused(&setup, &good.replace(PASSWORD, ""), &["no password"]);
    assert_refused(
        &setup,
        &good.replace("ca_file", "#"),
        &["certificate is not trusted", "ca_file"],
    );
    assert_refused(
        &setup,
        &good.replace(&setup.server.ca_file(), "staff.csv"),
        &["PEM"],
    );
    setup.connect(&format!("{}plain = true", good.replace("ca_file", "#")));
    assert_contains(setup.site.stdout(&TEST), &["without TLS"]);
}

#[test]
#[ignore = "needs MariaDB"]
fn mariadb_says_what_it_reached_or_what_to_correct() {
    let setup = Setup::<MariaDb>::new();
    setup.staff(&[ANN]);
    let good = setup.server.connection();
    setup.connect(&format!("{good}\nca_file = '{}'", MariaDb::ca_file()));
    assert_contains(setup.site.stdout(&TEST), &["MariaDB", "as sync"]);
    assert_refused(
        &setup,
        &good.replace("pass-1", "pass-2"),
        &["Access denied", "username and password"],
    );
    setup
        .site
        .write("other.pem", MockServer::https().certificate());
    assert_refused(
        &setup,
        &format!("{good}\nca_file = 'other.pem'"),
        &["certificate is not trusted", "ca_file"],
    );
}

#[test]
#[ignore = "needs scim2-server"]
fn scim_says_what_it_reached_or_what_to_correct() {
    let setup = Setup::<Scim>::new();
    setup.staff(&[ANN]);
    assert_contains(setup.site.stdout(&TEST), &["a SCIM service with 0 users"]);
    assert_refused(
        &setup,
        &setup.server.connection().replace("pass-1", "pass-2"),
        &["401", "token"],
    );
    // The name is reserved, and the refusal comes before it would be looked up.
    assert_refused(
        &setup,
        &format!("url = 'http://scim.invalid'\ntoken = '{PASSWORD}'"),
        &["in clear", "plain = true"],
    );

    let mock = MockServer::https();
    mock.on_other_paths(|request| {
        MockResponse::new(
            401,
            json!({"detail": request.header("authorization")}).to_string(),
        )
    });
    let settings = format!("url = '{}'\ntoken = '{PASSWORD}'", mock.url("/v2"));
    assert_refused(
        &setup,
        &settings,
        &["certificate is not trusted", "ca_file"],
    );
    setup.site.write("ca.pem", mock.certificate());
    assert_refused(
        &setup,
        &format!("{settings}\nca_file = 'ca.pem'"),
        &["Bearer ***"],
    );
}

#[test]
fn a_secret_is_read_from_a_variable_or_a_file_only_when_it_is_used() {
    let mock = MockServer::http();
    mock.on("/Users", [MockResponse::ok(r#"{"totalResults": 3}"#)]);
    let mut site = Site::new();
    let configure = |site: &Site, token: &str| {
        site.write(
            "config/musterd.toml",
            format!(
                "[connections.target]\nurl = '{}'\ntoken = '{token}'",
                mock.url("")
            ),
        );
    };
    configure(&site, "env:APP_TOKEN");
    assert_has(
        &site.json(&["connection", "list"])[0],
        json!({"name": "target", "allowed": false, "error": null}),
    );
    assert_contains(
        site.fails(&TEST, 1),
        &["connections.target.token: the variable APP_TOKEN is not set"],
    );
    site.env.insert("APP_TOKEN".to_owned(), "one".to_owned());
    site.stdout(&TEST);
    configure(&site, "file:token.txt");
    site.write("token.txt", "two\n");
    assert_has(&site.json(&TEST)[0], json!({"ok": true}));
    let sent = Vec::from_iter(
        mock.requests()
            .iter()
            .map(|request| request.headers["authorization"].clone()),
    );
    assert_eq!(sent, ["Bearer one", "Bearer two"]);
}

#[test]
fn a_url_that_is_malformed_is_never_shown() {
    let site = Site::new();
    for url in [
        "mysql://me:12/hidden@db/app",
        "mysql://me:hidden@db:x/app",
        "me:hidden@db",
        "postgres://me:hidden@db:x",
    ] {
        site.write(
            "config/musterd.toml",
            format!("[connections.target]\nurl = '{url}'"),
        );
        let printed = site.stdout(&["connection", "list"]) + &site.fails(&TEST, 1);
        assert!(
            printed.contains("url: ") && !printed.contains("hidden"),
            "{printed}"
        );
    }
}

#[test]
fn a_target_that_is_down_is_tried_again() {
    let mut setup = Setup::<Sqlite>::new();
    setup
        .site
        .env
        .insert("MUSTERD_ENGINE_RETRY_DELAY".to_owned(), "1ms".to_owned());
    let task = "executor = 'provision-ldap'\nretries = 2\n[params]\nconnection = 'target'\nusersbase = 'dc=org'";
    setup.site.save_task("push", task);
    setup.connect(&format!("url = 'ldap://127.0.0.1:{}'", free_port()));
    let run = setup.run();
    run.assert_failed(&["TARGET_UNREACHABLE", "refused"]);
    assert_eq!(run.run["retried"], 2);
}

#[test]
fn a_task_from_http_may_use_only_the_allowed_connections() {
    let mut setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN]);
    let task = |connection: &str| {
        let params = json!({"connection": connection, "table": "people", "keycolumn": "login", "cancreate": true});
        json!({"executor": "provision-sql", "params": params, "fields": {"login": "{{ username }}"}})
    };
    setup.site.env.insert(
        "MUSTERD_ALLOWED_CONNECTIONS".to_owned(),
        "target".to_owned(),
    );
    let daemon = setup.site.serve();
    let api = setup.site.api(&daemon, "admin");
    assert_contains(
        api.put("tasks/web", &task("other"))
            .assert_bad_field("params.connection"),
        &["allowed.connections"],
    );
    api.put("tasks/web", &task("target")).json(201);
    drop(daemon);

    assert_eq!(
        setup.site.outcome(&["task", "run", "web"]).codes(),
        ["CREATED"]
    );
    setup.site.env.remove("MUSTERD_ALLOWED_CONNECTIONS");
    setup
        .site
        .outcome(&["task", "run", "web"])
        .assert_failed(&["allowed.connections"]);
}
