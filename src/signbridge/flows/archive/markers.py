"""Takes over the filings that an earlier database made."""

from signbridge.domain.captions import MISMATCH
from signbridge.domain.markers import FilingMarker, filing_marker_of, sealed_keys
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.routing.planner import Planner
from signbridge.writing.attachments import point_onward


class FilingMarkers:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._resources = resources
        self._store = resources.store
        self._remarks = resources.remarks
        self._planner = planner

    async def is_news(self, entry: Entry) -> bool:
        if (marker := filing_marker_of(entry)) is None:
            return False
        # A filing's own entry is never taken at its word: that would let a forged caption hide tampering.
        known = await self._store.filings.get(marker.doc_id)
        is_news = known is None or (known.entry_id != entry.id and known.signatures < marker.signatures)
        return is_news and not await self._store.intents.is_open(f"document:{marker.doc_id}")

    async def adopt(self, place: Place, entry: Entry) -> None:
        if marker := filing_marker_of(entry):
            await self._adopt_filing(place, entry, marker)

    async def _adopt_filing(self, place: Place, entry: Entry, marker: FilingMarker) -> None:
        doc_id, known = marker.doc_id, await self._store.filings.get(marker.doc_id)
        filing = Filing(
            doc_id=doc_id,
            place=place,
            entry_id=entry.id,
            version=0,  # nothing says that the file is still ours, until it has been read back
            sha256=marker.sha256,
            size=entry.size or 0,
            signatures=marker.signatures,
            url=entry.url,
            filed_at=entry.created or self._resources.now(),
            mismatch=entry.caption.startswith(MISMATCH),
        )
        if known and known.entry_id == entry.id:
            return
        if known and ("moved" in sealed_keys(entry) or (known.version and known.signatures == filing.signatures)):
            return
        if known and known.signatures != filing.signatures:
            older, newer = sorted((known, filing), key=lambda each: each.signatures)
            await point_onward(self._remarks, older, newer)
        if known is None or (filing.signatures, filing.filed_at) > (known.signatures, known.filed_at):
            await self._store.filings.save(filing)
            await self._store.journal.record("document.adopted", doc_id, entry_id=entry.id, place=place.label)
            await self._store.jobs.add(Kind.VERIFY, doc_id, Priority.READ_BACK)
            await self._planner.replan(doc_id, Priority.BACKFILL)
