//! A query as a source, on each of the databases.

use serde_json::json;

use super::Feed;
use crate::support::servers::tcp_relay::{Fault, TcpRelay};
use crate::support::servers::{MariaDb, Postgres, Sqlite, Table};
use crate::support::{assert_contains, assert_has};

const STAFF: &str = "CREATE TABLE staff (id INTEGER, login VARCHAR(40), pay DECIMAL(8, 2), share DOUBLE PRECISION, hired DATE);
    INSERT INTO staff VALUES (7, 'Zoë, \"Z\"', 7.00, 7.0, '2024-01-05'), (8, NULL, 1500.50, 1e15, NULL), (9, '=1+1', 0, 0.25, NULL)";
const DIGITS: &str = "(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4
    UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)";

fn staff<T: Table>() -> (T, Feed) {
    let database = T::empty_database();
    database.sql(STAFF);
    let feed = Feed::new(&format!("url = '{}'", database.url()));
    (database, feed)
}

fn ask(feed: &Feed, params: &str, query: &str) {
    feed.define_source(params, &format!("query = {}", json!(query)));
}

/// A query that gives 10 to the power of `digits` rows.
fn many_rows(digits: usize) -> String {
    let tables = Vec::from_iter((0..digits).map(|number| format!("{DIGITS} t{number}")));
    format!(
        "SELECT t0.d + 100 AS id, 'some words to fill the row' AS words FROM {}",
        tables.join(", ")
    )
}

fn values_are_written_as_a_person_would<T: Table>() {
    let (_database, feed) = staff::<T>();
    let params = "lastnamecolumn = 'login'\nencoding = 'windows-1250'";
    ask(
        &feed,
        params,
        "SELECT * FROM staff ORDER BY id DESC -- everyone\n; -- the end",
    );
    let run = feed.assert_reads(3);
    assert_eq!(
        feed.input(&run),
        [
            "id,login,pay,share,hired",
            "9,'=1+1,0,0.25,",
            "8,,1500.5,1000000000000000,",
            "7,\"Zoë, \"\"Z\"\"\",7,7,2024-01-05"
        ]
    );
    for (last_name, id) in [("Zoë, \"Z\"", "7"), ("=1+1", "9")] {
        assert_eq!(
            feed.site.record("users", "lastName", last_name)["externalIds"][0]["id"],
            id
        );
    }
}

fn a_query_can_change_nothing<T: Table>() {
    let (database, feed) = staff::<T>();
    let copy = feed.site.path("copy.db");
    for query in [
        "DELETE FROM staff",
        "DELETE FROM staff RETURNING id",
        "DROP TABLE staff",
        "COMMIT; DELETE FROM staff",
        "WITH gone AS (DELETE FROM staff RETURNING id) SELECT * FROM gone",
        &format!("VACUUM INTO '{}'", copy.display()),
    ] {
        ask(&feed, "", query);
        feed.assert_fails(&["SOURCE_REFUSED", "the connection 'hr'"]);
    }
    assert_eq!(database.rows(&["id"], "staff"), ["7", "8", "9"]);
    assert!(!copy.exists());
}

fn an_empty_result_still_has_its_columns<T: Table>() {
    let (_database, feed) = staff::<T>();
    let task = "executor = 'users'\nparams.identifiercolumn = 'id'\n\
                source = { connection = 'hr', query = 'SELECT id, login FROM staff WHERE id < 0' }";
    feed.site.save_task("hr", task);
    assert_eq!(feed.input(&feed.assert_reads(0)), ["id,login"]);
}

/// `fails_late` is a value that the database cannot work out for the row with the id 9.
fn a_read_that_is_not_complete_archives_nobody<T: Table>(fails_late: &str) {
    let (_database, mut feed) = staff::<T>();
    ask(&feed, "", "SELECT id FROM staff");
    feed.assert_reads(3);
    ask(
        &feed,
        "",
        &format!("SELECT id, {fails_late} AS broken FROM staff"),
    );
    feed.assert_fails(&["SOURCE_REFUSED"]);
    ask(&feed, "", "SELECT id, nickname FROM staff");
    feed.assert_fails(&["SOURCE_REFUSED", "nickname"]);

    ask(&feed, "", &many_rows(8));
    feed.site = feed.site.with("LIMITS_INPUT_BYTES", 100_000);
    feed.assert_fails(&["INPUT_LIMIT", "limits.input_bytes"]);
    feed.site = feed
        .site
        .with("LIMITS_INPUT_BYTES", 1u64 << 40)
        .with("WEB_DOWNLOAD_TIME", "300ms");
    feed.assert_fails(&["INPUT_LIMIT", "web.download_time"]);
    feed.assert_nobody_is_archived(3);
}

