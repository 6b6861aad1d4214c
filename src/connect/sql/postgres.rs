//! Another program's PostgreSQL database.

use diesel::connection::{LoadConnection, SimpleConnection};
use diesel::pg::{Pg, PgRowByRowLoadingMode};
use diesel::query_builder::{BoxedSqlQuery, SqlQuery};
use diesel::sql_types::{Nullable, Text};
use diesel::{PgConnection, RunQueryDsl};

use super::{Driver, Parameters, RowVisitor, SqlError, visit_rows};
use crate::connect::tls::CERTIFICATE_ADVICE;
use crate::connect::{ConnectError, Connection};
use crate::store::postgres::{PostgresUrl, is_on_this_machine, session};

/// libpq gives no code for a connection that fails, so its words must tell why. A failure that is
/// not known by them counts as one that may pass.
const REFUSALS: [(&str, &str); 6] = [
    ("password", "Check the connection's username and password"),
    ("certificate", CERTIFICATE_ADVICE),
    (
        "does not support SSL",
        "Turn TLS on at the server, or set plain = true",
    ),
    ("does not exist", "Check the connection's url and username"),
    ("pg_hba.conf", "Let this machine and user in at the server"),
    ("permission denied", "Give the user the right to connect"),
];

pub(super) fn connect(
    url: &PostgresUrl,
    connection: &Connection,
) -> Result<Box<dyn Driver>, ConnectError> {
    let mut url = url.clone();
    if let Some(username) = &connection.username {
        url.set_option("user", username.as_str());
    }
    if let Some(password) = connection.password.reveal() {
        url.set_option("password", password);
    }
    if url.option("connect_timeout").is_none() {
        url.set_option(
            "connect_timeout",
            connection.timeout.0.as_secs().max(2).to_string(),
        );
    }
    require_tls(&mut url, connection)?;

    let mut conn = session::establish_or_explain(&url).map_err(|reason| {
        let reason = reason.split_whitespace().collect::<Vec<_>>().join(" ");
        match REFUSALS.iter().find(|(words, _)| reason.contains(words)) {
            Some((_, advice)) => ConnectError::Refused(format!("{reason}. {advice}")),
            None => ConnectError::unreachable(reason),
        }
    })?;
    let settings = format!(
        "SET lock_timeout = {}; SET DateStyle = ISO; SET client_min_messages = error",
        connection.timeout.0.as_millis()
    );
    conn.execute_script(&settings)?;
    Ok(Box::new(conn))
}

/// libpq by itself checks no certificate, and goes on in clear if the server has no TLS.
fn require_tls(url: &mut PostgresUrl, connection: &Connection) -> Result<(), ConnectError> {
    if connection.plain || (is_on_this_machine(url) && connection.ca_file.is_none()) {
        return Ok(());
    }
    match url.option("sslmode").as_deref() {
        None => url.set_option("sslmode", "verify-full"),
        Some("verify-full") => {}
        Some(mode) => {
            return Err(ConnectError::Refused(format!(
                "with sslmode={mode}, its certificate would not be checked in full. \
                 Take that out of the url, or set plain = true"
            )));
        }
    }
    if let Some(path) = &connection.ca_file {
        url.set_option("sslrootcert", path.as_os_str().as_encoded_bytes());
    } else if url.option("sslrootcert").is_none() {
        url.set_option("sslrootcert", "system");
    }
    Ok(())
}

fn bound<'a>(sql: &str, parameters: Parameters<'a>) -> BoxedSqlQuery<'a, Pg, SqlQuery> {
    let mut query = diesel::sql_query(sql).into_boxed();
    for &parameter in parameters {
        query = query.bind::<Nullable<Text>, _>(parameter);
    }
    query
}

impl Driver for PgConnection {
    fn execute_script(&mut self, sql: &str) -> Result<(), SqlError> {
        Ok(self.batch_execute(sql)?)
    }

    fn execute(&mut self, sql: &str, parameters: Parameters) -> Result<u64, SqlError> {
        Ok(bound(sql, parameters).execute(self)? as u64)
    }

    fn query(
        &mut self,
        sql: &str,
        parameters: Parameters,
        visit: RowVisitor,
    ) -> Result<(), SqlError> {
        let rows = LoadConnection::<PgRowByRowLoadingMode>::load(self, bound(sql, parameters))?;
        visit_rows(rows, visit)
    }

    fn begin(&mut self) -> Result<(), SqlError> {
        self.execute_script("BEGIN")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::connect::http::WebSettings;
    use crate::connect::{Address, ConnectionSettings};

    fn tls_options(settings: &str) -> Result<[Option<String>; 2], ConnectError> {
        let web: WebSettings = toml::from_str(
            "download_time = '15m'\nstall_time = '30s'\nplain_http = false\nca_file = ''\nproxy = ''\nno_proxy = []\ncredentials = []",
        )
        .unwrap();
        let settings: ConnectionSettings = toml::from_str(settings).unwrap();
        let connection = settings.resolve(&web, &Default::default()).unwrap();
        let Address::Postgres(url) = &connection.address else {
            panic!("not PostgreSQL");
        };
        let mut url = url.clone();
        require_tls(&mut url, &connection)?;
        Ok(["sslmode", "sslrootcert"].map(|name| url.option(name)))
    }

    #[test]
    fn another_machines_certificate_is_checked_unless_the_connection_is_plain() {
        let checked = ["verify-full", "system"].map(|value| Some(value.to_owned()));
        assert_eq!(
            tls_options("url = 'postgres://db.example.org/app'").unwrap(),
            checked
        );
        assert_eq!(
            tls_options("url = 'postgres://localhost,db.example.org'").unwrap(),
            checked
        );
        assert_eq!(
            tls_options("url = 'postgres://127.0.0.1/app'").unwrap(),
            [None, None]
        );
        assert_eq!(
            tls_options("url = 'postgres://db.example.org'\nplain = true").unwrap(),
            [None, None]
        );
        let weak = tls_options("url = 'postgres://db.example.org?sslmode=require'");
        assert!(weak.unwrap_err().to_string().contains("plain = true"));
    }
}
