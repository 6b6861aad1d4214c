-- Times are milliseconds since 1970 (UTC). Columns marked JSON hold one JSON value as text.

CREATE TABLE tasks (
    name       TEXT COLLATE "C" PRIMARY KEY,
    version    INTEGER NOT NULL,
    definition TEXT NOT NULL, -- JSON
    paused     BOOLEAN NOT NULL,
    failing    BOOLEAN NOT NULL DEFAULT FALSE, -- as last told to its notify list
    overdue    BOOLEAN NOT NULL DEFAULT FALSE
);

-- Outlives its task, so that every run can show the version that it used.
CREATE TABLE task_versions (
    task       TEXT COLLATE "C" NOT NULL,
    version    INTEGER NOT NULL,
    definition TEXT NOT NULL, -- JSON
    saved_at   BIGINT NOT NULL,
    saved_by   TEXT NOT NULL,
    PRIMARY KEY (task, version)
);

-- What each task file said when it was last loaded.
CREATE TABLE task_files (
    task   TEXT COLLATE "C" NOT NULL,
    path   TEXT NOT NULL,
    digest TEXT NOT NULL,
    PRIMARY KEY (task, path)
);

CREATE TABLE triggers (
    id       BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    task     TEXT COLLATE "C" NOT NULL REFERENCES tasks (name),
    spec     TEXT NOT NULL, -- JSON
    follows  TEXT,
    next_due BIGINT,
    heard_at BIGINT -- of a watch that is not paused: when a file last came, or the watch began
);
CREATE INDEX triggers_by_task ON triggers (task);
CREATE INDEX triggers_by_due ON triggers (next_due) WHERE next_due IS NOT NULL;
CREATE INDEX triggers_by_leader ON triggers (follows) WHERE follows IS NOT NULL;
CREATE INDEX triggers_watching ON triggers (heard_at) WHERE heard_at IS NOT NULL;

-- Each version of a watched file that has been taken.
CREATE TABLE arrivals (
    task     TEXT COLLATE "C" NOT NULL,
    place    TEXT NOT NULL,
    stamp    TEXT NOT NULL,
    dry_run  BOOLEAN NOT NULL,
    run      BIGINT NOT NULL,
    moved_at BIGINT,
    PRIMARY KEY (task, place, stamp, dry_run)
);

-- The row is written before the pieces. Nothing refers to an input until it has them all.
CREATE TABLE inputs (
    sha256    TEXT PRIMARY KEY,
    bytes     BIGINT NOT NULL,
    stored_at BIGINT NOT NULL
);

CREATE TABLE input_pieces (
    sha256   TEXT NOT NULL,
    position INTEGER NOT NULL,
    data     BYTEA NOT NULL, -- zstd
    PRIMARY KEY (sha256, position)
);

CREATE TABLE runs (
    number       BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id           TEXT COLLATE "C" NOT NULL UNIQUE,
    task         TEXT COLLATE "C",
    task_version INTEGER,
    definition   TEXT NOT NULL, -- JSON
    feed         TEXT,
    lane         TEXT,
    state        TEXT NOT NULL,
    dry_run      BOOLEAN NOT NULL,
    started_by   TEXT NOT NULL,
    trigger_id   BIGINT,
    due_at       BIGINT,
    created_at   BIGINT NOT NULL,
    started_at   BIGINT,
    ended_at     BIGINT,
    input        TEXT,          -- JSON
    progress     TEXT NOT NULL, -- JSON
    wrote        BOOLEAN NOT NULL DEFAULT FALSE,
    error        TEXT,          -- JSON
    not_before   BIGINT,
    retried      INTEGER NOT NULL DEFAULT 0,
    rescued      INTEGER NOT NULL DEFAULT 0,
    epoch        INTEGER NOT NULL DEFAULT 0,
    worker       TEXT,
    lease_until  BIGINT,
    items        BIGINT NOT NULL DEFAULT 0, -- as in progress, for sums
    failures     BIGINT NOT NULL DEFAULT 0,
    rehearsal    BOOLEAN NOT NULL, -- its items changed nothing: a dry run, or one that the guard held
    held         BOOLEAN NOT NULL DEFAULT FALSE, -- BLOCKED, and nobody has decided yet
    scope        TEXT COLLATE "C",   -- what a full feed is the whole of, within its lane
    basis        TEXT,   -- JSON: the run that this one applies, approves or undoes
    purged       BOOLEAN NOT NULL DEFAULT FALSE
);
CREATE UNIQUE INDEX runs_once_per_slot ON runs (trigger_id, due_at) WHERE due_at IS NOT NULL;
CREATE UNIQUE INDEX runs_one_per_task ON runs (task) WHERE state = 'RUNNING';
CREATE UNIQUE INDEX runs_one_per_lane ON runs (lane) WHERE state = 'RUNNING';
CREATE INDEX runs_held ON runs (number) WHERE held;
CREATE INDEX runs_by_basis ON runs (basis) WHERE basis IS NOT NULL;
CREATE INDEX runs_by_state ON runs (state, number);
CREATE INDEX runs_by_task ON runs (task, number);
CREATE INDEX runs_by_task_and_state ON runs (task, state, number);

-- The run that each idempotency key has made.
CREATE TABLE requests (
    run BIGINT PRIMARY KEY REFERENCES runs (number) ON DELETE CASCADE,
    key TEXT COLLATE "C" NOT NULL UNIQUE
);

