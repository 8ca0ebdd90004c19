"""How urgent the running task is. Limiters read it, so that no call has to pass it along."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from signbridge.domain.plan import Priority


@dataclass(slots=True)
class Urgency:
    priority: int


_current: ContextVar[Urgency | None] = ContextVar("urgency", default=None)


def current_urgency() -> Urgency:
    return _current.get() or Urgency(Priority.POLL)


@contextmanager
def urgency(priority: int) -> Iterator[None]:
    """Give every request that this task makes inside the block a priority."""
    token = _current.set(Urgency(priority))
    try:
        yield
    finally:
        _current.reset(token)


class UrgentLock:
    """A lock whose holder gets the priority of its most urgent waiter, so a read-back cannot delay a filing."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._queue: list[Urgency] = []

    async def __aenter__(self) -> None:
        mine = current_urgency()
        for ahead in self._queue:
            ahead.priority = min(ahead.priority, mine.priority)
        self._queue.append(mine)
        try:
            await self._lock.acquire()
        except BaseException:
            self._queue = [each for each in self._queue if each is not mine]
            raise

    async def __aexit__(self, *_: object) -> None:
        del self._queue[0]
        self._lock.release()
