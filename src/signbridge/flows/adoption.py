"""Takes over what an earlier database wrote, by its markers, before this one writes anything.

Every notebook that a user can see is searched once, not only the routed ones: the routes may have
changed since. Where the search finds a marker, the pages are read too, since it gives no page ids.
Each later start looks at what has changed, in case the database has been restored from a backup.
"""

from collections.abc import Sequence
from functools import partial

import structlog

from signbridge.domain.captions import MISMATCH
from signbridge.domain.errors import Refused
from signbridge.domain.markers import (
    FilingMarker,
    comments_about,
    filing_marker_of,
    is_marked,
    read_export_marker,
    sealed_keys,
)
from signbridge.domain.notebook import Entry, Filing, Notebook, Place
from signbridge.domain.orders import Request
from signbridge.domain.plan import MINUTE, Kind, Priority
from signbridge.flows.archive.entries import point_onward
from signbridge.flows.bridge import Bridge
from signbridge.flows.notebooks import Notebooks, routed
from signbridge.flows.places import Places
from signbridge.flows.planner import Planner
from signbridge.flows.remarks import Remarks
from signbridge.services.health import patiently
from signbridge.services.labarchives.client import Changes
from signbridge.services.urgency import UrgentLock, urgency

log = structlog.get_logger()

#: How long a first start waits before it believes that a notebook holds nothing of ours.
FIRST_WAIT = 5.0


class Adoption:
    def __init__(
        self, bridge: Bridge, notebooks: Notebooks, places: Places, planner: Planner, remarks: Remarks
    ) -> None:
        self._bridge = bridge
        self._store = bridge.store
        self._notebooks = notebooks
        self._places = places
        self._planner = planner
        self._remarks = remarks
        self._done: set[str] = set()
        self._lock = UrgentLock()

    async def ensure(self) -> None:
        """Returns at once when every visible notebook has been searched."""
        async with self._lock:
            with urgency(Priority.POLL):
                new = [each for each in await self._notebooks.visible() if each.id not in self._done]
                for notebook in sorted(new, key=self._is_routed, reverse=True):
                    if notebook.id not in self._done and await self._survey(notebook):
                        self._done.add(notebook.id)
                self._done.update(each.id for each in new)

    def _is_routed(self, notebook: Notebook) -> bool:
        """Of two users who see a notebook, its filings go to the route's: the other may only be able to read."""
        return not {(notebook.user, notebook.id), (notebook.user, notebook.name)}.isdisjoint(
            routed(self._bridge.config)
        )

    async def _survey(self, notebook: Notebook) -> bool:
        """Returns False if this user may not read it. It is then tried again at the next start."""
        facts, key = self._store.facts, f"adopted:{notebook.id}"
        try:
            if await facts.get(key):
                if not await self._has_moved_on(notebook):
                    return True
                await facts.set(key, False)
            await self._bridge.writer.wait_from_start(FIRST_WAIT)
            changes = await self._search(notebook, 0)
            marked = [entry for entry in changes.entries if is_marked(entry)]
            if marked or not changes.complete:
                log.info("notebook.adopting", notebook=notebook.name, marked_entries=len(marked))
                await self._bridge.writer.wait_from_start(float("inf"))
                await self._read_pages(notebook, marked)
        except Refused as error:
            advice = "If signbridge has filed there before, give this user access again and restart."
            log.warning("notebook.unreadable", notebook=notebook.name, cause=error.cause, advice=advice)
            return False
        async with self._store.transaction():
            await facts.set(key, True)
            await facts.clear(f"surveyed:{notebook.id}:")
        return True

    async def _search(self, notebook: Notebook, since: float) -> Changes:
        try:
            return await patiently(partial(self._bridge.labarchives.changes, notebook, since))
        except Refused:
            return Changes([], complete=False)

    async def _has_moved_on(self, notebook: Notebook) -> bool:
        """Whether the notebook holds writes of ours that this database has not heard of: it is a backup."""
        cursor = await self._store.facts.get(f"cursor:{notebook.id}")
        if cursor is None:
            return False
        changes = await self._search(notebook, cursor - 5 * MINUTE)
        return not changes.complete or any([await self._is_news(entry) for entry in changes.entries])

    async def _is_news(self, entry: Entry) -> bool:
        store = self._store
        if marker := filing_marker_of(entry):
            # A filing's own entry is never taken at its word: that would let a forged caption hide tampering.
            known = await store.filings.get(marker.doc_id)
            is_news = known is None or (known.entry_id != entry.id and known.signatures < marker.signatures)
            return is_news and await store.intents.get(f"document:{marker.doc_id}") is None
        if (doc_id := read_export_marker(entry.caption)) is not None:
            review = await store.reviews.get(doc_id)
            return not (review and review.export_id) and await store.intents.get(f"export:{doc_id}") is None
        sent = comments_about(entry, "sent")
        return bool(sent) and await store.requests.for_document(sent[0][0]) is None

    async def _read_pages(self, notebook: Notebook, found: list[Entry]) -> None:
        unplaced = {entry.id: entry for entry in found}
        async for place in self._places.walk(notebook):
            key = f"surveyed:{notebook.id}:{place.page_id}"
            ids = await self._store.facts.get(key)
            if ids is None:
                marked = [entry for entry in (await self._places.read_if_there(place)).entries if is_marked(entry)]
                async with self._store.transaction():
                    await self._adopt(place, marked)
                    await self._store.facts.set(key, ids := [entry.id for entry in marked])
            for entry_id in ids:
                unplaced.pop(entry_id, None)
        for entry in unplaced.values():  # moved while we walked, or on a page that we may not read
            async with self._store.transaction():
                await self._adopt(Place(notebook, "", "", (entry.tree_path,)), [entry])

    async def _adopt(self, place: Place, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if marker := filing_marker_of(entry):
                await self._adopt_filing(place, entry, marker)
            elif (doc_id := read_export_marker(entry.caption)) is not None:
                await self._store.reviews.set(doc_id, export_id=entry.id)
            for doc_id, at in comments_about(entry, "review"):
                await self._store.reviews.set(doc_id, entry_id=entry.id, place=place, opened_at=at)
            for doc_id, at in comments_about(entry, "sent"):
                await self._store.requests.add(Request(entry.id, place.notebook, "/".join(place.path)))
                await self._store.requests.link(entry.id, doc_id, at)
                await self._planner.replan(doc_id, Priority.BACKFILL)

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
            filed_at=entry.created or self._bridge.now(),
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
