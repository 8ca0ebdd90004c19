---- Verdicts on signatures

-- What the verifier found in each filed file. A filing with no row here has not been judged yet.
CREATE TABLE signature_verdicts (
    doc_id INTEGER PRIMARY KEY,
    sha256 TEXT NOT NULL,                   -- of the file that was judged
    trust_list TEXT NOT NULL,               -- names the authorities that were trusted then
    intact INTEGER NOT NULL,                -- these five count its signatures
    broken INTEGER NOT NULL,
    unchecked INTEGER NOT NULL,
    trusted INTEGER NOT NULL,
    untrusted INTEGER NOT NULL,
    verdicts TEXT NOT NULL                  -- JSON: a list of SignatureVerdict, with no tax number
);
CREATE INDEX signature_verdicts_counted ON signature_verdicts (broken, unchecked, untrusted, intact, trusted);
CREATE INDEX signature_verdicts_by_trust_list ON signature_verdicts (trust_list);

-- A verdict is about some bytes, so it goes when the filing no longer stands for them.
CREATE TRIGGER signature_verdicts_follow_new_filings AFTER INSERT ON filings
BEGIN DELETE FROM signature_verdicts WHERE doc_id = new.doc_id AND sha256 != new.sha256; END;
CREATE TRIGGER signature_verdicts_follow_changed_filings AFTER UPDATE OF sha256 ON filings
BEGIN DELETE FROM signature_verdicts WHERE doc_id = new.doc_id AND sha256 != new.sha256; END;
CREATE TRIGGER signature_verdicts_follow_dropped_filings AFTER DELETE ON filings
BEGIN DELETE FROM signature_verdicts WHERE doc_id = old.doc_id; END;

---- Claims to a filing

-- Why we take an entry for a document's: 'ours', 'theirs' or only 'claimed'.
ALTER TABLE filings ADD COLUMN origin TEXT NOT NULL DEFAULT 'ours';
CREATE INDEX filings_claimed ON filings (verdict) WHERE origin = 'claimed';

-- Attachments that may hold a document, and are not proven to.
CREATE TABLE claims (
    entry_id TEXT NOT NULL UNIQUE,
    doc_id INTEGER,                         -- the document that its marker names
    page_id TEXT,                           -- set if its page has been read
    is_marked INTEGER NOT NULL,
    size INTEGER NOT NULL,
    filename TEXT NOT NULL,
    claim TEXT NOT NULL                     -- JSON: Claim
);
CREATE INDEX claims_by_document ON claims (doc_id, is_marked, size);
CREATE INDEX claims_by_page ON claims (page_id, doc_id, filename) WHERE page_id IS NOT NULL;

-- Format 1 adopted an entry on its marker alone. Unless it has written to the entry since, that is a claim.
UPDATE filings SET origin = 'claimed', version = 0, verified_at = iif(verdict = 'intact', NULL, verified_at),
    verdict = iif(verdict = 'intact', 'unverified', verdict)
WHERE version = 0 OR 'document.adopted' = (
    SELECT event FROM journal WHERE journal.doc_id = filings.doc_id
    AND event IN ('document.adopted', 'document.filed', 'document.updated', 'document.repaired')
    ORDER BY id DESC LIMIT 1
);
INSERT OR IGNORE INTO claims SELECT entry_id, doc_id, NULL, 1, size, '', json_object(
    'entry_id', entry_id, 'place', json(place), 'size', size, 'url', url, 'created', filed_at, 'doc_id', doc_id,
    'signatures', signatures, 'sha256', sha256, 'is_marked', json('true'), 'is_inherited', json('true')
) FROM filings WHERE origin = 'claimed';

---- The reach of a fault, and dismissals

-- The notebook, user or step that a job's last failure points at, and how surely (a Doubt).
ALTER TABLE jobs ADD COLUMN doubt INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN scope TEXT;
CREATE INDEX jobs_by_scope ON jobs (scope) WHERE scope IS NOT NULL;

-- The document (a number) or the entry (text) that a problem is about, if it is about one.
ALTER TABLE problems ADD COLUMN about;

CREATE INDEX journal_dismissals ON journal (id) WHERE event = 'item.dismissed';

---- Requests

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

---- Reviews

ALTER TABLE reviews ADD found_closed INTEGER NOT NULL DEFAULT 0;

-- What bore a copy tag in A.nnotate when this process first looked. These are claims.
CREATE TABLE tagged_copies (
    doc_id INTEGER NOT NULL,
    copy TEXT NOT NULL,                     -- JSON: Copy
    is_named INTEGER NOT NULL,
    is_closed INTEGER NOT NULL,
    UNIQUE (doc_id, copy)
);

-- The entries that have been seen with an export marker. These are claims too.
CREATE TABLE claimed_exports (
    doc_id INTEGER NOT NULL,
    entry_id TEXT NOT NULL,
    user TEXT NOT NULL,
    PRIMARY KEY (doc_id, entry_id)
) WITHOUT ROWID;

-- These were closed on the word of a comment, which anyone could have typed. They are looked at again.
UPDATE reviews SET stage = 'new', reason = '' WHERE stage = 'closed' AND copy IS NULL;

---- The local copy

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
    ON CONFLICT (kind, key) DO UPDATE SET revision = revision + 1;
END;
