"""Finds and stores the claims: the attachments that may hold a document. `adopter` examines them."""

from dataclasses import replace
from functools import partial

from signbridge.domain.archive.claims import Claim, claim_of, could_hold, earliest_filing, sizes_of
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Gone
from signbridge.domain.markers import claimed_filing, filing_marker_of, is_companion
from signbridge.domain.notebook import Entry, Filing, Notebook, Place, Verdict
from signbridge.domain.plan import DAY, Kind, Priority, last_activity
from signbridge.flows import Planned, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.routing.planner import Planner
from signbridge.message import msg
from signbridge.services.health import patiently
from signbridge.services.urgency import UrgentLock


class ClaimFinder:
    def __init__(self, resources: Resources, planner: Planner, search: NotebookSearch) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self.search = search
        self._pages_read: set[str] = set()
        self._lock = UrgentLock()

    async def is_unknown_write(self, entry: Entry) -> bool:
        if claimed_filing(entry) is None or await self._store.claims.get(entry.id):
            return False
        if (marker := filing_marker_of(entry)) is None:
            return not await self._store.filings.in_entries([entry.id])
        known = await self._store.filings.proven(marker.doc_id)
        is_unknown_write = known is None or known.signatures < marker.signatures
        return is_unknown_write and not await self._store.intents.is_open(f"document:{marker.doc_id}")

    async def note_markers(self, place: Place, entry: Entry) -> None:
        if claimed_filing(entry) is not None:
            await self._note(place, entry)

    async def queue_examination(self, planned: Planned) -> None:
        """Earlier filings are examined in idle time, unless something comes to rely on one."""
        doc_id, now = planned.tracked.document.id, self._resources.now()
        filing = await self._store.filings.get(doc_id)
        if filing and not filing.is_proven and filing.verdict == Verdict.UNVERIFIED:
            is_recent = last_activity(planned.tracked, now) > now - DAY
            await self._store.jobs.add(Kind.EXAMINE, doc_id, Priority.REVIEW if is_recent else Priority.READ_BACK)

    async def queue_unexamined(self) -> None:
        """An entry that could not be read may be readable now, and an upgrade leaves claims with no job."""
        await self._store.jobs.add_all(Kind.EXAMINE, await self._store.filings.unexamined(), Priority.IDLE)

    async def find_all(self, tracked: Tracked, target: Notebook | None) -> None:
        """Afterwards every claim to the document is stored. `target` is the notebook that it would be filed into."""
        await self.search.cover(earliest_filing(tracked, await self._resources.labarchives.now()), target)

    async def worth_examining(self, tracked: Tracked, filing: Filing | None, page: Place | None = None) -> list[Claim]:
        """`page` is given when a new entry is about to be added there."""
        claims, document = self._store.claims, tracked.document
        if filing and not filing.is_proven:  # its entry may have been restored, or its file put back
            await claims.save(replace(await claims.get(filing.entry_id) or Claim.behind(filing), is_open=True))
        named = await claims.naming(document.id)
        if filing and filing.is_settled and page is None:
            return [each for each in named if each.is_open]
        if not tracked.signatures:
            return []
        found = [each for each in named if each.is_open or (page and filing and each.signatures > filing.signatures)]
        alike = await claims.cut_short(sizes_of(tracked))
        alike += await claims.on_page(page.page_id, file_name(document)) if page else []
        now = self._resources.labarchives.session.now()
        found += [each for each in alike if each.doc_id != document.id and could_hold(each, tracked, now)]
        # An entry that is newer than this database is ours only if the database is an old copy with the same routes.
        in_config = self.search.subscribers.named
        found = [each for each in found if each.is_inherited or each.place.notebook.id in in_config]
        return list({each.entry_id: each for each in found}.values())

    async def read_page_once(self, tracked: Tracked, place: Place) -> bool:
        """Read a page before the first add to it, in case the search left something out. True if it was read now."""
        if place.page_id in self._pages_read or self._resources.pages.is_new(place):
            return False
        async with self._lock:
            if place.page_id not in self._pages_read:
                await self._read(place)
                self._pages_read.add(place.page_id)
        await self.find_all(tracked, place.notebook)  # the page may have shown that the search leaves entries out
        return True

    async def note_page(self, place: Place, entries: tuple[Entry, ...]) -> list[Claim]:
        """Note every attachment on a page. Returns the claims that are new."""
        async with self._store.transaction():
            noted = [
                await self._note(place, entry) for entry in entries if entry.is_attachment and not is_companion(entry)
            ]
        return list(filter(None, noted))

    async def _read(self, place: Place) -> None:
        try:
            with self._resources.pages.needed(
                place.notebook, place.page_id, msg("the page {place}", place=place.label)
            ):
                page = await patiently(partial(self._resources.pages.read, place))
        except Gone:
            return
        async with self._store.transaction():
            missed = [
                each for each in await self.note_page(place, page.entries) if each.is_marked and each.is_inherited
            ]
            if missed and not await self.search.has_gap(place.notebook):
                await self.search.read_pages_too()

    async def _note(self, place: Place, entry: Entry) -> Claim | None:
        """Returns the claim if the entry was not known."""
        store, resources = self._store, self._resources
        own = (await store.filings.in_entries([entry.id])).get(entry.id)
        if own and own.is_proven:
            if own.place.notebook != place.notebook and place.notebook.id in self.search.subscribers.routed:
                await store.filings.save(replace(own, place=replace(own.place, notebook=place.notebook)))
            return None
        takeover, known = self.search.takeover, await store.claims.get(entry.id)
        is_inherited = takeover.is_after(entry.created, resources.labarchives.session.now())
        is_by_us = resources.notebooks.is_a_user(entry.changed_by)
        claim = claim_of(place, entry, is_by_us=is_by_us, is_inherited=is_inherited)
        if known and known.version == claim.version:
            seen = replace(known, place=place if place.page_id else known.place, is_by_us=known.is_by_us or is_by_us)
            if claim.is_marked and not known.is_marked:  # a comment raises no version
                seen = replace(claim, place=seen.place, is_inherited=known.is_inherited, carries=known.carries)
            if seen != known:
                await store.claims.save(seen)
            return None
        filing = await store.filings.get(claim.doc_id) if claim.doc_id else None
        # Once a document has a filing, any other entry is a copy, unless a restored backup has missed a repair.
        may_succeed = takeover.is_restore and is_inherited and known is None
        is_open = filing is None or own is not None or may_succeed or not filing.is_settled
        await store.claims.save(claim := replace(claim, is_open=is_open))
        if claim.doc_id and filing is None and is_inherited:
            await store.filings.save(claim.as_filing(claim.doc_id))
            is_listed = await self._planner.replan(claim.doc_id, Priority.BACKFILL)
            if not is_listed and any(self._planner.since.values()):  # no listing shows what is older than `since`
                await store.jobs.add(Kind.EXAMINE, claim.doc_id, Priority.IDLE)
        elif claim.doc_id and may_succeed:
            await store.jobs.add(Kind.EXAMINE, claim.doc_id, Priority.READ_BACK)
        return None if known else claim
