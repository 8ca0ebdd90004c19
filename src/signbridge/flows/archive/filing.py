"""Files a signed document: one entry for each, and a new version of it for each later signature."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace
from functools import partial

from signbridge.domain.captions import file_name, filing_caption
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import Postponed, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.markers import FilingMarker, filing_marker_of
from signbridge.domain.notebook import Entry, Filing, Place, Verdict
from signbridge.domain.plan import Job, Kind, Priority, ReadBack
from signbridge.domain.signatures import Judgement, merged
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import Adoption
from signbridge.flows.archive.audit import Audit
from signbridge.flows.archive.fetch import fetch_signed
from signbridge.flows.archive.verdicts import Judge
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.store.jobs import details_of
from signbridge.writing.attachments import Upload, point_onward
from signbridge.writing.safe_write import Scope, Write


@dataclass(frozen=True, slots=True, kw_only=True)
class _Filing(Upload):
    marker: tuple[int, int, str]
    size: int
    mismatch: bool
    title: str
    repair: bool
    #: The entry that held the document so far.
    former: str | None
    #: Set for an update: the version of the former entry before it.
    above_version: int | None = None
    #: Whether the former entry is on a signed page, which is why there is a new one.
    continues: bool = False
    judgement: Judgement | None = None


class Archive:
    def __init__(
        self,
        resources: Resources,
        planner: Planner,
        destinations: Destinations,
        audit: Audit,
        judge: Judge,
        adoption: Adoption,
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._labarchives = resources.labarchives
        self._planner = planner
        self._destinations = destinations
        self._attachments = resources.attachments
        self._audit = audit
        self._judge = judge
        self._adoption = adoption
        self._remarks = resources.remarks

    async def file(self, job: Job) -> None:
        await self._planner.learn_tags()
        await self._adoption.examine(job.doc_id)
        async with self._enter(job.doc_id) as write:
            tracked = await self._planner.replan(job.doc_id, None)
            if tracked is None or tracked.standing != Standing.QUEUED:
                return
            filing = await self._store.filings.get(job.doc_id)
            filing, entry = await self._audit.inspect(filing) if filing else (None, None)
            if filing and filing.verdict == Verdict.CHANGED:
                raise Refused(
                    "a new signature waits, because someone has replaced the filed document",
                    f"See who in the entry's revisions, then run `signbridge repair {job.doc_id}`.",
                )
            await self._put(write, job, tracked, filing, entry)

    async def repair(self, job: Job) -> None:
        """Put the document back from Paperless, unless it proves to be intact and no better copy is to be had."""
        await self._planner.learn_tags()
        await self._adoption.examine(job.doc_id)
        async with self._enter(job.doc_id) as write:
            tracked, filing = (await self._store.documents.get(job.doc_id), await self._store.filings.get(job.doc_id))
            if filing is None or tracked is None or not tracked.signatures:
                raise Refused(
                    "Paperless has not shown this database the signed document, so it cannot be restored",
                    "Run `signbridge sync`. If Paperless no longer has it, revert the entry in LabArchives.",
                )
            filing, entry = await self._audit.inspect(filing, download=True)
            if filing.verdict != Verdict.INTACT:
                await self._put(write, job, tracked, filing, entry)
            elif (judgement := await self._store.signature_verdicts.get(job.doc_id)) and judgement.broken:
                await self._put(write, job, tracked, filing, entry, only_if_better_than=judgement)
            await self._store.jobs.revive(job.key, Kind.FILE)

    async def verify(self, job: Job) -> None:
        async with self._enter(job.doc_id):  # so that a write of our own is never taken for tampering
            if filing := await self._store.filings.get(job.doc_id):
                await self._audit.verify(filing, reported=details_of(job, ReadBack).reported)

    async def _put(
        self,
        write: Write[_Filing, Entry],
        job: Job,
        tracked: Tracked,
        filing: Filing | None,
        entry: Entry | None,
        *,
        only_if_better_than: Judgement | None = None,
    ) -> None:
        document, resources = tracked.document, self._resources
        if filing is None and await self._store.requests.for_document(document.id) is None:
            await self._destinations.routed(document)  # an unknown notebook stops it here, before any download
        async with resources.memory_budget.room_for(document.size):
            file = await fetch_signed(resources.paperless, tracked, self._judge.trusted, failed_before=job.attempts > 0)
            if only_if_better_than and file.broken >= only_if_better_than.broken:
                return
            if filing and len(file.signatures) < filing.signatures:
                raise Postponed("Paperless now gives fewer signatures than were filed", "signbridge will try again.")
            await self._learn_signatures(tracked, file)
            name, caption = file_name(document), filing_caption(document, file, resources.config.timezone)
            intent = partial(
                _Filing,
                marker=(document.id, len(file.signatures), file.sha256),
                size=len(file.data),
                mismatch=file.mismatch,
                title=document.title,
                repair=job.kind == Kind.REPAIR,
                former=filing.entry_id if filing else None,
                judgement=self._judge.judgement(file.verdicts),
            )
            if filing and entry:
                update = intent(place=filing.place, above_version=entry.version)
                if await self._update(write, update, filing, entry, name, caption, file.data):
                    return
                intent = partial(intent, continues=True)
            await self._attachments.add(
                write, intent, partial(self._destinations.of, document), name, caption, file.data
            )

    async def _update(
        self,
        write: Write[_Filing, Entry],
        intent: _Filing,
        filing: Filing,
        entry: Entry,
        name: str,
        caption: str,
        data: Buffer,
    ) -> bool:
        """Returns False if the entry is on a frozen page."""
        await self._labarchives.check_size(filing.user, len(data))
        send = partial(self._labarchives.update_attachment, filing.user, entry.id, name, caption, data)
        try:
            await write(intent, send)
        except Refused:
            if await self._destinations.is_frozen(filing):
                return False
            raise
        return True

    async def _learn_signatures(self, tracked: Tracked, file: SignedFile) -> None:
        """The file can hold a signature that was made after the last check."""
        if len(merged(tracked.signatures, file.signatures)) > len(tracked.signatures):
            async with self._store.transaction():
                now = await self._store.documents.get(tracked.document.id) or tracked
                await self._store.documents.save(replace(now, signatures=merged(now.signatures, file.signatures)))

    def _enter(self, doc_id: int) -> AbstractAsyncContextManager[Write[_Filing, Entry]]:
        return self._resources.writer.enter(Scope(f"document:{doc_id}", _Filing, self._look, self._keep))

    async def _look(self, intent: _Filing) -> Entry | None:
        marker = FilingMarker(*intent.marker)
        if intent.above_version is None or intent.former is None:
            return await self._attachments.find_added(
                intent, lambda entry: entry.id != intent.former and filing_marker_of(entry) == marker
            )
        # A repair leaves the caption as it was, so only the bytes can tell whether an update landed.
        user = intent.place.notebook.user
        entry = await self._labarchives.entry(user, intent.former)
        if entry.version == intent.above_version:
            return None
        found = await self._audit.checksum_of(user, entry, marker.sha256, intent.size)
        return entry if found == marker.sha256 else None

    async def _keep(self, intent: _Filing, entry: Entry) -> None:
        marker, store = FilingMarker(*intent.marker), self._store
        doc_id, former = marker.doc_id, await store.filings.get(marker.doc_id)
        same_entry = former is not None and former.entry_id == entry.id
        place: Place = former.place if former and same_entry else intent.place
        filing = Filing(
            doc_id=doc_id,
            place=place,
            entry_id=entry.id,
            version=entry.version,
            sha256=marker.sha256,
            size=intent.size,
            signatures=marker.signatures,
            url=entry.url,
            filed_at=former.filed_at if former and same_entry else self._resources.now(),
            mismatch=intent.mismatch,
        )
        await store.filings.save(filing)
        event = "document.repaired" if intent.repair else "document.updated" if same_entry else "document.filed"
        details = {"title": intent.title, "place": place.label, "entry_id": entry.id}
        await store.journal.record(
            event, doc_id, level="info", **details, signatures=marker.signatures, sha256=marker.sha256
        )
        if intent.judgement:
            await self._judge.keep(filing, intent.judgement)
        if filing.mismatch:
            advice = "A signature was made over other content. Check the document in Paperless."
            await store.journal.record("document.digest_mismatch", doc_id, level="warning", advice=advice)
        if former and intent.continues:
            await point_onward(self._remarks, former, filing)
        await store.jobs.add(Kind.VERIFY, doc_id, Priority.ASKED if intent.repair else Priority.READ_BACK)
        await self._planner.replan(doc_id, Priority.FRESH)
