//! An application's table of people, in each of the databases.

use std::collections::BTreeMap;
use std::process::Command;

use diesel::{Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

use super::{Account, Attribute, PASSWORD, Server, shared_server};
use crate::support::{DatabaseConnection, postgres_server};

const PEOPLE: &str = "CREATE TABLE people (
    login VARCHAR(40) PRIMARY KEY, last_name VARCHAR(40), title VARCHAR(40), note VARCHAR(40),
    boss VARCHAR(40), state VARCHAR(40), extra VARCHAR(40) CHECK (extra <> '#'))";

pub trait Table: Sized {
    fn empty_database() -> Self;
    fn url(&self) -> String;
    fn sql(&self, statements: &str);
    /// Each row of `SELECT {columns} FROM {table}`, with `|` between the columns and NULL as a blank.
    fn rows(&self, columns: &[&str], table: &str) -> Vec<String>;
}

impl<T: Table> Server for T {
    const EXECUTOR: &str = "provision-sql";
    const NAME: &str = "login";
    const HAS_LASTING_IDS: bool = false;

    fn start() -> Self {
        let database = Self::empty_database();
        database.sql(PEOPLE);
        database
    }

    fn connection(&self) -> String {
        format!("url = '{}'", self.url())
    }

    fn params(&self) -> String {
        "table = 'people'\nkeycolumn = 'login'".to_owned()
    }

    fn fields(&self) -> String {
        let fields = [
            ("login", "username"),
            ("last_name", "lastName"),
            ("title", "jobTitle"),
            ("boss", "manager.username"),
            ("state", "status"),
            ("extra", "attributes.extra"),
        ];
        fields
            .map(|(column, field)| format!("{column} = '{{{{ {field} }}}}'\n"))
            .concat()
    }

    fn accounts(&self) -> BTreeMap<String, Account> {
        let to_account = |row: &String| {
            let cells: Vec<String> = row.split('|').map(str::to_owned).collect();
            let [id, last_name, title, note, manager, state] = cells.try_into().unwrap();
            let account = Account {
                id: id.clone(),
                last_name,
                title,
                note,
                manager,
                has_access: state == "active",
            };
            (id, account)
        };
        let rows = self.rows(
            &["login", "last_name", "title", "note", "boss", "state"],
            "people",
        );
        rows.iter().map(to_account).collect()
    }

    fn add_account(&self, name: &str) {
        self.sql(&format!(
            "INSERT INTO people (login, last_name, state) VALUES ('{name}', 'Stranger', 'active')"
        ));
    }

    fn set(&self, name: &str, attribute: Attribute, value: &str) {
        let column = match attribute {
            Attribute::Title => "title",
            Attribute::Note => "note",
        };
        self.sql(&format!(
            "UPDATE people SET {column} = '{value}' WHERE login = '{name}'"
        ));
    }

    fn delete(&self, name: &str) {
        self.sql(&format!("DELETE FROM people WHERE login = '{name}'"));
    }
}

fn select_rows(mut conn: DatabaseConnection, columns: &[&str], table: &str) -> Vec<String> {
    let cells = columns
        .iter()
        .map(|column| format!("COALESCE(CAST({column} AS TEXT), '')"));
    conn.select_texts(&format!(
        "{} FROM {table} ORDER BY 1",
        Vec::from_iter(cells).join(" || '|' || ")
    ))
}

pub struct Sqlite(TempDir);

impl Sqlite {
    fn open(&self) -> DatabaseConnection {
        DatabaseConnection::Sqlite(
            SqliteConnection::establish(&self.url()["sqlite:".len()..]).unwrap(),
        )
    }
}

impl Table for Sqlite {
    fn empty_database() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn url(&self) -> String {
        format!("sqlite:{}/app.db", self.0.path().display())
    }

    fn sql(&self, statements: &str) {
        self.open().execute(statements).unwrap();
    }

    fn rows(&self, columns: &[&str], table: &str) -> Vec<String> {
        select_rows(self.open(), columns, table)
    }
}

fn new_database_name() -> String {
    format!("app_{}", uuid::Uuid::new_v4().simple())
}

/// A database on the suite's server, which is thrown away with that.
pub struct Postgres(String);

impl Postgres {
    fn open(&self) -> DatabaseConnection {
        DatabaseConnection::Postgres(PgConnection::establish(&self.url()).unwrap())
    }
}

impl Table for Postgres {
    fn empty_database() -> Self {
        let name = new_database_name();
        Self("postgres".to_owned()).sql(&format!("CREATE DATABASE {name}"));
        Self(name)
    }

    fn url(&self) -> String {
        format!("{}/{}", postgres_server().unwrap(), self.0)
    }

    fn sql(&self, statements: &str) {
        self.open().execute(statements).unwrap();
    }

    fn rows(&self, columns: &[&str], table: &str) -> Vec<String> {
        select_rows(self.open(), columns, table)
    }
}

pub struct MariaDb(String);

impl MariaDb {
    pub fn ca_file() -> String {
        format!("{}/ca.pem", shared_server("MUSTERD_TEST_MARIADB").0)
    }

    fn ask(&self, statements: &str) -> String {
        let (_, port) = shared_server("MUSTERD_TEST_MARIADB");
        let output = Command::new("mariadb")
            .args([
                "--no-defaults",
                "--host=127.0.0.1",
                "--user=sync",
                "--default-character-set=utf8mb4",
            ])
            .args([format!("--port={port}"), format!("--password={PASSWORD}")])
            .args([
                "--batch",
                "--raw",
                "--skip-column-names",
                "--execute",
                statements,
                &self.0,
            ])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }
}

impl Table for MariaDb {
    fn empty_database() -> Self {
        let name = new_database_name();
        Self("information_schema".to_owned()).sql(&format!("CREATE DATABASE {name}"));
        Self(name)
    }

    fn url(&self) -> String {
        let (_, port) = shared_server("MUSTERD_TEST_MARIADB");
        format!("mysql://sync:{PASSWORD}@127.0.0.1:{port}/{}", self.0)
    }

    fn sql(&self, statements: &str) {
        self.ask(statements);
    }

    fn rows(&self, columns: &[&str], table: &str) -> Vec<String> {
        let cells = Vec::from_iter(
            columns
                .iter()
                .map(|column| format!("COALESCE({column}, '')")),
        );
        let printed = self.ask(&format!(
            "SELECT CONCAT_WS('|', {}) FROM {table} ORDER BY 1",
            cells.join(", ")
        ));
        printed.lines().map(str::to_owned).collect()
    }
}
