"""Attachments that may hold a document, and are not proven to."""

import json

from signbridge.domain.archive.claims import Claim
from signbridge.store.codec import dump, load
from signbridge.store.database import Database


class Claims:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, entry_id: str) -> Claim | None:
        return next(iter(await self._where("entry_id = ?", entry_id)), None)

    async def naming(self, doc_id: int) -> list[Claim]:
        return await self._where("doc_id = ?", doc_id)

    async def cut_short(self, sizes: range) -> list[Claim]:
        """Those whose marker was cut off before the document's id."""
        where = "doc_id IS NULL AND is_marked = 1 AND size BETWEEN ? AND ?"
        return await self._where(where, sizes.start, sizes.stop)

    async def on_page(self, page_id: str, filename: str) -> list[Claim]:
        """Those that name no document, and those with this file name."""
        return await self._where("page_id = ? AND (doc_id IS NULL OR filename = ?)", page_id, filename)

    async def save(self, claim: Claim) -> None:
        await self._db.run(
            """INSERT INTO claims VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (entry_id) DO UPDATE
               SET (doc_id, page_id, is_marked, size, filename, claim) = (?2, ?3, ?4, ?5, ?6, ?7)""",
            *(claim.entry_id, claim.doc_id, claim.place.page_id or None, claim.is_marked, claim.size, claim.filename),
            dump(claim),
        )

    async def close(self, doc_id: int) -> None:
        """The document's entry has been chosen, so the others are copies."""
        sql = "UPDATE claims SET claim = json_set(claim, '$.is_open', json('false')) WHERE doc_id = ?"
        await self._db.run(sql, doc_id)

    async def forget(self, entry_id: str) -> None:
        await self._db.run("DELETE FROM claims WHERE entry_id = ?", entry_id)

    async def _where(self, condition: str, *values: object) -> list[Claim]:
        """In the order in which they were seen, which is the oldest first."""
        rows = await self._db.run(f"SELECT claim FROM claims WHERE {condition} ORDER BY +rowid", *values)
        return [load(Claim, json.loads(row["claim"])) for row in rows]
