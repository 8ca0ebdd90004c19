"""Keeps a copy of every filed document on this machine. Without `[local_copy]` it does nothing.

Filing and reading back hand over the bytes while they have them. A job fetches whatever that has left out.
"""

import asyncio
from contextlib import suppress
from functools import partial

from signbridge.domain.archive.local_copy import signed_name
from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Passing, Paused, Postponed, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.plan import MINUTE, Job, Kind, Priority
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import LABARCHIVES, JobHandler, Planned, Poll, Resources
from signbridge.flows.archive.local_copy.disk import Disk
from signbridge.flows.archive.local_copy.sources import from_copy, from_either_service, from_notebook
from signbridge.flows.archive.local_copy.updating import Restore, record_lost_version, update_folder
from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.services.clock import monotonic
from signbridge.services.large_files import checksum
from signbridge.store.local_copy.disk_thread import on_disk
from signbridge.store.local_copy.index import COPY, RESTORE, Index
from signbridge.store.local_copy.pending import PendingFiles

POLL = "local-copy"


class FolderUnusable(Postponed):
    """One folder cannot be read or written. The cause often passes by itself, so the job is never parked."""

    wait = MINUTE


class LocalCopy:
    """The rest of the archive calls this outside any transaction. Trouble with the disk never reaches a caller."""

    def __init__(self, resources: Resources) -> None:
        config = resources.config.local_copy
        self._resources = resources
        self._store = resources.store
        self._index = Index(resources.store)
        self._verdicts = resources.verdicts
        self._disk = Disk(resources.store, config) if config else None
        self._lock = asyncio.Lock()
        self._next_scan = 0.0
        self.is_on = config is not None
        self.polls: dict[str, Poll] = {}
        self.handlers: dict[str, JobHandler] = {}
        if disk := self._disk:
            self.polls[POLL] = Poll(partial(self._poll, disk), (), MINUTE, Priority.IDLE)
            self.handlers[COPY] = JobHandler(partial(self._work, disk, Restore.A_MISSING_FOLDER), (LABARCHIVES,))
            self.handlers[RESTORE] = JobHandler(partial(self._work, disk, Restore.EVERYTHING), ())  # either service

    async def start(self) -> None:
        await self._index.switch_to(self._disk.folders.root if self._disk else None)

    async def on_planned(self, planned: Planned) -> None:
        """The sheet may have something new to say."""
        if self._disk and await self._index.get(doc_id := planned.tracked.document.id):
            await self._store.jobs.add(COPY, doc_id, Priority.IDLE)

    async def keep(self, doc_id: int, data: Buffer) -> None:
        """Copy these bytes if they are the proven filing's, and check the folder."""
        if self._disk is None or self._store.is_scratch:
            return
        if (filing := await self._store.filings.proven(doc_id)) and filing.sha256 == await checksum(data):
            try:
                await self._update(self._disk, filing, data, Restore.NOTHING)
                await self._store.jobs.revive(str(doc_id), COPY)
            except FolderUnusable:
                await self._store.jobs.add(COPY, doc_id, Priority.IDLE)  # the job tries again, and reports a failure
            if not await self._holds(filing) and await self._awaits_signatures(doc_id):
                with suppress(OSError):  # `before_replacing` tries again, and reports a failure
                    await self._keep_pending(filing, data)

    async def before_replacing(self, filing: Filing) -> None:
        """Save the file that a later signature is about to supersede, unless it has been copied."""
        if self._disk is None or filing.verdict in (Verdict.CHANGED, Verdict.MISSING) or await self._holds(filing):
            return
        try:
            if await asyncio.to_thread(self._pending(filing).holds, filing.sha256):
                return
            async with self._resources.memory_budget.room_for(filing.size):
                data = await from_notebook(self._resources, filing)
                await self.keep(filing.doc_id, data)
                if await self._holds(filing) or await self._keep_pending(filing, data):
                    return
            why: str = msg("no disk has room for it")
        except Paused:
            raise
        except (Passing, Refused) as error:
            why = error.cause
        except OSError as error:
            why = reason_of(error)
        cause = msg("the signed file that a new one supersedes could not be copied: {why}", why=why)
        await record_lost_version(self._store, filing.doc_id, cause)

    async def signed_file(self, doc_id: int, filing: Filing | None) -> tuple[Tracked, SignedFile] | None:
        """The filing's file, verified; with no filing, the newest file. The filing may be only a claim."""
        if self._disk is None:
            return None
        async with self._lock:
            await self._disk.is_ready()
            tracked = await self._store.documents.get(doc_id)
            if known := await self._index.get(doc_id):
                with suppress(OSError):
                    return await on_disk(
                        partial(from_copy, self._disk.folders, known, tracked, filing, self._verdicts.trusted)
                    )
        return None

    async def _poll(self, disk: Disk) -> None:
        now = monotonic()
        if self._store.is_scratch or (now < self._next_scan and not await disk.needs_scan()):
            return
        async with self._lock:
            works = await disk.scan()
        if works:
            async for ids in self._index.due():
                await self._store.jobs.add_all(COPY, ids, Priority.IDLE)
            self._next_scan = now + self._resources.config.schedule.sweep

    async def _work(self, disk: Disk, restore: Restore, job: Job) -> None:
        if (filing := await self._store.filings.proven(job.doc_id)) is None:
            return
        async with self._resources.memory_budget.room_for(filing.size):
            if await self._update(disk, filing, None, restore):
                return
            if job.kind == COPY and await self._will_be_read_back(filing):
                return
            data = await from_either_service(self._resources, filing)
            await self._verdicts.judge_if_due(filing, data)
            await self._update(disk, filing, data, restore)
        await self._store.jobs.revive(job.key, COPY if job.kind == RESTORE else RESTORE)

    async def _will_be_read_back(self, filing: Filing) -> bool:
        """Whether a read-back is about to bring the bytes. Even a failed one queues a copy job, through the journal."""
        jobs = await self._store.jobs.about(filing.doc_id)
        is_read_soon = any(job.kind == Kind.VERIFY and not job.trouble for job in jobs)
        has_changed = await self._store.filings.get(filing.doc_id) != filing
        return has_changed or (is_read_soon and filing.verdict == Verdict.UNVERIFIED)

    async def _holds(self, filing: Filing) -> bool:
        known = await self._index.get(filing.doc_id)
        return known is not None and filing.sha256 in known.signed.values()

    async def _awaits_signatures(self, doc_id: int) -> bool:
        tracked = await self._store.documents.get(doc_id)
        return bool(tracked and tracked.document.awaited)

    def _pending(self, filing: Filing) -> PendingFiles:
        return PendingFiles(self._resources.config.state_dir, filing.doc_id)

    async def _keep_pending(self, filing: Filing, data: Buffer) -> bool:
        """Keep the file in the state directory until its folder can be written. False if there is no room."""
        name = signed_name(filing.signatures, filing.sha256, data)
        return await asyncio.to_thread(self._pending(filing).add, name, data)

    async def _update(self, disk: Disk, filing: Filing, data: Buffer | None, restore: Restore) -> bool:
        """Returns False if the filed file is needed. If the disk fails, the update is queued when it works again."""
        async with self._lock:
            try:
                if await disk.is_ready():
                    return await update_folder(self._resources, disk.folders, filing, data, restore)
            except OSError as error:
                if not await disk.is_at_fault(error, 2 * filing.size):
                    raise FolderUnusable(
                        msg("its folder in the local copy cannot be used: {why}", why=reason_of(error)),
                        msg("signbridge tries again every minute. If this lasts, check the folder's owner and rights."),
                    ) from None
        await self._index.make_due(filing.doc_id)
        return True
