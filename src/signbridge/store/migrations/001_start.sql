-- Times are Unix seconds. Columns marked JSON hold the fields of a class in signbridge.domain.

CREATE TABLE documents (
    id INTEGER PRIMARY KEY,
    listing TEXT NOT NULL,                  -- JSON: Document
    signatures TEXT NOT NULL DEFAULT '[]',  -- JSON: a list of Signature
    standing TEXT NOT NULL DEFAULT 'unchecked',
    created REAL NOT NULL,
    awaited INTEGER NOT NULL,               -- how many recipients have yet to sign
    words TEXT NOT NULL,                    -- what the status page searches, case-folded
    active_at REAL,                         -- when it was last created or signed
    check_at REAL                           -- when to ask for its signature list again
);
CREATE INDEX documents_by_standing ON documents (standing);
CREATE INDEX documents_by_age ON documents (created);
CREATE INDEX documents_awaited ON documents (created) WHERE awaited > 0;
CREATE INDEX documents_by_check ON documents (check_at);
CREATE INDEX documents_by_activity ON documents (active_at, check_at);

CREATE TABLE filings (
    doc_id INTEGER PRIMARY KEY,
    place TEXT NOT NULL,                    -- JSON: Place
    entry_id TEXT NOT NULL,
    version INTEGER NOT NULL,
    sha256 TEXT NOT NULL,
    size INTEGER NOT NULL,
    signatures INTEGER NOT NULL,
    url TEXT NOT NULL,
    filed_at REAL NOT NULL,
    mismatch INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    verified_at REAL
);
CREATE INDEX filings_by_entry ON filings (entry_id);
CREATE INDEX filings_by_verdict ON filings (verdict);
CREATE INDEX filings_by_time ON filings (filed_at);
CREATE INDEX filings_by_reading ON filings (verified_at);
CREATE INDEX filings_mismatched ON filings (doc_id) WHERE mismatch;

-- Folders and pages, under the names that we asked for. People may have renamed them since.
CREATE TABLE nodes (
    notebook_id TEXT NOT NULL,
    parent_id TEXT NOT NULL,
    name TEXT NOT NULL,
    is_page INTEGER NOT NULL,
    id TEXT NOT NULL,
    PRIMARY KEY (notebook_id, parent_id, name, is_page)
) WITHOUT ROWID;

CREATE TABLE jobs (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    doc_id INTEGER,
    priority INTEGER NOT NULL,
    details TEXT NOT NULL,                  -- JSON
    queued_at REAL NOT NULL,
    revision INTEGER NOT NULL DEFAULT 0,
    due REAL NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    parked INTEGER NOT NULL DEFAULT 0,
    trouble TEXT,                           -- why it last stopped: retrying, postponed, held or parked
    cause TEXT,
    advice TEXT,
    UNIQUE (kind, key)
);
CREATE INDEX jobs_in_order ON jobs (kind, parked, priority, due);
CREATE INDEX jobs_by_document ON jobs (doc_id);
CREATE INDEX jobs_in_trouble ON jobs (trouble) WHERE trouble IS NOT NULL;

-- Remote writes whose outcome is not recorded yet.
CREATE TABLE intents (scope TEXT PRIMARY KEY, details TEXT NOT NULL) WITHOUT ROWID;

-- The comments and notes that we wrote, by the key and checksum in their markers.
CREATE TABLE remarks (
    board TEXT NOT NULL,
    key TEXT NOT NULL,
    checksum TEXT NOT NULL,
    PRIMARY KEY (board, key)
) WITHOUT ROWID;

CREATE TABLE reviews (
    doc_id INTEGER PRIMARY KEY,
    stage TEXT NOT NULL DEFAULT 'new',
    reason TEXT NOT NULL DEFAULT '',
    copy TEXT,                              -- JSON: Copy
    entry_id TEXT,
    place TEXT,                             -- JSON: Place
    opened_at REAL,
    close_wanted INTEGER NOT NULL DEFAULT 0,
    export_id TEXT,
    notes INTEGER NOT NULL DEFAULT 0,
    notes_seen TEXT NOT NULL DEFAULT '',
    comments_seen TEXT NOT NULL DEFAULT ''
);
CREATE INDEX reviews_by_stage ON reviews (stage);

CREATE TABLE requests (
    entry_id TEXT PRIMARY KEY,
    notebook TEXT NOT NULL,                 -- JSON: Notebook
    tree_path TEXT NOT NULL,
    version INTEGER NOT NULL,
    doc_id INTEGER UNIQUE,
    sha256 TEXT NOT NULL,
    recipients TEXT NOT NULL,               -- JSON: a list of addresses
    sent_at REAL,
    homeless INTEGER NOT NULL
);

-- Cursors and other small values.
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- What is wrong with a service, a poll or the routes, as opposed to one job.
CREATE TABLE problems (
    key TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    cause TEXT NOT NULL,
    advice TEXT NOT NULL,
    since REAL NOT NULL
) WITHOUT ROWID;

CREATE TABLE journal (
    id INTEGER PRIMARY KEY,
    at REAL NOT NULL,
    doc_id INTEGER,
    entry_id TEXT,
    event TEXT NOT NULL,
    details TEXT NOT NULL                   -- JSON
);
CREATE INDEX journal_by_document ON journal (doc_id);
CREATE INDEX journal_by_entry ON journal (entry_id) WHERE doc_id IS NULL;
CREATE TRIGGER journal_is_never_changed BEFORE UPDATE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
CREATE TRIGGER journal_is_never_cut BEFORE DELETE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
