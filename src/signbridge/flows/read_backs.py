"""What is the same in reading a filing back and in reading a long-term file back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from signbridge.domain.errors import Gone
from signbridge.domain.notebook import Entry, Filing, Place, Verdict
from signbridge.domain.plan import DAY, Job, Kind, Priority, ReadBack
from signbridge.flows import Resources
from signbridge.message import msg
from signbridge.store.filings import FiledEntries
from signbridge.store.jobs import details_of

_RECHECK_AFTER = 7 * DAY
_RECHECKS_PER_SWEEP = 60


@dataclass(frozen=True, slots=True)
class ReadBacks:
    """Hold an entry's write lock while it is read back, so that an upload is never taken for tampering."""

    resources: Resources
    entries: FiledEntries
    #: The kind of job that reads one of these entries back.
    kind: Kind
    #: The first word of its events in the journal, such as "document" in "document.missing".
    subject: str
    #: The cause and the advice for each bad verdict.
    findings: Mapping[Verdict, tuple[str, str]]

    async def queue_rechecks(self) -> None:
        """LabArchives may report neither a deletion nor its undoing, so each sweep reads some entries again."""
        ids = await self.entries.due_for_read_back(self.resources.now() - _RECHECK_AFTER, _RECHECKS_PER_SWEEP)
        await self.resources.store.jobs.add_all(self.kind, ids, Priority.IDLE)

    async def notice_changes(self, changed: list[Entry]) -> None:
        known = await self.entries.in_entries(entry.id for entry in changed)
        for entry in changed:
            filing = known.get(entry.id)
            if filing and filing.is_settled and (entry.version != filing.version or filing.verdict == Verdict.MISSING):
                await self.resources.store.jobs.add(self.kind, filing.doc_id, Priority.REVIEW, ReadBack(reported=True))

    async def seems_untouched(self, filing: Filing, job: Job) -> bool:
        """If so, one download is enough to check the entry. A page is read once for all the entries on it."""
        if details_of(job, ReadBack).reported or filing.verdict == Verdict.MISSING:
            return False
        if filing.verdict == Verdict.UNVERIFIED and job.priority == Priority.READ_BACK:  # it has just been filed
            return True
        if is_there := await self.resources.locator.is_on(filing.place, filing.entry_id, job.queued_at):
            await self.resources.discards.of(filing.place.notebook)  # this reports a discarded page
        return is_there

    async def locate(self, filing: Filing, seen_after: float = math.inf) -> tuple[Entry, Place]:
        """The entry and its page, as they are now. Raises `Gone` if it has been deleted."""
        entry = await self.resources.labarchives.entry(filing.user, filing.entry_id)
        was_there = filing.verdict != Verdict.MISSING
        if place := await self.resources.locator.find(filing.place, entry, seen_after, read_all_pages=was_there):
            return entry, place
        raise Gone(msg("the entry has been deleted"))

    async def record(self, filing: Filing, verdict: Verdict, **details: object) -> Filing:
        """Store a verdict, and put it in the journal if it differs from the last one."""
        store, updated = self.resources.store, replace(filing, verdict=verdict, verified_at=self.resources.now())
        async with store.transaction():
            await self.entries.save(updated)
            if verdict == filing.verdict:
                return updated
            if verdict == Verdict.INTACT:
                level = "debug" if filing.verdict == Verdict.UNVERIFIED else "info"
                await store.journal.record(f"{self.subject}.verified", filing.doc_id, level=level, sha256=filing.sha256)
            else:
                cause, advice = self.findings[verdict]
                said = {"entry_id": filing.entry_id, "place": filing.place.label, "cause": cause, "advice": advice}
                await store.journal.record(f"{self.subject}.{verdict}", filing.doc_id, level="error", **said, **details)
        return updated
