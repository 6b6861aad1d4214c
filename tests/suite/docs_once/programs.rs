//! Runs the two scripts on the page of the `command` executor.

use std::time::{Duration, SystemTime};

use super::*;

#[test]
#[ignore = "needs Python"]
fn the_example_script_and_its_python_twin_do_the_same() {
    let page = Page::named("docs/executors/command.md");
    assert_eq!(
        page.blocks("sh")[0],
        markdown::read("tasks/data/compress-exports.sh").trim_end()
    );
    for is_python in [false, true] {
        let site = Site::new();
        site.stdout(&["init"]);
        site.stdout(&["task", "apply", "tasks/compress-exports.toml"]);
        if is_python {
            let python = std::env::var("MUSTERD_TEST_PYTHON").unwrap();
            site.write("tasks/data/compress-exports.sh", page.blocks("python")[0]);
            site.write(
                "config/musterd.toml",
                page.blocks("toml")[0].replace("/bin/sh", &python),
            );
        }
        site.write("exports/new.csv", "");
        let old = std::fs::File::open(site.write("exports/old \"\\.csv", "")).unwrap();
        old.set_modified(SystemTime::now() - Duration::from_secs(40 * 86_400))
            .unwrap();
        for (flags, is_compressed) in [(&["--dry-run"][..], false), (&[], true)] {
            let run = site.outcome(&[&["task", "run", "compress-exports"], flags].concat());
            assert_eq!(run.codes(), ["TOO_NEW", "COMPRESSED"], "{:#}", run.run);
            assert_eq!(run.items[1]["key"], "old \"\\.csv");
            assert_eq!(site.path("exports/old \"\\.csv.gz").exists(), is_compressed);
        }
    }
}
