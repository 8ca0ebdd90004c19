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
