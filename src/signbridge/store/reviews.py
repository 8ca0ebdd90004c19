"""Each document's review."""

import json
from typing import Any

from signbridge.domain.reviews import Copy, Review, Stage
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
                  ON CONFLICT DO UPDATE SET ({names}) = ({marks}) RETURNING *"""
        return _review((await self._db.run(sql, doc_id, *values))[0])

    async def open(self) -> list[Review]:
        return [_review(row) for row in await self._db.run("SELECT * FROM reviews WHERE stage = 'open'")]

    async def stages_with_copies(self) -> dict[int, str]:
        return {row[0]: row[1] for row in await self._db.run("SELECT doc_id, stage FROM reviews WHERE copy NOT NULL")}

    async def unattended(self) -> list[int]:
        """Filed documents whose review has a step to take, and no job to take it."""
        rows = await self._db.run(
            """SELECT id FROM documents LEFT JOIN reviews ON reviews.doc_id = id
               WHERE standing = 'filed' AND coalesce(stage, 'new') IN ('new', 'closing')
               AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.doc_id = id AND +kind = 'review')"""
        )
        return [row["id"] for row in rows]

    async def reconsider(self, reason: str) -> None:
        sql = "UPDATE reviews SET stage = 'new', reason = '' WHERE stage = 'skipped' AND reason = ?"
        await self._db.run(sql, reason)

    async def counts(self) -> dict[str, int]:
        found = await self._db.tally("SELECT stage, count(*) FROM reviews GROUP BY stage")
        return {stage.value: found.get(stage, 0) for stage in Stage}


def _review(row: Row) -> Review:
    read: dict[str, Any] = {
        "stage": Stage(row["stage"]),
        "copy": Copy(**json.loads(row["copy"])) if row["copy"] else None,
        "place": load_place(json.loads(row["place"])) if row["place"] else None,
        "close_wanted": bool(row["close_wanted"]),
    }
    return Review(**dict(row) | read)
