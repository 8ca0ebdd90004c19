"""Each document's review, and what claims to be its copy or its export."""

import json
from collections.abc import AsyncIterator, Iterable
from typing import Any

from signbridge.domain.review.reviews import REASONS, Copy, Review, Stage, TaggedCopy
from signbridge.store.codec import dump, load_place
from signbridge.store.database import Database, Row


class Reviews:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, doc_id: int) -> Review | None:
        row = await self._db.one("SELECT * FROM reviews WHERE doc_id = ?", doc_id)
        return _review(row) if row else None

    async def set(self, doc_id: int, **columns: object) -> Review:
        """Change only these fields, since `signbridge review close` writes from another process."""
        values = [dump(v) if v and name in ("copy", "place") else v for name, v in columns.items()]
        names, marks = ", ".join(columns), ", ".join(f"?{number + 2}" for number in range(len(columns)))
        sql = f"""INSERT INTO reviews (doc_id, {names}) VALUES (?1, {marks})
                  ON CONFLICT (doc_id) DO UPDATE SET ({names}) = ({marks})"""
        async with self._db.transaction():
            await self._db.run(sql, doc_id, *values)
            return _review((await self._db.run("SELECT * FROM reviews WHERE doc_id = ?", doc_id))[0])

    async def each_open(self) -> AsyncIterator[Review]:
        """A few at a time."""
        last, sql = -1, "SELECT * FROM reviews WHERE stage = 'open' AND doc_id > ? ORDER BY doc_id LIMIT 500"
        while rows := await self._db.run(sql, last):
            for row in rows:
                yield _review(row)
            last = rows[-1]["doc_id"]

    async def started_among(self, ids: Iterable[int]) -> frozenset[int]:
        """The documents that have a review copy, or had one."""
        rows = await self._db.run(
            """SELECT value FROM json_each(?)
               WHERE EXISTS (SELECT 1 FROM reviews WHERE doc_id = value AND (copy NOT NULL OR stage = 'closed'))
               OR EXISTS (SELECT 1 FROM tagged_copies WHERE doc_id = value AND is_named)""",
            dump(list(ids)),
        )
        return frozenset(row[0] for row in rows)

    async def take_listing(self, tagged: Iterable[TaggedCopy]) -> None:
        """Keep what A.nnotate lists, and bring forward the reviews that an earlier database took further."""
        async with self._db.transaction():
            await self._db.run("DELETE FROM tagged_copies")
            rows = ((each.doc_id, dump(each.copy), each.is_named, each.is_closed) for each in tagged)
            await self._db.many("INSERT OR IGNORE INTO tagged_copies VALUES (?, ?, ?, ?)", rows)
            await self._db.run(
                """UPDATE reviews SET stage = 'new', reason = ''
                   WHERE copy IS NULL AND doc_id IN (SELECT doc_id FROM tagged_copies WHERE is_named)"""
            )
            await self._db.run(
                """UPDATE reviews SET stage = 'closing', found_closed = 1 WHERE stage IN ('open', 'closing')
                   AND (doc_id, copy) IN (SELECT doc_id, copy FROM tagged_copies WHERE is_closed)"""
            )

    async def tagged_copies(self, doc_id: int) -> list[TaggedCopy]:
        rows = await self._db.run("SELECT * FROM tagged_copies WHERE doc_id = ? ORDER BY rowid", doc_id)
        return [TaggedCopy(doc_id, _copy(row["copy"]), bool(row["is_named"]), bool(row["is_closed"])) for row in rows]

    async def claim_export(self, doc_id: int, entry_id: str, user: str) -> None:
        await self._db.run("REPLACE INTO claimed_exports VALUES (?, ?, ?)", doc_id, entry_id, user)

    async def claimed_exports(self, doc_id: int) -> dict[str, str]:
        """The entries that have a document's export marker, each with a user who can see it."""
        rows = await self._db.run("SELECT entry_id, user FROM claimed_exports WHERE doc_id = ?", doc_id)
        return {row["entry_id"]: row["user"] for row in rows}

    async def unattended(self) -> list[int]:
        """Filed documents whose review has a step to take, and no job to take it."""
        rows = await self._db.run(
            """SELECT id FROM documents LEFT JOIN reviews ON reviews.doc_id = id
               WHERE standing = 'filed' AND coalesce(stage, 'new') IN ('new', 'closing')
               AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.doc_id = id AND +kind = 'review')"""
        )
        return [row["id"] for row in rows]

    async def skipped(self) -> AsyncIterator[dict[int, str]]:
        """Why each skipped review was skipped, by document, in batches."""
        last = -1
        sql = "SELECT doc_id, reason FROM reviews WHERE stage = 'skipped' AND doc_id > ? ORDER BY doc_id LIMIT 500"
        while rows := await self._db.run(sql, last):
            yield {row["doc_id"]: row["reason"] for row in rows}
            last = rows[-1]["doc_id"]

    async def counts(self) -> dict[str, int]:
        found = await self._db.tally("SELECT stage, count(*) FROM reviews GROUP BY stage")
        return {stage.value: found.get(stage, 0) for stage in Stage}


def _review(row: Row) -> Review:
    read: dict[str, Any] = {
        "stage": Stage(row["stage"]),
        "reason": next((each for each in REASONS if each == row["reason"]), row["reason"]),  # so that it translates
        "copy": _copy(row["copy"]) if row["copy"] else None,
        "place": load_place(json.loads(row["place"])) if row["place"] else None,
        "close_wanted": bool(row["close_wanted"]),
        "found_closed": bool(row["found_closed"]),
    }
    return Review(**dict(row) | read)


def _copy(stored: str) -> Copy:
    return Copy(**json.loads(stored))
