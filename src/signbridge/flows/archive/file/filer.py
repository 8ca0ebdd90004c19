"""Files a signed document, or repairs its filing: gather the facts, ask `next_step`, carry the step out, and repeat."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from signbridge.domain.archive.claims import Claim
from signbridge.domain.archive.next_step import Facts, Step, next_step, waiting_for_repair
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import BridgeError, Postponed, Refused
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import MINUTE, Job, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.archive.adopt.adopter import Adopter
from signbridge.flows.archive.audit.read_back import Auditor
from signbridge.flows.archive.file.uploader import Uploader
from signbridge.flows.routing.planner import Planner
from signbridge.message import msg


@dataclass(slots=True)
class _Progress:
    """What one run of a job has found out so far."""

    job: Job
    tracked: Tracked
    #: The filing's entry, as LabArchives last described it.
    entry: Entry | None = None
    #: The page that has been chosen for a new entry.
    page: Place | None = None
    examined: set[str] = field(default_factory=set)


class Filer:
    def __init__(
        self, resources: Resources, planner: Planner, adopter: Adopter, auditor: Auditor, uploader: Uploader
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._adopter = adopter
        self._auditor = auditor
        self._uploader = uploader

    async def file(self, job: Job) -> None:
        if tracked := await self._prepare(job):
            await self._run(_Progress(job, tracked))

    async def repair(self, job: Job) -> None:
        """Put the document back, unless its filing is intact and no better copy can be had."""
        await self._uploader.recall_from_local_copy(job.doc_id)
        tracked = await self._prepare(job)
        if tracked is None or not tracked.signatures:
            raise Refused(
                msg("Paperless has not shown this database the signed document, so it cannot be restored"),
                msg("Run `signbridge sync`. If Paperless no longer has it, revert the entry in LabArchives."),
            )
        await self._run(_Progress(job, tracked))
        await self._store.jobs.revive(job.key, Kind.FILE)

    async def _run(self, progress: _Progress) -> None:
        job, uploader = progress.job, self._uploader
        async with uploader.lock(job.doc_id) as write:
            while True:
                facts = await self._gather_facts(progress)
                tracked, filing, entry = progress.tracked, facts.filing, progress.entry
                match next_step(facts):
                    case Step.DONE:
                        return
                    case Step.WAIT:
                        assert filing
                        raise Refused(*waiting_for_repair(filing))
                    case Step.EXAMINE:
                        claims = await self._unexamined_claims(progress, filing)
                        await self._adopter.settle(tracked, claims, job.priority, is_adding=bool(progress.page))
                        progress.examined |= {each.entry_id for each in claims}
                    case Step.UPDATE:
                        assert entry, "a filing that is not missing has an entry"
                        if await uploader.upload(write, job, tracked, facts, entry):
                            return
                    case Step.ADD:
                        if await uploader.upload(
                            write, job, tracked, facts, partial(self._choose_page, progress, filing)
                        ):
                            return

    async def _prepare(self, job: Job) -> Tracked | None:
        """Find the entries and pages that may exist already. This locks other documents, so it comes first."""
        tracked, is_proven = await self._store.documents.get(job.doc_id), await self._store.filings.proven(job.doc_id)
        try:
            await self._planner.learn_tags()
        except BridgeError:  # a repair must work while Paperless is down
            if job.kind != Kind.REPAIR or not (is_proven or (tracked and tracked.document.is_gone)):
                raise
        self._resources.discards.expire(job.queued_at - (0 if job.priority == Priority.FRESH else MINUTE))
        route = None
        if tracked and not is_proven:
            with suppress(Postponed):  # a document that was sent from a notebook needs no route
                route = await self._planner.destinations.routed(tracked.document)
        if tracked:
            await self._adopter.prepare(tracked, route)
        return tracked

    async def _gather_facts(self, progress: _Progress) -> Facts:
        store, doc_id, is_repair = self._store, progress.job.doc_id, progress.job.kind == Kind.REPAIR
        filing = await store.filings.get(doc_id)
        if filing and filing.is_proven and (is_repair or await self._is_queued(progress)):
            filing, progress.entry = await self._auditor.inspect(filing, download=is_repair)
        is_queued = await self._is_queued(progress)  # the entry may have turned out to hold the new signature
        judgement = await store.signature_verdicts.get(doc_id) if is_repair else None
        return Facts(
            is_repair=is_repair,
            is_queued=is_queued,
            filing=filing,
            has_unexamined_entries=bool(await self._unexamined_claims(progress, filing)),
            is_frozen=bool(filing and self._resources.pages.is_frozen(filing.place)),
            is_gone_from_paperless=progress.tracked.document.is_gone,
            broken_signatures=judgement.broken if judgement else 0,
        )

    async def _is_queued(self, progress: _Progress) -> bool:
        tracked = await self._planner.replan(progress.job.doc_id, None)
        progress.tracked = tracked or replace(progress.tracked, standing=Standing.UNCHECKED)
        return progress.tracked.standing == Standing.QUEUED

    async def _unexamined_claims(self, progress: _Progress, filing: Filing | None) -> list[Claim]:
        claims = await self._adopter.claims.worth_examining(progress.tracked, filing, progress.page)
        return [each for each in claims if each.entry_id not in progress.examined]

    async def _choose_page(self, progress: _Progress, filing: Filing | None) -> Place | None:
        """The page for a new entry, or None if an entry on that page must be examined first."""
        page = await self._planner.destinations.of(progress.tracked.document)
        while await self._adopter.claims.read_page_once(progress.tracked, page):  # it may be frozen or deleted
            page = await self._planner.destinations.of(progress.tracked.document)
        if filing and (progress.job.kind == Kind.REPAIR or progress.entry is None):
            return page  # a damaged filing is replaced whatever else the page holds
        if progress.page is None:  # an entry that was passed over as a copy may now make a new entry needless
            progress.examined.clear()
        progress.page = page
        return None if await self._unexamined_claims(progress, filing) else page
