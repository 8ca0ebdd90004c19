"""What is wrong with a service, a poll or the routes, as opposed to one job."""

from collections.abc import Callable
from dataclasses import dataclass

from signbridge.domain.errors import BridgeError
from signbridge.store.database import Database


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
