"""Keeps large files from piling up in memory, and from stalling the event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from signbridge.domain.files import Buffer, sha256
from signbridge.signatures.arithmetic import IS_NATIVE
from signbridge.signatures.layers import holds_signed_pdf

T = TypeVar("T")

_ALLOWED = 25 * 2**20
_LARGE = 2**20 if IS_NATIVE else 2**14


class MemoryBudget:
    """Bounds how far downloads run ahead of uploads. A file larger than the bound waits until it is the only one."""

    def __init__(self) -> None:
        self._used = 0
        self._queue = asyncio.Lock()  # first come, first served, so small files cannot starve a large one
        self._freed = asyncio.Event()

    @asynccontextmanager
    async def room_for(self, size: int) -> AsyncIterator[None]:
        """An unknown size is taken for a large one."""
        size = size or _ALLOWED // 2
        async with self._queue:
            while self._used and self._used + size > _ALLOWED:
                self._freed.clear()
                await self._freed.wait()
            self._used += size
        try:
            yield
        finally:
            self._used -= size
            self._freed.set()


async def in_thread_if_large(data: Buffer, work: Callable[[], T]) -> T:
    """Do some work on a file, in a thread if it is large. Verifying a signed PDF of any size can take seconds."""
    return await asyncio.to_thread(work) if len(data) > _LARGE or holds_signed_pdf(data) else work()


async def checksum(data: Buffer) -> str:
    return await in_thread_if_large(data, lambda: sha256(data))
