"""Notebook entries that asked for signatures."""

import json
from typing import Any

from signbridge.domain.notebook import Notebook
from signbridge.domain.orders import Request
from signbridge.store.codec import as_fields, dump
from signbridge.store.database import Database, Row


class Requests:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, entry_id: str) -> Request | None:
        return _request(await self._db.one("SELECT * FROM requests WHERE entry_id = ?", entry_id))

    async def for_document(self, doc_id: int) -> Request | None:
        return _request(await self._db.one("SELECT * FROM requests WHERE doc_id = ?", doc_id))

    async def add(self, request: Request) -> None:
        """Does nothing if the entry, or its document, is already known."""
        row = _columns(as_fields(request))
        sql = f"INSERT OR IGNORE INTO requests ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        await self._db.run(sql, *row.values())

    async def link(self, entry_id: str, doc_id: int, sent_at: float | None) -> None:
        """Record what an entry sent. Does nothing if the entry, or the document, is already spoken for."""
        sql = "UPDATE OR IGNORE requests SET doc_id = ?, sent_at = ? WHERE entry_id = ? AND doc_id IS NULL"
        await self._db.run(sql, doc_id, sent_at, entry_id)

    async def set(self, entry_id: str, **fields: object) -> None:
        sql = f"UPDATE requests SET {', '.join(f'{name} = ?' for name in fields)} WHERE entry_id = ?"
        await self._db.run(sql, *_columns(fields).values(), entry_id)

    async def sent_since(self, start: float) -> list[float]:
        sql = "SELECT sent_at FROM requests WHERE sent_at > ? ORDER BY sent_at"
        return [row["sent_at"] for row in await self._db.run(sql, start)]

    async def count_sent(self) -> int:
        return int((await self._db.run("SELECT count(doc_id) FROM requests"))[0][0])


def _columns(fields: dict[str, object]) -> dict[str, object]:
    return {name: dump(value) if name in ("notebook", "recipients") else value for name, value in fields.items()}


def _request(row: Row | None) -> Request | None:
    if row is None:
        return None
    read: dict[str, Any] = {
        "notebook": Notebook(**json.loads(row["notebook"])),
        "recipients": tuple(json.loads(row["recipients"])),
        "homeless": bool(row["homeless"]),
    }
    return Request(**dict(row) | read)
