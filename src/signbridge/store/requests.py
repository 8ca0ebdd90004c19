"""Notebook entries that asked for signatures."""

import json
from typing import Any

from signbridge.domain.notebook import Notebook
from signbridge.domain.signing.requests import Request
from signbridge.store.codec import as_fields, dump
from signbridge.store.database import Database, Row
from signbridge.store.request_claims import RequestClaims

_JSON = ("notebook", "recipients", "dropped")


class Requests:
    def __init__(self, db: Database) -> None:
        self._db = db
        self.claims = RequestClaims(db)

    async def get(self, entry_id: str) -> Request | None:
        return _request(await self._db.one("SELECT * FROM requests WHERE entry_id = ?", entry_id))

    async def of_job(self, entry_id: str) -> Request:
        request = await self.get(entry_id)
        assert request, "a request is stored together with its job"
        return request

    async def for_document(self, doc_id: int) -> Request | None:
        """Only a proven link: what a comment merely says is in `claims`."""
        return _request(await self._db.one("SELECT * FROM requests WHERE doc_id = ?", doc_id))

    async def with_file(self, sha256: str) -> list[Request]:
        rows = await self._db.run("SELECT * FROM requests WHERE sha256 = ?", sha256)
        return [request for row in rows if (request := _request(row))]

    async def add(self, request: Request) -> None:
        """Does nothing if the entry is already known."""
        await self._db.insert("requests", _columns(as_fields(request)), if_present="IGNORE")

    async def set(self, entry_id: str, **fields: object) -> None:
        row = _columns(fields)
        sql = f"UPDATE requests SET {', '.join(f'{name} = ?' for name in row)} WHERE entry_id = ?"
        await self._db.run(sql, *row.values(), entry_id)

    async def sent_since(self, start: float) -> list[float]:
        sql = "SELECT sent_at FROM requests WHERE sent_at > ? ORDER BY sent_at"
        return [row["sent_at"] for row in await self._db.run(sql, start)]

    async def count_sent(self) -> int:
        return int((await self._db.run("SELECT count(doc_id) FROM requests WHERE recipients != '[]'"))[0][0])


def _columns(fields: dict[str, object]) -> dict[str, object]:
    encoded = {name: dump(value) if name in _JSON else value for name, value in fields.items()}
    return {"homeless" if name == "page_is_unknown" else name: value for name, value in encoded.items()}


def _request(row: Row | None) -> Request | None:
    if row is None:
        return None
    fields: dict[str, Any] = dict(row)
    fields["notebook"] = Notebook(**json.loads(row["notebook"]))
    fields["recipients"] = tuple(json.loads(row["recipients"]))
    fields["dropped"] = tuple(json.loads(row["dropped"]))
    fields["page_is_unknown"] = bool(fields.pop("homeless"))
    fields["is_late"] = bool(row["is_late"])
    return Request(**fields)
