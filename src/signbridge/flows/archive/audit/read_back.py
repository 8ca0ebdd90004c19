"""Reads filings back, and says whether each is still the file that signbridge filed."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import replace

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.markers import FilingMarker, claimed_filing, filing_marker_of, has_holds_comment, holds_tag
from signbridge.domain.notebook import FINDINGS, Entry, Filing, Origin, Verdict
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.domain.signatures import Signature, merged
from signbridge.flows import Resources
from signbridge.flows.archive.audit.entry_contents import later_version_in
from signbridge.flows.read_backs import ReadBacks
from signbridge.flows.routing.planner import Planner
from signbridge.message import joined, msg
from signbridge.services.large_files import checksum
from signbridge.store import Store
from signbridge.store.saved_values import Key
from signbridge.writing.remarks import Remarks

#: The SHA-256 of the file that was last found in place of a filed one.
_FOUND = Key("found-instead", str)


class Auditor:
    def __init__(
        self, resources: Resources, planner: Planner, keep_copy: Callable[[int, Buffer], Awaitable[None]]
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._keep_copy = keep_copy
        self.read_backs = ReadBacks(resources, resources.store.filings, Kind.VERIFY, "document", FINDINGS)

    async def verify(self, job: Job) -> None:
        if (filing := await self._store.filings.get(job.doc_id)) is None:
            return
        if not (filing.is_proven and await self._store.documents.get(job.doc_id)):
            await self._store.jobs.add(Kind.EXAMINE, job.doc_id, job.priority)
        if not filing.is_proven:
            return
        try:
            if await self._is_as_filed(filing, job):
                await self.record(filing, Verdict.INTACT)
            else:
                await self.inspect(filing, download=True, seen_after=job.queued_at)
        except Refused as error:
            await self.record(filing, Verdict.UNREADABLE, detail=error.cause)

    async def inspect(
        self, filing: Filing, *, download: bool = False, seen_after: float = math.inf
    ) -> tuple[Filing, Entry | None]:
        """Bring a proven filing's verdict and place up to date. Also returns its entry, unless that is deleted."""
        resources, was_missing = self._resources, filing.verdict == Verdict.MISSING
        try:
            entry, place = await self.read_backs.locate(filing, seen_after)
            if (seen := replace(filing, place=place, origin=await self._origin(filing, entry))) != filing:
                await self._store.filings.save(filing := seen)
            if not (download or was_missing or entry.version != filing.version or filing.verdict == Verdict.CHANGED):
                return filing, entry
            async with resources.memory_budget.room_for(entry.size or filing.size):
                filing = await self._compare(filing, entry)
        except Gone:
            return await self.record(filing, Verdict.MISSING), None
        await repeat_lost_marker(resources.remarks, filing, entry)
        return filing, entry

    async def record(self, filing: Filing, verdict: Verdict, **details: object) -> Filing:
        async with self._store.transaction():
            if verdict == Verdict.INTACT and filing.verdict in FINDINGS:  # a new signature may be waiting for this
                await self._store.jobs.revive(str(filing.doc_id), Kind.FILE)
            return await self.read_backs.record(filing, verdict, **details)

    async def _origin(self, filing: Filing, entry: Entry) -> Origin:
        """Release 0.2.0 took an unmarked entry for its own if a configured user had attached it under the same name.

        It may then have put a marker in a comment on that entry, so only the caption and the journal count here.
        """
        is_in_doubt = filing.origin == Origin.OURS and claimed_filing(replace(entry, comments=())) is None
        if is_in_doubt and not await self._store.filings.is_known_to_be_ours(filing):
            return Origin.THEIRS
        return filing.origin

    async def _is_as_filed(self, filing: Filing, job: Job) -> bool:
        if not await self.read_backs.seems_untouched(filing, job):
            return False
        async with self._resources.memory_budget.room_for(filing.size):
            try:
                data = await self._resources.downloads.once(filing.user, filing.entry_id, filing.size)
            except Gone:
                return False
            if is_same := await checksum(data) == filing.sha256:
                await self._use_bytes(filing, data)
            return is_same

    async def _compare(self, filing: Filing, entry: Entry) -> Filing:
        store, doc_id = self._store, filing.doc_id
        data, found = await self._resources.downloads.whole(filing.user, entry, filing.sha256, filing.size)
        seen = replace(filing, version=entry.version, url=entry.url or filing.url)
        if found == filing.sha256:  # a move or a new caption raises the version, and is not tampering
            await self._use_bytes(filing, data)
            return await self.record(seen, Verdict.INTACT)
        tracked = await store.documents.get(doc_id)
        if not tracked or not (file := await later_version_in(self._resources, data, tracked, filing.signatures)):
            if await store.saved.get(_FOUND.of(doc_id)) not in (None, found):
                filing = replace(filing, verdict=Verdict.UNVERIFIED)  # so that a second replacement is reported too
            async with store.transaction():
                await store.saved.set(_FOUND.of(doc_id), found)
                return await self.record(filing, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
        later = replace(seen, sha256=found, size=len(data), signatures=len(file.signatures), mismatch=file.mismatch)
        async with store.transaction():
            later = await self.record(later, Verdict.INTACT)
            await store.journal.record("document.adopted", doc_id, entry_id=entry.id, place=later.place.label)
            await learn_signatures(store, doc_id, file.signatures)
            await self._planner.replan(doc_id, Priority.BACKFILL)
        await self._use_bytes(later, data)
        return later

    async def _use_bytes(self, filing: Filing, data: Buffer) -> None:
        """While the filed file is in memory, verify its signatures if that is due, and update the local copy."""
        await self._resources.verdicts.judge_if_due(filing, data)
        await self._keep_copy(filing.doc_id, data)


async def repeat_lost_marker(remarks: Remarks, filing: Filing, entry: Entry) -> None:
    """If the caption has lost its marker, put the marker in a comment."""
    if filing.origin == Origin.OURS and filing_marker_of(entry) is None and not has_holds_comment(entry):
        words = msg(
            "This entry holds Paperless document {id}. This comment keeps it from being filed twice.",
            id=str(filing.doc_id),
        )
        text = joined(" ", [holds_tag(filing.doc_id), words])
        key = FilingMarker(filing.doc_id, filing.signatures, filing.sha256).comment_key
        await remarks.queue(filing.user, entry.id, filing.doc_id, key, text)


async def learn_signatures(store: Store, doc_id: int, signatures: tuple[Signature, ...]) -> None:
    """Store the signatures that a file holds, since one may have been made after the document was last checked."""
    async with store.transaction():
        tracked = await store.documents.get(doc_id)
        if tracked and len(every := merged(tracked.signatures, signatures)) > len(tracked.signatures):
            await store.documents.save(replace(tracked, signatures=every))
