"""Knows which pages have been discarded, so that no new document is filed on one.

The `labapi` library deletes a page by moving it under one folder. The page's id goes on working, so that folder
must be listed to find out.
"""

import math
from collections.abc import Callable, Mapping

from signbridge.domain.errors import Passing, Paused, Refused
from signbridge.domain.notebook import Node, Notebook, Place
from signbridge.domain.plan import MINUTE
from signbridge.message import msg
from signbridge.services.labarchives.client import ROOT
from signbridge.services.urgency import UrgentLock
from signbridge.store import Store
from signbridge.store.notices import Notice
from signbridge.writing.tree import Tree

FOLDER = "API Deleted Items"
_NOTICE = "discarded:"
_GOOD_FOR = 15 * MINUTE


class Discards:
    def __init__(self, tree: Tree, store: Store, now: Callable[[], float]) -> None:
        self._tree = tree
        self._store = store
        self._now = now
        self._lock = UrgentLock()
        self._stale_before = -math.inf
        self._looked_at: dict[str, float] = {}
        self._ids: dict[str, set[str]] = {}
        #: What is below each discarded folder. That seldom changes, so it is listed once.
        self._below: dict[str, set[str]] = {}

    def expire(self, before: float) -> None:
        """Look again, unless the last look was after this time."""
        self._stale_before = max(self._stale_before, before) if self._stale_before <= self._now() else before

    async def holds(self, place: Place) -> bool:
        return place.page_id in await self.of(place.notebook)

    async def of(self, notebook: Notebook) -> set[str]:
        """The ids of a notebook's discarded folders and pages. The store forgets them, so that new ones are made."""
        async with self._lock:
            now, last = self._now(), self._looked_at.get(notebook.id)
            if last is None or not max(now - _GOOD_FOR, min(self._stale_before, now)) <= last <= now:
                try:
                    ids = await self._look(notebook, afresh=last is not None)
                except Paused:
                    raise
                except (Passing, Refused):  # filing need not wait, since an entry can be moved back
                    ids = None
                if ids is not None and ids != self._ids.get(notebook.id):
                    await self._store.nodes.forget(notebook, *ids)
                    self._ids[notebook.id] = ids
                    await self.announce(notebook)
                self._looked_at[notebook.id] = now
            return self._ids.get(notebook.id, set())

    async def recheck(self, visible: Mapping[str, Notebook]) -> None:
        """Look again at the notebooks that have a notice, since their pages may have been moved back."""
        for name in await self._store.notices.all():
            if name.startswith(_NOTICE) and (notebook := visible.get(name.removeprefix(_NOTICE))):
                await self.of(notebook)

    async def announce(self, notebook: Notebook) -> None:
        """Post a notice that names the filings on discarded pages, or clear it."""
        pages, name = self._ids.get(notebook.id), _NOTICE + notebook.id
        if not pages or not (ids := await self._store.filings.on_pages(pages)):
            await self._store.notices.clear(name)
            return
        cause = msg(
            'filed on a page that has been moved under "{folder}" in "{name}"', folder=FOLDER, name=notebook.name
        )
        advice = msg("Move the page back if that was a mistake. New documents go to a live page.")
        notice = Notice("discarded", cause, advice, tuple(sorted(ids)))
        await self._store.notices.post(name, "page.discarded", notice, notebook=notebook.name, documents=len(ids))

    async def _look(self, notebook: Notebook, *, afresh: bool) -> set[str]:
        ids: set[str] = set()
        for top in await self._tree.children(notebook, ROOT, afresh=afresh):
            if top.name == FOLDER and not top.is_page:
                for node in await self._tree.children(notebook, top.id):
                    ids |= {node.id, *await self._all_below(notebook, node)}
        return ids

    async def _all_below(self, notebook: Notebook, node: Node) -> set[str]:
        if not node.is_page and node.id not in self._below:
            found, folders = set[str](), [node]
            while folders:
                children = await self._tree.children(notebook, folders.pop().id)
                folders += [each for each in children if not each.is_page and each.id not in found]
                found |= {each.id for each in children}
            self._below[node.id] = found
        return self._below.get(node.id, set())
