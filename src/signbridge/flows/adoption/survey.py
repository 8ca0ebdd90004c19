"""Takes over what an earlier database wrote, by its markers, before this one writes anything.

Every notebook that a user can see is searched once, not only the routed ones: the routes may have
changed since. Where the search finds a marker, the pages are read too, since it gives no page ids.
Each later start looks at what has changed, in case the database has been restored from a backup.
"""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial

import structlog

from signbridge.domain.errors import Refused
from signbridge.domain.markers import (
    is_marked,
)
from signbridge.domain.notebook import Entry, Notebook, Place
from signbridge.domain.plan import MINUTE, Job, Priority
from signbridge.flows import Adopter, Handler, Resources
from signbridge.services.health import patiently
from signbridge.services.labarchives.client import Changes
from signbridge.services.urgency import UrgentLock, urgency
from signbridge.store.saved_values import Key
from signbridge.writing.notebooks import routed

log = structlog.get_logger()

#: How long a first start waits before it believes that a notebook holds nothing of ours.
FIRST_WAIT = 5.0
_ADOPTED, _SURVEYED = Key("adopted", bool), Key("surveyed", list[str])
#: Up to when a notebook's changes have been seen, by LabArchives' clock.
CURSOR = Key("cursor", float)


class Adoption:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store
        self._notebooks = resources.notebooks
        self._pages = resources.pages
        self.adopters: list[Adopter] = []
        self.examiners: list[Callable[[int], Awaitable[None]]] = []
        self._done: set[str] = set()
        self._lock = UrgentLock()

    def before(self, handle: Handler) -> Handler:
        """Nothing is written before we know what is already there."""

        async def handler(job: Job) -> None:
            await self.ensure()
            await handle(job)

        return handler

    async def examine(self, doc_id: int) -> None:
        """Let each story examine what is claimed about a document."""
        for examine in self.examiners:
            await examine(doc_id)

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
            routed(self._resources.config)
        )

    async def _survey(self, notebook: Notebook) -> bool:
        """Returns False if this user may not read it. It is then tried again at the next start."""
        saved, key = self._store.saved, _ADOPTED.of(notebook.id)
        try:
            if await saved.get(key):
                if not await self._has_moved_on(notebook):
                    return True
                await saved.set(key, False)
            await self._resources.writer.wait_from_start(FIRST_WAIT)
            changes = await self._search(notebook, 0)
            marked = [entry for entry in changes.entries if is_marked(entry)]
            if marked or not changes.complete:
                log.info("notebook.adopting", notebook=notebook.name, marked_entries=len(marked))
                await self._resources.writer.wait_from_start(float("inf"))
                await self._read_pages(notebook, marked)
        except Refused as error:
            advice = "If signbridge has filed there before, give this user access again and restart."
            log.warning("notebook.unreadable", notebook=notebook.name, cause=error.cause, advice=advice)
            return False
        async with self._store.transaction():
            await saved.set(key, True)
            await saved.forget(_SURVEYED.of(notebook.id))
        return True

    async def _search(self, notebook: Notebook, since: float) -> Changes:
        try:
            return await patiently(partial(self._resources.labarchives.changes, notebook, since))
        except Refused:
            return Changes([], complete=False)

    async def _has_moved_on(self, notebook: Notebook) -> bool:
        """Whether the notebook holds writes of ours that this database has not heard of: it is a backup."""
        cursor = await self._store.saved.get(CURSOR.of(notebook.id))
        if cursor is None:
            return False
        changes = await self._search(notebook, cursor - 5 * MINUTE)
        return not changes.complete or any([await self._is_news(entry) for entry in changes.entries])

    async def _is_news(self, entry: Entry) -> bool:
        return any([await each.is_news(entry) for each in self.adopters])

    async def _read_pages(self, notebook: Notebook, found: list[Entry]) -> None:
        unplaced = {entry.id: entry for entry in found}
        async for place in self._pages.walk(notebook):
            key = _SURVEYED.of(notebook.id, place.page_id)
            ids = await self._store.saved.get(key)
            if ids is None:
                marked = [entry for entry in (await self._pages.read_if_there(place)).entries if is_marked(entry)]
                async with self._store.transaction():
                    await self._adopt(place, marked)
                    await self._store.saved.set(key, ids := [entry.id for entry in marked])
            for entry_id in ids:
                unplaced.pop(entry_id, None)
        for entry in unplaced.values():  # moved while we walked, or on a page that we may not read
            async with self._store.transaction():
                await self._adopt(Place(notebook, "", "", (entry.tree_path,)), [entry])

    async def _adopt(self, place: Place, entries: Sequence[Entry]) -> None:
        for entry in entries:
            for each in self.adopters:
                await each.adopt(place, entry)
