"""Reads filings back, and says whether each is still the file that we filed."""

from dataclasses import replace

from signbridge.domain.errors import Gone, Refused, TooLarge, Unreadable
from signbridge.domain.markers import FilingMarker, filing_marker_of
from signbridge.domain.notebook import FINDINGS, Entry, Filing, Notebook, Verdict
from signbridge.domain.plan import DAY, Kind, Priority, ReadBack
from signbridge.flows import Resources, Watch
from signbridge.flows.archive.verdicts import Judge
from signbridge.services.large_files import checksum

_RECHECK_AFTER = 7 * DAY
_RECHECKS_PER_SWEEP = 60
_ROOM_FOR_SIGNATURES = 2 * 2**20


class Audit:
    """Its methods that take a filing must run in that document's write scope."""

    def __init__(self, resources: Resources, judge: Judge) -> None:
        self._signatures = judge
        self._resources = resources
        self._store = resources.store
        self._labarchives = resources.labarchives
        self._remarks = resources.remarks

    async def queue_stalest(self) -> None:
        """A deletion may never show as a change, so old filings are read again, slowly."""
        ids = await self._store.filings.stalest(self._resources.now() - _RECHECK_AFTER, _RECHECKS_PER_SWEEP)
        await self._store.jobs.add_all(Kind.VERIFY, ids, Priority.IDLE)

    async def watch(self, notebook: Notebook, name: str, now: float) -> Watch:
        return Watch(self._notice_changes)

    async def _notice_changes(self, entries: list[Entry]) -> None:
        filings = await self._store.filings.in_entries(entry.id for entry in entries)
        for entry in entries:
            filing = filings.get(entry.id)
            if filing and (entry.version != filing.version or filing.verdict == Verdict.MISSING):
                await self._store.jobs.add(Kind.VERIFY, filing.doc_id, Priority.REVIEW, ReadBack(reported=True))

    async def verify(self, filing: Filing, *, reported: bool) -> None:
        """`reported` says that LabArchives has shown a change to the entry."""
        try:
            if filing.version and not reported and await self._reads_back(filing):
                await self._judge(filing, Verdict.INTACT)
            else:
                await self.inspect(filing, download=True)
        except Refused as error:
            await self._judge(filing, Verdict.UNREADABLE, detail=error.cause)

    async def inspect(self, filing: Filing, *, download: bool = False) -> tuple[Filing, Entry | None]:
        """The filing with its verdict brought up to date, and its entry unless that is deleted."""
        try:
            entry = await self._labarchives.entry(filing.user, filing.entry_id)
            if not download and entry.version == filing.version and filing.verdict != Verdict.CHANGED:
                return filing, entry
            async with self._resources.memory_budget.room_for(entry.size or filing.size):
                found = await self.checksum_of(filing.user, entry, filing.sha256, filing.size, filing)
        except Gone:
            return await self._judge(filing, Verdict.MISSING), None
        if found == filing.sha256:  # a move or a new caption also raises the version
            filing = await self._judge(
                replace(filing, version=entry.version, url=entry.url or filing.url), Verdict.INTACT
            )
        else:
            filing = await self._judge(filing, Verdict.CHANGED, changed_by=entry.changed_by, version=entry.version)
        if filing_marker_of(entry) is None:
            marker = FilingMarker(filing.doc_id, filing.signatures, filing.sha256)
            text = f"This entry holds Paperless document {filing.doc_id}. This comment keeps it from being filed twice."
            await self._remarks.queue(filing.user, entry.id, filing.doc_id, marker.comment_key, text)
        return filing, entry

    async def checksum_of(
        self, user: str, entry: Entry, expected: str, expected_size: int, filing: Filing | None = None
    ) -> str:
        """The SHA-256 of an entry's file. A surprise must come twice, whole, since downloads get cut short."""
        try:
            found, size = await self._download(user, entry.id, expected_size, filing)
            if found != expected and (
                entry.size not in (None, size) or (found, size) != await self._download(user, entry.id, expected_size)
            ):
                raise Unreadable("LabArchives did not give the whole file back", service="labarchives")
        except TooLarge:
            return ""  # larger than anything that we would have filed
        return found

    async def _reads_back(self, filing: Filing) -> bool:
        try:
            async with self._resources.memory_budget.room_for(filing.size):
                return (await self._download(filing.user, filing.entry_id, filing.size, filing))[0] == filing.sha256
        except (Gone, TooLarge):
            return False

    async def _download(
        self, user: str, entry_id: str, expected_size: int, filing: Filing | None = None
    ) -> tuple[str, int]:
        """While the bytes of a `filing` are at hand, its signatures get any verdicts that they lack."""
        usual = self._resources.config.network.max_document_size + _ROOM_FOR_SIGNATURES
        # The limit may have been lowered since, which must not turn an intact filing into a changed one.
        data = await self._labarchives.attachment(user, entry_id, max(usual, expected_size))
        found = await checksum(data)
        if filing and found == filing.sha256:
            await self._signatures.look_at(filing, data)
        return found, len(data)

    async def _judge(self, filing: Filing, verdict: Verdict, **details: object) -> Filing:
        judged = replace(filing, verdict=verdict, verified_at=self._resources.now())
        async with self._store.transaction():
            await self._store.filings.save(judged)
            if verdict != filing.verdict:
                await self._announce(judged, was=filing.verdict, details=details)
        return judged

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
