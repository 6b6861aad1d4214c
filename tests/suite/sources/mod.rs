//! SFTP and `[source]`, against real servers.

mod definitions_once;
mod ldap_once;
mod pages_once;
mod program_once;
mod queries;
mod sftp_once;

use serde_json::Value;

use crate::support::{Outcome, Site, text};

/// With no guard, only the failure of a read keeps half a list from archiving people.
const FULL_FEED: &str = r#"executor = "users"
guard.off = true
[params]
feed = "hr"
fullfeed = true
cancreate = true
canoverwrite = true
identifiercolumn = "id"
"#;

/// A site with the connection `hr`, and a full feed of the same name.
struct Feed {
    site: Site,
}

impl Feed {
    fn new(connection: &str) -> Self {
        let feed = Self { site: Site::new() };
        feed.connect(connection);
        feed
    }

    /// The settings may go on with other tables.
    fn connect(&self, settings: &str) {
        self.site.write(
            "config/musterd.toml",
            format!("[connections.hr]\n{settings}"),
        );
    }

    /// `rest` has further parameters, and then other tables.
    fn define(&self, rest: &str) {
        self.site.save_task("hr", &format!("{FULL_FEED}{rest}"));
    }

    fn define_source(&self, params: &str, source: &str) {
        self.define(&format!("{params}\n[source]\nconnection = 'hr'\n{source}"));
    }

    #[track_caller]
    fn run(&self) -> Outcome {
        self.site.outcome(&["task", "run", "hr"])
    }

    /// Asserts that a run succeeds with this many items.
    #[track_caller]
    fn assert_reads(&self, rows: usize) -> Outcome {
        let run = self.run();
        assert_eq!((run.exit, run.items.len()), (0, rows), "{:#}", run.run);
        run
    }

    /// Asserts that a run fails with these words, before it has decided anything about anyone.
    #[track_caller]
    fn assert_fails(&self, words: &[&str]) {
        let run = self.run();
        assert_eq!(
            (&run.run["input"], run.items.len()),
            (&Value::Null, 0),
            "{:#}",
            run.run
        );
        run.assert_failed(words);
    }

    #[track_caller]
    fn assert_nobody_is_archived(&self, users: usize) {
        let records = self.site.records("users");
        assert_eq!(
            Vec::from_iter(records.iter().map(|user| text(user, "status"))),
            vec!["active"; users]
        );
    }

    /// The lines of the run's stored input.
    fn input(&self, run: &Outcome) -> Vec<String> {
        let input = self.site.stdout(&["run", "download", run.id(), "input"]);
        input
            .trim_start_matches('\u{feff}')
            .lines()
            .map(str::to_owned)
            .collect()
    }
}
