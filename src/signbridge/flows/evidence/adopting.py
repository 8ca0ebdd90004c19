"""Takes over a long-term entry that an earlier database made, with its proof. Only the bytes count."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace

from signbridge.domain.archive.local_copy import LONG_TERM
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.evidence import steps
from signbridge.domain.evidence.entries import best_of, marked_sha256, origin_of
from signbridge.domain.evidence.records import LongTermClaim
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Origin, Verdict
from signbridge.flows import Resources
from signbridge.flows.evidence.filed_envelope import FiledEnvelope
from signbridge.flows.evidence.source import Source
from signbridge.signatures.long_term.proof import Proof
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import Index


@dataclass(frozen=True, slots=True)
class _Found:
    """An entry whose file is the filing with sound proof added."""

    entry: Entry
    sha256: str
    size: int
    proof: Proof
    strength: float


class Adopter:
    def __init__(self, resources: Resources) -> None:
        self._resources, self._store = resources, resources.store

    async def worth_examining(self, doc_id: int) -> list[LongTermClaim]:
        """Once a document has an entry, a person's upload can only be a copy of it."""
        own = await self._store.long_term_entries.get(doc_id)
        return [each for each in (await self._store.evidence.claims(doc_id)).values() if each.is_by_us or not own]

    async def examine_claims(self, source: Source) -> list[LongTermClaim]:
        """Adopt the entry with the most proof, unless ours has as much. Returns the claims that hold something else."""
        claims, own = await self.worth_examining(source.doc_id), await self._store.long_term_entries.get(source.doc_id)
        if not claims or (filed := await source.envelope()) is None:
            return []
        found, others = dict[LongTermClaim, _Found](), []
        for claim in claims:
            try:
                if each := await self._download(claim, filed):
                    found[claim] = each
                else:
                    others.append(claim)
            except Gone:
                await self._store.evidence.forget_claim(claim.entry_id)
            except Refused:
                if claim.is_by_us and own is None:  # it may well be the entry, so no other must be added
                    raise
        best = best_of({claim: each.strength for claim, each in found.items()})
        if best and await self._is_better(found[best], own, filed):
            await self._adopt(best.as_entry(origin_of(best)), filed, found[best])
        for claim in found:
            await self._store.evidence.forget_claim(claim.entry_id)
        return others

    async def take_later_version(self, source: Source, own: Filing, entry: Entry, data: Buffer, sha256: str) -> bool:
        """Whether our entry's unknown file is an update that a restored backup has missed. If so it is adopted."""
        filed = await source.envelope()
        found = filed and await self._examine(filed, entry, data, sha256)
        if not (filed and found and await self._is_better(found, own, filed)):
            return False
        await self._adopt(own if own.is_proven else replace(own, origin=Origin.OURS), filed, found)
        return True

    async def recover_from_local_copy(self, source: Source) -> None:
        """If both the database and the entry have been lost, the local copy may still have the proof."""
        if not (config := self._resources.config.local_copy) or await self._store.evidence.proof(source.doc_id):
            return
        known = await Index(self._store).get(source.doc_id)
        if known and (filed := await source.envelope()):
            with suppress(OSError):
                data = await asyncio.to_thread(Folders(config.dir).read, known.folder, LONG_TERM)
                if proof := await filed.sound_proof_in(data):
                    await self._store.evidence.save_proof(source.doc_id, proof)

    async def _download(self, claim: LongTermClaim, filed: FiledEnvelope) -> _Found | None:
        user = claim.place.notebook.user
        entry = await self._resources.labarchives.entry(user, claim.entry_id)
        data, sha256 = await self._resources.downloads.whole(user, entry, marked_sha256(entry), len(filed.data))
        return await self._examine(filed, entry, data, sha256)

    async def _examine(self, filed: FiledEnvelope, entry: Entry, data: Buffer, sha256: str) -> _Found | None:
        """A marker proves nothing, but one that names other bytes shows that the file has been replaced."""
        if marked_sha256(entry) not in ("", sha256) or (proof := await filed.sound_proof_in(data)) is None:
            return None
        return _Found(entry, sha256, len(data), proof, steps.strength(await filed.verdicts(proof)))

    async def _is_better(self, found: _Found, own: Filing | None, filed: FiledEnvelope) -> bool:
        if own is None or not own.is_proven or own.verdict == Verdict.MISSING:
            return True
        if own.verdict == Verdict.CHANGED and found.sha256 == own.sha256:  # a repair that a restored backup has missed
            return True
        ours = await self._store.evidence.proof(own.doc_id)
        return found.proof.includes(ours) and found.strength > steps.strength(await filed.verdicts(ours))

    async def _adopt(self, own: Filing, filed: FiledEnvelope, found: _Found) -> None:
        store, doc_id, entry = self._store, own.doc_id, found.entry
        proof = await filed.merged(await store.evidence.proof(doc_id), found.proof)
        own = replace(own, version=entry.version, url=entry.url, sha256=found.sha256, size=found.size)
        async with store.transaction():
            await store.evidence.save_proof(doc_id, proof)
            await store.long_term_entries.save(replace(own, verdict=Verdict.INTACT, verified_at=self._resources.now()))
            await store.journal.record("evidence.adopted", doc_id, entry_id=own.entry_id, place=own.place.label)
