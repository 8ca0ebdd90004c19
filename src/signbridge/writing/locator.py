"""Finds out whether an entry is still in a notebook, and where.

LabArchives keeps deleted entries and may go on answering for them by id, so only a page or a search proves that an
entry is still there. An entry that has been moved must be found, or the move would be reported as a deletion.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from signbridge.domain.errors import BridgeError, Gone, Passing, Paused, Refused
from signbridge.domain.notebook import Entry, Notebook, Place
from signbridge.domain.plan import MINUTE
from signbridge.message import msg
from signbridge.services.labarchives import LabArchives
from signbridge.writing.notebooks import Notebooks
from signbridge.writing.pages import Pages
from signbridge.writing.tree import Tree, place_of

#: How many readings are remembered, and for how long. With them, a run of read-backs reads each page only once.
_MOST_READINGS, _GOOD_FOR = 64, 15 * MINUTE


class Locator:
    def __init__(
        self, labarchives: LabArchives, notebooks: Notebooks, tree: Tree, pages: Pages, now: Callable[[], float]
    ) -> None:
        self._labarchives = labarchives
        self._notebooks = notebooks
        self._tree = tree
        self._pages = pages
        self._now = now
        #: By the id of a page, or of a whole notebook: when it was read, and the place of each entry in it.
        self._readings: dict[str, tuple[float, dict[str, Place]]] = {}

    async def is_on(self, page: Place, entry_id: str, seen_after: float = math.inf) -> bool:
        """False if the page cannot be read. A reading that was made after `seen_after` is used again."""
        if entry_id in (self._recall(page.page_id, seen_after) or ()):
            return True
        began, entries = self._now(), (await self._pages.read_if_there(page)).entries
        return entry_id in self._remember(page.page_id, began, {each.id: page for each in entries})

    async def find(
        self, last: Place, entry: Entry, seen_after: float = math.inf, *, read_all_pages: bool = True
    ) -> Place | None:
        """Try the page where it last was, then the search, then every page. None means that it has been deleted."""
        if await self.is_on(last, entry.id, seen_after):
            return last
        users = await self._notebooks.by_user()
        visible = {each.id: each for notebooks in users.values() for each in notebooks}
        search_works = True
        for user in users:
            shown = await self._search(user, (entry.updated or 0) - 5 * MINUTE)
            if found := next((each for each in shown if each.id == entry.id), None):
                notebook, path = visible.get(found.notebook_id), found.tree_path
                if notebook is None:  # the Inbox
                    return last
                return await self._pages.locate(notebook, entry.id, hint=path) or Place.along(notebook, path)
            search_works = search_works and bool(shown)
        if not read_all_pages:
            return None
        others = [] if search_works else [each for each in visible.values() if each.id != last.notebook.id]
        for notebook in (last.notebook, *others):
            if place := (await self._read_all(notebook, seen_after, must=notebook is last.notebook)).get(entry.id):
                return place
        return None

    async def _search(self, user: str, since: float) -> list[Entry]:
        """Empty if the search failed. A result that was cut off has lost its oldest entries, so it counts as failed."""
        try:
            changes = await self._labarchives.all_changes(user, since)
        except Paused:
            raise
        except (Passing, Refused):
            return []
        return changes.entries if changes.complete else []

    async def _read_all(self, notebook: Notebook, seen_after: float, *, must: bool) -> dict[str, Place]:
        """With `must`, a part that cannot be read is an error, since the entry may be in that part."""
        if (places := self._recall(notebook.id, seen_after)) is not None:
            return places
        began, places, refusals = self._now(), {}, list[BridgeError]()
        try:
            async for trail in self._tree.trails(notebook, on_refusal=refusals.append):
                with suppress(Gone):
                    page = place_of(notebook, trail)
                    places |= {each.id: page for each in (await self._pages.read(page)).entries}
        except Refused as error:
            refusals.append(error)
        if not refusals:
            return self._remember(notebook.id, began, places)
        if must:
            cause = refusals[0].cause
            raise Passing(msg("the entry is not on its page, and the other pages cannot be read: {cause}", cause=cause))
        return places

    def _recall(self, name: str, seen_after: float) -> dict[str, Place] | None:
        at, places = self._readings.get(name, (-math.inf, {}))
        return places if max(seen_after, self._now() - _GOOD_FOR) < at <= self._now() else None

    def _remember(self, name: str, at: float, places: dict[str, Place]) -> dict[str, Place]:
        self._readings.pop(name, None)
        self._readings[name] = (at, places)
        if len(self._readings) > _MOST_READINGS:
            del self._readings[next(iter(self._readings))]
        return places
