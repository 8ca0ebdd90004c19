"""The append-only history of each document. What goes into it is also logged, once it is stored."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from signbridge.domain.advice import with_ids
from signbridge.store.codec import dump
from signbridge.store.database import Database, Row
from signbridge.store.log import logger
from signbridge.store.messages import with_messages, with_templates

DISMISSAL, TAKEN_BACK = "item.dismissed", "item.undismissed"
_NEW_FACT = f"""(event GLOB 'document.*' AND event != 'document.verified') OR event GLOB 'request.*' OR event IN
    ('signature.found', 'job.parked', 'job.postponed', 'job.revived', 'copy.damaged', '{TAKEN_BACK}')"""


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
        if isinstance(advice := details.get("advice"), str):
            item = details.get("entry_id") if doc_id is None else doc_id
            details["advice"] = with_ids(advice, [] if item is None else [str(item)])
        sql = "INSERT INTO journal (at, doc_id, entry_id, event, details) VALUES (?, ?, ?, ?, ?)"
        await self._db.run(sql, self._now(), doc_id, details.get("entry_id"), event, dump(with_templates(details)))
        about = {} if doc_id is None else {"doc_id": doc_id}
        self._db.after_commit(lambda: getattr(logger(), level)(event, **about, **details))

    async def record_about(self, item: int | str, event: str, **details: object) -> None:
        """The item is a document, or an entry that has none."""
        doc_id, entry = (item, {}) if isinstance(item, int) else (None, {"entry_id": item})
        await self.record(event, doc_id, level="info", **entry, **details)

    async def dismissals(self) -> dict[int | str, Step]:
        """By document or entry. A dismissal holds until it is taken back, or there is a new fact about its item."""
        rows = await self._db.run(
            f"""SELECT * FROM journal AS said WHERE event = '{DISMISSAL}'
                AND NOT EXISTS (SELECT 1 FROM journal WHERE doc_id = said.doc_id AND id > said.id AND ({_NEW_FACT}))
                AND NOT EXISTS (SELECT 1 FROM journal WHERE doc_id IS NULL AND entry_id = said.entry_id
                                AND id > said.id AND ({_NEW_FACT})) ORDER BY id"""
        )
        return {row["entry_id"] if row["doc_id"] is None else row["doc_id"]: _step(row) for row in rows}

    async def about(self, doc_id: int | None, entry_id: str | None) -> list[Step]:
        sql = "SELECT * FROM journal WHERE doc_id = ? OR (doc_id IS NULL AND entry_id = ?) ORDER BY id"
        rows = await self._db.run(sql, doc_id, entry_id)
        return [_step(row) for row in rows]


def _step(row: Row) -> Step:
    return Step(row["at"], row["event"], with_messages(json.loads(row["details"])))
