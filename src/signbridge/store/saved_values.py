"""Small values that outlive the process, such as cursors. The module that owns one declares its key."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from signbridge.store.codec import dump, load
from signbridge.store.database import Database

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Key(Generic[T]):
    #: It is stored, so it must never change.
    name: str
    kind: type[T]

    def of(self, *parts: object) -> "Key[T]":
        """The key of one member of a family, such as one notebook's cursor."""
        return replace(self, name=":".join(map(str, (self.name, *parts))))


class SavedValues:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, key: Key[T]) -> T | None:
        row = await self._db.one("SELECT value FROM facts WHERE key = ?", key.name)
        return load(key.kind, json.loads(row["value"])) if row else None

    async def get_or(self, key: Key[T], default: T) -> T:
        value = await self.get(key)
        return default if value is None else value

    async def family(self, key: Key[T]) -> dict[str, T]:
        """Every member, by the rest of its name."""
        rows = await self._db.run("SELECT * FROM facts WHERE key > ?1 || ':' AND key < ?1 || ';'", key.name)
        return {row["key"][len(key.name) + 1 :]: load(key.kind, json.loads(row["value"])) for row in rows}

    async def set(self, key: Key[T], value: T) -> None:
        await self._db.run("REPLACE INTO facts VALUES (?, ?)", key.name, dump(value))

    async def set_all(self, keys: Iterable[Key[T]], value: T) -> None:
        await self._db.many("REPLACE INTO facts VALUES (?, ?)", ((key.name, dump(value)) for key in keys))

    async def forget(self, key: Key[T]) -> None:
        """The value, and any family under its key."""
        await self._db.run("DELETE FROM facts WHERE key = ?1 OR (key > ?1 || ':' AND key < ?1 || ';')", key.name)
