//! scim2-server, a SCIM service that keeps to the standard.

use std::collections::BTreeMap;
use std::process::Command;

use reqwest::blocking::Client;
use serde_json::{Value, json};

use super::{Account, Attribute, Groups, OwnServer, PASSWORD, Server};
use crate::support::{install_crypto_provider, text};

const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

pub struct Scim {
    _server: OwnServer,
    pub client: ScimClient,
}

#[derive(Clone)]
pub struct ScimClient {
    http: Client,
    url: String,
}

impl ScimClient {
    /// Returns the status and the body.
    pub fn call(&self, method: &str, path: &str, body: &Value) -> (u16, Value) {
        let mut request = self
            .http
            .request(method.parse().unwrap(), format!("{}{path}", self.url));
        if !body.is_null() {
            request = request
                .header("Content-Type", "application/scim+json")
                .body(body.to_string());
        }
        let response = request.bearer_auth(PASSWORD).send().unwrap();
        (
            response.status().as_u16(),
            response.json().unwrap_or_default(),
        )
    }

    pub fn list(&self, endpoint: &str) -> Vec<Value> {
        let (_, list) = self.call("GET", &format!("/{endpoint}?count=1000"), &Value::Null);
        list["Resources"].as_array().cloned().unwrap_or_default()
    }

    #[track_caller]
    pub fn patch(&self, path: &str, operation: Value) {
        let body = json!({"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": [operation]});
        let (status, answer) = self.call("PATCH", path, &body);
        assert!(status < 300, "{answer}");
    }
}

impl Scim {
    #[track_caller]
    pub fn user(&self, name: &str) -> Value {
        let found = self
            .client
            .list("Users")
            .into_iter()
            .find(|user| user["userName"] == name);
        found.unwrap_or_else(|| panic!("there is no {name}"))
    }

    pub fn path_of(&self, name: &str) -> String {
        format!("/Users/{}", text(&self.user(name), "id"))
    }
}

/// The name of the user with this id, or else the id.
fn name_of(users: &[Value], id: &Value) -> String {
    let found = users.iter().find(|user| user["id"] == *id);
    found
        .map_or(id, |user| &user["userName"])
        .as_str()
        .unwrap_or_default()
        .to_owned()
}

impl Server for Scim {
    const EXECUTOR: &str = "provision-scim";
    const NAME: &str = "userName";

    fn start() -> Self {
        let python = std::env::var("MUSTERD_TEST_PYTHON").expect("use scripts/test");
        let server = OwnServer::start(|_, port| {
            let mut command =
                Command::new(std::path::Path::new(&python).with_file_name("scim2-server"));
            command.args([
                "--hostname",
                "127.0.0.1",
                "--port",
                &port.to_string(),
                "--bearer-token",
                PASSWORD,
            ]);
            command
        });
        install_crypto_provider();
        let client = ScimClient {
            http: Client::builder().no_proxy().build().unwrap(),
            url: format!("http://127.0.0.1:{}/v2", server.port),
        };
        Self {
            _server: server,
            client,
        }
    }

    fn connection(&self) -> String {
        format!("url = '{}'\ntoken = '{PASSWORD}'\n", self.client.url)
    }

    fn params(&self) -> String {
        String::new()
    }

    fn fields(&self) -> String {
        "profileUrl = '{{ attributes.extra }}'".to_owned()
    }

    fn accounts(&self) -> BTreeMap<String, Account> {
        let users = self.client.list("Users");
        let text_or_blank = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let to_account = |user: &Value| Account {
            id: text_or_blank(&user["id"]),
            last_name: text_or_blank(&user["name"]["familyName"]),
            title: text_or_blank(&user["title"]),
            note: text_or_blank(&user["nickName"]),
            manager: name_of(&users, &user[ENTERPRISE]["manager"]["value"]),
            has_access: user["active"] == true,
        };
        users
            .iter()
            .map(|user| (text_or_blank(&user["userName"]), to_account(user)))
            .collect()
    }

    fn groups(&self) -> Option<Groups> {
        let users = self.client.list("Users");
        let to_group = |group: &Value| {
            let members = group["members"].as_array().into_iter().flatten();
            let mut names = Vec::from_iter(members.map(|member| name_of(&users, &member["value"])));
            names.sort();
            (text(group, "displayName").to_owned(), names)
        };
        let groups = self.client.list("Groups");
        let by_name = Groups::from_iter(groups.iter().map(to_group));
        assert_eq!(
            by_name.len(),
            groups.len(),
            "a group is there twice in {groups:#?}"
        );
        Some(by_name)
    }

    fn add_account(&self, name: &str) {
        let schemas = ["urn:ietf:params:scim:schemas:core:2.0:User"];
        let user = json!({"schemas": schemas, "userName": name, "name": {"familyName": "Stranger"}, "active": true});
        assert_eq!(self.client.call("POST", "/Users", &user).0, 201);
    }

    fn set(&self, name: &str, attribute: Attribute, value: &str) {
        let path = match attribute {
            Attribute::Title => "title",
            Attribute::Note => "nickName",
        };
        self.client.patch(
            &self.path_of(name),
            json!({"op": "replace", "path": path, "value": value}),
        );
    }

    fn delete(&self, name: &str) {
        assert_eq!(
            self.client
                .call("DELETE", &self.path_of(name), &Value::Null)
                .0,
            204
        );
    }

    fn add_member(&self, group: &str, name: &str) {
        let groups = self.client.list("Groups");
        let group = groups
            .iter()
            .find(|each| each["displayName"] == group)
            .unwrap();
        let operation =
            json!({"op": "add", "path": "members", "value": [{"value": self.user(name)["id"]}]});
        self.client
            .patch(&format!("/Groups/{}", text(group, "id")), operation);
    }
}
