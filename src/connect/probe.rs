//! Tries a connection without changing anything.

use reqwest::{Method, StatusCode};

use super::http::JsonClient;
use super::ldap::LdapClient;
use super::sftp::SftpClient;
use super::sql::SqlClient;
use super::{Address, ConnectError, Connection};

/// Connects and signs in. Returns what it has reached, in words.
pub fn probe(connection: Connection) -> Result<String, ConnectError> {
    match connection.address {
        Address::Ldap(_) => Ok(LdapClient::connect(connection)?.describe()),
        Address::Web(_) => probe_web(&JsonClient::new(connection)?),
        Address::Sftp(_) => Ok(SftpClient::connect(connection)?.describe()),
        Address::Postgres(_) | Address::Mysql(_) | Address::Sqlite(_) => {
            SqlClient::connect(connection)?.describe()
        }
    }
}

/// It asks for a user, because many SCIM services give their configuration to anyone.
fn probe_web(client: &JsonClient) -> Result<String, ConnectError> {
    let answer = client.send(
        Method::GET,
        &client.url(&["Users"], &[("count", "1")]),
        None,
    )?;
    if answer.status.is_success() && answer.body.get("totalResults").is_some() {
        return Ok(format!(
            "a SCIM service with {} users",
            answer.body["totalResults"]
        ));
    }
    if answer.status == StatusCode::FORBIDDEN {
        return Err(answer.into_error());
    }
    let answer = client.send(Method::GET, &client.url(&[], &[]), None)?;
    if answer.status.is_success() {
        return Ok("a web server that is not a SCIM service".to_owned());
    }
    Err(answer.into_error())
}
