"""Spaces out requests and lets urgent ones go first. It knows nothing of HTTP."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from asyncio_throttle.throttler import Throttler

from signbridge.services.clock import monotonic
from signbridge.services.shared_limit import SharedLimit
from signbridge.services.urgency import Urgency, current_urgency

#: Seconds after which a waiter goes next whatever its priority, so that none starves.
_LONGEST_WAIT = 20.0
_WIDEST_EXTRA_GAP = 10.0


@dataclass(eq=False)
class _Waiter:
    urgency: Urgency
    since: float
    granted: asyncio.Future[None]
    sent: asyncio.Event = field(default_factory=asyncio.Event)


class Limiter:
    """At most `at_once` requests in flight, and `gap` seconds from one going out to the next.

    The gap runs from when a request is on the wire, not from when it was allowed to go. Otherwise a slow
    TLS handshake would bring two requests closer together as the server sees them.
    """

    def __init__(self, gap: float, at_once: int) -> None:
        self._gap = gap
        self._at_once = at_once
        self._extra_gap = 0.0
        self._throttle = Throttler(1, gap)
        self._last_sent = float("-inf")
        # The previous process may have sent a request a moment ago.
        self._not_before = monotonic() + gap
        self._waiting: list[_Waiter] = []
        self._in_flight = 0
        self._freed = asyncio.Event()
        self._dispatcher: asyncio.Task[None] | None = None
        self._shared: SharedLimit | None = None

    def share(self, folder: Path, name: str, patience: float | None) -> None:
        """Keep one limit together with every limiter, in any process, that is given this folder and name.

        Call this before the first request. `patience` is how many seconds to wait for another process's lock.
        """
        self._shared = SharedLimit(folder, name, patience)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Callable[[], None]]:
        """Wait until a request may go. Call the function that this yields as soon as the request has been sent."""
        loop = asyncio.get_running_loop()
        waiter = _Waiter(current_urgency(), loop.time(), loop.create_future())
        self._waiting.append(waiter)
        if self._dispatcher is None or self._dispatcher.done():
            self._dispatcher = loop.create_task(self._admit())
        try:
            await waiter.granted
            yield waiter.sent.set
        finally:
            waiter.sent.set()
            if waiter in self._waiting:
                self._waiting.remove(waiter)
            else:
                self._end_request()

    def hold(self, seconds: float) -> None:
        self._not_before = max(self._not_before, monotonic() + seconds)
        if self._shared:
            self._shared.hold(seconds)

    def slow_down(self) -> None:
        """The server complained: widen the gap, more each time."""
        self._extra_gap = min(max(self._extra_gap * 2, self._gap, 0.25), _WIDEST_EXTRA_GAP)

    def speed_up(self) -> None:
        self._extra_gap = self._extra_gap * 0.75 if self._extra_gap > 0.02 else 0.0

    def fail_waiting(self, error: Callable[[], Exception]) -> None:
        """Fail every request that is still waiting."""
        for waiter in self._waiting:
            if not waiter.granted.done():
                waiter.granted.set_exception(error())

    async def wait_until_idle(self) -> None:
        await self._until_fewer_than(1)

    async def close(self) -> None:
        if self._dispatcher:
            self._dispatcher.cancel()
            await asyncio.wait([self._dispatcher])
        if self._shared:
            self._shared.close()

    async def _admit(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            await self._until_fewer_than(self._at_once)
            if self._throttle.period:
                # The throttler polls. Told when to look again, it wakes once and not hundreds of times.
                self._throttle.retry_interval = max(self._last_sent + self._throttle.period - loop.time(), 0) + 1e-4
                await self._throttle.acquire()
            await self._wait_for_shared_limit()
            # The request is chosen only now, so that an urgent one that has just come goes first.
            now = loop.time()
            ready = (waiter for waiter in self._waiting if not waiter.granted.done())
            chosen = min(ready, key=lambda w: -1 if now - w.since > _LONGEST_WAIT else w.urgency.priority, default=None)
            if chosen is None:
                self._release_shared_limit()
                return
            self._waiting.remove(chosen)
            self._in_flight += 1
            chosen.granted.set_result(None)
            try:
                await chosen.sent.wait()
                self._throttle = Throttler(1, self._gap + self._extra_gap)
                await self._throttle.acquire()  # it is new, so this only starts its period
                self._last_sent = loop.time()
            finally:
                if self._shared:
                    self._shared.sent(self._gap + self._extra_gap)
                    self._shared.unlock_next()

    async def _wait_for_shared_limit(self) -> None:
        """This process holds no lock while it waits out its own gap, so another process can send in between."""
        loop = asyncio.get_running_loop()
        while True:
            while (pause := self._not_before - loop.time()) > 0:
                await asyncio.sleep(pause)
            if not self._shared:
                return
            await self._shared.claim(alone=self._at_once == 1)
            while (pause := self._shared.pause(self._gap)) > 0:
                await asyncio.sleep(pause)
            if loop.time() >= self._not_before:
                return
            self._release_shared_limit()

    def _release_shared_limit(self) -> None:
        if self._shared:
            self._shared.unlock_next()
            self._shared.request_ended()

    def _end_request(self) -> None:
        self._in_flight -= 1
        self._freed.set()
        if self._shared:
            self._shared.request_ended()

    async def _until_fewer_than(self, count: int) -> None:
        while self._in_flight >= count:
            self._freed.clear()
            await self._freed.wait()
