-- How far a job's last failure reaches (a Reach), and the notebook, user or step that it points at.
ALTER TABLE jobs ADD COLUMN reach INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN scope TEXT;
CREATE INDEX jobs_by_scope ON jobs (scope) WHERE scope IS NOT NULL;

-- The document (a number) or the entry (text) that a problem is about, if it is about one.
ALTER TABLE problems ADD COLUMN about;
