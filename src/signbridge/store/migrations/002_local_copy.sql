-- The folders of the local copy. The columns are the fields of domain.local_copy.Copied.
CREATE TABLE local_copies (
    doc_id INTEGER PRIMARY KEY,
    folder TEXT NOT NULL,
    filed TEXT NOT NULL DEFAULT '',
    signed TEXT NOT NULL DEFAULT '{}',      -- JSON
    seal TEXT NOT NULL DEFAULT '',
    told TEXT NOT NULL DEFAULT '',
    written_at REAL NOT NULL DEFAULT 0
);

-- A sheet tells its document's journal, so each new step queues a look at it (50 is Priority.IDLE).
CREATE TRIGGER local_copies_follow_the_journal AFTER INSERT ON journal
WHEN new.event NOT LIKE 'job.%' AND new.event NOT LIKE 'copy.%'
    AND EXISTS (SELECT 1 FROM facts WHERE key = 'local-copy-dir')
    AND EXISTS (SELECT 1 FROM filings WHERE doc_id = new.doc_id)
BEGIN
    INSERT INTO jobs (kind, key, doc_id, priority, details, queued_at) VALUES ('copy', new.doc_id, new.doc_id, 50, '{}', new.at)
    ON CONFLICT DO UPDATE SET revision = revision + 1;
END;
