"""Puts a long-term file into the notebook, as a safe write."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from functools import partial
from itertools import count

from signbridge.domain.archive.next_step import Facts, Step, next_step
from signbridge.domain.documents import Document
from signbridge.domain.errors import Refused
from signbridge.domain.evidence import steps
from signbridge.domain.evidence.entries import long_term_caption, long_term_name, marked_document
from signbridge.domain.markers import FilingMarker
from signbridge.domain.notebook import Entry, Filing, Origin, Place, Verdict
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.text import moment
from signbridge.flows import Resources
from signbridge.flows.evidence.adopting import Adopter
from signbridge.flows.evidence.auditing import repeat_lost_marker
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.source import Source
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.writing.attachments import SignedUpload, point_onward
from signbridge.writing.safe_write import Scope, Write


@dataclass(frozen=True, slots=True, kw_only=True)
class LongTermIntent(SignedUpload):
    doc_id: int
    sha256: str
    signatures: int


LongTermWrite = Write[LongTermIntent, Entry]


class Uploader:
    def __init__(self, resources: Resources, claims: Claims, adopter: Adopter) -> None:
        self._resources, self._store = resources, resources.store
        self._claims, self._adopter = claims, adopter

    def lock(self, doc_id: int) -> AbstractAsyncContextManager[LongTermWrite]:
        """Filing has another lock, and never waits for this one. Taking it settles an upload whose reply was lost."""
        return self._resources.writer.enter(Scope(f"long-term:{doc_id}", LongTermIntent, self._find, self._record))

    async def upload(self, write: LongTermWrite, source: Source, entry: Entry | None, *, is_repair: bool) -> bool:
        """Add or update the entry, if that is due. Returns False if another entry was adopted instead."""
        resources, doc_id = self._resources, source.doc_id
        coverage, own = await self._store.evidence.get(doc_id), await self._store.long_term_entries.get(doc_id)
        is_behind = coverage is not None and coverage.sha256 not in ("", own and own.sha256)
        is_queued = is_behind and not is_repair and not (own and own.verdict == Verdict.UNREADABLE)
        step = next_step(Facts(is_repair=is_repair, is_queued=is_queued, filing=own))
        if step not in (Step.ADD, Step.UPDATE):
            return True
        if (data := await source.with_proof()) is await source.data():
            raise Refused(
                msg("this database has no proof from which to make the long-term file again"),
                msg("Revert the entry to its earlier revision in LabArchives."),
            )
        sha256 = await checksum(data)
        texts = await self._name_and_caption(doc_id, sha256)
        intent = partial(
            LongTermIntent,
            doc_id=doc_id,
            sha256=sha256,
            size=len(data),
            signatures=source.filing.signatures,
            repair=is_repair,
            former=own.entry_id if own else None,
            copies=tuple(await self._store.evidence.claims(doc_id)),
        )
        if own and step == Step.UPDATE:
            if entry is None or entry.id != own.entry_id:
                entry = await resources.labarchives.entry(own.user, own.entry_id)
            update = intent(place=own.place, above_version=entry.version)
            if await resources.attachments.update(write, update, entry, *texts, data):
                return True
        return bool(await resources.attachments.add(write, intent, self._page_chooser(source, own), *texts, data))

    async def _name_and_caption(self, doc_id: int, sha256: str) -> tuple[str, str]:
        config, tracked = self._resources.config, await self._store.documents.get(doc_id)
        judgement = await self._store.signature_verdicts.get(doc_id)
        until = steps.all_proven_until(judgement.verdicts if judgement else ())
        day = moment(until, config.timezone).date() if until else None
        name = long_term_name(tracked.document if tracked else Document(doc_id))
        return name, long_term_caption(doc_id, sha256, day, config.language)

    def _page_chooser(self, source: Source, own: Filing | None) -> Callable[[], Awaitable[Place | None]]:
        """The chooser gives None if the page turns out to hold the long-term entry already."""
        store, doc_id, tries = self._store, source.doc_id, count()

        async def choose() -> Place | None:
            known = await store.evidence.claims(doc_id)
            place = await self._claims.page_beside(source.filing, afresh=next(tries) > 0 or own is not None)
            if (await store.evidence.claims(doc_id)).keys() - known.keys():
                await self._adopter.examine_claims(source)
            return place if await store.long_term_entries.get(doc_id) == own else None

        return choose

    async def _find(self, intent: LongTermIntent) -> Entry | None:
        def is_alike(entry: Entry) -> bool:
            said = marked_document(entry)
            return said == intent.doc_id if said else entry.size == intent.size

        return await self._resources.attachments.find_signed(intent, intent.sha256, is_alike)

    async def _record(self, intent: LongTermIntent, entry: Entry) -> None:
        store, doc_id = self._store, intent.doc_id
        former = await store.long_term_entries.get(doc_id)
        is_update = former and former.entry_id == entry.id
        own = intent.landed_in(
            entry, former, FilingMarker(doc_id, intent.signatures, intent.sha256), self._resources.now()
        )
        await store.long_term_entries.save(own)
        event = "evidence.repaired" if intent.repair else "evidence.updated" if is_update else "evidence.filed"
        await store.journal.record(event, doc_id, place=own.place.label, entry_id=entry.id, sha256=own.sha256)
        await repeat_lost_marker(self._resources.remarks, own, entry)
        if former and not is_update and former.origin == Origin.OURS and former.verdict != Verdict.MISSING:
            await point_onward(self._resources.remarks, former, own)
        await store.jobs.add(Kind.EVIDENCE_VERIFY, doc_id, Priority.ASKED if intent.repair else Priority.READ_BACK)
