"""What is wrong with a service, a user, a notebook, a poll, the routes or a document, as opposed to one job."""

from collections.abc import Callable
from dataclasses import dataclass

from signbridge.domain.errors import BridgeError
from signbridge.store.database import Database
from signbridge.store.messages import messages_column, row_with_messages


@dataclass(frozen=True, slots=True)
class Problem:
    key: str
    kind: str
    cause: str
    advice: str
    since: float
    #: A document's id or an entry's, if it is about one.
    about: int | str | None = None


class Problems:
    def __init__(self, db: Database, now: Callable[[], float]) -> None:
        self._db = db
        self._now = now

    async def report(self, key: str, kind: str, error: BridgeError, about: int | str | None = None) -> bool:
        """Returns whether it is new."""
        known = await self._db.one("SELECT since FROM problems WHERE key = ?", key)
        values = (key, kind, error.cause, error.advice, known["since"] if known else self._now(), about)
        messages = messages_column(cause=error.cause, advice=error.advice)
        await self._db.run("REPLACE INTO problems VALUES (?, ?, ?, ?, ?, ?, ?)", *values, messages)
        return known is None

    async def clear(self, key: str) -> bool:
        """Returns whether there was one."""
        return bool(await self._db.change("DELETE FROM problems WHERE key = ?", key))

    async def report_item(self, about: int | str, kind: str, error: BridgeError) -> bool:
        """One document or entry needs attention, until it is cleared or dismissed. Returns whether that is new."""
        return await self.report(f"{kind} {about}", kind, error, about)

    async def causes_of(self, about: int | str, kind: str) -> list[str]:
        return [row[0] for row in await self._db.run("SELECT cause FROM problems WHERE key = ?", f"{kind} {about}")]

    async def clear_item(self, about: int | str, kind: str) -> bool:
        return await self.clear(f"{kind} {about}")

    async def all(self) -> list[Problem]:
        """Those that are about no one item."""
        return [
            Problem(**row_with_messages(row))
            for row in await self._db.run("SELECT * FROM problems WHERE about IS NULL ORDER BY since")
        ]

    async def of_items(self) -> list[Problem]:
        return [
            Problem(**row_with_messages(row))
            for row in await self._db.run("SELECT * FROM problems WHERE about NOTNULL ORDER BY about")
        ]
