//! Another program's MySQL or MariaDB database.

use mysql_async::prelude::Queryable;
use mysql_async::{Conn, DriverError, Error, OptsBuilder, Params, SslOpts, Value};
use percent_encoding::percent_decode_str;
use url::Url;

use super::{Driver, Parameters, RowVisitor, SqlError};
use crate::clock::Span;
use crate::connect::deadline::{block_on, within_timeout};
use crate::connect::http::is_loopback;
use crate::connect::{ConnectError, Connection, root_cause, tls};
use crate::interrupt::Interrupt;

const DEFAULT_PORT: u16 = 3306;
const ACCESS_DENIED: u16 = 1045;
/// Too many connections, a shutdown, a lock that was not given, a deadlock, a server that is
/// read-only, and a query or connection that was killed.
const PASSING_FAULTS: [u16; 7] = [1040, 1053, 1205, 1213, 1290, 1317, 1927];

/// Outside strict mode, the server cuts a value that is too long and reports success.
const SETTINGS: &str =
    "SET NAMES utf8mb4, sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')";

pub(super) struct MysqlDriver {
    /// It is `None` only while the driver is dropped.
    conn: Option<Conn>,
    timeout: Span,
    interrupt: Interrupt,
}

fn tls_options(url: &Url, connection: &Connection) -> Result<Option<SslOpts>, ConnectError> {
    if connection.plain || (is_loopback(url) && connection.ca_file.is_none()) {
        return Ok(None);
    }
    let extra = tls::extra_certificates(connection)?;
    let mut roots = Vec::from_iter(extra.iter().map(|certificate| certificate.to_vec().into()));
    roots.extend(openssl_probe::probe().cert_file.map(Into::into));
    Ok(Some(
        SslOpts::default()
            .with_root_certs(roots)
            .with_disable_built_in_roots(true),
    ))
}

impl From<Error> for SqlError {
    fn from(error: Error) -> Self {
        if let Some(refusal) = tls::certificate_refusal(&error) {
            return refusal.into();
        }
        match error {
            Error::Server(error) if PASSING_FAULTS.contains(&error.code) => {
                ConnectError::unreachable(error.message).into()
            }
            Error::Server(error) if error.code == ACCESS_DENIED => Self::Refused(format!(
                "{}. Check the connection's username and password",
                error.message
            )),
            Error::Server(error) => Self::Refused(error.message),
            Error::Driver(DriverError::NoClientSslFlagFromServer) => ConnectError::refused(
                "it does not offer TLS. Turn that on at the server, or set plain = true",
            )
            .into(),
            Error::Io(_) | Error::Driver(DriverError::ConnectionClosed) => {
                ConnectError::unreachable(root_cause(&error)).into()
            }
            _ => ConnectError::refused(root_cause(&error)).into(),
        }
    }
}

fn to_params(parameters: Parameters) -> Params {
    Vec::from_iter(parameters.iter().map(|&text| Value::from(text))).into()
}

fn to_text(value: Value) -> Option<String> {
    match value {
        Value::NULL => None,
        Value::Bytes(bytes) => Some(String::from_utf8_lossy(&bytes).into_owned()),
        other => Some(other.as_sql(true)),
    }
}

impl MysqlDriver {
    pub(super) fn connect(url: &Url, connection: &Connection) -> Result<Self, ConnectError> {
        if url.query().is_some() {
            return Err(ConnectError::refused("a mysql:// url takes no options"));
        }
        let database = percent_decode_str(url.path().trim_matches('/')).decode_utf8_lossy();
        let options = OptsBuilder::default()
            .ip_or_hostname(url.host_str().unwrap_or_default().trim_matches(['[', ']']))
            .tcp_port(url.port().unwrap_or(DEFAULT_PORT))
            .user(connection.username.as_deref())
            .pass(connection.password.reveal())
            .db_name(Some(database).filter(|name| !name.is_empty()))
            .ssl_opts(tls_options(url, connection)?)
            .prefer_socket(false)
            .client_found_rows(true)
            .setup(vec![SETTINGS]);
        let connecting = within_timeout(connection.timeout, Conn::new(options));
        let conn = block_on(&connection.interrupt, connecting)??.map_err(SqlError::from)?;
        Ok(Self {
            conn: Some(conn),
            timeout: connection.timeout,
            interrupt: connection.interrupt.clone(),
        })
    }

    pub(super) fn run<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Conn) -> Result<T, SqlError>,
    ) -> Result<T, SqlError> {
        let conn = self.conn.as_mut().ok_or(ConnectError::Interrupted)?;
        block_on(&self.interrupt, work(conn))?
    }
}

impl Driver for MysqlDriver {
    fn execute_script(&mut self, sql: &str) -> Result<(), SqlError> {
        let timeout = self.timeout;
        self.run(async |conn| Ok(within_timeout(timeout, conn.query_drop(sql)).await??))
    }

    fn execute(&mut self, sql: &str, parameters: Parameters) -> Result<u64, SqlError> {
        let timeout = self.timeout;
        self.run(async |conn| {
            within_timeout(timeout, conn.exec_drop(sql, to_params(parameters))).await??;
            Ok(conn.affected_rows())
        })
    }

    fn query(
        &mut self,
        sql: &str,
        parameters: Parameters,
        visit: RowVisitor,
    ) -> Result<(), SqlError> {
        let timeout = self.timeout;
        self.run(async |conn| {
            let mut rows =
                within_timeout(timeout, conn.exec_iter(sql, to_params(parameters))).await??;
            while let Some(row) = within_timeout(timeout, rows.next()).await?? {
                let values = row.unwrap_raw().into_iter();
                if !visit(values.map(|value| value.and_then(to_text)).collect()) {
                    break;
                }
            }
            Ok(())
        })
    }

    fn begin(&mut self) -> Result<(), SqlError> {
        self.execute_script("BEGIN")
    }
}

/// The library can close a connection only inside the runtime. A failure to do so loses nothing.
impl Drop for MysqlDriver {
    fn drop(&mut self) {
        if let Some(conn) = self.conn.take() {
            let closing = within_timeout(Span::seconds(1), conn.disconnect());
            block_on(&Interrupt::default(), closing).ok();
        }
    }
}
