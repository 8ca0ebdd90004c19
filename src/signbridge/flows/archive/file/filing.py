"""Files a signed document: one entry for each, and a new version of it for each later signature."""

from contextlib import suppress
from dataclasses import replace

from signbridge.domain.archive.claims import Claim
from signbridge.domain.archive.writes import Way, way_to_file
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import BridgeError, Postponed, Refused
from signbridge.domain.notebook import FINDINGS, Entry, Filing, Place, Verdict
from signbridge.domain.plan import MINUTE, Job, Kind, Priority, ReadBack
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.adopt.adopting import Adopting
from signbridge.flows.archive.adopt.former_pages import FormerPages
from signbridge.flows.archive.audit.entry_contents import fetch_tracked
from signbridge.flows.archive.audit.read_back import Audit
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.file.fetch import fetch_signed
from signbridge.flows.archive.file.uploads import Uploader, Uploads
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.store.jobs import details_of


class _Contested(Exception):
    """The page that an entry was to go on has something on it that must be examined first."""

    def __init__(self, page: Place) -> None:
        self.page = page


class Archive:
    def __init__(
        self,
        resources: Resources,
        planner: Planner,
        adoption: NotebookSearch,
        adopting: Adopting,
        audit: Audit,
        judge: Judge,
        copy: LocalCopy,
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._adoption = adoption
        self._adopting = adopting
        self._audit = audit
        self._judge = judge
        self._copy = copy
        self._destinations = Destinations(resources, planner)
        self._former_pages = FormerPages(resources, planner, adoption, self.prove)
        self._uploads = Uploads(resources, planner, audit, judge)

    async def file(self, job: Job) -> None:
        await self._look_around(job)
        async with self._uploads.enter(job.doc_id) as uploader:
            if not (tracked := await self._if_queued(job.doc_id)):
                return
            await self._adopting.settle(tracked, job.priority)
            filing, entry = await self._inspected(job.doc_id)
            if filing and not (tracked := await self._if_queued(job.doc_id)):
                return
            if filing and way_to_file(filing, is_repair=False) == Way.WAIT_FOR_REPAIR:
                cause, advice = FINDINGS.get(filing.verdict, FINDINGS[Verdict.UNREADABLE])
                raise Refused(f"a new signature waits, because {cause}", advice.format(id=job.doc_id))
            await self._put(uploader, job, tracked, filing, entry)

    async def repair(self, job: Job) -> None:
        """Put the document back, unless it proves to be intact and no better copy is to be had."""
        await self._recall(job.doc_id)
        await self._look_around(job)
        async with self._uploads.enter(job.doc_id) as uploader:
            tracked = await self._store.documents.get(job.doc_id)
            if tracked is None or not tracked.signatures:
                raise Refused(
                    "Paperless has not shown this database the signed document, so it cannot be restored",
                    "Run `signbridge sync`. If Paperless no longer has it, revert the entry in LabArchives.",
                )
            await self._adopting.settle(tracked, job.priority)
            filing, entry = await self._inspected(job.doc_id, download=True)
            if filing.verdict != Verdict.INTACT if filing else tracked.document.is_gone:
                await self._put(uploader, job, tracked, filing, entry)
            elif filing and (judgement := await self._store.signature_verdicts.get(job.doc_id)) and judgement.broken:
                await self._put(uploader, job, tracked, filing, entry, fewer_broken_than=judgement.broken)
            await self._store.jobs.revive(job.key, Kind.FILE)

    async def verify(self, job: Job) -> None:
        async with self._uploads.enter(job.doc_id):  # so that a write of our own is never taken for tampering
            filing = await self._store.filings.get(job.doc_id)
            if filing and filing.is_proven:
                await self._audit.verify(filing, reported=details_of(job, ReadBack).reported)
            elif filing:
                await self._store.claims.reopen(filing.entry_id)
                await self._store.jobs.add(Kind.EXAMINE, job.doc_id, job.priority)

    async def examine(self, job: Job) -> None:
        await self._planner.learn_tags()
        await self.prove(job.doc_id, min(job.priority, Priority.BACKFILL))

    async def prove(self, doc_id: int, priority: int = Priority.BACKFILL) -> None:
        """Examine the claims to a document. One that Paperless no longer has stays unverified."""
        if tracked := await fetch_tracked(self._resources, doc_id):
            await self._adopting.cover(tracked, None)
            await self._adoption.examine(doc_id)
            async with self._uploads.enter(doc_id):
                await self._adopting.settle(tracked, priority)

    async def _recall(self, doc_id: int) -> None:
        """A new database learns from the local copy of a document that Paperless no longer lists."""
        if await self._store.documents.get(doc_id) is None and (kept := await self._copy.signed_file(doc_id, None)):
            await self._store.documents.save(kept[0])

    async def _look_around(self, job: Job) -> None:
        """Find out what may be there already. It can enter other documents' scopes, so it comes before ours."""
        tracked, is_proven = await self._store.documents.get(job.doc_id), await self._store.filings.proven(job.doc_id)
        try:
            await self._planner.learn_tags()
        except BridgeError:  # a repair must be able to do without Paperless
            if job.kind != Kind.REPAIR or not (is_proven or (tracked and tracked.document.is_gone)):
                raise
        self._resources.discards.doubt(job.queued_at - (0 if job.priority == Priority.FRESH else MINUTE))
        if tracked:
            notebook, path = None, tuple[str, ...]()
            if not is_proven:
                with suppress(Postponed):  # it may need no route
                    notebook, path = await self._destinations.routed(tracked.document)
            await self._adopting.cover(tracked, notebook)
            if notebook:
                await self._former_pages.recover(notebook, path)
        await self._adoption.examine(job.doc_id)

    async def _if_queued(self, doc_id: int) -> Tracked | None:
        tracked = await self._planner.replan(doc_id, None)
        return tracked if tracked and tracked.standing == Standing.QUEUED else None

    async def _inspected(self, doc_id: int, *, download: bool = False) -> tuple[Filing | None, Entry | None]:
        filing = await self._store.filings.get(doc_id)
        return await self._audit.inspect(filing, download=download) if filing and filing.is_proven else (filing, None)

    async def _put(
        self,
        uploader: Uploader,
        job: Job,
        tracked: Tracked,
        filing: Filing | None,
        entry: Entry | None,
        *,
        fewer_broken_than: int | None = None,
    ) -> None:
        document, is_repair = tracked.document, job.kind == Kind.REPAIR
        way, examined = way_to_file(filing, is_repair=is_repair), set[str]()
        if filing is None and await self._store.requests.for_document(document.id) is None:
            await self._destinations.routed(document)  # an unknown notebook stops it here, before any download

        if filing and filing.is_proven and not is_repair:
            await self._copy.before_replacing(filing)

        async def rivals(page: Place) -> list[Claim]:
            if filing is None:
                claims = await self._adopting.claims_to(tracked, page)
            else:  # a repair is asked for whatever else there is
                claims = [] if is_repair or entry is None else await self._adopting.successors(tracked, filing, page)
            return [each for each in claims if each.entry_id not in examined]

        async def where() -> Place:
            page = await self._destinations.of(document)
            while await self._adopting.read_first(tracked, page):  # it may prove to be frozen or deleted
                page = await self._destinations.of(document)
            if await rivals(page):
                raise _Contested(page)
            return page

        while True:
            try:
                async with self._resources.memory_budget.room_for(document.size):
                    file = await self._fetch(job, tracked, filing, or_from_copy=is_repair and not fewer_broken_than)
                    if fewer_broken_than is not None and file.broken >= fewer_broken_than:
                        return
                    is_done = False
                    if way == Way.UPDATE and filing and entry:
                        is_done = await uploader.update(document, file, filing, entry, is_repair=is_repair)
                        way = Way.ADD
                    if not is_done:
                        await uploader.add(document, file, where, continues=entry is not None, is_repair=is_repair)
                    await self._copy.keep(document.id, file.data)
                    return
            except _Contested as contested:  # examined out here, since that needs room too
                page = contested.page
            del file
            claims = await rivals(page)
            examined |= {each.entry_id for each in claims}
            after = replace(filing, verdict=Verdict.INTACT) if filing else None
            if await self._adopting.contest(tracked, claims, job.priority, after=after):
                return

    async def _fetch(self, job: Job, tracked: Tracked, filing: Filing | None, *, or_from_copy: bool) -> SignedFile:
        paperless = self._resources.paperless
        try:
            file = await fetch_signed(paperless, tracked, self._judge.trusted, failed_before=job.attempts > 0)
        except BridgeError:
            proven = filing if filing and filing.is_proven else None
            if not or_from_copy or (kept := await self._copy.signed_file(job.doc_id, proven)) is None:
                raise
            file = kept[1]
        if filing and filing.is_proven and len(file.signatures) < filing.signatures:
            raise Postponed("Paperless now gives fewer signatures than were filed", "signbridge will try again.")
        await self._audit.learn(job.doc_id, file.signatures)
        return file
