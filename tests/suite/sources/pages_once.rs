//! Paged JSON as a source.

use serde_json::{Value, json};

use super::Feed;
use crate::support::mock_server::{MockResponse, MockServer};
use crate::support::servers::{Scim, Server};
use crate::support::{assert_contains, text};

const BY_NEXT: &str =
    "path = '/staff?key=Query.secret'\nrecords = 'value'\nnext = '@odata.nextLink'";

fn page(body: Value) -> MockResponse {
    MockResponse::ok(body.to_string())
}

fn page_of(id: u32, next: &str) -> MockResponse {
    page(json!({"value": [{"id": id}], "@odata.nextLink": next}))
}

fn service(source: &str) -> (MockServer, Feed) {
    let server = MockServer::http();
    let feed = Feed::new(&format!(
        "url = '{}'\ntoken = 'Token.secret'",
        server.url("/api")
    ));
    feed.define_source("", source);
    (server, feed)
}

fn targets(server: &MockServer) -> Vec<String> {
    server
        .requests()
        .into_iter()
        .map(|request| request.target)
        .collect()
}

#[test]
fn pages_are_followed_by_the_next_url_over_tls_and_long_ids_keep_their_digits() {
    let server = MockServer::https();
    let feed = Feed::new("");
    let ca_file = feed.site.write("ca.pem", server.certificate());
    feed.connect(&format!(
        "url = '{}'\ntoken = 'Token.secret'\nca_file = '{ca_file}'",
        server.url("/api/")
    ));
    feed.define_source("", BY_NEXT);
    server.on("/api/staff", [page_of(1, &server.url("/api/empty"))]);
    server.on(
        "/api/empty",
        [page(json!({"value": [], "@odata.nextLink": "last?page=3"}))],
    );
    server.on(
        "/api/last",
        [MockResponse::ok(
            "{\"value\": [{\n \"id\": 123456789012345678901234567890\n}]}",
        )],
    );
    let run = feed.assert_reads(2);
    assert_eq!(run.items[1]["key"], "123456789012345678901234567890");
    assert_eq!(
        targets(&server),
        [
            "/api/staff?key=Query.secret",
            "/api/empty",
            "/api/last?page=3"
        ]
    );
    assert!(
        server
            .requests()
            .iter()
            .all(|request| request.header("authorization") == Some("Bearer Token.secret"))
    );
    assert!(
        !feed
            .site
            .stdout(&["audit", "log", "--json"])
            .contains("secret")
    );
}

