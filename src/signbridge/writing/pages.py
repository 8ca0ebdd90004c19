"""Finds, makes and remembers folders and pages."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from signbridge.domain.errors import Gone, Postponed, Reach, Refused
from signbridge.domain.notebook import Node, Notebook, Page, Place
from signbridge.domain.routing.routes import sequel
from signbridge.message import msg
from signbridge.services.backoff import Backoff
from signbridge.services.health import patiently
from signbridge.services.labarchives import LabArchives
from signbridge.services.labarchives.client import ROOT
from signbridge.store import Store
from signbridge.writing.discards import Discards
from signbridge.writing.safe_write import Plain, Scope, Writer
from signbridge.writing.tree import Tree, place_of

#: Seconds for which a folder that signbridge has just made is taken to hold nobody else's pages.
_NEW_FOR = 10.0
_SHORTEST_PAUSE = 5.0


class Pages:
    def __init__(self, labarchives: LabArchives, store: Store, writer: Writer, tree: Tree, discards: Discards) -> None:
        self._store = store
        self._labarchives = labarchives
        self._writer = writer
        self._tree = tree
        self._discards = discards
        self._backoff = Backoff()
        #: The pages that were frozen when they were last read. This is not stored, since a page can be unlocked.
        self._frozen: set[str] = set()
        #: When this process made each folder and page.
        self._made: dict[str, float] = {}
        #: A backlog sends one document after another to the same page.
        self._latest: tuple[Notebook, tuple[str, ...], Place] | None = None

    async def make(self, notebook: Notebook, path: tuple[str, ...]) -> Place:
        """The page at a path, or the one that continues it. What is missing on the way is made."""
        discarded = await self._discards.of(notebook)
        if self._latest and self._latest[:2] == (notebook, path) and self._latest[2].page_id not in discarded:
            return self._latest[2]
        for _ in path:
            with suppress(Gone):  # a folder that we remembered was deleted, and is now forgotten
                return await self._descend(notebook, path)
        return await self._descend(notebook, path)

    def is_new(self, place: Place) -> bool:
        """Whether this process has made the page."""
        return place.page_id in self._made

    async def depth_found(self, notebook: Notebook, path: tuple[str, ...]) -> int:
        """How many levels of a path are there already."""
        parent_id = ROOT
        for depth, name in enumerate(path):
            is_page = depth == len(path) - 1
            if node_id := await self._store.nodes.find(notebook, parent_id, name, is_page=is_page):
                parent_id = node_id
            elif node := await self._find(notebook, parent_id, name, is_page=is_page):
                await self._store.nodes.remember(notebook, parent_id, node)
                parent_id = node.id
            else:
                return depth
        return len(path)

    async def unfrozen(self, place: Place) -> Place:
        """The same page or, if that is known to be signed, "NAME (2)" beside it."""
        while self.is_frozen(place):
            name = sequel(place.path[-1])
            page_id = await self._node(place.notebook, place.parent_id, name, is_page=True)
            place = replace(place, page_id=page_id, path=(*place.path[:-1], name))
        return place

    def is_frozen(self, place: Place) -> bool:
        return place.page_id in self._frozen

    async def read(self, place: Place) -> Page:
        """A page's entries. Whether the page is frozen or deleted is remembered."""
        if not place.page_id:
            raise Gone(msg("the page is not known"))
        try:
            page = await self._labarchives.page(place.notebook, place.page_id)
        except Gone:
            await self._forget(place.notebook, place.page_id)
            raise
        if page.frozen != self.is_frozen(place):
            self._frozen ^= {place.page_id}
            self._latest = None
        return page

    @contextmanager
    def needed(self, notebook: Notebook, node_id: str, label: str) -> Iterator[None]:
        """Wrap a read that a write depends on. If it is refused, documents wait for the notebook and are not parked."""
        if not self._backoff.left((notebook.id, node_id)):
            try:
                yield
            except Refused as error:
                if isinstance(error, Gone):
                    raise
                self._backoff.failed((notebook.id, node_id), _SHORTEST_PAUSE)
            else:
                self._backoff.recovered((notebook.id, node_id))
                return
        cause = msg("LabArchives refuses to show {place}, which may hold the document already", place=label)
        refusal = Postponed(cause, msg("Give the user access to it. Filing resumes by itself."))
        refusal.wait = self._backoff.left((notebook.id, node_id))
        raise refusal.reaching(Reach.NOTEBOOK, notebook.id)

    async def takes_entries(self, place: Place) -> bool:
        try:
            return not (await self.read(place)).frozen
        except Gone:
            return False

    async def locate(
        self, notebook: Notebook, entry_id: str, *, last: Place | None = None, hint: str = ""
    ) -> Place | None:
        """No call names an entry's page, so read its `last` page, then the pages at the path `hint`, then all."""
        if last and await self._holds(last, entry_id):
            return last
        for along in (hint, "") if hint else ("",):
            async for place in self.walk(notebook, along):
                if await self._holds(place, entry_id):
                    return place
        return None

    async def walk(self, notebook: Notebook, along: str = "") -> AsyncIterator[Place]:
        """Every page, or only the pages at the path `along`. Several pages can have the same path."""
        async for trail in self._tree.trails(notebook, along):
            yield place_of(notebook, trail)

    async def read_if_there(self, place: Place) -> Page:
        """Like `read`, but a page that is deleted, or that the user may not read, counts as empty."""
        try:
            return await patiently(partial(self.read, place))
        except Refused:
            return Page(frozen=False, entries=())

    async def _holds(self, place: Place, entry_id: str) -> bool:
        return (await self.read_if_there(place)).holds(entry_id)

    async def _descend(self, notebook: Notebook, path: tuple[str, ...]) -> Place:
        parent_id = ROOT
        for name in path[:-1]:
            parent_id = await self._node(notebook, parent_id, name, is_page=False)
        page_id = await self._node(notebook, parent_id, path[-1], is_page=True)
        place = await self.unfrozen(Place(notebook, parent_id, page_id, path))
        self._latest = (notebook, path, place)
        return place

    async def _node(self, notebook: Notebook, parent_id: str, name: str, *, is_page: bool) -> str:
        """The id of a folder or a page: as remembered, else as found, else newly made."""
        now = asyncio.get_running_loop().time
        remembered = partial(self._store.nodes.find, notebook, parent_id, name, is_page=is_page)
        find = partial(self._find, notebook, parent_id, name, is_page=is_page)

        async def look(_: Plain | None = None) -> Node | None:
            return await find(afresh=True)

        async def keep(_: Plain, node: Node) -> None:
            await self._store.nodes.remember(notebook, parent_id, node)
            event = "page.created" if is_page else "folder.created"
            await self._store.journal.record(event, None, notebook=notebook.name, name=name)

        if node_id := await remembered():
            return node_id
        scope = Scope(f"{'page' if is_page else 'folder'}:{notebook.id}:{parent_id}:{name}", Plain, look, keep)
        async with self._writer.enter(scope) as write:
            if node_id := await remembered():
                return node_id
            is_empty = now() < self._made.get(parent_id, -_NEW_FOR) + _NEW_FOR
            if not is_empty and (node := await find()):
                await self._store.nodes.remember(notebook, parent_id, node)
                return node.id
            send = partial(self._labarchives.insert_node, notebook, parent_id, name, is_page=is_page)
            try:
                node = await write(Plain(), send)
            except Refused:
                await look()  # raises Gone if the cause is a deleted folder, which has no code of its own
                raise
            self._made[node.id] = now()
            self._tree.has_changed()
            return node.id

    async def _find(
        self, notebook: Notebook, parent_id: str, name: str, *, is_page: bool, afresh: bool = False
    ) -> Node | None:
        try:
            with self.needed(notebook, parent_id, msg('a folder in "{notebook}"', notebook=notebook.name)):
                children = await self._tree.children(notebook, parent_id, afresh=afresh)
        except Gone:
            await self._forget(notebook, parent_id)
            raise
        return next((node for node in children if (node.name, node.is_page) == (name, is_page)), None)

    async def _forget(self, notebook: Notebook, node_id: str) -> None:
        await self._store.nodes.forget(notebook, node_id)
        self._tree.has_changed()
        self._latest = None
