//! A program's output as a source.

use super::Feed;
use crate::support::{Site, assert_contains};

fn program(site: &Site, script: &str, settings: &str) {
    let script = site.write("export.sh", script);
    site.write(
        "config/musterd.toml",
        format!("[programs.export]\ncommand = ['/bin/sh', '{script}']\n{settings}"),
    );
}

fn feed(source: &str) -> Feed {
    let feed = Feed { site: Site::new() };
    feed.define(&format!("[source]\nprogram = 'export'\n{source}"));
    feed
}

#[test]
fn its_output_is_the_file_only_if_it_exits_with_0() {
    let mut feed = feed("");
    program(
        &feed.site,
        "echo working >&2; printf 'id\\n1\\n2\\n' | gzip",
        "",
    );
    feed.assert_reads(2);

    feed.site
        .env
        .insert("HR_KEY".to_owned(), "Hr.secret".to_owned());
    feed.site = feed.site.with("LIMITS_INPUT_BYTES", 100_000);
    for (rest, settings, words) in [
        (
            "echo \"$KEY was refused\" >&2; exit 1",
            "env.KEY = 'env:HR_KEY'",
            ["PROGRAM_FAILED", "exited with 1", "*** was refused"],
        ),
        ("kill -9 $$", "", ["PROGRAM_FAILED", "signal 9", "'export'"]),
        (
            "(sleep 600; echo 2) &",
            "",
            ["PROGRAM_FAILED", "children", "not used"],
        ),
        ("yes 2", "", ["INPUT_LIMIT", "limits.input_bytes", "export"]),
        (
            "sleep 600",
            "stall_time = '300ms'",
            ["SOURCE_UNREACHABLE", "silent", "300ms"],
        ),
        (
            "",
            "folder = 'nowhere'",
            ["SOURCE_REFUSED", "nowhere", "does not exist"],
        ),
    ] {
        program(&feed.site, &format!("printf 'id\\n1\\n'; {rest}"), settings);
        feed.assert_fails(&words);
    }
    feed.site = feed.site.with("WEB_DOWNLOAD_TIME", "300ms");
    program(&feed.site, "yes still working >&2", "");
    feed.assert_fails(&["INPUT_LIMIT", "web.download_time"]);
    feed.assert_nobody_is_archived(2);
}

#[test]
fn it_can_decrypt_a_fetched_file_whose_age_still_counts() {
    let feed = feed("file = 'drop/hr-*.txt'");
    program(&feed.site, "tr a-z n-za-m", "");
    feed.site.write("defs/drop/hr-1.txt", "vq\nnaa\n");
    let run = feed.assert_reads(1);
    assert_eq!(
        (&run.items[0]["key"], &run.run["input"]["name"]),
        (&"ann".into(), &"hr-1.txt".into())
    );

    std::fs::remove_file(feed.site.path("defs/drop/hr-1.txt")).unwrap();
    let older = std::fs::File::create(feed.site.write("defs/drop/hr-0.txt", "")).unwrap();
    std::io::Write::write_all(&mut &older, b"vq\nob\n").unwrap();
    older
        .set_modified(std::time::SystemTime::now() - std::time::Duration::from_secs(86_400))
        .unwrap();
    assert_contains(&feed.run().run["error"], &["STALE"]);
}
