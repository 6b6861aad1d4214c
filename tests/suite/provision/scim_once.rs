//! SCIM's attributes, and the ways in which hosted services depart from the standard. A stand-in in
//! front of scim2-server plays each of those.

use serde_json::{Value, json};

use super::{ANN, BO, Setup, code, crowd, item};
use crate::support::assert_contains;
use crate::support::mock_server::{MockResponse, MockServer};
use crate::support::servers::{PASSWORD, Scim, ScimClient};

struct Call {
    method: String,
    path: String,
    query: Vec<(String, String)>,
    body: Value,
}

impl Call {
    fn is(&self, method: &str, path: &str) -> bool {
        self.method == method && self.path.starts_with(path)
    }

    fn param(&self, name: &str) -> Option<&str> {
        self.query
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value.as_str())
    }

    fn pass_on(&self, real: &ScimClient) -> (u16, Value) {
        let query = serde_urlencoded::to_string(&self.query).unwrap();
        real.call(&self.method, &format!("{}?{query}", self.path), &self.body)
    }
}

/// Has musterd talk to `answer` from now on, which may pass a call on to the real server.
fn stand_in(
    setup: &Setup<Scim>,
    mut answer: impl FnMut(Call, &ScimClient) -> (u16, Value) + Send + 'static,
) -> MockServer {
    let mock = MockServer::http();
    let real = setup.server.client.clone();
    mock.on_other_paths(move |request| {
        let (path, query) = request
            .target
            .split_once('?')
            .unwrap_or((&request.target, ""));
        let call = Call {
            method: request.method.clone(),
            path: path.to_owned(),
            query: serde_urlencoded::from_str(query).unwrap(),
            body: serde_json::from_slice(&request.body).unwrap_or_default(),
        };
        let (status, body) = answer(call, &real);
        let body = if status == 204 {
            String::new()
        } else {
            body.to_string()
        };
        MockResponse::new(status, body).header("Retry-After", "0")
    });
    setup.connect(&format!("url = '{}'\ntoken = '{PASSWORD}'", mock.url("")));
    mock
}

#[test]
#[ignore = "needs scim2-server"]
fn entries_of_lists_and_the_enterprise_extension_are_set_and_removed_by_patch_and_by_put() {
    let setup = Setup::<Scim>::new();
    let fields = "name.middleName = '{{ middleName }}'\ncostCenter = '{{ jobTitle }}'\ntitle = false\n\
                  'phoneNumbers[type eq \"mobile\"].value' = '{{ mobile }}'\n\
                  addresses.work = { locality = '{{ jobTitle }}', region = '{{ middleName }}' }\nroles = ['{{ jobTitle }}', 'Staff']";
    for name in ["patch", "put"] {
        setup.define(&format!("update = '{name}'"), fields);
        setup
            .site
            .load(json!({"users": [{"id": name, "username": name}]}));
        setup.run();
        let home = json!({"type": "home", "value": "me@example.org"});
        setup.server.client.patch(
            &setup.server.path_of(name),
            json!({"op": "add", "path": "emails", "value": [home]}),
        );
        for value in [json!("1"), json!("2"), json!(null)] {
            let email = value.as_str().map(|value| format!("{value}@example.org"));
            setup.site.load(json!({"users": [{"id": name, "middleName": value, "jobTitle": value, "mobile": value, "email": email}]}));
            assert_eq!(code(&setup.push(), name), "UPDATED");
            let user = setup.server.user(name);
            let extension = &user["urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"];
            let found = [
                &user["name"]["middleName"],
                &extension["costCenter"],
                &user["phoneNumbers"][0]["value"],
                &user["addresses"][0]["region"],
            ];
            assert_eq!(found, [&value; 4], "{user:#}");
            assert_eq!(
                [&user["emails"][0]["value"], &user["emails"][1]["value"]],
                [&home["value"], &json!(email)]
            );
            assert_eq!(
                [&user["externalId"], &user["title"]],
                [&json!(name), &Value::Null]
            );
            setup.assert_nothing_to_change();
        }
    }
}

#[test]
#[ignore = "needs scim2-server"]
fn a_busy_service_is_waited_for_and_an_unclear_answer_makes_no_account_twice() {
    let setup = Setup::<Scim>::new();
    let mut busy_answers = vec![429, 503, 429];
    let _mock = stand_in(&setup, move |call, real| {
        if call.is("POST", "/Groups")
            && let Some(status) = busy_answers.pop()
        {
            return (status, json!({}));
        }
        match (call.pass_on(real), call.body["userName"].as_str()) {
            ((201, _), Some("ann")) => (500, json!({"detail": "oops"})),
            ((201, _), Some("bo")) => (503, json!({})),
            (answer, _) => answer,
        }
    });
    setup.staff(&[ANN, "2;bo;;;Ops", "3;cy;;;Ops"]);
    let first = setup.run();
    assert_eq!(
        ["ann", "bo", "cy", "Ops"].map(|key| code(&first, key)),
        ["ERROR", "ERROR", "CREATED", "CREATED"]
    );
    let second = setup.push();
    assert_eq!(
        ["ann", "bo", "cy"].map(|key| code(&second, key)),
        ["CREATED", "CREATED", "UNCHANGED"]
    );
    setup.assert_groups(json!({"Desk": ["ann"], "Ops": ["ann", "bo", "cy"]}));

    let _mock = stand_in(&setup, |_, _| (429, json!({})));
    setup.run().assert_failed(&["TARGET_UNREACHABLE", "429"]);
}

