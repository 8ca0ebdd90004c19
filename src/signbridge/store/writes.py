"""Remote writes that are under way, and the remarks that we have made."""

import json
from functools import partial
from typing import TypeVar

from signbridge.store.codec import dump, load
from signbridge.store.database import Database

T = TypeVar("T")


class Intents:
    def __init__(self, db: Database) -> None:
        self._db = db
        # Nearly every job looks for an open intent, and few find one. Only the holder of the state's lock opens one.
        self._maybe_open: set[str] | None = None

    async def get(self, scope: str, record: type[T]) -> T | None:
        if self._maybe_open is None:
            found = {row["scope"] for row in await self._db.run("SELECT scope FROM intents")}
            self._maybe_open = found | (self._maybe_open or set())
        if scope not in self._maybe_open:
            return None
        row = await self._db.one("SELECT details FROM intents WHERE scope = ?", scope)
        return load(record, json.loads(row["details"])) if row else None

    async def is_open(self, scope: str) -> bool:
        return await self.get(scope, object) is not None

    async def open(self, scope: str, intent: object) -> None:
        assert self._maybe_open is not None, "a scope is looked into before it is written to"
        self._maybe_open.add(scope)
        async with self._db.transaction(durable=True):
            await self._db.run("INSERT INTO intents VALUES (?, ?)", scope, dump(intent))

    async def close(self, scope: str) -> None:
        await self._db.run("DELETE FROM intents WHERE scope = ?", scope)
        self._db.after_commit(partial((self._maybe_open or set()).discard, scope))

    async def count(self, prefix: str) -> int:
        return len(await self._db.run("SELECT 1 FROM intents WHERE instr(scope, ?) = 1", prefix))


class Remarks:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def on(self, discussion: str) -> dict[str, str]:
        """Checksums by key."""
        return {
            row[0]: row[1]
            for row in await self._db.run("SELECT key, checksum FROM remarks WHERE board = ?", discussion)
        }

    async def add(self, discussion: str, key: str, checksum: str) -> None:
        await self._db.run("REPLACE INTO remarks VALUES (?, ?, ?)", discussion, key, checksum)
