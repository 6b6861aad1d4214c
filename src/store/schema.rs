//! The tables as diesel sees them: one description for both databases. The migrations explain them.

use diesel::table;

table! {
    tasks (name) {
        name -> Text,
        version -> Integer,
        definition -> Text,
        paused -> Bool,
        failing -> Bool,
        overdue -> Bool,
        broken_watch -> Nullable<BigInt>,
    }
}

table! {
    task_versions (task, version) {
        task -> Text,
        version -> Integer,
        definition -> Text,
        saved_at -> BigInt,
        saved_by -> Text,
    }
}

table! {
    task_files (task, path) {
        task -> Text,
        path -> Text,
        digest -> Text,
    }
}

table! {
    triggers (id) {
        id -> BigInt,
        task -> Text,
        spec -> Text,
        follows -> Nullable<Text>,
        next_due -> Nullable<BigInt>,
        heard_at -> Nullable<BigInt>,
    }
}

table! {
    arrivals (task, place, stamp, dry_run) {
        task -> Text,
        place -> Text,
        stamp -> Text,
        dry_run -> Bool,
        run -> BigInt,
        moved_at -> Nullable<BigInt>,
    }
}

table! {
    inputs (sha256) {
        sha256 -> Text,
        bytes -> BigInt,
        stored_at -> BigInt,
    }
}

table! {
    input_pieces (sha256, position) {
        sha256 -> Text,
        position -> Integer,
        data -> Binary,
    }
}

// More columns of `runs`. They are declared apart, because a table of more than 32 columns makes
// diesel far slower to build.
table! {
    #[sql_name = "runs"]
    runs_extra (number) {
        number -> BigInt,
        basis_run -> Nullable<BigInt>,
        not_executed -> BigInt,
    }
}

table! {
    runs (number) {
        number -> BigInt,
        id -> Text,
        task -> Nullable<Text>,
        task_version -> Nullable<Integer>,
        definition -> Text,
        feed -> Nullable<Text>,
        lane -> Nullable<Text>,
        state -> Text,
        dry_run -> Bool,
        started_by -> Text,
        trigger_id -> Nullable<BigInt>,
        due_at -> Nullable<BigInt>,
        created_at -> BigInt,
        started_at -> Nullable<BigInt>,
        ended_at -> Nullable<BigInt>,
        input -> Nullable<Text>,
        progress -> Text,
        wrote -> Bool,
        error -> Nullable<Text>,
        not_before -> Nullable<BigInt>,
        retried -> Integer,
        rescued -> Integer,
        epoch -> Integer,
        worker -> Nullable<Text>,
        lease_until -> Nullable<BigInt>,
        items -> BigInt,
        failures -> BigInt,
        rehearsal -> Bool,
        held -> Bool,
        scope -> Nullable<Text>,
        basis -> Nullable<Text>,
        purged -> Bool,
    }
}

table! {
    items (run, seq) {
        run -> BigInt,
        seq -> BigInt,
        file -> Nullable<Text>,
        line -> Nullable<BigInt>,
        key -> Nullable<Text>,
        failed -> Bool,
        code -> Text,
        message -> Text,
        warnings -> Nullable<Text>,
        raw -> Nullable<Text>,
        record -> Nullable<Text>,
        unusual -> Bool,
    }
}

table! {
    item_blocks (run, last_seq) {
        run -> BigInt,
        first_seq -> BigInt,
        last_seq -> BigInt,
        data -> Binary,
    }
}

table! {
    changes (run, seq, position) {
        run -> BigInt,
        seq -> BigInt,
        position -> Integer,
        kind -> SmallInt,
        key -> Text,
        at -> BigInt,
        file -> Nullable<Text>,
        line -> Nullable<BigInt>,
        before -> Nullable<Text>,
        after -> Nullable<Text>,
        removal -> Bool,
    }
}

table! {
    records (id) {
        id -> BigInt,
        kind -> SmallInt,
        key -> Text,
        owner -> Nullable<Text>,
        body -> Text,
    }
}

table! {
    lookups (lookup, value, scope) {
        lookup -> SmallInt,
        value -> Text,
        scope -> Text,
        record -> BigInt,
    }
}

table! {
    links (connection, base, kind, key) {
        connection -> Text,
        base -> Text,
        kind -> SmallInt,
        key -> Text,
        remote_id -> Nullable<Text>,
        name -> Text,
        address -> Nullable<Text>,
        former_addresses -> Nullable<Text>,
        state -> Text,
        intent -> Nullable<Text>,
    }
}

table! {
    program_logs (run, start_offset) {
        run -> BigInt,
        start_offset -> BigInt,
        end_offset -> BigInt,
        text -> Text,
    }
}

table! {
    nodes (name) {
        name -> Text,
        started_at -> BigInt,
        seen_until -> BigInt,
        report -> Text,
    }
}

table! {
    audit (seq) {
        seq -> BigInt,
        at -> BigInt,
        actor -> Text,
        action -> Text,
        subject -> Text,
        detail -> Text,
    }
}

table! {
    #[sql_name = "ledger"]
    chain_links (number) {
        number -> BigInt,
        at -> BigInt,
        stream -> Text,
        run -> BigInt,
        first_seq -> BigInt,
        last_seq -> BigInt,
        digest -> Binary,
        hash -> Binary,
        marks -> Binary,
        purged_by -> Nullable<BigInt>,
    }
}

table! {
    tokens (name) {
        name -> Text,
        role -> Text,
        hash -> Text,
        created_at -> BigInt,
        created_by -> Text,
        expires_at -> Nullable<BigInt>,
        revoked_at -> Nullable<BigInt>,
    }
}

table! {
    outbox (id) {
        id -> BigInt,
        target -> Text,
        confined -> Bool,
        notice -> Text,
        attempts -> Integer,
        next_try -> BigInt,
        last_error -> Nullable<Text>,
        refused -> Bool,
    }
}

table! {
    passwords (record) {
        record -> BigInt,
        hash -> Text,
    }
}

table! {
    requests (run) {
        run -> BigInt,
        key -> Text,
    }
}

table! {
    logins (name) {
        name -> Text,
        role -> Text,
        hash -> Text,
        created_at -> BigInt,
        created_by -> Text,
    }
}

table! {
    sessions (hash) {
        hash -> Text,
        login -> Text,
        expires_at -> BigInt,
    }
}

table! {
    attempts (name) {
        name -> Text,
        count -> Integer,
        not_before -> BigInt,
    }
}

diesel::allow_tables_to_appear_in_same_query!(
    tasks, triggers, runs, items, changes, records, lookups
);
