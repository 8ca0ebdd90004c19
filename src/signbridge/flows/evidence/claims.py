"""Notes the entries that look like a long-term file. `adopting` examines their bytes before any is relied on."""

from signbridge.domain.evidence.entries import is_named_as_long_term, long_term_name, marked_document
from signbridge.domain.evidence.records import LongTermClaim
from signbridge.domain.notebook import Entry, Filing, Page, Place
from signbridge.domain.plan import DAY, MINUTE, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.routing.destinations import Destinations
from signbridge.services.clock import monotonic

#: For how long one reading of a page serves the other filings on it.
_PAGE_MEMORY = 10 * MINUTE


class Claims:
    def __init__(self, resources: Resources, search: NotebookSearch, destinations: Destinations) -> None:
        self._resources, self._store = resources, resources.store
        self._search, self._destinations = search, destinations
        self._pages: dict[str, tuple[Page, float]] = {}

    async def is_unknown_write(self, entry: Entry) -> bool:
        if (doc_id := marked_document(entry)) is None or entry.id in await self._store.evidence.claims(doc_id):
            return False
        is_known = await self._store.long_term_entries.get(doc_id) is not None
        return not is_known and not await self._store.intents.is_open(f"long-term:{doc_id}")

    async def note_markers(self, place: Place, entry: Entry) -> None:
        if (doc_id := marked_document(entry)) is not None:
            await self._note(doc_id, place, entry)

    async def find_all(self, filing: Filing) -> None:
        """Afterwards every claim to the document's long-term entry is stored."""
        await self._search.cover(filing.filed_at - DAY, filing.place.notebook)
        await self.page_beside(filing)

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
        store, resources = self._store, self._resources
        if await store.long_term_entries.in_entries([entry.id]) or await store.filings.in_entries([entry.id]):
            return
        known, is_by_us = (
            (await store.evidence.claims(doc_id)).get(entry.id),
            resources.notebooks.is_a_user(entry.changed_by),
        )
        if known and known.version == entry.version and not place.page_id:
            return
        looks_replaced = (
            bool(place.page_id)  # it was seen beside the filing
            and entry.version > 1
            and is_named_as_long_term(entry)
            and marked_document(entry) == doc_id
            and self._search.takeover.is_after(entry.created, resources.labarchives.session.now())
        )
        await store.evidence.save_claim(
            LongTermClaim(doc_id, entry.id, place, entry.version, entry.created or 0, is_by_us, looks_replaced)
        )
        if known is None and is_by_us and await store.evidence.get(doc_id):  # a restored backup may have missed it
            await store.jobs.add(Kind.EVIDENCE_VERIFY, doc_id, Priority.READ_BACK)
