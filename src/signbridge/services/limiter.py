"""Spaces out requests and lets urgent ones go first. It knows nothing of HTTP."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from asyncio_throttle.throttler import Throttler

from signbridge.services.clock import monotonic
from signbridge.services.shared_turns import SharedTurns
from signbridge.services.urgency import Urgency, current_urgency

#: Seconds after which a waiter goes next whatever its priority, so that none starves.
_PATIENCE = 20.0
_SLOWEST = 10.0


@dataclass(eq=False)
class _Waiter:
    urgency: Urgency
    since: float
    granted: asyncio.Future[None]
    sent: asyncio.Event = field(default_factory=asyncio.Event)


class Limiter:
    """At most `at_once` requests in flight, and `gap` seconds from one going out to the next.

    The gap runs from when a request is on the wire, not from when its turn came. Otherwise a slow
    TLS handshake would bring two requests closer together as the server sees them.
    """

    def __init__(self, gap: float, at_once: int) -> None:
        self._gap = gap
        self._at_once = at_once
        self._penalty = 0.0
        self._throttle = Throttler(1, gap)
        self._last_sent = float("-inf")
        # The previous process may have sent a request a moment ago.
        self._not_before = monotonic() + gap
        self._waiting: list[_Waiter] = []
        self._in_flight = 0
        self._freed = asyncio.Event()
        self._usher: asyncio.Task[None] | None = None
        self._shared: SharedTurns | None = None

    def share(self, folder: Path, name: str, patience: float | None) -> None:
        """Take turns with every limiter that is given this folder and name, in any process. Call it before use."""
        self._shared = SharedTurns(folder, name, patience)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Callable[[], None]]:
        """Wait for a turn. Call what it yields as soon as the request is on the wire."""
        loop = asyncio.get_running_loop()
        waiter = _Waiter(current_urgency(), loop.time(), loop.create_future())
        self._waiting.append(waiter)
        if self._usher is None or self._usher.done():
            self._usher = loop.create_task(self._admit())
        try:
            await waiter.granted
            yield waiter.sent.set
        finally:
            waiter.sent.set()
            if waiter in self._waiting:
                self._waiting.remove(waiter)
            else:
                self._land()

    def hold(self, seconds: float) -> None:
        self._not_before = max(self._not_before, monotonic() + seconds)
        if self._shared:
            self._shared.hold(seconds)

    def slow_down(self) -> None:
        """The server complained: widen the gap, more each time."""
        self._penalty = min(max(self._penalty * 2, self._gap, 0.25), _SLOWEST)

    def speed_up(self) -> None:
        self._penalty = self._penalty * 0.75 if self._penalty > 0.02 else 0.0

    def turn_away(self, error: Callable[[], Exception]) -> None:
        """Fail everyone who is still waiting."""
        for waiter in self._waiting:
            if not waiter.granted.done():
                waiter.granted.set_exception(error())

    async def wait_until_idle(self) -> None:
        await self._until_fewer_than(1)

    async def close(self) -> None:
        if self._usher:
            self._usher.cancel()
            await asyncio.wait([self._usher])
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
            await self._take_the_next_turn()
            # Chosen at the last moment, so that something urgent never waits out a second gap.
            now = loop.time()
            ready = (waiter for waiter in self._waiting if not waiter.granted.done())
            chosen = min(ready, key=lambda w: -1 if now - w.since > _PATIENCE else w.urgency.priority, default=None)
            if chosen is None:
                self._give_the_turn_back()
                return
            self._waiting.remove(chosen)
            self._in_flight += 1
            chosen.granted.set_result(None)
            try:
                await chosen.sent.wait()
                self._throttle = Throttler(1, self._gap + self._penalty)
                await self._throttle.acquire()  # it is new, so this only starts its period
                self._last_sent = loop.time()
            finally:
                if self._shared:
                    self._shared.sent(self._gap + self._penalty)
                    self._shared.pass_on()

    async def _take_the_next_turn(self) -> None:
        """Our own gap has been waited out with no claim, which is when another process gets its turn."""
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
            self._give_the_turn_back()

    def _give_the_turn_back(self) -> None:
        if self._shared:
            self._shared.pass_on()
            self._shared.landed()

    def _land(self) -> None:
        self._in_flight -= 1
        self._freed.set()
        if self._shared:
            self._shared.landed()

    async def _until_fewer_than(self, count: int) -> None:
        while self._in_flight >= count:
            self._freed.clear()
            await self._freed.wait()
