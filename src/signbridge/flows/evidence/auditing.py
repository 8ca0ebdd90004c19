"""Reads a long-term entry back, and says whether it is still the file that signbridge filed."""

from dataclasses import replace

from signbridge.domain.advice import with_ids
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.evidence.entries import FINDINGS, comment_key, marked_document
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Origin, Verdict
from signbridge.domain.plan import DAY, Job, Kind, Priority, ReadBack
from signbridge.flows import Resources
from signbridge.flows.evidence.adopting import Adopter
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.source import Source
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.long_term.proof import proof_in
from signbridge.store.jobs import details_of
from signbridge.writing.remarks import Remarks

_RECHECK_AFTER = 7 * DAY
_RECHECKS_PER_SWEEP = 60


class Auditor:
    """Hold the entry's write lock while it is read back, so that an upload is never taken for tampering."""

    def __init__(self, resources: Resources, claims: Claims, adopter: Adopter) -> None:
        self._resources, self._store = resources, resources.store
        self._claims, self._adopter = claims, adopter

    async def queue_rechecks(self) -> None:
        """LabArchives may never report a deletion, so each sweep reads a few old entries again."""
        ids = await self._store.long_term_entries.stalest(self._resources.now() - _RECHECK_AFTER, _RECHECKS_PER_SWEEP)
        await self._store.jobs.add_all(Kind.EVIDENCE_VERIFY, ids, Priority.IDLE)

    async def notice_changes(self, entries: list[Entry]) -> None:
        known = await self._store.long_term_entries.in_entries(entry.id for entry in entries)
        for entry in entries:
            if (own := known.get(entry.id)) and (entry.version != own.version or own.verdict == Verdict.MISSING):
                await self._store.jobs.add(Kind.EVIDENCE_VERIFY, own.doc_id, Priority.REVIEW, ReadBack(reported=True))

    async def is_as_filed(self, job: Job) -> bool:
        """The usual read-back: one download, and one reading of the page for all the entries on it."""
        resources, own = self._resources, await self._store.long_term_entries.get(job.doc_id)
        if own is None or own.verdict in FINDINGS or details_of(job, ReadBack).reported:
            return False
        if await self._adopter.worth_examining(job.doc_id):
            return False
        is_just_filed = own.verdict == Verdict.UNVERIFIED and job.priority == Priority.READ_BACK
        if not (is_just_filed or await resources.locator.is_on(own.place, own.entry_id, job.queued_at)):
            return False
        try:
            is_same = await checksum(await resources.downloads.once(own.user, own.entry_id, own.size)) == own.sha256
        except Refused:
            return False
        if is_same:
            await self._record(own, Verdict.INTACT)
        return is_same

    async def look(self, source: Source) -> Entry | None:
        """Afterwards the store shows what the notebook holds, and has any proof that an earlier database filed.

        Returns the document's long-term entry, if that was read.
        """
        own, entry = await self._store.long_term_entries.get(source.doc_id), None
        if own:
            entry = await self._inspect(own, source)
        elif await source.envelope():
            await self._claims.find_all(source.filing)
        others = await self._adopter.examine_claims(source)
        replaced = next((each for each in others if each.looks_replaced), None)
        if replaced and not await self._store.long_term_entries.get(source.doc_id):
            await self._record(replaced.as_entry(Origin.CLAIMED), Verdict.CHANGED, version=replaced.version)
        await self._adopter.recover_from_local_copy(source)
        return entry

    async def _inspect(self, own: Filing, source: Source) -> Entry | None:
        resources, was_missing = self._resources, own.verdict == Verdict.MISSING
        try:
            entry = await resources.labarchives.entry(own.user, own.entry_id)
            if (place := await resources.locator.find(own.place, entry, read_all_pages=not was_missing)) is None:
                raise Gone("the entry is on no page")
            data, sha256 = await resources.downloads.whole(own.user, entry, own.sha256, own.size)
        except Refused as error:
            await self._record(own, Verdict.MISSING if isinstance(error, Gone) else Verdict.UNREADABLE)
            return None
        seen = replace(own, place=place, version=entry.version, url=entry.url or own.url)
        if own.is_proven and sha256 == own.sha256:  # a move or a new caption raises the version, and is no tampering
            await self._record(seen, Verdict.INTACT)
            await self._keep_sealed_records(source, data)
        elif not await self._adopter.take_later_version(source, seen, entry, data, sha256):
            await self._record(seen, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
            return entry
        await repeat_lost_marker(resources.remarks, seen, entry)
        return entry

    async def _keep_sealed_records(self, source: Source, long_term: Buffer) -> None:
        """A later filing may lack a certificate of the earlier one, which an archive timestamp needs."""
        filed, ours = await source.envelope(), await self._store.evidence.proof(source.doc_id)
        if filed and (held := proof_in(read_envelope(long_term), filed.envelope)):
            await self._store.evidence.save_proof(source.doc_id, ours + replace(held, attributes={}))

    async def _record(self, own: Filing, verdict: Verdict, **details: object) -> None:
        store, doc_id = self._store, own.doc_id
        async with store.transaction():
            await store.long_term_entries.save(replace(own, verdict=verdict, verified_at=self._resources.now()))
            if verdict == own.verdict:
                return
            if verdict == Verdict.INTACT:
                level = "debug" if own.verdict == Verdict.UNVERIFIED else "info"
                await store.journal.record("evidence.verified", doc_id, level=level, sha256=own.sha256)
            else:
                cause, advice = FINDINGS[verdict]
                said = {"entry_id": own.entry_id, "place": own.place.label, "cause": cause, **details}
                event = f"evidence.{verdict}"
                await store.journal.record(event, doc_id, level="error", advice=with_ids(advice, [doc_id]), **said)


async def repeat_lost_marker(remarks: Remarks, own: Filing, entry: Entry) -> None:
    """If the caption has lost its marker, put the marker in a comment."""
    if own.origin == Origin.OURS and marked_document(entry) is None:
        text = msg(
            "This entry holds the long-term file of Paperless document {id}. "
            "This comment keeps it from being filed twice.",
            id=str(own.doc_id),
        )
        await remarks.queue(own.user, entry.id, own.doc_id, comment_key(own.doc_id), text)
