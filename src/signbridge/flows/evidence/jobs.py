"""The three jobs on one document's evidence: collect and file it, read its entry back, and repair that entry."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from signbridge.domain.errors import Passing, Refused
from signbridge.domain.notebook import Filing
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.evidence.auditing import Auditor
from signbridge.flows.evidence.coverage import CoverageUpdater
from signbridge.flows.evidence.source import Source
from signbridge.flows.evidence.uploading import LongTermWrite, Uploader
from signbridge.services.large_files import MemoryBudget


class EvidenceJobs:
    """`coverage` is None while evidence is turned off. Entries that exist are then still read back and repaired."""

    def __init__(
        self, resources: Resources, auditor: Auditor, uploader: Uploader, coverage: CoverageUpdater | None
    ) -> None:
        self._resources, self._store = resources, resources.store
        self._auditor, self._uploader, self._coverage = auditor, uploader, coverage
        #: A file is held while a provider is asked, so it must not take room that filing needs.
        self._memory = MemoryBudget()

    async def collect(self, job: Job) -> None:
        assert self._coverage
        if filing := await self._store.filings.proven(job.doc_id):
            async with self._opened(filing) as (source, write):
                if not await self._coverage.put_off(source):
                    entry = await self._auditor.look(source)
                    await self._coverage.update(source)
                    if not await self._uploader.upload(write, source, entry, is_repair=False):
                        await self._follow_up(source)

    async def verify(self, job: Job) -> None:
        if filing := await self._filing_with_an_entry(job.doc_id):
            async with self._opened(filing) as (source, _):
                if not await self._auditor.is_as_filed(job):
                    await self._auditor.look(source)
                    await self._follow_up(source)

    async def repair(self, job: Job) -> None:
        if filing := await self._filing_with_an_entry(job.doc_id):
            async with self._opened(filing) as (source, write):
                entry = await self._auditor.look(source)
                if self._coverage and not await self._store.evidence.proof(job.doc_id):  # a new database has none yet
                    await self._coverage.update(source)
                await self._uploader.upload(write, source, entry, is_repair=True)
                await self._follow_up(source)

    async def learn_expiry(self, doc_id: int) -> float:
        """When the first certificate in a filing ends. Its verdicts are brought up to date on the way."""
        if filing := await self._store.filings.proven(doc_id):
            with suppress(Passing, Refused):  # the document's own job will report it
                async with self._opened(filing) as (source, _):
                    verdicts = await self._resources.verdicts.judge(filing, await source.data())
                    return min(filter(None, (each.certificate_ends for each in verdicts)), default=math.inf)
        return math.inf

    async def _filing_with_an_entry(self, doc_id: int) -> Filing | None:
        return (
            await self._store.filings.proven(doc_id)
            if await self._store.evidence.with_entry_or_claim([doc_id])
            else None
        )

    @asynccontextmanager
    async def _opened(self, filing: Filing) -> AsyncIterator[tuple[Source, LongTermWrite]]:
        async with self._memory.room_for(2 * filing.size), self._uploader.lock(filing.doc_id) as write:
            newest = await self._store.filings.proven(filing.doc_id) or filing
            yield Source(self._resources, newest), write

    async def _follow_up(self, source: Source) -> None:
        """After an adoption or a repair, there may be new verdicts to give, or a newer file to upload."""
        store, doc_id = self._store, source.doc_id
        coverage, own = await store.evidence.get(doc_id), await store.long_term_entries.get(doc_id)
        if own and own.is_proven and not source.is_damaged and own.sha256 != (coverage.sha256 if coverage else ""):
            if self._coverage:
                await store.jobs.add(Kind.EVIDENCE, doc_id, Priority.READ_BACK)
            else:
                await self._resources.verdicts.judge(source.filing, await source.data())
