"""The append-only history of each document. What goes into it is also logged, once it is stored."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import structlog

from signbridge.store.codec import dump
from signbridge.store.database import Database

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Step:
    at: float
    event: str
    details: dict[str, Any]


class Journal:
    def __init__(self, db: Database, now: Callable[[], float]) -> None:
        self._db = db
        self._now = now

    async def record(self, event: str, doc_id: int | None, *, level: str = "info", **details: object) -> None:
        """A step with no document yet is found again by the `entry_id` in its details."""
        sql = "INSERT INTO journal (at, doc_id, entry_id, event, details) VALUES (?, ?, ?, ?, ?)"
        await self._db.run(sql, self._now(), doc_id, details.get("entry_id"), event, dump(details))
        about = {} if doc_id is None else {"doc_id": doc_id}
        self._db.after_commit(lambda: getattr(log, level)(event, **about, **details))

    async def about(self, doc_id: int | None, entry_id: str | None) -> list[Step]:
        sql = "SELECT * FROM journal WHERE doc_id = ? OR (doc_id IS NULL AND entry_id = ?) ORDER BY id"
        rows = await self._db.run(sql, doc_id, entry_id)
        return [Step(row["at"], row["event"], json.loads(row["details"])) for row in rows]
