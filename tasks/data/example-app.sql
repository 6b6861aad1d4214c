-- The table of an imaginary application. Its users choose their own theme, which musterd leaves alone.
CREATE TABLE users (
    login      TEXT PRIMARY KEY,
    full_name  TEXT NOT NULL,
    email      TEXT,
    department TEXT,
    manager    TEXT,
    teams      TEXT,
    active     BOOLEAN NOT NULL,
    theme      TEXT NOT NULL DEFAULT 'light'
);