/// Pages of three by cursor, groups that never show members, and at most two members in a request.
fn like_aws(mut call: Call, real: &ScimClient) -> (u16, Value) {
    if call.is("GET", "/Groups/") {
        let (status, mut group) = call.pass_on(real);
        group["members"] = json!([]);
        return (status, group);
    }
    let operations = call.body["Operations"]
        .as_array()
        .cloned()
        .unwrap_or_default();
    if call.is("PATCH", "/Groups/")
        && operations
            .iter()
            .map(|each| each["value"].as_array().map_or(1, Vec::len))
            .sum::<usize>()
            > 2
    {
        return (400, json!({"detail": "too many members"}));
    }
    if call.method != "GET" || !["/Users", "/Groups"].contains(&&*call.path) {
        return call.pass_on(real);
    }
    let mut found = real.list(&call.path[1..]);
    if let Some(filter) = call.param("filter") {
        call.path = format!("/Groups/{}", filter.split('"').nth(1).unwrap());
        let members = real.call("GET", &call.path, &Value::Null).1["members"].to_string();
        found.retain(|user| members.contains(user["id"].as_str().unwrap()));
    }
    let start: usize = call
        .param("cursor")
        .and_then(|cursor| cursor.parse().ok())
        .unwrap_or(0);
    let next = (start + 3 < found.len()).then(|| (start + 3).to_string());
    (
        200,
        json!({"Resources": Vec::from_iter(found.iter().skip(start).take(3)), "nextCursor": next, "totalResults": found.len()}),
    )
}

#[test]
#[ignore = "needs scim2-server"]
fn a_service_that_hides_members_is_noticed_and_can_be_read_by_filter() {
    let setup = Setup::<Scim>::new();
    let mock = stand_in(&setup, like_aws);
    setup.define(
        "paging = 'cursor'\nreadmembers = 'filter'\nmembersperrequest = 2",
        "",
    );
    setup.staff(&crowd(7, "All"));
    assert_eq!(setup.push().exit, 0);
    assert_eq!(
        mock.requests()
            .iter()
            .filter(|request| request.method == "PATCH")
            .count(),
        4
    );
    setup.assert_nothing_to_change();

    setup.staff(&crowd(4, "All"));
    setup.define("", "");
    setup.run().assert_failed(&[
        "TARGET_INCOMPLETE",
        "shows 0 of the 7 members",
        "readmembers",
    ]);
    assert!(setup.account("user6").has_access);
    setup.define("readmembers = 'filter'", "");
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"All": ["user0", "user1", "user2", "user3"]}));
}

#[test]
#[ignore = "needs scim2-server"]
fn a_list_or_a_group_that_is_cut_short_fails_the_run() {
    let setup = Setup::<Scim>::new();
    setup.define("pagesize = 2", "");
    setup.staff(&crowd(5, "All"));
    setup.run();
    setup.assert_nothing_to_change();
    setup.staff(&crowd(6, "All"));

    let _mock = stand_in(&setup, |mut call, real| {
        call.query.retain(|(name, _)| name != "startIndex");
        call.pass_on(real)
    });
    setup
        .run()
        .assert_failed(&["TARGET_INCOMPLETE", "ended after 2 of 5"]);
    let _mock = stand_in(&setup, |call, real| {
        let (status, mut answer) = call.pass_on(real);
        if call.is("GET", "/Groups/") {
            answer["members"].as_array_mut().unwrap().truncate(3);
        } else if call.path == "/Users" {
            for user in answer["Resources"].as_array_mut().unwrap() {
                user["groups"] = json!([{"value": real.list("Groups")[0]["id"]}]);
            }
        }
        (status, answer)
    });
    setup
        .run()
        .assert_failed(&["TARGET_INCOMPLETE", "shows 3 of the 5 members"]);
    assert_eq!(setup.account_names().len(), 5);
}

#[test]
#[ignore = "needs scim2-server"]
fn a_removal_that_is_ignored_or_that_empties_the_group_is_noticed() {
    let setup = Setup::<Scim>::new();
    setup.staff(&crowd(3, "All"));
    setup.run();
    setup.staff(&crowd(2, "All"));
    let _mock = stand_in(&setup, |mut call, real| {
        if call.is("PATCH", "/Groups/") && call.body["Operations"][0]["op"] == "remove" {
            if call.body["Operations"][0]["value"].is_null() {
                return (204, Value::Null);
            }
            call.body["Operations"][0] = json!({"op": "remove", "path": "members"});
        }
        call.pass_on(real)
    });
    assert_contains(
        &item(&setup.run(), "All")["message"],
        &["remove the member 'user2'", "did not carry it out"],
    );
    setup.define("removemembers = 'value'", "");
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"All": ["user0", "user1"]}));
}

#[test]
#[ignore = "needs scim2-server"]
fn a_service_is_taken_at_its_word_on_patch_and_extensions_and_may_change_a_names_case() {
    let setup = Setup::<Scim>::new();
    let mock = stand_in(&setup, |mut call, real| match &*call.path {
        "/ServiceProviderConfig" => (200, json!({"patch": {"supported": false}})),
        "/ResourceTypes" => (200, json!({"Resources": [{"name": "User"}]})),
        _ => {
            if let Some(Value::String(name)) = call.body.get_mut("userName") {
                *name = name.to_lowercase();
            }
            call.pass_on(real)
        }
    });
    setup.define("renamegroups = false", "");
    setup.staff(&["1;Ann;;;Ops", BO]);
    setup.run();
    setup.site.load(json!({"groups": [{"id": setup.site.record("groups", "name", "Ops")["id"], "name": "New"}]}));
    setup.assert_nothing_to_change();
    assert_eq!(setup.account("bo").manager, "");
    setup.staff(&["1;Ann;;;New"]);
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"Ops": ["ann"]}));
    assert!(!setup.account("bo").has_access);
    assert!(
        mock.requests()
            .iter()
            .all(|request| request.method != "PATCH")
    );
}
