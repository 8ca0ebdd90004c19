"""Runs the blocking calls on the local copy's disk, with a time limit."""

import asyncio
import errno
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from signbridge.message import msg

T = TypeVar("T")

_TIMEOUT = 120.0
# One thread does all the work on this disk. So a mount that hangs blocks no other thread, and a write that is still
# running after a reload cannot meet a new one.
_THREAD = ThreadPoolExecutor(1, "local-copy")


async def on_disk(work: Callable[[], T]) -> T:
    try:
        async with asyncio.timeout(_TIMEOUT):
            return await asyncio.get_running_loop().run_in_executor(_THREAD, work)
    except TimeoutError:
        raise OSError(errno.ETIMEDOUT, msg("the disk does not answer")) from None
