---- Translation

-- JSON: the templates and values of the cause and the advice, so that they can be shown in another language.
ALTER TABLE jobs ADD COLUMN messages TEXT;
ALTER TABLE problems ADD COLUMN messages TEXT;

---- Search

-- The names, organisations and company codes in each filed file's signatures, as they are written there.
CREATE TABLE signer_words (doc_id INTEGER PRIMARY KEY, words TEXT);
CREATE VIEW signer_words_of_verdicts AS SELECT doc_id, (
    SELECT group_concat(printf('%s %s %s', json_extract(value, '$.signer'), json_extract(value, '$.organisation'),
                               json_extract(value, '$.company_code')), ' ') FROM json_each(verdicts)
) AS words FROM signature_verdicts;
INSERT INTO signer_words SELECT * FROM signer_words_of_verdicts;
CREATE TRIGGER signer_words_follow_verdicts AFTER INSERT ON signature_verdicts
BEGIN
    DELETE FROM signer_words WHERE doc_id = new.doc_id;
    INSERT INTO signer_words SELECT * FROM signer_words_of_verdicts WHERE doc_id = new.doc_id;
END;

---- Requests

-- The columns are the fields of domain.signing.requests.Request.
ALTER TABLE requests ADD COLUMN caption TEXT NOT NULL DEFAULT '';
ALTER TABLE requests ADD COLUMN seen_version INTEGER NOT NULL DEFAULT 0;
ALTER TABLE requests ADD COLUMN is_late INTEGER NOT NULL DEFAULT 0;
UPDATE requests SET seen_version = version;

---- Long-term evidence

-- The timestamps and revocation answers that were collected for a document: a signatures.long_term.Proof, in zlib.
CREATE TABLE proofs (doc_id INTEGER PRIMARY KEY, proof BLOB NOT NULL);

-- How far each filing's evidence has come. The columns are the fields of domain.evidence.records.Coverage.
CREATE TABLE coverage (
    doc_id INTEGER PRIMARY KEY,
    state TEXT NOT NULL,
    note TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    filing_sha256 TEXT NOT NULL,
    settings TEXT NOT NULL,
    due_at REAL,
    deadline REAL,
    waiting_since REAL,
    waits_for TEXT NOT NULL,
    pause REAL NOT NULL,
    messages TEXT
);
CREATE INDEX coverage_by_state ON coverage (state);
CREATE INDEX coverage_by_due_time ON coverage (due_at);

-- The entries that hold the long-term files. The columns are those of `filings`.
CREATE TABLE long_term_entries (
    doc_id INTEGER PRIMARY KEY,
    place TEXT NOT NULL,
    entry_id TEXT NOT NULL,
    version INTEGER NOT NULL,
    sha256 TEXT NOT NULL,
    size INTEGER NOT NULL,
    signatures INTEGER NOT NULL,
    url TEXT NOT NULL,
    filed_at REAL NOT NULL,
    mismatch INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    verified_at REAL,
    origin TEXT NOT NULL
);
CREATE INDEX long_term_entries_by_entry ON long_term_entries (entry_id);
CREATE INDEX long_term_entries_by_verdict ON long_term_entries (verdict);
CREATE INDEX long_term_entries_by_reading ON long_term_entries (verified_at);

-- Entries that look like a document's long-term file, and are not proven to be.
CREATE TABLE long_term_claims (
    doc_id INTEGER NOT NULL,
    entry_id TEXT NOT NULL,
    claim TEXT NOT NULL,                    -- JSON: LongTermClaim
    PRIMARY KEY (doc_id, entry_id)
) WITHOUT ROWID;
CREATE INDEX long_term_claims_by_entry ON long_term_claims (entry_id);


---- Validity

-- How many of the file's signatures were valid, and how many invalid, when it was judged.
ALTER TABLE signature_verdicts ADD COLUMN valid INTEGER NOT NULL DEFAULT 0;
ALTER TABLE signature_verdicts ADD COLUMN invalid INTEGER NOT NULL DEFAULT 0;
-- When the first of the valid ones stops being valid. It is set to 0 when the trust list changes.
ALTER TABLE signature_verdicts ADD COLUMN valid_until REAL;
-- The earliest date among the valid ones.
ALTER TABLE signature_verdicts ADD COLUMN provable_until REAL;
UPDATE signature_verdicts SET invalid = broken WHERE broken > 0;
DROP INDEX signature_verdicts_counted;
CREATE INDEX signature_verdicts_counted
    ON signature_verdicts (broken, unchecked, untrusted, intact, trusted, valid, invalid, valid_until);
CREATE INDEX signature_verdicts_by_end ON signature_verdicts (valid_until) WHERE valid_until IS NOT NULL;
