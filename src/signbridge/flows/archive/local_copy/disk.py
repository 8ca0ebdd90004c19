"""The local copy's disk, and its health. While the disk is away or unwritable nothing is copied, and filing goes on."""

import errno
import shlex
from array import array
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import structlog

from signbridge.config.schema import LocalCopyConfig
from signbridge.domain.errors import BridgeError
from signbridge.language.reasons import reason_of
from signbridge.message import joined, msg
from signbridge.store import Store
from signbridge.store.local_copy.disk_thread import on_disk
from signbridge.store.local_copy.folders import MARKER, DiskAway, Folders
from signbridge.store.local_copy.index import DISK_PROBLEM, GROUP_PROBLEM, SHARED_WITH, WAS_MARKED, Index

log = structlog.get_logger()

_BATCH = 500
_FULL = msg("Free some space there.")
_ADVICE = {errno.ENOSPC: _FULL, errno.EDQUOT: _FULL, errno.ETIMEDOUT: msg("Check the disk or the mount.")}
_RIGHTS = msg("Let the service's user write there; under systemd, name the folder in ReadWritePaths.")


class Disk:
    def __init__(self, store: Store, config: LocalCopyConfig) -> None:
        self.folders = Folders(config.dir, config.group)
        self._group = config.group
        self._store = store
        self._index = Index(store)
        #: Whether the disk can be written. None until the first scan.
        self._works: bool | None = None
        self._has_right_access = False
        #: The size of the write that failed. A disk that takes only less is still full.
        self._needed = 0

    async def is_ready(self) -> bool:
        """Nothing is written before we know which folders there are."""
        return await self.scan() if self._works is None else self._works

    async def needs_scan(self) -> bool:
        with suppress(OSError):
            return not (self._works and await on_disk(self.folders.is_marked))
        return True

    async def scan(self) -> bool:
        """Try the disk, and bring the index into line with its folders. Returns whether the disk works."""
        try:
            await self._recognise()
            await on_disk(partial(self.folders.probe, self._needed))
            await on_disk(self.folders.clear_leftovers)
            await self._index_folders()
        except OSError as error:
            if self._works is None and not isinstance(error, DiskAway):
                with suppress(OSError):  # a disk that is full or read-only can still give a document back
                    await self._index_folders()
            await self._report(error)
            return False
        self._works, self._needed = True, 0
        if await self._store.problems.clear(DISK_PROBLEM):
            log.info("copy.writable", dir=str(self.folders.root))
        if not self._has_right_access:
            await self._apply_access()
        return True

    async def is_at_fault(self, error: OSError, size: int) -> bool:
        """Whether a failure to write this many bytes is the whole disk's, and not just one folder's."""
        try:
            if error.errno not in _ADVICE:
                await on_disk(partial(self.folders.probe, size))
                return False
        except OSError as worse:
            error = worse
        self._needed = size
        await self._report(error)
        return True

    async def _recognise(self) -> None:
        """Put the marker file on the disk, unless the disk is away."""
        if not await on_disk(self.folders.is_marked):
            if await is_away(self._store, self.folders):
                raise DiskAway
            await on_disk(self.folders.mark)
        await self._store.saved.set(WAS_MARKED, True)

    async def _index_folders(self) -> None:
        scan, present = self.folders.scan(), array("q")
        while batch := await on_disk(lambda: dict(islice(scan, _BATCH))):
            present.extend(batch)
            await self._index.save_names(await self._new_or_renamed(batch))
        await self._index.make_due_all_but(present)

    async def _new_or_renamed(self, batch: dict[int, str]) -> dict[int, str]:
        """A duplicate of a folder that is still there is left out."""
        known, has = await self._index.folders(batch), self.folders.has
        others = {doc_id: name for doc_id, name in batch.items() if known.get(doc_id) != name}
        still_there = await on_disk(lambda: {doc_id for doc_id in others if doc_id in known and has(known[doc_id])})
        return {doc_id: name for doc_id, name in others.items() if doc_id not in still_there}

    async def _apply_access(self) -> None:
        """Open what is there already to `local_copy.group`, or make it private again if that key has been removed."""
        saved, scan = self._store.saved, self.folders.scan()
        failures: list[OSError] = []

        def apply_to(batch: list[str]) -> bool:
            for folder in batch:
                try:
                    self.folders.apply_access(folder)
                except OSError as error:
                    failures[:] = [error]
            return bool(batch)

        if self._group is not None:
            await saved.set(SHARED_WITH, self._group)
        try:
            if await saved.get(SHARED_WITH) is not None:
                await on_disk(partial(apply_to, [""]))
                while await on_disk(lambda: apply_to([name for _, name in islice(scan, _BATCH)])):
                    pass
        except OSError as error:
            failures.append(error)
        self._has_right_access = not failures
        if failures:
            path, why = str(failures[0].filename or self.folders.root), reason_of(failures[0])
            problem = BridgeError(
                msg("cannot give local_copy.group access to {path}: {why}", path=path, why=why),
                msg("Make the service's user the owner and a member of the group, as docs/local-copy.md shows."),
            )
            if await self._store.problems.report(GROUP_PROBLEM, DISK_PROBLEM, problem):
                log.error("copy.not_shared", cause=problem.cause, advice=problem.advice)
            return
        await self._store.problems.clear(GROUP_PROBLEM)
        if self._group is None:
            await saved.forget(SHARED_WITH)

    async def _report(self, error: OSError) -> None:
        self._works, self._has_right_access = False, False
        problem = disk_problem(error, self.folders.root)
        if await self._store.problems.report(DISK_PROBLEM, DISK_PROBLEM, problem):
            log.error("copy.unwritable", cause=problem.cause, advice=problem.advice)


async def is_away(store: Store, folders: Folders) -> bool:
    """Whether what is there may be only the folder that the disk is mounted on. It writes nothing.

    A disk without the marker file is accepted if we have never written to it, or if it holds the copy. Release 0.2.0
    wrote no marker, so any one folder will do then. If a marker has been removed, every folder must be there.
    """
    index = Index(store)
    if not await index.is_about(folders.root) or await on_disk(folders.is_marked):
        return False
    present = await on_disk(lambda: array("q", (doc_id for doc_id, _ in folders.scan())))
    lacks_folders = await index.count_all_but(present) > 0
    if await store.saved.get(WAS_MARKED):
        return lacks_folders or not present
    return lacks_folders and not present


def disk_problem(error: OSError, root: Path) -> BridgeError:
    if isinstance(error, DiskAway):
        cause = msg("the disk of the local copy is away: {folder} has no {file}", folder=str(root), file=MARKER)
        advice = msg(
            "Mount the disk. If it is new and empty on purpose, run `{command}` as the service's user.",
            command=f"mkdir -p {shlex.quote(str(root))} && touch {shlex.quote(str(root / MARKER))}",
        )
    else:
        cause = msg("cannot write the local copy in {folder}: {why}", folder=str(root), why=reason_of(error))
        advice = _ADVICE.get(error.errno or 0, _RIGHTS)
    return BridgeError(cause, joined(" ", [advice, msg("Filing goes on, and the copy catches up by itself.")]))
