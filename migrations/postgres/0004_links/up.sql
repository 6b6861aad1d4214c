-- Ties a record to its account or group in a target.
CREATE TABLE links (
    connection       TEXT COLLATE "C" NOT NULL,
    base             TEXT COLLATE "C" NOT NULL, -- the base DN, table or SCIM endpoint
    kind             SMALLINT NOT NULL,
    key              TEXT COLLATE "C" NOT NULL,
    remote_id        TEXT COLLATE "C", -- null: the account is about to be made, or is gone
    name             TEXT NOT NULL, -- the record's username or name at its last run
    address          TEXT,          -- how groups referred to the account at its last run, if not by its id
    former_addresses TEXT,          -- JSON: how groups may still refer to the account after renames
    state            TEXT NOT NULL, -- JSON
    intent           TEXT,          -- JSON: a write that may have been sent, and is not logged yet
    PRIMARY KEY (connection, base, kind, key)
);
CREATE UNIQUE INDEX links_by_remote_id ON links (connection, base, kind, remote_id) WHERE remote_id IS NOT NULL;
CREATE INDEX links_by_record ON links (kind, key);
