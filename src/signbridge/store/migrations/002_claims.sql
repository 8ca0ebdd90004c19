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
