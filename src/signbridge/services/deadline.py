"""How long one request may take."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

#: The time that a request starts with, in units of `network.timeout`. It can never have more in hand.
_ALLOWANCE = 3
#: Each so many bytes that move earn one more second.
_SLOWEST = 1024


class TooSlow(TimeoutError):
    """Bytes kept coming, but too few."""


@asynccontextmanager
async def deadline(timeout: float) -> AsyncIterator[Callable[[int], None]]:
    """Ends in a TimeoutError after `timeout` of silence, or when time runs out. Tell it of all bytes that move."""
    now = asyncio.get_running_loop().time
    runs_out, is_open = now() + _ALLOWANCE * timeout, True

    def moved(size: int) -> None:
        nonlocal runs_out
        if is_open and not limit.expired():  # an upload's task can outlive its request
            runs_out = min(runs_out + size / _SLOWEST, now() + _ALLOWANCE * timeout)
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