CREATE TABLE items (
    run      BIGINT NOT NULL,
    seq      BIGINT NOT NULL,
    file     TEXT, -- null: the run's input itself
    line     BIGINT,
    key      TEXT COLLATE "C",
    failed   BOOLEAN NOT NULL,
    code     TEXT NOT NULL,
    message  TEXT NOT NULL,
    warnings TEXT, -- JSON
    raw      TEXT,
    record   TEXT, -- the key of the record that the row is about, where its format reports that
    unusual  BOOLEAN NOT NULL, -- its code is not its run's usual one
    PRIMARY KEY (run, seq)
);
CREATE INDEX items_failed ON items (run, seq) WHERE failed;
CREATE INDEX items_failed_by_key ON items (key) WHERE failed;
CREATE INDEX items_unusual ON items (run, code, seq) WHERE unusual;

-- Items that are neither failed nor unusual are kept here instead, where a chunk has many.
CREATE TABLE item_blocks (
    run       BIGINT NOT NULL,
    first_seq BIGINT NOT NULL,
    last_seq  BIGINT NOT NULL,
    data      BYTEA NOT NULL, -- JSON lines in zstd
    PRIMARY KEY (run, last_seq)
);
ALTER TABLE item_blocks ALTER data SET STORAGE EXTERNAL;

-- The journal. `before` and `after` hold the fields that differ; null means no record.
CREATE TABLE changes (
    run      BIGINT NOT NULL,
    seq      BIGINT NOT NULL,
    position INTEGER NOT NULL,
    kind     SMALLINT NOT NULL,
    key      TEXT COLLATE "C" NOT NULL,
    at       BIGINT NOT NULL,
    file     TEXT, -- the item's, because a change is kept for longer
    line     BIGINT,
    before   TEXT, -- JSON
    after    TEXT, -- JSON
    removal  BOOLEAN NOT NULL, -- a live record was archived, deleted or erased
    PRIMARY KEY (run, seq, position)
);
CREATE INDEX changes_by_record ON changes (kind, key);

CREATE TABLE records (
    id    BIGINT PRIMARY KEY,
    kind  SMALLINT NOT NULL,
    key   TEXT COLLATE "C" NOT NULL,
    owner TEXT COLLATE "C",
    body  TEXT NOT NULL -- JSON
);
CREATE UNIQUE INDEX records_by_key ON records (kind, key);
CREATE INDEX records_by_owner ON records (owner, kind, id) WHERE owner IS NOT NULL;

-- Every other way to find a record. The primary key enforces the directory's uniqueness rules:
-- a value that may be shared has its record's id as its scope.
CREATE TABLE lookups (
    lookup SMALLINT NOT NULL,
    value  TEXT COLLATE "C" NOT NULL,
    scope  TEXT COLLATE "C" NOT NULL,
    record BIGINT NOT NULL,
    PRIMARY KEY (lookup, value, scope)
);

-- Kept apart from the records, so that no hash ever reaches the journal, a listing or an export.
CREATE TABLE passwords (
    record BIGINT PRIMARY KEY,
    hash   TEXT NOT NULL
);

CREATE TABLE nodes (
    name       TEXT COLLATE "C" PRIMARY KEY,
    started_at BIGINT NOT NULL,
    seen_until BIGINT NOT NULL,
    report     TEXT NOT NULL -- JSON
);

CREATE TABLE audit (
    seq     BIGINT PRIMARY KEY,
    at      BIGINT NOT NULL,
    actor   TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL,
    detail  TEXT NOT NULL -- JSON
);
CREATE INDEX audit_by_subject ON audit (subject);

-- The hash chain over items, changes and audit entries.
CREATE TABLE ledger (
    number    BIGINT PRIMARY KEY,
    at        BIGINT NOT NULL,
    stream    TEXT NOT NULL,
    run       BIGINT NOT NULL,
    first_seq BIGINT NOT NULL,
    last_seq  BIGINT NOT NULL,
    digest    BYTEA NOT NULL,
    hash      BYTEA NOT NULL,
    purged_by BIGINT,
    marks     BYTEA NOT NULL
);
CREATE INDEX ledger_by_run ON ledger (run, number);

CREATE TABLE tokens (
    name       TEXT COLLATE "C" PRIMARY KEY,
    role       TEXT NOT NULL,
    hash       TEXT NOT NULL UNIQUE,
    created_at BIGINT NOT NULL,
    created_by TEXT NOT NULL,
    expires_at BIGINT,
    revoked_at BIGINT
);

CREATE TABLE logins (
    name       TEXT COLLATE "C" PRIMARY KEY,
    role       TEXT NOT NULL,
    hash       TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    created_by TEXT NOT NULL
);

CREATE TABLE sessions (
    hash       TEXT PRIMARY KEY,
    login      TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- Attempts to sign in under a name since the last one that succeeded.
CREATE TABLE attempts (
    name       TEXT COLLATE "C" PRIMARY KEY,
    count      INTEGER NOT NULL,
    not_before BIGINT NOT NULL
);

CREATE TABLE outbox (
    id         BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    target     TEXT NOT NULL,
    confined   BOOLEAN NOT NULL,
    notice     TEXT NOT NULL, -- JSON
    attempts   INTEGER NOT NULL DEFAULT 0,
    next_try   BIGINT NOT NULL,
    last_error TEXT,
    refused    BOOLEAN NOT NULL DEFAULT FALSE
);
