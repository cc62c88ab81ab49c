-- Format 3 adds a run's way to the plant: 0 waiting, 1 being sent, 2 stored there. Any change makes it wait again.
ALTER TABLE runs ADD COLUMN forwarded INTEGER NOT NULL DEFAULT 0;
-- Of the run's bundle, as it was sent or received.
ALTER TABLE runs ADD COLUMN sha256 TEXT;
CREATE INDEX runs_waiting ON runs (key) WHERE forwarded != 2;
CREATE INDEX runs_by_machine ON runs (site, machine, started_at_ns);

CREATE TRIGGER run_closed AFTER UPDATE OF complete, cause ON runs
WHEN NEW.complete != OLD.complete OR NEW.cause IS NOT OLD.cause BEGIN
    UPDATE runs SET forwarded = 0, sha256 = NULL WHERE key = NEW.key;
END;
CREATE TRIGGER record_added AFTER INSERT ON records BEGIN
    UPDATE runs SET forwarded = 0, sha256 = NULL WHERE key = NEW.run AND (forwarded != 0 OR sha256 IS NOT NULL);
END;
CREATE TRIGGER file_added AFTER INSERT ON files BEGIN
    UPDATE runs SET forwarded = 0, sha256 = NULL WHERE key = NEW.run;
END;
CREATE TRIGGER verdict_added AFTER INSERT ON inspections BEGIN
    UPDATE runs SET forwarded = 0, sha256 = NULL WHERE key = NEW.run;
END;

-- `store` is this store's id, and `plant` that of the store that the runs were sent to.
CREATE TABLE ids (name TEXT PRIMARY KEY, id TEXT NOT NULL) STRICT;
INSERT INTO ids VALUES ('store', lower(hex(randomblob(16))));
