"""An event loop whose clock skips ahead whenever there is nothing to do. Sockets and SQLite stay real."""

import asyncio
import functools
import math
import selectors
import time
import types

import aiosqlite
import asyncio_throttle.throttler

EPOCH = 1_800_000_000.0  # 2027-01-15 08:00 UTC


class WarpLoop(asyncio.SelectorEventLoop):
    """SQLite's statements run in the loop's own thread, because the switch to another costs more than most of them.

    With `uses_sqlite_thread` they run as in the daemon, so that the order in which tasks resume varies.
    """

    def __init__(self, *, uses_sqlite_thread=False):
        self._time = 0.0
        self.uses_sqlite_thread = uses_sqlite_thread
        self.threads_at_work = 0
        super().__init__(_Selector(self))

    def time(self):
        return self._time

    def run_in_executor(self, executor, func, *args):
        future = super().run_in_executor(executor, func, *args)
        self.threads_at_work += 1
        future.add_done_callback(lambda _: setattr(self, "threads_at_work", self.threads_at_work - 1))
        return future

    async def shutdown_default_executor(self, timeout=None):
        """With no time limit, since this clock would skip to it before the threads had ended."""
        await super().shutdown_default_executor()


class _Selector(selectors.DefaultSelector):
    def __init__(self, loop):
        super().__init__()
        self._loop = loop

    def select(self, timeout=None):
        if timeout == 0 and not self._loop._ready:
            # A timer is due exactly now. Years on, the clock's steps are so large that asyncio would never run it.
            self._loop._time = math.nextafter(self._loop._time, math.inf)
        if (events := super().select(0)) or timeout == 0:
            return events
        if self._loop.threads_at_work or timeout is None:
            return super().select(0.05)
        self._loop._time += timeout + 1e-6
        return []


def wall_clock():
    loop = asyncio.get_running_loop()
    return (lambda: EPOCH + loop.time()) if isinstance(loop, WarpLoop) else time.time


def _counted(method):
    @functools.wraps(method)
    async def wrapper(*args, **kwargs):
        loop = asyncio.get_running_loop()
        if not isinstance(loop, WarpLoop):
            return await method(*args, **kwargs)
        loop.threads_at_work += 1
        try:
            return await method(*args, **kwargs)
        finally:
            loop.threads_at_work -= 1

    return wrapper


def _in_the_loops_thread(execute):
    @functools.wraps(execute)
    async def wrapper(connection, function, *args, **kwargs):
        loop = asyncio.get_running_loop()
        if not isinstance(loop, WarpLoop) or loop.uses_sqlite_thread or not connection._running:
            return await execute(connection, function, *args, **kwargs)
        try:
            return function(*args, **kwargs)
        finally:
            await asyncio.sleep(0)  # other tasks run in between, as they do while SQLite's thread works

    return wrapper


def install():
    """Time must stand still while SQLite's thread works, and the throttler must read the loop's clock."""
    for name in ("_execute", "_connect", "close"):
        setattr(aiosqlite.Connection, name, _counted(getattr(aiosqlite.Connection, name)))
    aiosqlite.Connection._execute = _in_the_loops_thread(aiosqlite.Connection._execute)
    aiosqlite.connect = functools.partial(aiosqlite.connect, check_same_thread=False)
    asyncio_throttle.throttler.time = types.SimpleNamespace(monotonic=lambda: asyncio.get_running_loop().time())
