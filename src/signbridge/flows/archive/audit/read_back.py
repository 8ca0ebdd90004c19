"""Reads filings back, and says whether each is still the file that we filed."""

from dataclasses import replace

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.markers import FilingMarker, filing_marker_of
from signbridge.domain.notebook import FINDINGS, Entry, Filing, Origin, Verdict
from signbridge.domain.plan import DAY, Kind, Priority, ReadBack
from signbridge.domain.signatures import Signature, merged
from signbridge.flows import Resources
from signbridge.flows.archive.audit.entry_contents import Evidence
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.planner import Planner
from signbridge.services.large_files import checksum
from signbridge.store.saved_values import Key

_RECHECK_AFTER = 7 * DAY
_RECHECKS_PER_SWEEP = 60
#: The SHA-256 of the file that was last found in place of a filed one.
_FOUND = Key("found-instead", str)


class Audit:
    """Its methods that take a filing must run in that document's write scope."""

    def __init__(self, resources: Resources, planner: Planner, judge: Judge, copy: LocalCopy) -> None:
        self._copy = copy
        self._signatures = judge
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._evidence = Evidence(resources, judge)

    async def queue_stalest(self) -> None:
        """A deletion may never show as a change, so old filings are read again, slowly."""
        ids = await self._store.filings.stalest(self._resources.now() - _RECHECK_AFTER, _RECHECKS_PER_SWEEP)
        await self._store.jobs.add_all(Kind.VERIFY, ids, Priority.IDLE)

    async def notice_changes(self, entries: list[Entry]) -> None:
        filings = await self._store.filings.in_entries(entry.id for entry in entries)
        for entry in entries:
            filing = filings.get(entry.id)
            if filing and filing.is_settled and (entry.version != filing.version or filing.verdict == Verdict.MISSING):
                await self._store.jobs.add(Kind.VERIFY, filing.doc_id, Priority.REVIEW, ReadBack(reported=True))

    async def verify(self, filing: Filing, *, reported: bool) -> None:
        """`reported` says that LabArchives has shown a change to the entry."""
        try:
            if not reported and await self._reads_back(filing):
                await self.judge(filing, Verdict.INTACT)
            else:
                await self.inspect(filing, download=True)
        except Refused as error:
            await self.judge(filing, Verdict.UNREADABLE, detail=error.cause)

    async def inspect(self, filing: Filing, *, download: bool = False) -> tuple[Filing, Entry | None]:
        """A proven filing with its verdict brought up to date, and its entry unless that is deleted."""
        try:
            entry = await self._resources.labarchives.entry(filing.user, filing.entry_id)
            if not download and entry.version == filing.version and filing.verdict != Verdict.CHANGED:
                return filing, entry
            async with self._resources.memory_budget.room_for(entry.size or filing.size):
                filing = await self._compare(filing, entry)
        except Gone:
            return await self.judge(filing, Verdict.MISSING), None
        await self.keep_marker(filing, entry)
        return filing, entry

    async def keep_marker(self, filing: Filing, entry: Entry) -> None:
        """If the caption has lost its marker, a comment stands in for it."""
        text = f"This entry holds Paperless document {filing.doc_id}. This comment keeps it from being filed twice."
        is_cut_short = any(text.startswith(comment.text[: len(text)]) for comment in entry.comments)
        if filing.origin == Origin.OURS and filing_marker_of(entry) is None and not is_cut_short:
            key = FilingMarker(filing.doc_id, filing.signatures, filing.sha256).comment_key
            await self._resources.remarks.queue(filing.user, entry.id, filing.doc_id, key, text)

    async def learn(self, doc_id: int, signatures: tuple[Signature, ...]) -> None:
        """A file can hold a signature that was made after the last check."""
        async with self._store.transaction():
            tracked = await self._store.documents.get(doc_id)
            if tracked and len(every := merged(tracked.signatures, signatures)) > len(tracked.signatures):
                await self._store.documents.save(replace(tracked, signatures=every))

    async def judge(self, filing: Filing, verdict: Verdict, **details: object) -> Filing:
        judged = replace(filing, verdict=verdict, verified_at=self._resources.now())
        async with self._store.transaction():
            await self._store.filings.save(judged)
            if verdict != filing.verdict:
                await self._announce(judged, was=filing.verdict, details=details)
        return judged

    async def _compare(self, filing: Filing, entry: Entry) -> Filing:
        data, found = await self._evidence.whole_file(filing.user, entry, filing.sha256, filing.size)
        seen = replace(filing, version=entry.version, url=entry.url or filing.url)
        if found == filing.sha256:  # a move or a new caption also raises the version
            await self._is_at_hand(filing, data)
            return await self.judge(seen, Verdict.INTACT)
        tracked = await self._store.documents.get(filing.doc_id)
        if not tracked or not (file := await self._evidence.later_version_in(data, tracked, filing.signatures)):
            if await self._store.saved.get(_FOUND.of(filing.doc_id)) not in (None, found):
                filing = replace(filing, verdict=Verdict.UNVERIFIED)  # it has been replaced again, which is news
            async with self._store.transaction():
                await self._store.saved.set(_FOUND.of(filing.doc_id), found)
                return await self.judge(filing, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
        later = replace(seen, sha256=found, size=len(data), signatures=len(file.signatures), mismatch=file.mismatch)
        async with self._store.transaction():
            later = await self.judge(later, Verdict.INTACT)
            await self._store.journal.record(
                "document.adopted", later.doc_id, entry_id=entry.id, place=later.place.label
            )
            await self.learn(later.doc_id, file.signatures)
            await self._planner.replan(later.doc_id, Priority.BACKFILL)
        await self._is_at_hand(later, data)
        return later

    async def _reads_back(self, filing: Filing) -> bool:
        async with self._resources.memory_budget.room_for(filing.size):
            try:
                data = await self._evidence.download(filing.user, filing.entry_id, filing.size)
            except Gone:
                return False
            if is_same := await checksum(data) == filing.sha256:
                await self._is_at_hand(filing, data)
            return is_same

    async def _is_at_hand(self, filing: Filing, data: Buffer) -> None:
        """While the filed bytes are here, its signatures get any verdicts that they lack, and it is copied."""
        await self._signatures.look_at(filing, data)
        await self._copy.keep(filing.doc_id, data)

    async def _announce(self, filing: Filing, was: Verdict, details: dict[str, object]) -> None:
        record, doc_id = self._store.journal.record, filing.doc_id
        if filing.verdict != Verdict.INTACT:
            cause, advice = FINDINGS[filing.verdict]
            where = {"entry_id": filing.entry_id, "place": filing.place.label}
            event, advice = f"document.{filing.verdict}", advice.format(id=doc_id)
            await record(event, doc_id, level="error", **where, cause=cause, advice=advice, **details)
        elif was == Verdict.UNVERIFIED:
            await record("document.verified", doc_id, level="debug", sha256=filing.sha256)
        else:
            await record("document.verified", doc_id, sha256=filing.sha256)
            await self._store.jobs.revive(str(doc_id), Kind.FILE)  # a new signature may be waiting for this
