"""How long one request may take."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

#: The time that a request starts with, in units of `network.timeout`. It never has more than this left.
_ALLOWANCE = 3
#: A request gets one more second for each time that this many bytes are sent or received.
_BYTES_PER_SECOND = 1024


class TooSlow(TimeoutError):
    """Bytes kept coming, but too few."""


@asynccontextmanager
async def deadline(timeout: float) -> AsyncIterator[Callable[[int], None]]:
    """Raises TimeoutError after `timeout` of silence, or when the time runs out. Call what it yields for each chunk."""
    now = asyncio.get_running_loop().time
    runs_out, is_open = now() + _ALLOWANCE * timeout, True

    def moved(size: int) -> None:
        nonlocal runs_out
        if is_open and not limit.expired():  # an upload's task can outlive its request
            runs_out = min(runs_out + size / _BYTES_PER_SECOND, now() + _ALLOWANCE * timeout)
            limit.reschedule(min(runs_out, now() + timeout))

    try:
        async with asyncio.timeout(timeout) as limit:
            yield moved
    except TimeoutError:
        if limit.when() == runs_out:
            raise TooSlow from None
        raise
    finally:
        is_open = False
