//! Files over SFTP.

use std::fs;
use std::process::Command;
use std::time::{Duration, SystemTime};

use super::Feed;
use crate::support::servers::tcp_relay::{Fault, TcpRelay};
use crate::support::servers::{PASSWORD, Sftp};
use crate::support::{assert_contains, wait_until};

/// The server's files are those in the site's folder `remote`.
fn connect(feed: &Feed, port: u16, settings: &str) -> String {
    feed.connect(&format!("url = 'sftp://127.0.0.1:{port}'\n{settings}"));
    format!(
        "sftp://127.0.0.1:{port}{}",
        feed.site.path("remote").display()
    )
}

fn trusting(server: &Sftp) -> String {
    format!(
        "{}host_key = '{}'\n",
        server.credentials(),
        server.host_key("ed25519")
    )
}

fn set_age(path: &str, hours: u64) {
    let time = SystemTime::now() - Duration::from_secs(3600 * hours);
    fs::File::open(path).unwrap().set_modified(time).unwrap();
}

fn names_in(feed: &Feed, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(feed.site.path(folder)).into_iter().flatten();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
#[ignore = "needs OpenSSH"]
fn a_pattern_takes_the_newest_finished_file_and_never_an_older_one() {
    let server = Sftp::openssh();
    let feed = Feed::new("");
    let remote = connect(&feed, server.port(), &trusting(&server));
    feed.define(&format!("importFile = '{remote}/hr #?*'"));
    feed.assert_fails(&["SOURCE_UNREACHABLE", "no such file or folder"]);

    set_age(&feed.site.write("remote/hr #9.csv", "id\nold\n"), 5);
    let target = feed.site.write("elsewhere.csv", "id\nnew\n");
    set_age(&target, 2);
    let newest = feed.site.path("remote/hr #1 é%20.csv");
    std::os::unix::fs::symlink(target, &newest).unwrap();
    feed.site.write("remote/hr #2.csv.filepart", "id\n");
    feed.site.write("remote/hr #3/inner.csv", "id\n");
    let run = feed.assert_reads(1);
    assert_eq!(
        (&run.items[0]["key"], &run.run["input"]["name"]),
        (&"new".into(), &"hr #1 é%20.csv".into())
    );
    assert_contains(
        feed.site
            .stdout(&["task", "draft", &format!("{remote}/hr*.csv")]),
        &[&format!("{remote}/hr*.csv")],
    );

    fs::remove_file(newest).unwrap();
    assert_contains(&feed.run().run["error"], &["STALE"]);
    feed.define(&format!("importFile = '{remote}/staff*'"));
    feed.assert_fails(&["no file matches"]);
}

#[test]
#[ignore = "needs OpenSSH"]
fn only_a_known_host_key_is_accepted_in_whatever_form_it_is_given() {
    let server = Sftp::openssh();
    let other = Sftp::openssh();
    let feed = Feed::new("");
    feed.site.write("remote/hr.csv", "id\n1\n");
    let trust = |settings: &str| {
        connect(
            &feed,
            server.port(),
            &format!("{}{settings}", server.credentials()),
        )
    };
    feed.define(&format!("importFile = '{}/hr.csv'", trust("")));
    let fingerprint = server.fingerprint("ed25519");
    feed.assert_fails(&["SOURCE_REFUSED", &fingerprint, "not known"]);

    let host = format!("[127.0.0.1]:{}", server.port());
    let known_hosts =
        |lines: String| format!("known_hosts = '{}'", feed.site.write("known_hosts", lines));
    let own_key = server.host_key("ed25519");
    for (lines, words) in [
        (
            format!("{host} {}", other.host_key("ed25519")),
            "has changed",
        ),
        (
            format!("[127.0.0.1]:9 {own_key}\n#{host} {own_key}"),
            "not known",
        ),
        (format!("{host} {own_key}\n@revoked * {own_key}"), "revoked"),
    ] {
        trust(&known_hosts(lines));
        feed.assert_fails(&["SOURCE_REFUSED", &fingerprint, words]);
    }
    trust(&format!("host_key = '{}'", other.fingerprint("ed25519")));
    feed.assert_fails(&[&fingerprint, "has changed"]);

    for key_type in ["ed25519", "ecdsa"] {
        trust(&format!("host_key = '{}'", server.fingerprint(key_type)));
        feed.assert_reads(1);
        trust(&known_hosts(format!(
            "{host} {}\n",
            server.host_key(key_type)
        )));
        feed.assert_reads(1);
    }
    let hashed = Command::new("ssh-keygen")
        .arg("-Hf")
        .arg(feed.site.path("known_hosts"))
        .output()
        .unwrap();
    assert!(hashed.status.success());
    let lines = fs::read_to_string(feed.site.path("known_hosts")).unwrap();
    trust(&known_hosts(format!(
        "nonsense\n@cert-authority * {own_key}\n{lines}"
    )));
    assert_contains(
        feed.site.stdout(&["connection", "test", "hr"]),
        &["an SFTP server", &server.fingerprint("ecdsa")],
    );
}

#[test]
#[ignore = "needs OpenSSH"]
fn a_key_may_have_a_passphrase() {
    let server = Sftp::openssh();
    let feed = Feed::new("");
    let mut encrypt = Command::new("ssh-keygen");
    encrypt
        .args(["-p", "-a", "1", "-P", "", "-N", PASSWORD, "-f"])
        .arg(server.key_file("client"));
    assert!(encrypt.output().unwrap().status.success());
    connect(
        &feed,
        server.port(),
        &format!("{}password = 'Wrong.pass'", trusting(&server)),
    );
    assert_contains(
        feed.site.fails(&["connection", "test", "hr"], 1),
        &["passphrase"],
    );
    connect(
        &feed,
        server.port(),
        &format!("{}password = '{PASSWORD}'", trusting(&server)),
    );
    feed.site.stdout(&["connection", "test", "hr"]);
}

#[test]
#[ignore = "needs AsyncSSH"]
fn a_password_is_sent_in_the_way_that_the_server_asks_for() {
    for method in ["password", "keyboard-interactive"] {
        let server = Sftp::with_password(method);
        let feed = Feed::new("");
        feed.site.write("remote/hr.csv", "id\n1\n");
        let sign_in = |password: &str| {
            let settings = format!(
                "username = 'hr'\npassword = '{password}'\nhost_key = '{}'",
                server.fingerprint("rsa")
            );
            connect(&feed, server.port(), &settings)
        };
        feed.define(&format!("importFile = '{}/hr.csv'", sign_in("Wrong.pass")));
        feed.assert_fails(&["SOURCE_REFUSED", "username and password"]);
        sign_in(PASSWORD);
        feed.assert_reads(1);
    }
}

#[test]
#[ignore = "needs OpenSSH"]
fn a_transfer_that_breaks_off_archives_nobody() {
    let server = Sftp::openssh();
    let relay = TcpRelay::to(server.port());
    let mut feed = Feed::new("");
    let remote = connect(&feed, relay.port, &trusting(&server));
    let rows = (0..20).map(|id| format!("{id},{}\n", "x".repeat(20_000)));
    feed.site.write(
        "remote/hr.csv",
        format!("id,note\n{}", String::from_iter(rows)),
    );
    feed.define(&format!("importFile = '{remote}/hr.csv'"));
    feed.assert_reads(20);

    relay.set(Fault::CutAfter(200_000));
    feed.assert_fails(&["SOURCE_UNREACHABLE", "broke off"]);
    relay.set(Fault::SilenceAfter(200_000));
    connect(
        &feed,
        relay.port,
        &format!("{}timeout = '1h'", trusting(&server)),
    );
    let task = format!(
        "executor = 'users'\ntimeout = '1s'\nparams = {{ identifiercolumn = 'id', importFile = '{remote}/hr.csv' }}"
    );
    feed.site.save_task("impatient", &task);
    feed.site
        .outcome(&["task", "run", "impatient"])
        .assert_failed(&["TIMEOUT"]);
    connect(
        &feed,
        relay.port,
        &format!("{}timeout = '2s'", trusting(&server)),
    );
    feed.assert_fails(&["SOURCE_UNREACHABLE", "timeout of 2s"]);
    feed.site = feed.site.with("LIMITS_INPUT_BYTES", 100_000);
    feed.assert_fails(&["INPUT_LIMIT"]);
    feed.assert_nobody_is_archived(20);
}

#[test]
#[ignore = "needs OpenSSH"]
fn a_watch_takes_each_marked_file_once_and_puts_it_away() {
    let server = Sftp::openssh();
    let feed = Feed::new("");
    let remote = connect(&feed, server.port(), &trusting(&server));
    feed.define(&format!(
        "[[triggers]]\nwatch = '{remote}'\nmarker = '.done'\nmove = true"
    ));
    feed.site.write("remote/unmarked.csv", "id\n9\n");
    feed.site
        .write("remote/done/good.csv", "from an earlier night");
    for (name, content) in [("good", "id\n1\n"), ("bad", "name\nAnn\n")] {
        feed.site.write(&format!("remote/{name}.csv"), content);
        feed.site.write(&format!("remote/{name}.done"), "");
    }
    let _daemons = [feed.site.serve(), feed.site.serve()];
    wait_until("the files are put away", || {
        names_in(&feed, "remote") == ["done", "failed", "unmarked.csv"]
    });
    assert_eq!(names_in(&feed, "remote/failed"), ["bad.csv"]);
    assert_eq!(names_in(&feed, "remote/done").len(), 2);
    assert_eq!(feed.site.runs("hr").len(), 2);
}

#[test]
#[ignore = "needs OpenSSH"]
fn an_export_makes_its_folder_and_replaces_its_file() {
    let server = Sftp::openssh();
    let feed = Feed::new("");
    let remote = connect(&feed, server.port(), &trusting(&server));
    let task = format!(
        "executor = 'export'\nparams = {{ kind = 'groups', exportFile = '{remote}/out/groups.csv' }}"
    );
    feed.site.save_task("out", &task);
    feed.site.stdout(&["task", "run", "out", "--dry-run"]);
    assert!(!feed.site.path("remote").exists());
    for name in ["Desk", "Ops"] {
        feed.site
            .load(serde_json::json!({"groups": [{"id": name, "name": name}]}));
        feed.site.stdout(&["task", "run", "out"]);
        assert_contains(
            fs::read_to_string(feed.site.path("remote/out/groups.csv")).unwrap(),
            &[name],
        );
        assert_eq!(names_in(&feed, "remote/out"), ["groups.csv"]);
    }
}
