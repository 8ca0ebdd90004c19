"""Reads a long-term entry back, and takes over one that an earlier database made. Only the bytes count."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from signbridge.domain.advice import with_ids
from signbridge.domain.archive.local_copy import LONG_TERM
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.evidence import steps
from signbridge.domain.evidence.entries import (
    FINDINGS,
    Examined,
    best_of,
    comment_key,
    marked_document,
    marked_sha256,
    origin_of,
)
from signbridge.domain.evidence.records import LongTermClaim
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Origin, Verdict
from signbridge.domain.plan import DAY, Kind, Priority, ReadBack
from signbridge.flows import Resources
from signbridge.flows.evidence.filed_envelope import FiledEnvelope
from signbridge.language import translate
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.long_term.proof import Proof, proof_in
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import Index

_RECHECK_AFTER = 7 * DAY
_RECHECKS_PER_SWEEP = 60

#: Downloads the document's filing. It gives None if that cannot be had, or is no envelope.
OpenFiling = Callable[[], Awaitable[FiledEnvelope | None]]


@dataclass(frozen=True, slots=True)
class _Found:
    """An entry whose file is the filing with more proof than this database has."""

    entry: Entry
    sha256: str
    size: int
    proof: Proof
    strength: float


class Auditor:
    """Hold the entry's write lock while it is read back, so that an upload is never taken for tampering."""

    def __init__(self, resources: Resources) -> None:
        self._resources, self._store = resources, resources.store

    async def queue_rechecks(self) -> None:
        """LabArchives may never report a deletion, so each sweep reads a few old entries again."""
        before = self._resources.now() - _RECHECK_AFTER
        ids = await self._store.long_term_entries.stalest(before, _RECHECKS_PER_SWEEP)
        await self._store.jobs.add_all(Kind.EVIDENCE_VERIFY, ids, Priority.IDLE)

    async def notice_changes(self, entries: list[Entry]) -> None:
        known = await self._store.long_term_entries.in_entries(entry.id for entry in entries)
        for entry in entries:
            if (own := known.get(entry.id)) and (entry.version != own.version or own.verdict == Verdict.MISSING):
                await self._store.jobs.add(Kind.EVIDENCE_VERIFY, own.doc_id, Priority.REVIEW, ReadBack(reported=True))

    async def has_filed_bytes(self, own: Filing) -> bool:
        """The usual read-back, which costs one call."""
        try:
            data = await self._resources.downloads.once(own.user, own.entry_id, own.size)
        except Refused:
            return False
        if is_same := own.is_proven and await checksum(data) == own.sha256:
            await self._record(own, Verdict.INTACT)
        return is_same

    async def inspect(self, own: Filing, open_filing: OpenFiling) -> Entry | None:
        """Bring the entry's verdict up to date. Returns the entry, unless it cannot be read."""
        try:
            entry = await self._resources.labarchives.entry(own.user, own.entry_id)
            data, sha256 = await self._resources.downloads.whole(own.user, entry, own.sha256, own.size)
        except Refused as error:
            await self._record(own, Verdict.MISSING if isinstance(error, Gone) else Verdict.UNREADABLE)
            return None
        seen = replace(own, version=entry.version, url=entry.url or own.url)
        if own.is_proven and sha256 == own.sha256:  # a move or a new caption raises the version, and is no tampering
            await self._record(seen, Verdict.INTACT)
            await self._keep_sealed_records(own.doc_id, await open_filing(), data)
        elif (filed := await open_filing()) and (
            found := await self._proof_in(own.doc_id, own, filed, entry, data, sha256)
        ):
            await self._adopt(replace(seen, origin=own.origin if own.is_proven else Origin.OURS), filed, found)
        else:
            await self._record(seen, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
            return entry
        await self.repeat_lost_marker(seen, entry)
        return entry

    async def examine_claims(self, filing: Filing, open_filing: OpenFiling) -> None:
        """Adopt the entry with the most proof, if that is more than the document's own entry holds."""
        doc_id, own = filing.doc_id, await self._store.long_term_entries.get(filing.doc_id)
        # Once a document has an entry, a person's upload can only be a copy of it.
        claims = [each for each in (await self._store.evidence.claims(doc_id)).values() if each.is_by_us or not own]
        if not claims or (filed := await open_filing()) is None:
            return
        found: dict[str, _Found] = {}
        for claim in claims:
            if each := await self._examine(claim, own, filed):
                found[claim.entry_id] = each
        if best := best_of(Examined(each, found[each.entry_id].strength) for each in claims if each.entry_id in found):
            entry = _as_entry(best.claim, origin_of(best.claim))
            await self._adopt(entry, filed, found[entry.entry_id])
        elif own is None and (replaced := await self._replaced_entry(filing, claims)):
            await self._record(_as_entry(replaced, Origin.CLAIMED), Verdict.CHANGED, version=replaced.version)

    async def recover_from_local_copy(self, doc_id: int, open_filing: OpenFiling) -> None:
        """If both the database and the entry have been lost, the local copy may still have the proof."""
        if not (config := self._resources.config.local_copy) or await self._store.evidence.proof(doc_id):
            return
        known = await Index(self._store).get(doc_id)
        if known and (filed := await open_filing()):
            with suppress(OSError):
                data = await asyncio.to_thread(Folders(config.dir).read, known.folder, LONG_TERM)
                if proof := await filed.sound_proof_in(data):
                    await self._store.evidence.save_proof(doc_id, proof)

    async def repeat_lost_marker(self, own: Filing, entry: Entry) -> None:
        """If the caption has lost its marker, put the marker in a comment."""
        if own.origin == Origin.OURS and marked_document(entry) is None:
            text = msg(
                "This entry holds the long-term file of Paperless document {id}. "
                "This comment keeps it from being filed twice.",
                id=str(own.doc_id),
            )
            said = translate(text, self._resources.config.language)
            await self._resources.remarks.queue(own.user, entry.id, own.doc_id, comment_key(own.doc_id), said)

    async def _keep_sealed_records(self, doc_id: int, filed: FiledEnvelope | None, long_term: Buffer) -> None:
        """A later filing may lack a certificate of the earlier one, which an archive timestamp needs."""
        ours = await self._store.evidence.proof(doc_id)
        if filed and (held := proof_in(read_envelope(long_term), filed.envelope)):
            await self._store.evidence.save_proof(doc_id, ours + replace(held, attributes={}))

    async def _examine(self, claim: LongTermClaim, own: Filing | None, filed: FiledEnvelope) -> _Found | None:
        user = claim.place.notebook.user
        try:
            entry = await self._resources.labarchives.entry(user, claim.entry_id)
            data, sha256 = await self._resources.downloads.whole(user, entry, marked_sha256(entry), len(filed.data))
        except Gone:
            await self._store.evidence.forget_claim(claim.entry_id)
            return None
        except Refused:
            if claim.is_by_us and own is None:  # it may well be the entry, so no other must be added
                raise
            return None
        return await self._proof_in(claim.doc_id, own, filed, entry, data, sha256)

    async def _proof_in(
        self, doc_id: int, own: Filing | None, filed: FiledEnvelope, entry: Entry, data: Buffer, sha256: str
    ) -> _Found | None:
        """None unless the file is the filing with sound proof, and is better than the entry that we know of."""
        ours = await self._store.evidence.proof(doc_id)
        if (theirs := await filed.sound_proof_in(data)) is None:
            return None
        strength = steps.strength(await filed.verdicts(theirs))
        if own and own.is_proven and own.verdict != Verdict.MISSING:
            is_repair = entry.id != own.entry_id and own.verdict == Verdict.CHANGED and sha256 == own.sha256
            if not (is_repair or (theirs.includes(ours) and strength > steps.strength(await filed.verdicts(ours)))):
                return None
        return _Found(entry, sha256, len(data), theirs, strength)

    async def _replaced_entry(self, filing: Filing, claims: list[LongTermClaim]) -> LongTermClaim | None:
        """An entry with our marker beside the filing, whose file someone has replaced since it was made."""
        left, page = await self._store.evidence.claims(filing.doc_id), "/".join(filing.place.path)
        beside = (each for each in claims if each.entry_id in left and "/".join(each.place.path) == page)
        return next((each for each in beside if each.version > 1 and each.is_marked and not each.is_by_us), None)

    async def _adopt(self, own: Filing, filed: FiledEnvelope, found: _Found) -> None:
        store, doc_id, entry = self._store, own.doc_id, found.entry
        proof = await filed.merged(await store.evidence.proof(doc_id), found.proof)
        own = replace(own, version=entry.version, url=entry.url, sha256=found.sha256, size=found.size)
        async with store.transaction():
            await store.evidence.save_proof(doc_id, proof)
            await store.evidence.forget_claim(own.entry_id)
            await store.long_term_entries.save(replace(own, verdict=Verdict.INTACT, verified_at=self._resources.now()))
            await store.journal.record("evidence.adopted", doc_id, entry_id=own.entry_id, place=own.place.label)

    async def _record(self, own: Filing, verdict: Verdict, **details: object) -> None:
        store, doc_id = self._store, own.doc_id
        async with store.transaction():
            await store.long_term_entries.save(replace(own, verdict=verdict, verified_at=self._resources.now()))
            await store.evidence.forget_claim(own.entry_id)
            if verdict == own.verdict:
                return
            if verdict == Verdict.INTACT:
                level = "debug" if own.verdict == Verdict.UNVERIFIED else "info"
                await store.journal.record("evidence.verified", doc_id, level=level, sha256=own.sha256)
            else:
                cause, advice = FINDINGS[verdict]
                said = {"entry_id": own.entry_id, "place": own.place.label, "cause": cause, **details}
                await store.journal.record(
                    f"evidence.{verdict}", doc_id, level="error", advice=with_ids(advice, [doc_id]), **said
                )


def _as_entry(claim: LongTermClaim, origin: Origin) -> Filing:
    return Filing(claim.doc_id, claim.place, claim.entry_id, claim.version, "", 0, 0, "", claim.created, origin=origin)
