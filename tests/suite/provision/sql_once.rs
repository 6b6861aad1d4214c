//! What differs between the databases: types, collations and constraints.

use serde_json::json;

use super::{ANN, BO, Setup, code, item};
use crate::support::assert_contains;
use crate::support::servers::{MariaDb, Server, Sqlite, Table};

/// Also used for PostgreSQL, whose tests must be in a module of their own.
pub fn typed_columns_are_written_once<T: Table>(time_type: &str, quote: char) {
    let setup = Setup::<T>::new();
    let odd_name = format!("{quote}odd {quote}{quote} name; --{quote}");
    setup.server.sql(&format!(
        "CREATE TABLE typed (id INTEGER PRIMARY KEY, is_on BOOLEAN, pay NUMERIC(8, 2), born DATE, until {time_type} NULL,
         code CHAR(5), short VARCHAR(4) CHECK (LENGTH(short) <= 4), {odd_name} VARCHAR(9) NOT NULL)"
    ));
    let fields = json!({
        "id": "{{ key }}", "is_on": "{{ enabled }}", "pay": "7.50", "born": "{{ dateOfBirth }}",
        "until": "2027-01-31T10:00:00+01:00", "code": "ab", "short": "{{ username }}",
        format!("odd {quote} name; --"): "{{ jobTitle }}",
    });
    let params = json!({"connection": "target", "table": "typed", "keycolumn": "ID", "cancreate": true, "canoverwrite": true});
    let task = json!({"executor": "provision-sql", "params": params, "fields": fields});
    setup
        .site
        .save_task("push", &toml::to_string(&task).unwrap());
    setup.site.load(json!({"users": [
        {"id": "007", "username": "ann", "dateOfBirth": "1990-02-03"},
        {"id": "8", "username": "too long"},
    ]}));
    assert_eq!(setup.run().codes(), ["CREATED", "ERROR"]);
    assert_eq!(
        setup.server.rows(&["id", "born", "short"], "typed"),
        ["7|1990-02-03|ann"]
    );
    assert_eq!(setup.run().codes(), ["UNCHANGED", "ERROR"]);
}

pub fn a_deferred_constraint_fails_only_its_row<T: Table>() {
    let setup = Setup::<T>::new();
    setup.server.sql(
        "CREATE TABLE titles (name VARCHAR(40) PRIMARY KEY); INSERT INTO titles VALUES ('Clerk');
         ALTER TABLE people ADD COLUMN job VARCHAR(40) REFERENCES titles DEFERRABLE INITIALLY DEFERRED",
    );
    setup.define("", "job = '{{ jobTitle }}'");
    setup.staff(&[ANN, BO, "3;cy;Oz;Clerk"]);
    assert_eq!(setup.run().codes(), ["CREATED", "ERROR", "CREATED"]);
    assert_eq!(setup.account_names(), ["ann", "cy"]);
}

#[test]
fn typed_columns_in_sqlite() {
    typed_columns_are_written_once::<Sqlite>("DATETIME", '`');
}

#[test]
#[ignore = "needs MariaDB"]
fn typed_columns_in_mariadb() {
    typed_columns_are_written_once::<MariaDb>("TIMESTAMP", '`');
}

#[test]
fn a_deferred_constraint_in_sqlite() {
    a_deferred_constraint_fails_only_its_row::<Sqlite>();
}

#[test]
#[ignore = "needs MariaDB"]
fn keys_collide_as_the_column_compares_them() {
    let mariadb = Setup::<MariaDb>::new();
    mariadb.server.add_account("ZOE ");
    mariadb.staff(&["1;zoë", "2;renée", "3;renee"]);
    let run = mariadb.push();
    assert_eq!(run.codes(), ["ERROR", "CREATED", "ERROR"]);
    assert_contains(&item(&run, "zoë")["message"], &["is taken"]);

    let sqlite = Setup::<Sqlite>::new();
    sqlite.server.add_account("ANN");
    sqlite.staff(&[ANN]);
    assert_eq!(sqlite.push().codes(), ["CREATED"]);
}

#[test]
fn a_key_that_several_rows_have_changes_none_of_them() {
    let setup = Setup::<Sqlite>::new();
    setup
        .server
        .sql("CREATE TABLE loose AS SELECT * FROM people");
    setup.define("table = 'loose'", "");
    setup.staff(&[ANN]);
    setup.run();
    setup.server.sql("INSERT INTO loose SELECT * FROM loose");
    setup.staff(&["1;ann;Other"]);
    let run = setup.run();
    assert_eq!(code(&run, "ann"), "ERROR");
    assert_contains(&item(&run, "ann")["message"], &["matched 2 rows"]);
    assert_eq!(setup.server.rows(&["last_name"], "loose"), ["Lee", "Lee"]);
}

#[test]
fn a_missing_file_is_made_only_from_a_schema_file_and_only_by_a_real_run() {
    let setup = Setup::<Sqlite>::new();
    setup.staff(&[ANN]);
    setup.connect("url = 'sqlite:new/app.db'");
    setup.run().assert_failed(&["there is no file"]);
    setup.site.write(
        "app.sql",
        "CREATE TABLE people (login, last_name, title, boss, state, extra)",
    );
    setup.connect("url = 'sqlite:new/app.db'\nschema_file = 'app.sql'");
    assert_eq!(setup.dry_run().codes(), ["CREATED"]);
    assert!(!setup.site.path("new").exists());
    assert_eq!(setup.run().codes(), ["CREATED"]);
    setup.assert_nothing_to_change();
}

#[test]
fn values_of_a_unique_column_are_swapped_in_sqlite() {
    super::assert_unique_values_are_swapped::<Sqlite>();
}

#[test]
#[ignore = "needs MariaDB"]
fn values_of_a_unique_column_are_swapped_in_mariadb() {
    super::assert_unique_values_are_swapped::<MariaDb>();
}