#[test]
fn pages_are_followed_by_the_link_header_and_technical_accounts_read_them() {
    let (server, feed) = service("path = 'staff'");
    let mapping =
        json!({"name": "services", "entityType": "TECHNICAL_ACCOUNT", "operation": "PROVISIONING"});
    feed.site
        .load(json!({"systems": [{"name": "crm", "mappings": [mapping]}]}));
    let params = "identifiercolumn = 'account.code', validtillcolumn = 'until', defaultsystem = 'crm', cancreate = true";
    let task = format!(
        "executor = 'technical-accounts'\nparams = {{ {params} }}\nsource = {{ connection = 'hr', path = 'staff' }}"
    );
    feed.site.save_task("hr", &task);
    let first = page(json!([{"account": {"code": "backup"}, "until": "2030-01-31"}]));
    server.on(
        "/api/staff",
        [first.header("Link", r#"</api/more>; rel="next""#)],
    );
    server.on(
        "/api/more",
        [page(
            json!([{"account": {"code": "deploy"}}, {"account": {"code": ""}}]),
        )],
    );
    let run = feed.run();
    assert_eq!(run.codes(), ["CREATED", "CREATED", "ERROR"]);
    assert_eq!(
        feed.site.record("technical-accounts", "code", "backup")["validTill"],
        "2030-01-31"
    );
    assert_contains(
        feed.site.stdout(&["run", "download", run.id(), "failed"]),
        &["musterd_reason", "blank"],
    );
}

#[test]
#[ignore = "needs scim2-server"]
fn a_scim_service_is_read_page_by_page() {
    let scim = Scim::start();
    for number in 0..5 {
        scim.add_account(&format!("user{number}"));
    }
    let feed = Feed::new(&scim.connection());
    feed.define_source(
        "usernamecolumn = 'userName'\nlastnamecolumn = 'name.familyName'",
        "path = '/Users?count=2'",
    );
    feed.assert_reads(5);
    assert_eq!(
        feed.site.record("users", "username", "user4")["lastName"],
        "Stranger"
    );
    scim.delete("user4");
    assert_eq!(feed.run().run["removed"]["users"], 1);
}

#[test]
fn a_scim_cursor_is_followed_and_a_list_that_shrinks_meanwhile_fails() {
    let (server, feed) = service("path = '/Users?count=1'");
    let list = |total: u32, id: u32, cursor: &str| {
        page(json!({"totalResults": total, "Resources": [{"id": id}], "nextCursor": cursor}))
    };
    server.on("/api/Users", [list(2, 1, "a b"), list(2, 2, "")]);
    feed.assert_reads(2);
    assert_eq!(targets(&server)[1], "/api/Users?count=1&cursor=a+b");
    server.on("/api/Users", [list(3, 0, ""), list(2, 2, "")]);
    feed.assert_fails(&["SOURCE_UNREACHABLE", "after 2 of 3"]);
}

#[test]
fn a_list_that_is_not_known_to_be_complete_archives_nobody() {
    let (server, feed) = service(BY_NEXT);
    server.on("/api/staff", [page_of(1, "/api/second")]);
    server.on("/api/second", [page_of(2, "")]);
    feed.assert_reads(2);
    let elsewhere = MockServer::http();
    for (second, words) in [
        (
            MockResponse::new(404, ""),
            ["SOURCE_UNREACHABLE", "page 2, /api/second: it answered 404"],
        ),
        (
            MockResponse::new(500, r#"{"message": "Token.secret is odd"}"#),
            ["SOURCE_UNREACHABLE", "*** is odd"],
        ),
        (MockResponse::new(403, ""), ["SOURCE_REFUSED", "403"]),
        (MockResponse::new(204, ""), ["SOURCE_REFUSED", "204"]),
        (
            MockResponse::redirect(&elsewhere.url("/x")),
            ["SOURCE_REFUSED", "redirects"],
        ),
        (page_of(2, "").truncated(), ["SOURCE_UNREACHABLE", "page 2"]),
        (
            MockResponse::ok(r#"{"value": [{"id": 2}"#),
            ["SOURCE_UNREACHABLE", "breaks off"],
        ),
        (MockResponse::ok("<html>"), ["SOURCE_REFUSED", "not JSON"]),
        (
            page(json!({"value": [null]})),
            ["SOURCE_REFUSED", "not an object"],
        ),
        (
            page(json!({"value": null, "errors": ["busy"]})),
            ["SOURCE_REFUSED", "no array"],
        ),
        (
            page(json!({"value": [], "totalPages": 3})),
            ["SOURCE_REFUSED", "2 of 3 pages"],
        ),
        (
            page(json!({"error": "try later"})),
            ["SOURCE_REFUSED", "no array at 'value'"],
        ),
        (page_of(3, "/api/second"), ["SOURCE_REFUSED", "loop"]),
        (page_of(1, "/api/second?again"), ["SOURCE_REFUSED", "loop"]),
        (page_of(3, "token123"), ["SOURCE_REFUSED", "not a URL"]),
        (
            page_of(3, &elsewhere.url("/x")),
            ["SOURCE_REFUSED", "not the connection's server"],
        ),
        (
            page(json!({"value": [], "has_more": true})),
            ["SOURCE_REFUSED", "'has_more'"],
        ),
    ] {
        server.on("/api/second", [second]);
        feed.assert_fails(&words);
    }
    assert_eq!(elsewhere.requests().len(), 0);

    feed.define_source("", "path = '/staff'\nrecords = 'value'\nnext = 'nextLnik'");
    feed.assert_fails(&["'@odata.nextLink' says that there is a further page"]);
    server.on("/api/staff", [page_of(1, "").header("X-Total-Count", "2")]);
    feed.assert_fails(&["after 1 of 2"]);
    feed.define_source("", "path = '/../admin'");
    feed.assert_fails(&["leads out of the connection's url"]);
    feed.assert_nobody_is_archived(2);
    assert!(
        !feed
            .site
            .stdout(&["run", "list", "--json"])
            .contains(".secret")
    );
}

#[test]
fn pages_without_end_meet_a_limit() {
    let (server, mut feed) = service(BY_NEXT);
    let mut number = 0;
    server.on_other_paths(move |request| {
        number += 1;
        if request.target.contains("empty") {
            return page(json!({"value": [], "@odata.nextLink": format!("?empty={number}")}));
        }
        page_of(number, &format!("?page={number}"))
    });
    feed.site = feed.site.with("LIMITS_INPUT_BYTES", 200);
    feed.assert_fails(&["INPUT_LIMIT", "limits.input_bytes"]);
    feed.define_source("", &BY_NEXT.replace("key=", "empty="));
    feed.assert_fails(&["in a row are empty"]);
    server.on("/api/staff", [page_of(1, "").stalled()]);
    feed.site = feed.site.with("WEB_STALL_TIME", "300ms");
    feed.assert_fails(&["SOURCE_UNREACHABLE"]);
}

#[test]
fn oauth_gets_a_token_and_a_new_one_when_that_is_refused() {
    let (server, feed) = service(BY_NEXT);
    feed.connect(&format!(
        "url = '{}'\ntoken_url = '{}'\nclient_id = 'musterd'\nclient_secret = 'Client secret'\nscope = 'staff.read'",
        server.url("/api"),
        server.url("/token")
    ));
    let token = |value: &str| page(json!({"access_token": value, "expires_in": "3600"}));
    let refusal = MockResponse::new(401, r#"{"error": "invalid_client"}"#);
    server.on(
        "/token",
        [token("first"), refusal.clone(), token("second"), refusal],
    );
    server.on("/api/staff", [page_of(1, "/api/second")]);
    server.on("/api/second", [MockResponse::new(401, ""), page_of(2, "")]);
    feed.assert_reads(2);

    let requests = server.requests();
    let sent = Vec::from_iter(
        requests
            .iter()
            .map(|request| request.header("authorization").unwrap_or("none")),
    );
    let basic = "Basic bXVzdGVyZDpDbGllbnQrc2VjcmV0";
    assert_eq!(
        sent,
        [
            basic,
            "Bearer first",
            "Bearer first",
            basic,
            "none",
            "Bearer second"
        ]
    );
    assert_eq!(
        requests[4].body,
        b"grant_type=client_credentials&scope=staff.read&client_id=musterd&client_secret=Client+secret"
    );
    let refused = feed.run();
    refused.assert_failed(&["SOURCE_REFUSED", "invalid_client", "client_secret"]);
    assert!(!text(&refused.run["error"], "message").contains("Client secret"));
}

#[test]
fn the_connections_own_url_a_link_object_and_a_null_last_page_are_read() {
    let (server, feed) = service("path = '?limit=2'\nrecords = 'data'\nnext = '_links.next'");
    let jobs = json!([{"id": 1, "job": "a"}, {"id": 1, "job": "b"}]);
    server.on(
        "/api",
        [page(
            json!({"totalResults": 2, "data": jobs, "_links": {"next": {"href": "/api/last"}}}),
        )],
    );
    server.on(
        "/api/last",
        [page(
            json!({"data": null, "next_cursor": "abc", "has_more": false}),
        )],
    );
    assert_eq!(feed.run().items.len(), 2);
    assert_eq!(targets(&server), ["/api?limit=2", "/api/last"]);
}
