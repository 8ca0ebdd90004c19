"""Entries whose comments say that they were sent for signature, and what came of examining each."""

import json

from signbridge.domain.notebook import Notebook
from signbridge.domain.signing.claims import Claim, Finding
from signbridge.store.codec import dump
from signbridge.store.database import Database, Row


class RequestClaims:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, doc_id: int, entry_id: str) -> Claim | None:
        row = await self._db.one("SELECT * FROM request_claims WHERE (doc_id, entry_id) = (?, ?)", doc_id, entry_id)
        return _claim(row) if row else None

    async def save(self, claim: Claim) -> None:
        where = (dump(claim.notebook), claim.tree_path)
        sql = "REPLACE INTO request_claims VALUES (?, ?, ?, ?, ?, ?, ?)"
        await self._db.run(sql, claim.doc_id, claim.entry_id, *where, claim.said_at, claim.finding, claim.refusals)

    async def open_on(self, doc_id: int) -> list[Claim]:
        sql = "SELECT * FROM request_claims WHERE doc_id = ? AND finding = ?"
        return [_claim(row) for row in await self._db.run(sql, doc_id, Finding.OPEN)]

    async def open_documents(self, said_since: float = 0) -> list[int]:
        sql = "SELECT DISTINCT doc_id FROM request_claims WHERE finding = ? AND coalesce(said_at, 0) >= ?"
        return [row[0] for row in await self._db.run(sql, Finding.OPEN, said_since)]

    async def reopen_unproven(self) -> None:
        await self._db.run("UPDATE request_claims SET finding = ? WHERE finding = ?", Finding.OPEN, Finding.UNPROVEN)


def _claim(row: Row) -> Claim:
    read = {"notebook": Notebook(**json.loads(row["notebook"])), "finding": Finding(row["finding"])}
    return Claim(**{**dict(row), **read})
