"""Finds the folders and pages that an earlier database made, where people have since renamed or moved them."""

from collections.abc import Awaitable, Callable

from signbridge.domain.archive.renames import counterparts, shared_depth
from signbridge.domain.documents import Document
from signbridge.domain.notebook import Filing, Node, Notebook, Origin
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.audit.entry_contents import fetch_tracked
from signbridge.flows.routing.planner import Planner
from signbridge.services.labarchives.client import ROOT
from signbridge.services.urgency import UrgentLock
from signbridge.writing.discards import FOLDER

_PAGES_CONSIDERED, _FILINGS_EXAMINED = 50, 3

Path = tuple[str, ...]


class RenamedPages:
    def __init__(
        self, resources: Resources, planner: Planner, search: NotebookSearch, prove: Callable[[int], Awaitable[None]]
    ) -> None:
        """`prove` examines the claims to a document. A page is taken over only if a filing on it is proven."""
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._search = search
        self._prove = prove
        self._done: set[tuple[str, Path]] = set()
        self._lock = UrgentLock()

    async def recover(self, notebook: Notebook, path: Path) -> None:
        """Call this before any part of a path is made, and while no document's write lock is held."""
        if (notebook.id, path) in self._done:
            return
        async with self._lock:
            if (notebook.id, path) not in self._done:
                await self._recover(notebook, path)
                self._done.add((notebook.id, path))

    async def _recover(self, notebook: Notebook, path: Path) -> None:
        filings, pages = self._store.filings, self._resources.pages
        if not await filings.any_before(self._search.takeover.until):
            return
        if (depth := await pages.depth_found(notebook, path)) == len(path):
            return
        leads, unlisted = list[tuple[int, int, Path]](), 0
        for filing in await filings.newest_on_each_page(notebook, self._search.takeover.until, _PAGES_CONSIDERED):
            tracked = await self._store.documents.get(filing.doc_id)
            if tracked is None and (unlisted := unlisted + 1) <= _FILINGS_EXAMINED:
                tracked = await fetch_tracked(self._resources, filing.doc_id)
            expected = self._expected(tracked.document) if tracked else ()
            if shared_depth(expected, path) > depth and self._may_be_renamed(expected, filing):
                leads.append((shared_depth(expected, path), filing.doc_id, expected))
        for _, doc_id, expected in sorted(leads, key=lambda lead: -lead[0])[:_FILINGS_EXAMINED]:
            await self._prove(doc_id)
            proven = await filings.proven(doc_id)
            is_ours = proven and proven.origin == Origin.OURS and proven.place.notebook.id == notebook.id
            if proven and is_ours and self._may_be_renamed(expected, proven) and await self._inherit(expected, proven):
                return

    def _expected(self, document: Document) -> Path:
        route = self._planner.route(document)
        return route.page_path(document, self._resources.config.timezone) if route and not route.skip else ()

    def _may_be_renamed(self, expected: Path, filing: Filing) -> bool:
        """False if the filing lies where another route files, because that shows a change of routes."""
        actual = filing.place.path
        others = {route.page.split("/")[0] for route in self._resources.config.routes} - {expected[0]}
        return actual != expected and actual[0] not in (FOLDER, *others) and bool(counterparts(expected, actual))

    async def _inherit(self, expected: Path, filing: Filing) -> bool:
        notebook, nodes, place = filing.place.notebook, self._store.nodes, filing.place
        async for trail in self._resources.tree.trails(notebook, "/".join(place.path)):
            if trail[-1].id != place.page_id:
                continue
            levels, parent_id = counterparts(expected, [node.name for node in trail]), ROOT
            for level, name in enumerate(expected):
                is_page = level == len(expected) - 1
                node_id = await nodes.find(notebook, parent_id, name, is_page=is_page)
                if node_id is None:
                    # A folder that is already known by another name was not renamed: the route was changed.
                    if level not in levels or await nodes.is_known(notebook, trail[levels[level]].id):
                        return False
                    node_id = trail[levels[level]].id
                    await nodes.remember(notebook, parent_id, Node(node_id, name, is_page))
                parent_id = node_id
            await self._store.journal.record("page.adopted", None, notebook=notebook.name, place=place.label)
            return True
        return False
