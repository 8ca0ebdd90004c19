"""Notes the entries that look like a long-term file. `auditing` examines their bytes before any is relied on."""

from signbridge.domain.evidence.entries import long_term_name, marked_document
from signbridge.domain.evidence.records import LongTermClaim
from signbridge.domain.notebook import Entry, Filing, Page, Place
from signbridge.domain.plan import MINUTE, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.routing.destinations import Destinations
from signbridge.services.clock import monotonic

#: For how long one reading of a page serves the other filings on it.
_PAGE_MEMORY = 10 * MINUTE


class Claims:
    def __init__(self, resources: Resources, destinations: Destinations) -> None:
        self._resources, self._store = resources, resources.store
        self._destinations = destinations
        self._pages: dict[str, tuple[Page, float]] = {}

    async def is_unknown_write(self, entry: Entry) -> bool:
        if (doc_id := marked_document(entry)) is None or entry.id in await self._store.evidence.claims(doc_id):
            return False
        is_known = await self._store.long_term_entries.get(doc_id) is not None
        return not is_known and not await self._store.intents.is_open(f"long-term:{doc_id}")

    async def adopt(self, place: Place, entry: Entry) -> None:
        if (doc_id := marked_document(entry)) is not None:
            await self._note(doc_id, place, entry)

    async def page_beside(self, filing: Filing, *, afresh: bool = False) -> Place:
        """The page for a new long-term entry. It is read first, in case the search has left an earlier entry out."""
        pages, tracked = self._resources.pages, await self._store.documents.get(filing.doc_id)
        place: Place | None = filing.place
        if afresh:
            self._pages.clear()
        if not (await self._read(filing.place)).holds(filing.entry_id):
            self._pages.clear()
            hint = "/".join(filing.place.path)
            place = await pages.locate(filing.place.notebook, filing.entry_id, last=filing.place, hint=hint)
        if place is None or await self._resources.discards.holds(place):
            assert tracked, "a filing is proven only for a document that is known"
            place = await self._destinations.of(tracked.document)
        while True:
            for entry in (await self._read(place)).entries:
                is_named_so = tracked and entry.filename == long_term_name(tracked.document)
                if (marked := marked_document(entry)) == filing.doc_id or (marked is None and is_named_so):
                    await self._note(filing.doc_id, place, entry)
            if place == (place := await pages.unfrozen(place)):
                return place

    async def _read(self, place: Place) -> Page:
        now = monotonic()
        self._pages = {key: each for key, each in self._pages.items() if now - each[1] < _PAGE_MEMORY}
        if place.page_id not in self._pages:
            self._pages[place.page_id] = await self._resources.pages.read_if_there(place), now
        return self._pages[place.page_id][0]

    async def _note(self, doc_id: int, place: Place, entry: Entry) -> None:
        own = await self._store.long_term_entries.get(doc_id)
        if own and own.entry_id == entry.id:
            return
        known = (await self._store.evidence.claims(doc_id)).get(entry.id)
        is_by_us = self._resources.notebooks.is_a_user(entry.changed_by)
        place = known.place if known and known.version == entry.version and not place.page_id else place
        await self._store.evidence.save_claim(
            LongTermClaim(
                doc_id, entry.id, place, entry.version, entry.created or 0, is_by_us, marked_document(entry) is not None
            )
        )
        if known is None and is_by_us and await self._store.evidence.get(doc_id):  # a restored backup has missed it
            await self._store.jobs.add(Kind.EVIDENCE_VERIFY, doc_id, Priority.READ_BACK)
