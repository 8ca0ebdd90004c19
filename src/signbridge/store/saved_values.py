"""Small named values: cursors, and problems that belong to no one job."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from signbridge.domain.errors import BridgeError
from signbridge.store.codec import dump
from signbridge.store.database import Database


class Facts:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, key: str, default: object = None) -> Any:
        row = await self._db.one("SELECT value FROM facts WHERE key = ?", key)
        return json.loads(row["value"]) if row else default

    async def set(self, key: str, value: object) -> None:
        await self._db.run("REPLACE INTO facts VALUES (?, ?)", key, dump(value))

    async def clear(self, prefix: str) -> None:
        await self._db.run("DELETE FROM facts WHERE instr(key, ?) = 1", prefix)


@dataclass(frozen=True, slots=True)
class Problem:
    key: str
    kind: str
    cause: str
    advice: str
    since: float


class Problems:
    def __init__(self, db: Database, now: Callable[[], float]) -> None:
        self._db = db
        self._now = now

    async def report(self, key: str, kind: str, error: BridgeError) -> bool:
        """Returns whether it is new."""
        known = await self._db.one("SELECT since FROM problems WHERE key = ?", key)
        since = known["since"] if known else self._now()
        await self._db.run("REPLACE INTO problems VALUES (?, ?, ?, ?, ?)", key, kind, error.cause, error.advice, since)
        return known is None

    async def clear(self, key: str) -> bool:
        """Returns whether there was one."""
        return bool(await self._db.run("DELETE FROM problems WHERE key = ? RETURNING 1", key))

    async def all(self) -> list[Problem]:
        return [Problem(*row) for row in await self._db.run("SELECT * FROM problems ORDER BY since")]
