-- What a run's program has written besides its items. Only the log's start and end are kept.
CREATE TABLE program_logs (
    run          BIGINT NOT NULL REFERENCES runs (number) ON DELETE CASCADE,
    start_offset BIGINT NOT NULL, -- in bytes, within the whole log
    end_offset   BIGINT NOT NULL,
    text         TEXT NOT NULL,   -- whole lines
    PRIMARY KEY (run, start_offset)
);
