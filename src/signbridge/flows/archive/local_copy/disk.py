"""The local copy's disk, and its health. While it is in trouble nothing is copied, and filing goes on."""

import asyncio
import errno
from array import array
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

import structlog

from signbridge.domain.errors import BridgeError
from signbridge.store import Store
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import DISK_PROBLEM, Index

log = structlog.get_logger()
T = TypeVar("T")

_PATIENCE = 120.0
_BATCH = 500
# One thread for the process: a mount that hangs takes no other, and a write that outlives a reload meets none.
_THREAD = ThreadPoolExecutor(1, "local-copy")
_FULL = "Free some space there."
_ADVICE = {errno.ENOSPC: _FULL, errno.EDQUOT: _FULL, errno.ETIMEDOUT: "Check the disk or the mount."}
_RIGHTS = "Let the service's user write there; under systemd, name the folder in ReadWritePaths."


async def on_disk(work: Callable[[], T]) -> T:
    try:
        async with asyncio.timeout(_PATIENCE):
            return await asyncio.get_running_loop().run_in_executor(_THREAD, work)
    except TimeoutError:
        raise OSError(errno.ETIMEDOUT, "the disk does not answer") from None


class Disk:
    def __init__(self, store: Store, root: Path) -> None:
        self.folders = Folders(root)
        self.is_in_trouble = False
        self._store = store
        self._index = Index(store)
        self._is_surveyed = False
        #: The size of the write that failed. A disk that takes less is still full.
        self._needed = 0

    async def is_ready(self) -> bool:
        """Nothing is written before we know which folders there are."""
        return not self.is_in_trouble and (self._is_surveyed or await self.survey())

    async def survey(self) -> bool:
        """Try the disk, and bring the index into line with its folders. Returns whether it works."""
        try:
            await on_disk(lambda: self.folders.probe(self._needed))
            await on_disk(self.folders.recover)
            await self._index_folders()
        except OSError as error:
            if not self.is_in_trouble:
                with suppress(OSError):  # a disk that is full or read-only can still give a document back
                    await self._index_folders()
            await self._failed(error)
            return False
        self.is_in_trouble, self._is_surveyed, self._needed = False, True, 0
        if await self._store.problems.clear(DISK_PROBLEM):
            log.info("copy.writable", dir=str(self.folders.root))
        return True

    async def is_at_fault(self, error: OSError, size: int) -> bool:
        """Whether a failure to write this many bytes is the disk's, and not just one folder's."""
        self._needed = size
        try:
            if error.errno not in _ADVICE:
                await on_disk(lambda: self.folders.probe(size))
                return False
        except OSError as worse:
            error = worse
        await self._failed(error)
        return True

    async def _index_folders(self) -> None:
        scan, seen = self.folders.scan(), array("q")
        while batch := await on_disk(lambda: dict(islice(scan, _BATCH))):
            seen.extend(batch)
            await self._index.found(await self._news_in(batch))
        await self._index.make_due_all_but(seen)

    async def _news_in(self, batch: dict[int, str]) -> dict[int, str]:
        """A folder that someone has renamed is followed. One that someone has duplicated is not."""
        known, has = await self._index.folders(batch), self.folders.has
        others = {doc_id: name for doc_id, name in batch.items() if known.get(doc_id) != name}
        still_there = await on_disk(lambda: {doc_id for doc_id in others if doc_id in known and has(known[doc_id])})
        return {doc_id: name for doc_id, name in others.items() if doc_id not in still_there}

    async def _failed(self, error: OSError) -> None:
        self.is_in_trouble = True
        problem = BridgeError(
            f"cannot write the local copy in {self.folders.root}: {error.strerror or 'a file cannot be copied'}",
            f"{_ADVICE.get(error.errno or 0, _RIGHTS)} Filing goes on, and the copy catches up by itself.",
        )
        if await self._store.problems.report(DISK_PROBLEM, "local-copy", problem):
            log.error("copy.unwritable", cause=problem.cause, advice=problem.advice)
