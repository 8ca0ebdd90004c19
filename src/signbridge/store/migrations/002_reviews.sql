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
