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
