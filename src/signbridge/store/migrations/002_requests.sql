ALTER TABLE requests ADD COLUMN account TEXT NOT NULL DEFAULT 'default';
ALTER TABLE requests ADD COLUMN dropped TEXT NOT NULL DEFAULT '[]';  -- JSON: a list of addresses
CREATE INDEX requests_by_file ON requests (sha256);

-- Entries whose comments say that they were sent. Only a proven claim sets requests.doc_id.
CREATE TABLE request_claims (
    doc_id INTEGER NOT NULL,
    entry_id TEXT NOT NULL,
    notebook TEXT NOT NULL,                 -- JSON: Notebook
    tree_path TEXT NOT NULL,
    said_at REAL,
    finding TEXT NOT NULL DEFAULT 'open',
    refusals INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (doc_id, entry_id)
) WITHOUT ROWID;

-- Format 1 linked a request on the word of a comment. Only its journal tells which ones it uploaded itself.
INSERT INTO request_claims (doc_id, entry_id, notebook, tree_path, said_at)
SELECT doc_id, entry_id, notebook, tree_path, sent_at FROM requests WHERE doc_id IS NOT NULL AND NOT EXISTS
    (SELECT 1 FROM journal WHERE journal.doc_id = requests.doc_id AND event = 'request.uploaded');
UPDATE requests SET doc_id = NULL, sha256 = '', sent_at = NULL WHERE doc_id IN (SELECT doc_id FROM request_claims);
