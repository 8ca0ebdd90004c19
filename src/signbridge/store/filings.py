"""The filings, and the folders and pages that hold them."""

from collections.abc import Iterable

from signbridge.domain.notebook import Filing, Node, Notebook, Verdict
from signbridge.store.codec import as_fields, dump, load_filing
from signbridge.store.database import Database


class FiledEntries:
    """A table with one notebook entry for each document: its filing, or the entry with its long-term file."""

    def __init__(self, db: Database, table: str) -> None:
        self._db, self._table = db, table

    async def get(self, doc_id: int) -> Filing | None:
        row = await self._db.one(f"SELECT * FROM {self._table} WHERE doc_id = ?", doc_id)
        return load_filing(row) if row else None

    async def among(self, ids: Iterable[int]) -> dict[int, Filing]:
        sql = f"SELECT * FROM {self._table} WHERE doc_id IN (SELECT value FROM json_each(?))"
        return {row["doc_id"]: load_filing(row) for row in await self._db.run(sql, dump(list(ids)))}

    async def in_entries(self, entry_ids: Iterable[str]) -> dict[str, Filing]:
        sql = f"SELECT * FROM {self._table} WHERE entry_id IN (SELECT value FROM json_each(?))"
        return {row["entry_id"]: load_filing(row) for row in await self._db.run(sql, dump(list(entry_ids)))}

    async def save(self, filing: Filing) -> None:
        row = as_fields(filing) | {"place": dump(filing.place)}
        await self._db.insert(self._table, row, if_present="REPLACE")

    async def due_for_read_back(self, before: float, limit: int) -> list[int]:
        """Those last read before then, and those that were missing or unreadable, which can end with no report."""
        sql = f"SELECT doc_id FROM {self._table} WHERE {{}} ORDER BY verified_at LIMIT ?"
        stale = await self._db.run(sql.format("verified_at < ?"), before, limit)
        unseen = await self._db.run(sql.format("verdict IN ('missing', 'unreadable')"), limit)
        return [row["doc_id"] for row in (*stale, *unseen)]

    async def judged(self, verdict: Verdict) -> list[int]:
        return [row[0] for row in await self._db.run(f"SELECT doc_id FROM {self._table} WHERE verdict = ?", verdict)]


class Filings(FiledEntries):
    def __init__(self, db: Database) -> None:
        super().__init__(db, "filings")

    async def proven(self, doc_id: int) -> Filing | None:
        """The filing, unless only its marker says that it holds the document."""
        filing = await self.get(doc_id)
        return filing if filing and filing.is_proven else None

    async def entries_of(self, doc_id: int) -> set[str]:
        """The entry that is proven to hold a document, and those on signed pages that held it before."""
        sql = """SELECT entry_id FROM filings WHERE doc_id = ?1 AND origin != 'claimed' UNION SELECT entry_id
                 FROM journal WHERE doc_id = ?1 AND event IN ('document.filed', 'document.continued')"""
        return {row["entry_id"] for row in await self._db.run(sql, doc_id)}

    async def after(self, doc_id: int, limit: int = 500) -> list[Filing]:
        """The next batch, in order of id."""
        sql = "SELECT * FROM filings WHERE doc_id > ? ORDER BY doc_id LIMIT ?"
        return [load_filing(row) for row in await self._db.run(sql, doc_id, limit)]

    async def forget_claimed(self, doc_id: int) -> None:
        await self._db.run("DELETE FROM filings WHERE doc_id = ? AND origin = 'claimed'", doc_id)

    async def examined_in_vain(self, doc_id: int, now: float) -> None:
        """Paperless does not have the document, so its claim stays unverified until the next read-back."""
        await self._db.run("UPDATE filings SET verified_at = ? WHERE doc_id = ? AND origin = 'claimed'", now, doc_id)

    async def unexamined(self) -> list[int]:
        """Claims that have no job, and have not been examined or could not be read. Unsigned documents are left out."""
        sql = """SELECT doc_id FROM filings LEFT JOIN documents ON id = doc_id
                 WHERE origin = 'claimed' AND documents.signatures IS NOT '[]'
                 AND (verdict = 'unreadable' OR (verdict = 'unverified' AND verified_at IS NULL))
                 AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.doc_id = filings.doc_id)"""
        return [row["doc_id"] for row in await self._db.run(sql)]

    async def is_known_to_be_ours(self, filing: Filing) -> bool:
        """Whether this database wrote the entry, or adopted it under a release that asks for proof."""
        sql = """SELECT 1 FROM journal WHERE doc_id = ? AND entry_id = ?
                 AND (event IN ('document.filed', 'document.updated', 'document.repaired')
                      OR (event = 'document.adopted' AND json_extract(details, '$.origin') = 'ours'))"""
        return bool(await self._db.one(sql, filing.doc_id, filing.entry_id))

    async def any_before(self, time: float) -> bool:
        return bool(await self._db.one("SELECT 1 FROM filings WHERE filed_at <= ? LIMIT 1", time))

    async def newest_on_each_page(self, notebook: Notebook, before: float, limit: int) -> list[Filing]:
        sql = """SELECT doc_id, max(filed_at) AS newest FROM filings
                 WHERE filed_at <= ? AND json_extract(place, '$.notebook.id') = ?
                 GROUP BY json_extract(place, '$.path') ORDER BY newest DESC LIMIT ?"""
        ids = [row["doc_id"] for row in await self._db.run(sql, before, notebook.id, limit)]
        found = await self.among(ids)
        return [found[doc_id] for doc_id in ids if doc_id in found]

    async def on_pages(self, page_ids: Iterable[str]) -> list[int]:
        sql = "SELECT doc_id FROM filings WHERE json_extract(place, '$.page_id') IN (SELECT value FROM json_each(?))"
        return [row["doc_id"] for row in await self._db.run(sql, dump(list(page_ids)))]

    async def mismatched(self) -> list[int]:
        return [row["doc_id"] for row in await self._db.run("SELECT doc_id FROM filings WHERE mismatch")]

    async def counts(self) -> dict[str, int]:
        found = await self._db.tally("SELECT verdict, count(*) FROM filings GROUP BY verdict")
        return {each.value: found.get(each, 0) for each in Verdict if each != Verdict.NOT_YET_FILED}

    async def count_between(self, start: float, end: float) -> int:
        (row,) = await self._db.run("SELECT count(*) FROM filings WHERE filed_at >= ? AND filed_at < ?", start, end)
        return int(row[0])


class Nodes:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def find(self, notebook: Notebook, parent_id: str, name: str, *, is_page: bool) -> str | None:
        sql = "SELECT id FROM nodes WHERE (notebook_id, parent_id, name, is_page) = (?, ?, ?, ?)"
        row = await self._db.one(sql, notebook.id, parent_id, name, is_page)
        return row["id"] if row else None

    async def remember(self, notebook: Notebook, parent_id: str, node: Node) -> None:
        sql = "REPLACE INTO nodes VALUES (?, ?, ?, ?, ?)"
        await self._db.run(sql, notebook.id, parent_id, node.name, node.is_page, node.id)

    async def is_known(self, notebook: Notebook, node_id: str) -> bool:
        return bool(await self._db.one("SELECT 1 FROM nodes WHERE notebook_id = ? AND id = ?", notebook.id, node_id))

    async def forget(self, notebook: Notebook, *node_ids: str) -> None:
        sql = "DELETE FROM nodes WHERE notebook_id = ? AND id IN (SELECT value FROM json_each(?))"
        await self._db.run(sql, notebook.id, dump(node_ids))
