//! The `command` executor.

mod lines_once;
mod stopping;

use crate::support::{Outcome, Site, text};

/// Prints an item with each of its arguments as the key.
const ITEM_FUNCTION: &str = r#"item() { for key; do echo "{\"key\": \"$key\"}"; done; }"#;

/// Defines the program `job` as this shell script, and the task `job`. `task` goes before its `[params]`.
fn define(site: &Site, script: &str, settings: &str, task: &str) {
    let script = site.write("job.sh", format!("{ITEM_FUNCTION}\n{script}"));
    site.write(
        "config/musterd.toml",
        format!("[programs.job]\ncommand = ['/bin/sh', '{script}']\n{settings}"),
    );
    site.save_task(
        "job",
        &format!("executor = 'command'\n{task}\nparams.program = 'job'"),
    );
}

#[track_caller]
fn run(site: &Site) -> Outcome {
    site.outcome(&["task", "run", "job"])
}

fn keys(site: &Site, id: &str) -> Vec<String> {
    let items = site.json(&["run", "items", id]);
    items
        .iter()
        .map(|item| text(item, "key").to_owned())
        .collect()
}

fn log(site: &Site, id: &str) -> String {
    site.stdout(&["run", "download", id, "log"])
}
