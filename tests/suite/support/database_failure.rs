//! Makes the database fail at a chosen point, as a crash or a full disk would.

use super::Site;

impl Site {
    /// Makes each `event` on the table, such as `DELETE`, fail with this message.
    pub fn inject_database_failure(&self, event: &str, table: &str, message: &str) {
        self.inject_failure(event, table, "raise_exception", message);
    }

    /// Makes each `event` on the table fail as it would on a full disk.
    pub fn inject_full_disk(&self, event: &str, table: &str) {
        // PostgreSQL's message may be in any language. SQLite has only its message.
        let message = if self.is_postgres() {
            "kein Platz"
        } else {
            "database or disk is full"
        };
        self.inject_failure(event, table, "disk_full", message);
    }

    /// `condition` is PostgreSQL's name for an error code.
    fn inject_failure(&self, event: &str, table: &str, condition: &str, message: &str) {
        let trigger = format!("CREATE TRIGGER refusal BEFORE {event} ON {table} FOR EACH ROW");
        let statements = if self.is_postgres() {
            format!(
                "CREATE FUNCTION refusal() RETURNS trigger AS $$
                     BEGIN RAISE {condition} USING MESSAGE = '{message}'; END
                 $$ LANGUAGE plpgsql;
                 {trigger} EXECUTE FUNCTION refusal()"
            )
        } else {
            format!("{trigger} BEGIN SELECT RAISE(ABORT, '{message}'); END")
        };
        self.sql(&statements);
    }

    /// Lets runs save this many checkpoints, and makes each later one fail.
    pub fn fail_after_checkpoints(&self, count: usize) {
        self.sql(
            "CREATE TABLE IF NOT EXISTS checkpoints (number INTEGER); DELETE FROM checkpoints",
        );
        let trigger = "CREATE TRIGGER refusal BEFORE UPDATE OF items ON runs FOR EACH ROW";
        let add = "INSERT INTO checkpoints VALUES (1)";
        let is_over = format!("(SELECT count(*) FROM checkpoints) > {count}");
        self.sql(&if self.is_postgres() {
            format!(
                "CREATE FUNCTION refusal() RETURNS trigger AS $$
                     BEGIN {add}; IF {is_over} THEN RAISE 'crash'; END IF; RETURN NEW; END
                 $$ LANGUAGE plpgsql;
                 {trigger} EXECUTE FUNCTION refusal()"
            )
        } else {
            format!("{trigger} BEGIN {add}; SELECT RAISE(ABORT, 'crash') WHERE {is_over}; END")
        });
    }

    pub fn remove_database_failure(&self) {
        if self.is_postgres() {
            self.sql("DROP FUNCTION refusal CASCADE");
        } else {
            self.sql("DROP TRIGGER refusal");
        }
    }
}
