"""Takes over what an earlier database wrote, by its markers, before this one writes anything.

Every notebook that a user can see is searched once, not only the routed ones: the routes may have
changed since. Where the search finds a marker, the pages are read too, since it gives no page ids.
"""

import re
from collections.abc import Sequence
from functools import partial

import structlog

from signbridge.domain.captions import MISMATCH
from signbridge.domain.errors import Refused
from signbridge.domain.markers import (
    FilingMarker,
    filing_marker_of,
    is_marked,
    read_export_marker,
    read_seal,
    sealed_keys,
)
from signbridge.domain.notebook import Entry, Filing, Notebook, Place
from signbridge.domain.orders import Request
from signbridge.domain.plan import Kind, Priority
from signbridge.flows.archive.entries import point_onward
from signbridge.flows.bridge import Bridge
from signbridge.flows.notebooks import Notebooks
from signbridge.flows.places import Places
from signbridge.flows.planner import Planner
from signbridge.flows.remarks import Remarks
from signbridge.services.health import patiently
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
        self._done: set[Notebook] = set()
        self._lock = UrgentLock()

    async def ensure(self) -> None:
        """Returns at once when every visible notebook has been searched."""
        async with self._lock:
            with urgency(Priority.POLL):
                for notebook in await self._notebooks.visible():
                    key = f"adopted:{notebook.id}"
                    if notebook not in self._done and not await self._store.facts.get(key):
                        if await self._survey(notebook):
                            await self._store.facts.set(key, True)
                        await self._store.facts.clear("surveyed:")
                    self._done.add(notebook)

    async def _survey(self, notebook: Notebook) -> bool:
        """Returns False for a notebook that may not be read. It is tried again at the next start."""
        await self._bridge.writer.wait_from_start(FIRST_WAIT)
        try:
            found = await self._search(notebook)
            if found is not None:
                log.info("notebook.adopting", notebook=notebook.name, marked_entries=len(found))
                await self._bridge.writer.wait_from_start(float("inf"))
                await self._read_pages(notebook, found)
        except Refused as error:
            advice = "If signbridge has filed there before, give this user access again and restart."
            log.warning("notebook.unreadable", notebook=notebook.name, cause=error.cause, advice=advice)
            return False
        return True

    async def _search(self, notebook: Notebook) -> list[Entry] | None:
        """The marked entries, or None when there is certainly none."""
        try:
            changes = await patiently(partial(self._bridge.labarchives.changes, notebook, 0))
        except Refused:
            return []
        marked = [entry for entry in changes.entries if is_marked(entry)]
        return marked if marked or not changes.complete else None

    async def _read_pages(self, notebook: Notebook, found: list[Entry]) -> None:
        unplaced = {entry.id: entry for entry in found}
        async for place in self._places.walk(notebook):
            key = f"surveyed:{notebook.id}:{place.page_id}"
            ids = await self._store.facts.get(key)
            if ids is None:
                marked = [
                    entry for entry in (await self._places.read_if_there(place)).entries if is_marked(entry)
                ]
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
            for comment in entry.comments:
                seal = read_seal(comment.text)
                found = (
                    re.fullmatch(r"(review|sent)-(\d{1,18})(-\w+)?", seal.key) if seal and seal.fits else None
                )
                if found and found[1] == "review":
                    opened = comment.created or entry.created
                    await self._store.reviews.set(
                        int(found[2]), entry_id=entry.id, place=place, opened_at=opened
                    )
                elif found:
                    path, doc_id = "/".join(place.path), int(found[2])
                    await self._store.requests.add(
                        Request(entry.id, place.notebook, path, 0, doc_id, sent_at=comment.created)
                    )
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
        if known and "moved" in sealed_keys(entry):
            return
        if known and known.signatures != filing.signatures:
            older, newer = sorted((known, filing), key=lambda each: each.signatures)
            await point_onward(self._remarks, older, newer)
        if known is None or (filing.signatures, filing.filed_at) > (known.signatures, known.filed_at):
            await self._store.filings.save(filing)
            await self._store.journal.record("document.adopted", doc_id, entry_id=entry.id, place=place.label)
            await self._store.jobs.add(Kind.VERIFY, doc_id, Priority.READ_BACK)
            await self._planner.replan(doc_id, Priority.BACKFILL)
