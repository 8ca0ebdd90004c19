"""Puts a long-term file into the notebook, as a safe write."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from functools import partial

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.evidence.entries import marked_document
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Origin, Place, Verdict
from signbridge.domain.plan import Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.evidence.auditing import Auditor
from signbridge.writing.attachments import Upload, point_onward
from signbridge.writing.safe_write import Scope, Write


@dataclass(frozen=True, slots=True, kw_only=True)
class LongTermIntent(Upload):
    doc_id: int
    sha256: str
    size: int
    signatures: int
    repair: bool
    #: The entry that has held the long-term file so far.
    former: str | None
    #: Set for an update: the version that the entry had before it.
    above_version: int | None = None
    #: The other entries that looked like the long-term file before this upload. A copy may have the very same bytes.
    copies: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class LongTermFile:
    doc_id: int
    data: Buffer
    sha256: str
    signatures: int
    name: str
    caption: str


LongTermWrite = Write[LongTermIntent, Entry]


class Uploader:
    def __init__(self, resources: Resources, auditor: Auditor) -> None:
        self._resources, self._store = resources, resources.store
        self._auditor = auditor

    def lock(self, doc_id: int) -> AbstractAsyncContextManager[LongTermWrite]:
        """Filing has another lock, and never waits for this one. Taking it settles an upload whose reply was lost."""
        return self._resources.writer.enter(Scope(f"long-term:{doc_id}", LongTermIntent, self._find, self._record))

    async def add(
        self, write: LongTermWrite, file: LongTermFile, where: Callable[[], Awaitable[Place | None]], *, is_repair: bool
    ) -> bool:
        """Returns False if `where` gave no page."""
        copies = tuple(await self._store.evidence.claims(file.doc_id))
        intent = partial(await self._intent(file, is_repair), copies=copies)
        return bool(await self._resources.attachments.add(write, intent, where, file.name, file.caption, file.data))

    async def update(
        self, write: LongTermWrite, file: LongTermFile, own: Filing, entry: Entry, *, is_repair: bool
    ) -> bool:
        """Returns False if the entry turned out to be on a frozen page."""
        labarchives, pages = self._resources.labarchives, self._resources.pages
        intent = (await self._intent(file, is_repair))(place=own.place, above_version=entry.version)
        await labarchives.check_size(own.user, len(file.data))
        try:
            await write(
                intent, partial(labarchives.update_attachment, own.user, entry.id, file.name, file.caption, file.data)
            )
        except Refused:
            place = await pages.locate(own.place.notebook, own.entry_id, last=own.place, hint="/".join(own.place.path))
            if place and pages.is_frozen(place):
                return False
            raise
        return True

    async def _intent(self, file: LongTermFile, is_repair: bool) -> Callable[..., LongTermIntent]:
        former = await self._store.long_term_entries.get(file.doc_id)
        return partial(
            LongTermIntent,
            doc_id=file.doc_id,
            sha256=file.sha256,
            size=len(file.data),
            signatures=file.signatures,
            repair=is_repair,
            former=former.entry_id if former else None,
        )

    async def _find(self, intent: LongTermIntent) -> Entry | None:
        resources, user = self._resources, intent.place.notebook.user

        def may_be_it(entry: Entry) -> bool:
            is_alike = marked_document(entry) == intent.doc_id or entry.size == intent.size
            return entry.is_attachment and is_alike and entry.id not in (intent.former, *intent.copies)

        async def has_the_bytes(entry: Entry) -> bool:
            try:
                return (await resources.downloads.whole(user, entry, intent.sha256, intent.size))[1] == intent.sha256
            except Gone:
                return False

        if intent.above_version is None or intent.former is None:
            return await resources.attachments.find_added(intent, may_be_it, has_the_bytes)
        entry = await resources.labarchives.entry(user, intent.former)
        return entry if entry.version != intent.above_version and await has_the_bytes(entry) else None

    async def _record(self, intent: LongTermIntent, entry: Entry) -> None:
        store, doc_id = self._store, intent.doc_id
        former = await store.long_term_entries.get(doc_id)
        same = former if former and former.entry_id == entry.id else None
        own = Filing(
            doc_id=doc_id,
            place=same.place if same else intent.place,
            entry_id=entry.id,
            version=entry.version,
            sha256=intent.sha256,
            size=intent.size,
            signatures=intent.signatures,
            url=entry.url,
            filed_at=same.filed_at if same else self._resources.now(),
        )
        await store.long_term_entries.save(own)
        await store.evidence.forget_claim(entry.id)
        event = "evidence.repaired" if intent.repair else "evidence.updated" if same else "evidence.filed"
        await store.journal.record(event, doc_id, place=own.place.label, entry_id=entry.id, sha256=own.sha256)
        await self._auditor.repeat_lost_marker(own, entry)
        if former and not same and former.origin == Origin.OURS and former.verdict != Verdict.MISSING:
            await point_onward(self._resources.remarks, former, own)
        await store.jobs.add(Kind.EVIDENCE_VERIFY, doc_id, Priority.ASKED if intent.repair else Priority.READ_BACK)
