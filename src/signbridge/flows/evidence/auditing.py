"""Reads a long-term entry back, and says whether it is still the file that signbridge filed."""

from dataclasses import replace

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.evidence.entries import FINDINGS, comment_key, marked_document
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Origin, Verdict
from signbridge.domain.plan import Job, Kind
from signbridge.flows import Resources
from signbridge.flows.evidence.adopting import Adopter
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.source import Source
from signbridge.flows.read_backs import ReadBacks
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.long_term.proof import proof_in
from signbridge.writing.remarks import Remarks


class Auditor:
    def __init__(self, resources: Resources, claims: Claims, adopter: Adopter) -> None:
        self._resources, self._store = resources, resources.store
        self._claims, self._adopter = claims, adopter
        self.read_backs = ReadBacks(
            resources, self._store.long_term_entries, Kind.EVIDENCE_VERIFY, "evidence", FINDINGS
        )

    async def is_as_filed(self, job: Job) -> bool:
        """The usual read-back, which takes one download."""
        resources, own = self._resources, await self._store.long_term_entries.get(job.doc_id)
        if own is None or own.verdict in FINDINGS or await self._adopter.worth_examining(job.doc_id):
            return False
        if not await self.read_backs.seems_untouched(own, job):
            return False
        try:
            is_same = await checksum(await resources.downloads.once(own.user, own.entry_id, own.size)) == own.sha256
        except Refused:
            return False
        if is_same:
            await self.read_backs.record(own, Verdict.INTACT)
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
            await self.read_backs.record(replaced.as_entry(Origin.CLAIMED), Verdict.CHANGED, version=replaced.version)
        await self._adopter.recover_from_local_copy(source)
        return entry

    async def _inspect(self, own: Filing, source: Source) -> Entry | None:
        resources = self._resources
        try:
            entry, place = await self.read_backs.locate(own)
            data, sha256 = await resources.downloads.whole(own.user, entry, own.sha256, own.size)
        except Refused as error:
            await self.read_backs.record(own, Verdict.MISSING if isinstance(error, Gone) else Verdict.UNREADABLE)
            return None
        seen = replace(own, place=place, version=entry.version, url=entry.url or own.url)
        if own.is_proven and sha256 == own.sha256:  # a move or a new caption raises the version, and is no tampering
            await self.read_backs.record(seen, Verdict.INTACT)
            await self._keep_sealed_records(source, data)
        elif not await self._adopter.take_later_version(source, seen, entry, data, sha256):
            await self.read_backs.record(seen, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
            return entry
        await repeat_lost_marker(resources.remarks, seen, entry)
        return entry

    async def _keep_sealed_records(self, source: Source, long_term: Buffer) -> None:
        """A later filing may lack a certificate of the earlier one, which an archive timestamp needs."""
        filed, ours = await source.envelope(), await self._store.evidence.proof(source.doc_id)
        if filed and (held := proof_in(read_envelope(long_term), filed.envelope)):
            await self._store.evidence.save_proof(source.doc_id, ours + replace(held, attributes={}))


async def repeat_lost_marker(remarks: Remarks, own: Filing, entry: Entry) -> None:
    """If the caption has lost its marker, put the marker in a comment."""
    if own.origin == Origin.OURS and marked_document(entry) is None:
        text = msg(
            "This entry holds the long-term file of Paperless document {id}. "
            "This comment keeps it from being filed twice.",
            id=str(own.doc_id),
        )
        await remarks.queue(own.user, entry.id, own.doc_id, comment_key(own.doc_id), text)
