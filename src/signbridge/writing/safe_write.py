"""The one way to write to a service, so that nothing is ever written twice.

    1. Commit the intent.
    2. Send, once.
    3. If the outcome is unknown, look for the write. If it is absent, wait until `network.timeout`
       has passed since the send ended, and look again. Only then may it be sent anew.

An intent outlives a crash. The next job that enters the same scope finishes step 3 first.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar
from weakref import WeakValueDictionary

import structlog

from signbridge.domain.errors import BridgeError, Gone, Passing, Paused
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.urgency import UrgentLock
from signbridge.store import Store

T = TypeVar("T")
Intent = TypeVar("Intent")
Intent_contra = TypeVar("Intent_contra", contravariant=True)
log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Plain:
    """An intent with no fields, for a write that the name of its scope describes in full."""


@dataclass(frozen=True, slots=True)
class Scope(Generic[Intent, T]):
    """One thing that is written to, such as a document's entry. It has one write under way at most."""

    name: str
    #: The dataclass that describes a write. It is stored, so a new field needs a default.
    intent: type[Intent]
    #: Finds the write that an intent describes. It raises Gone if the write has nowhere left to land.
    look: Callable[[Intent], Awaitable[T | None]]
    #: Records a write that landed. It runs in the transaction that closes the intent.
    keep: Callable[[Intent, T], Awaitable[None]]


class Write(Protocol[Intent_contra, T]):
    async def __call__(self, intent: Intent_contra, send: Callable[[], Awaitable[T]]) -> T: ...


class Writer:
    def __init__(self, store: Store, timeout: float, *, enabled: bool = True) -> None:
        #: How many writes this writer has sent.
        self.count = 0
        self._store = store
        self._timeout = timeout
        self._enabled = enabled
        self._locks: WeakValueDictionary[str, UrgentLock] = WeakValueDictionary()
        # A send by an earlier process ended, at the latest, when this one started.
        self._started = monotonic()
        self._ended: dict[str, float] = {}
        self._stopping = asyncio.Event()

    @asynccontextmanager
    async def enter(self, scope: Scope[Intent, T]) -> AsyncIterator[Write[Intent, T]]:
        """Lock the scope. Inside the block, the store shows the outcome of every earlier write in the scope."""

        async def write(intent: Intent, send: Callable[[], Awaitable[T]]) -> T:
            if await self._settle(scope):
                raise Passing(msg("an earlier write turned out to have landed"))
            return await self._write(scope, intent, send)

        async with self._locks.setdefault(scope.name, UrgentLock()):
            await self._settle(scope)
            yield write

    async def wait_from_start(self, seconds: float) -> None:
        """Give the last writes of an earlier process time to land."""
        await self._wait_until(self._started + min(seconds, self._timeout))

    def stop(self) -> None:
        self._stopping.set()

    async def _write(self, scope: Scope[Intent, T], intent: Intent, send: Callable[[], Awaitable[T]]) -> T:
        assert self._enabled, "a dry run writes nothing"
        await self._store.intents.open(scope.name, intent)
        self.count += 1
        try:
            try:
                result = await send()
            finally:
                self._ended[scope.name] = monotonic()
        except BridgeError as error:
            if not error.unsure:
                await self._close(scope)
                raise
            self._ended[scope.name] -= max(self._timeout - error.lands_within, 0)  # so that the wait ends sooner
            found = None
            with suppress(BridgeError):  # the intent stays open, so this is looked into again
                found = await self._look(scope, intent)
            if found is None:
                if isinstance(error, Passing):
                    error.wait = self._ended[scope.name] + self._timeout - monotonic()
                raise
            result = found
        await self._keep(scope, intent, result)
        return result

    async def _settle(self, scope: Scope[Intent, T]) -> bool:
        """Close any open intent. Returns whether it had landed."""
        intent = await self._store.intents.get(scope.name, scope.intent)
        if intent is None:
            return False
        deadline = self._ended.get(scope.name, self._started) + self._timeout
        with suppress(Gone):
            too_soon_to_tell = monotonic() < deadline
            found = await self._look(scope, intent)
            if found is None and too_soon_to_tell:
                await self._wait_until(deadline)
                found = await self._look(scope, intent)
            if found is not None:
                await self._keep(scope, intent, found)
                return True
        await self._close(scope)
        return False

    async def _look(self, scope: Scope[Intent, T], intent: Intent) -> T | None:
        found = await scope.look(intent)
        log.debug("write.looked_up", scope=scope.name, landed=found is not None)
        return found

    async def _keep(self, scope: Scope[Intent, T], intent: Intent, result: T) -> None:
        async with self._store.transaction():
            await scope.keep(intent, result)
            await self._close(scope)

    async def _close(self, scope: Scope[Intent, T]) -> None:
        await self._store.intents.close(scope.name)
        self._store.db.after_commit(lambda: self._ended.pop(scope.name, None))

    async def _wait_until(self, deadline: float) -> None:
        if monotonic() < deadline:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._stopping.wait()
                raise Paused(msg("signbridge is stopping"))
