"""When a folder is brought up to date, and with which bytes."""

import asyncio
from contextlib import suppress
from functools import partial

from signbridge.domain.archive.local_copy import signed_name
from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Passing, Paused, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.local_copy.disk import Disk, on_disk
from signbridge.flows.archive.local_copy.keeper import LOST_ADVICE, Keeper, Mend
from signbridge.flows.archive.local_copy.sources import from_copy, from_either_service, from_notebook
from signbridge.services.clock import monotonic
from signbridge.services.large_files import checksum
from signbridge.store.local_copy.index import COPY, RESTORE, Index


class Copier:
    def __init__(self, resources: Resources, judge: Judge, disk: Disk) -> None:
        self._resources = resources
        self._store = resources.store
        self._index = Index(resources.store)
        self._judge = judge
        self._disk = disk
        self._keeper = Keeper(resources, disk)
        self._turn = asyncio.Lock()
        self._next_survey = 0.0

    async def poll(self) -> None:
        now = monotonic()
        if self._store.is_scratch or (now < self._next_survey and not self._disk.is_in_trouble):
            return
        async with self._turn:
            works = await self._disk.survey()
        if works:
            async for ids in self._index.due():
                await self._store.jobs.add_all(COPY, ids, Priority.IDLE)
            self._next_survey = now + self._resources.config.schedule.sweep

    async def refresh(self, doc_id: int) -> None:
        if await self._index.get(doc_id):
            await self._store.jobs.add(COPY, doc_id, Priority.IDLE)

    async def copy(self, job: Job) -> None:
        await self._work(job, Mend.A_MISSING_FOLDER)

    async def restore(self, job: Job) -> None:
        await self._work(job, Mend.EVERYTHING)

    async def keep(self, doc_id: int, data: Buffer) -> None:
        filing = await self._store.filings.proven(doc_id)
        if filing and not self._store.is_scratch and filing.sha256 == await checksum(data):
            try:
                await self._update(filing, data, Mend.NOTHING)
                await self._store.jobs.revive(str(doc_id), COPY)
            except Refused:
                await self._store.jobs.add(COPY, doc_id, Priority.IDLE)  # which reports it

    async def before_replacing(self, filing: Filing) -> None:
        if filing.verdict in (Verdict.CHANGED, Verdict.MISSING) or await self._holds(filing):
            return
        try:
            async with self._resources.memory_budget.room_for(filing.size):
                data = await from_notebook(self._resources, filing)
                await self.keep(filing.doc_id, data)
                name = signed_name(filing.signatures, filing.sha256, data)
                put = partial(self._keeper.waiting_room.put, filing.doc_id, name, data)
                if await self._holds(filing) or await asyncio.to_thread(put):
                    return
            why = "no disk has room for it"
        except Paused:
            raise
        except (Passing, Refused) as error:
            why = error.cause
        except OSError as error:
            why = str(error.strerror)
        cause = f"the signed file that a new one supersedes could not be copied: {why}"
        await self._store.journal.record(
            "copy.version_lost", filing.doc_id, level="warning", cause=cause, advice=LOST_ADVICE
        )

    async def signed_file(self, doc_id: int, filing: Filing | None) -> tuple[Tracked, SignedFile] | None:
        async with self._turn:
            await self._disk.is_ready()
            known, tracked = await self._index.get(doc_id), await self._store.documents.get(doc_id)
            read = partial(from_copy, self._disk.folders, tracked=tracked, filing=filing, trusted=self._judge.trusted)
            with suppress(OSError):
                return await on_disk(partial(read, known)) if known else None
        return None

    async def _work(self, job: Job, mend: Mend) -> None:
        if (filing := await self._store.filings.proven(job.doc_id)) is None:
            return
        async with self._resources.memory_budget.room_for(filing.size):
            if await self._update(filing, None, mend) or (job.kind == COPY and await self._is_on_its_way(filing)):
                return
            data = await from_either_service(self._resources, filing, self._judge.trusted)
            await self._judge.look_at(filing, data)
            await self._update(filing, data, mend)
        await self._store.jobs.revive(job.key, COPY if job.kind == RESTORE else RESTORE)

    async def _is_on_its_way(self, filing: Filing) -> bool:
        """Whether its first read-back is about to bring the bytes. However that ends, the journal hears of it."""
        jobs = await self._store.jobs.about(filing.doc_id)
        is_read_soon = any(job.kind == Kind.VERIFY and not job.trouble for job in jobs)
        now = await self._store.filings.get(filing.doc_id)
        return now != filing or (is_read_soon and filing.verdict == Verdict.UNVERIFIED)

    async def _holds(self, filing: Filing) -> bool:
        known = await self._index.get(filing.doc_id)
        return known is not None and filing.sha256 in known.signed.values()

    async def _update(self, filing: Filing, data: Buffer | None, mend: Mend) -> bool:
        """False if the filed file is needed. What a disk in trouble leaves undone is queued when it is back."""
        async with self._turn:
            try:
                if await self._disk.is_ready():
                    return await self._keeper.update(filing, data, mend)
            except OSError as error:
                if not await self._disk.is_at_fault(error, 2 * filing.size):
                    cause = f"its folder in the local copy cannot be used: {error.strerror or 'a file is unreadable'}"
                    advice = "Put that folder's owner and rights back, then run `signbridge retry`."
                    raise Refused(cause, advice) from None
        await self._index.make_due(filing.doc_id)
        return True