fn a_connection_that_breaks_off_or_falls_silent_archives_nobody<T: Table>() {
    let (database, feed) = staff::<T>();
    ask(&feed, "", "SELECT id FROM staff");
    feed.assert_reads(3);
    let mut url: url::Url = database.url().parse().unwrap();
    let relay = TcpRelay::to(url.port().unwrap());
    url.set_port(Some(relay.port)).unwrap();
    ask(&feed, "", &many_rows(4));
    for (fault, timeout) in [
        (Fault::CutAfter(150_000), "30s"),
        (Fault::SilenceAfter(150_000), "1s"),
    ] {
        feed.connect(&format!("url = '{url}'\ntimeout = '{timeout}'"));
        relay.set(fault);
        feed.assert_fails(&["SOURCE_UNREACHABLE"]);
    }
    feed.assert_nobody_is_archived(3);
}

macro_rules! for_every_database {
    ($table:ty, $fails_late:expr $(, $ignore:meta)?) => {
        use super::*;

        #[test]
        $(#[$ignore])?
        fn values_are_written_as_a_person_would() {
            super::values_are_written_as_a_person_would::<$table>();
        }

        #[test]
        $(#[$ignore])?
        fn a_query_can_change_nothing() {
            super::a_query_can_change_nothing::<$table>();
        }

        #[test]
        $(#[$ignore])?
        fn an_empty_result_still_has_its_columns() {
            super::an_empty_result_still_has_its_columns::<$table>();
        }

        #[test]
        $(#[$ignore])?
        fn a_read_that_is_not_complete_archives_nobody() {
            super::a_read_that_is_not_complete_archives_nobody::<$table>($fails_late);
        }
    };
}

mod sqlite_once {
    for_every_database!(Sqlite, "json(CASE id WHEN 9 THEN '{' ELSE '1' END)");

    #[test]
    fn a_missing_file_is_not_made() {
        let feed = Feed::new("url = 'sqlite:what? #1.db'");
        ask(&feed, "", "SELECT 1 AS id");
        feed.assert_fails(&["SOURCE_UNREACHABLE", "no file"]);
        feed.site.write("what? #1.db", "");
        feed.assert_reads(1);
    }

    #[test]
    fn technical_accounts_and_the_directory_take_a_query() {
        let (_database, feed) = staff::<Sqlite>();
        let source = "[source]\nconnection = 'hr'\nquery = ";
        let task = format!(
            "executor = 'directory'\nparams.kind = 'groups'\n{source}\"SELECT id, 'Team ' || id AS name FROM staff\""
        );
        feed.site.save_task("hr", &task);
        feed.assert_reads(3);
        feed.site.record("groups", "name", "Team 8");

        let params =
            "params = { identifiercolumn = 'id', namecolumn = 'login', canoverwrite = true }";
        feed.site.save_task(
            "hr",
            &format!(
                "executor = 'technical-accounts'\n{params}\n{source}'SELECT id, login FROM staff'"
            ),
        );
        let run = feed.run();
        assert_eq!(
            (run.codes(), feed.input(&run)[0].as_str()),
            (vec!["SKIPPED"; 3], "id;login")
        );
    }

    #[test]
    fn a_draft_from_a_query_runs_as_it_is_written() {
        let (_database, feed) = staff::<Sqlite>();
        let query = "--source=query=SELECT id AS employee_id, 'u' || id AS username,\n hired AS hire_date FROM staff";
        let draft = feed
            .site
            .stdout(&["task", "draft", "--source=connection=hr", query]);
        feed.site.save_task("hr", &draft);
        feed.assert_reads(3);
        assert_eq!(
            feed.site.record("users", "username", "u7")["validFrom"],
            "2024-01-05"
        );
    }
}

/// These run with musterd on either database.
#[test]
fn apply_and_the_failed_rows_use_what_the_dry_run_has_read() {
    let (database, feed) = staff::<Sqlite>();
    ask(
        &feed,
        "emailcolumn = 'login'",
        "SELECT id, login FROM staff WHERE id < 9",
    );
    let dry = feed.site.outcome(&["task", "run", "hr", "--dry-run"]);
    database.sql("DROP TABLE staff");
    let applied = feed.site.outcome(&["run", "apply", dry.id()]);
    assert_eq!(applied.codes(), ["ERROR", "CREATED"]);
    assert_has(
        &applied.run["input"],
        json!({"name": "hr.csv", "sha256": dry.run["input"]["sha256"]}),
    );
    assert_contains(
        feed.site
            .stdout(&["run", "download", applied.id(), "failed"]),
        &["musterd_reason", "Zoë"],
    );
}

mod postgres_table {
    for_every_database!(Postgres, "1 / (9 - id)", ignore = "needs PostgreSQL");

    #[test]
    #[ignore = "needs PostgreSQL"]
    fn a_connection_that_breaks_off_or_falls_silent_archives_nobody() {
        super::a_connection_that_breaks_off_or_falls_silent_archives_nobody::<Postgres>();
    }

    #[test]
    #[ignore = "needs PostgreSQL"]
    fn its_own_types_are_text_and_a_function_cannot_write() {
        let (database, feed) = staff::<Postgres>();
        let query = "SELECT 1 AS id, ARRAY['Desk', 'A|B'] AS teams, true AS yes, TIMESTAMP '2024-01-05' AS hired, \
                     123456789012345678901234567890.0 AS long";
        ask(
            &feed,
            "groupscolumn = 'teams'\nvalidfromcolumn = 'hired'",
            query,
        );
        let run = feed.assert_reads(1);
        assert_eq!(
            feed.input(&run)[1],
            r#"1,"Desk|""A|B""",true,2024-01-05T00:00:00,123456789012345678901234567890"#
        );
        feed.site.record("groups", "name", "A|B");
        feed.site.record("users", "validFrom", "2024-01-05");

        database.sql(
            "CREATE FUNCTION wipe() RETURNS int AS 'DELETE FROM staff; SELECT 1' LANGUAGE sql",
        );
        ask(&feed, "", "SELECT wipe() AS id");
        feed.assert_fails(&["read-only"]);
    }

    #[test]
    #[ignore = "needs PostgreSQL"]
    fn a_timeout_does_not_wait_for_the_query() {
        let (database, feed) = staff::<Postgres>();
        feed.connect(&format!("url = '{}'\ntimeout = '1h'", database.url()));
        let source = "source = { connection = 'hr', query = 'SELECT 1 AS id, pg_sleep(3000)' }";
        feed.site.save_task(
            "hr",
            &format!(
                "executor = 'users'\ntimeout = '1s'\nparams.identifiercolumn = 'id'\n{source}"
            ),
        );
        feed.assert_fails(&["TIMEOUT"]);
    }
}

mod mariadb_once {
    for_every_database!(
        MariaDb,
        "(SELECT 1 FROM staff other WHERE other.id < staff.id)",
        ignore = "needs MariaDB"
    );

    #[test]
    #[ignore = "needs MariaDB"]
    fn a_connection_that_breaks_off_or_falls_silent_archives_nobody() {
        super::a_connection_that_breaks_off_or_falls_silent_archives_nobody::<MariaDb>();
    }

    #[test]
    #[ignore = "needs MariaDB"]
    fn a_result_that_the_server_cuts_short_fails_and_an_abandoned_query_is_killed() {
        let (database, feed) = staff::<MariaDb>();
        ask(&feed, "", "SELECT id FROM staff LIMIT ROWS EXAMINED 2");
        feed.assert_fails(&["SOURCE_REFUSED", "incomplete"]);

        feed.connect(&format!("url = '{}'\ntimeout = '2s'", database.url()));
        ask(
            &feed,
            "",
            "SELECT BENCHMARK(9000000000, MD5('abandoned')) AS id",
        );
        feed.assert_fails(&["SOURCE_UNREACHABLE"]);
        let running = "information_schema.processlist WHERE info LIKE 'SELECT BENCHMARK%'";
        crate::support::wait_until("the query has ended", || {
            database.rows(&["id"], running).is_empty()
        });
    }

    #[test]
    #[ignore = "needs MariaDB"]
    fn its_own_types_are_text() {
        let (database, feed) = staff::<MariaDb>();
        database.sql(
            "CREATE TABLE odd (id INT(5) ZEROFILL, yes BIT(1), never DATE, seen DATETIME(3), shift TIME, badge BINARY(2), share FLOAT);
             INSERT INTO odd VALUES (42, 1, '0000-00-00', '2024-01-05 08:30:10.250', '08:00', 0x00FF, 0.1)",
        );
        ask(&feed, "", "SELECT * FROM odd");
        assert_eq!(
            feed.input(&feed.assert_reads(1))[1],
            "00042,1,,2024-01-05T08:30:10.25,08:00:00,00ff,0.1"
        );
    }
}
