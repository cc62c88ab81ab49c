-- Format 2 adds the files of a run, each in parts that follow one another.
CREATE TABLE files (
    run    INTEGER NOT NULL REFERENCES runs (key),
    name   TEXT NOT NULL,
    length INTEGER NOT NULL, -- of the whole file
    start  INTEGER NOT NULL,
    part   BLOB NOT NULL,
    PRIMARY KEY (run, name, start)
) STRICT;
