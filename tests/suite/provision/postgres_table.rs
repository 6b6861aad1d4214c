//! A table in PostgreSQL, beyond what holds for every target.

use super::{ANN, Setup, sql_once};
use crate::support::servers::{PASSWORD, Postgres, Table};
use crate::support::{OwnPostgres, Site, assert_contains};

#[test]
#[ignore = "needs PostgreSQL"]
fn typed_columns_are_written_only_by_the_first_run() {
    sql_once::typed_columns_are_written_once::<Postgres>("TIMESTAMPTZ", '"');
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_deferred_constraint_fails_only_its_row() {
    sql_once::a_deferred_constraint_fails_only_its_row::<Postgres>();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_table_in_another_schema_is_found_and_a_domain_cuts_no_value() {
    let setup = Setup::<Postgres>::new();
    setup.server.sql(
        "CREATE SCHEMA app; ALTER TABLE people SET SCHEMA app;
         CREATE DOMAIN short AS VARCHAR(4); ALTER TABLE app.people ALTER title TYPE short",
    );
    setup.define("table = 'app.people'", "");
    setup.staff(&[ANN, "2;bo;Ek;Cook"]);
    assert_eq!(setup.run().codes(), ["ERROR", "CREATED"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_password_and_the_certificate_are_checked() {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let server = OwnPostgres::new();
    server.sql(&format!("CREATE ROLE sync LOGIN PASSWORD '{PASSWORD}'"));
    server.write("server.crt", &made.cert.pem());
    server.write("server.key", &made.signing_key.serialize_pem());
    server.set("ssl", "on");
    server.write("pg_hba.conf", "hostssl all sync 127.0.0.1/32 scram-sha-256");
    server.stop("fast");
    server.start();

    let site = Site::new();
    let connect = |password: &str, authority: String| {
        site.write("ca.pem", authority);
        let url = server.url_of("postgres");
        site.write("config/musterd.toml", format!("[connections.app]\nurl = '{url}'\nusername = 'sync'\npassword = '{password}'\nca_file = 'ca.pem'"));
    };
    let test = ["connection", "test", "app"];
    connect(PASSWORD, made.cert.pem());
    assert_contains(site.stdout(&test), &["PostgreSQL", "as sync"]);
    connect("wrong", made.cert.pem());
    assert_contains(
        site.fails(&test, 1),
        &["Check the connection's username and password"],
    );
    connect(
        PASSWORD,
        rcgen::generate_simple_self_signed(["other".to_owned()])
            .unwrap()
            .cert
            .pem(),
    );
    assert_contains(
        site.fails(&test, 1),
        &["certificate verify failed", "ca_file"],
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn values_of_a_unique_column_are_swapped() {
    super::assert_unique_values_are_swapped::<Postgres>();
}
