"""A filing as a safe write: what is sent, how it is found if the reply is lost, and what is kept of it."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

from signbridge.domain.captions import file_name, filing_caption
from signbridge.domain.documents import Document
from signbridge.domain.errors import Gone, Reach, Refused
from signbridge.domain.markers import FilingMarker, read_filing_marker
from signbridge.domain.notebook import Entry, Filing, Origin, Place
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signatures import Judgement
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.archive.audit.entry_contents import Evidence
from signbridge.flows.archive.audit.read_back import Audit
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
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
    #: The other entries that named the document before this write. A copy may have the very same bytes.
    copies: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Uploader:
    """The two writes, inside one document's scope."""

    _resources: Resources
    _destinations: Destinations
    _judge: Judge
    _write: Write[_Filing, Entry]

    async def add(
        self,
        document: Document,
        file: SignedFile,
        where: Callable[[], Awaitable[Place]],
        *,
        continues: bool,
        is_repair: bool,
    ) -> None:
        store = self._resources.store
        former, copies = await store.filings.get(document.id), await store.claims.naming(document.id)
        intent = partial(
            self._intent(document, file, former, is_repair=is_repair),
            continues=continues,
            copies=tuple(each.entry_id for each in copies),
        )
        await self._resources.attachments.add(self._write, intent, where, *self._texts(document, file), file.data)

    async def update(
        self, document: Document, file: SignedFile, filing: Filing, entry: Entry, *, is_repair: bool
    ) -> bool:
        """Returns False if the entry is on a frozen page."""
        labarchives = self._resources.labarchives
        intent = self._intent(document, file, filing, is_repair=is_repair)(
            place=filing.place, above_version=entry.version
        )
        await labarchives.check_size(filing.user, len(file.data))
        send = partial(labarchives.update_attachment, filing.user, entry.id, *self._texts(document, file), file.data)
        try:
            await self._write(intent, send)
        except Refused:
            if await self._destinations.is_frozen(filing):
                return False
            raise
        return True

    def _texts(self, document: Document, file: SignedFile) -> tuple[str, str]:
        return file_name(document), filing_caption(document, file, self._resources.config.timezone)

    def _intent(
        self, document: Document, file: SignedFile, former: Filing | None, *, is_repair: bool
    ) -> Callable[..., _Filing]:
        return partial(
            _Filing,
            marker=(document.id, len(file.signatures), file.sha256),
            size=len(file.data),
            mismatch=file.mismatch,
            title=document.title,
            repair=is_repair,
            former=former.entry_id if former else None,
            judgement=self._judge.judgement(file.verdicts),
        )


class Uploads:
    def __init__(self, resources: Resources, planner: Planner, audit: Audit, judge: Judge) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._audit = audit
        self._judge = judge
        self._evidence = Evidence(resources, judge)
        self._destinations = Destinations(resources, planner)

    @asynccontextmanager
    async def enter(self, doc_id: int) -> AsyncIterator[Uploader]:
        async with self._resources.writer.enter(Scope(f"document:{doc_id}", _Filing, self._look, self._keep)) as write:
            yield Uploader(self._resources, self._destinations, self._judge, write)

    async def _look(self, intent: _Filing) -> Entry | None:
        """Only the bytes can tell whether a write landed: the server may change a caption, and anyone can copy one."""
        marker, user = FilingMarker(*intent.marker), intent.place.notebook.user

        def may_be_it(entry: Entry) -> bool:
            said = read_filing_marker(entry.caption)
            is_alike = said == marker if said else entry.size in (None, intent.size)
            return entry.is_attachment and is_alike and entry.id not in (intent.former, *intent.copies)

        async def has_the_bytes(entry: Entry) -> bool:
            return (await self._evidence.whole_file(user, entry, marker.sha256, intent.size))[1] == marker.sha256

        async def is_it(entry: Entry) -> bool:
            try:
                return not await self._is_another_filing(entry, marker.doc_id) and await has_the_bytes(entry)
            except Gone:
                return False

        if intent.above_version is None or intent.former is None:
            return await self._resources.attachments.find_added(intent, may_be_it, is_it)
        entry = await self._resources.labarchives.entry(user, intent.former)
        return entry if entry.version != intent.above_version and await has_the_bytes(entry) else None

    async def _is_another_filing(self, entry: Entry, doc_id: int) -> bool:
        return any(each.doc_id != doc_id for each in (await self._store.filings.in_entries([entry.id])).values())

    async def _keep(self, intent: _Filing, entry: Entry) -> None:
        marker, store = FilingMarker(*intent.marker), self._store
        doc_id, former = marker.doc_id, await store.filings.proven(marker.doc_id)
        same = former if former and former.entry_id == entry.id else None
        filing = Filing(
            doc_id=doc_id,
            place=same.place if same else intent.place,
            entry_id=entry.id,
            version=entry.version,
            sha256=marker.sha256,
            size=intent.size,
            signatures=marker.signatures,
            url=entry.url,
            filed_at=same.filed_at if same else self._resources.now(),
            mismatch=intent.mismatch,
        )
        await store.filings.save(filing)
        await store.jobs.did_well(Kind.FILE, Reach.NOTEBOOK.scope(filing.place.notebook.id))
        await store.claims.forget(entry.id)
        await store.claims.close(doc_id)
        event = "document.repaired" if intent.repair else "document.updated" if same else "document.filed"
        details = {"title": intent.title, "place": filing.place.label, "entry_id": entry.id}
        await store.journal.record(
            event, doc_id, level="info", **details, signatures=marker.signatures, sha256=marker.sha256
        )
        if intent.judgement:
            await self._judge.keep(filing, intent.judgement)
        if filing.mismatch:
            advice = "A signature was made over other content. Check the document in Paperless."
            await store.journal.record("document.digest_mismatch", doc_id, level="warning", advice=advice)
        if read_filing_marker(entry.caption) != marker:
            cause = "LabArchives did not keep the caption's marker"
            advice = "No action is needed: a comment stands in for it, and an entry is adopted by its bytes."
            await store.journal.record("caption.altered", doc_id, level="warning", cause=cause, advice=advice)
            await self._audit.keep_marker(filing, entry)
        if former and former.origin == Origin.OURS and intent.continues:
            await store.journal.record("document.continued", doc_id, level="debug", entry_id=former.entry_id)
            await point_onward(self._resources.remarks, former, filing)
        await store.jobs.add(Kind.VERIFY, doc_id, Priority.ASKED if intent.repair else Priority.READ_BACK)
        await self._planner.replan(doc_id, Priority.FRESH)
