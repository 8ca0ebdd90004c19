"""Lists a notebook's folders and pages."""

import math
from collections.abc import AsyncIterator, Callable
from functools import partial

from signbridge.domain.errors import BridgeError, Refused
from signbridge.domain.notebook import Node, Notebook, Place
from signbridge.services.clock import monotonic
from signbridge.services.health import patiently
from signbridge.services.labarchives import LabArchives
from signbridge.services.labarchives.client import ROOT

_MAX_DEPTH = 50
#: Seconds for which a listing of the top level may be used again. Several steps of one filing ask for it.
_FRESH_FOR = 10.0

#: The folders that lead to a node, and then the node.
Trail = tuple[Node, ...]


class Tree:
    def __init__(self, labarchives: LabArchives) -> None:
        self._labarchives = labarchives
        self._top: tuple[Notebook | None, float, list[Node]] = (None, -math.inf, [])

    async def children(self, notebook: Notebook, parent_id: str, *, afresh: bool = False) -> list[Node]:
        now = monotonic()
        listed, at, children = self._top
        if afresh or parent_id != ROOT or listed != notebook or now - at > _FRESH_FOR:
            children = await self._labarchives.children(notebook, parent_id)
            if parent_id == ROOT:
                self._top = (notebook, now, children)
        return children

    def has_changed(self) -> None:
        self._top = (None, -math.inf, [])

    async def trails(
        self, notebook: Notebook, along: str = "", on_refusal: Callable[[BridgeError], None] = lambda error: None
    ) -> AsyncIterator[Trail]:
        """The way to each readable page. With `along`, only to the pages at that path, such as "Signed/2027"."""
        folders: list[Trail] = [()]
        seen = {ROOT}
        while folders:
            above = folders.pop()
            try:
                children = await patiently(partial(self.children, notebook, above[-1].id if above else ROOT))
            except Refused as error:
                if not above:
                    raise
                on_refusal(error)  # deleted meanwhile, or the user may not read it
                continue
            for node in children:
                trail = (*above, node)
                is_on_the_way = not along or f"{along}/".startswith("".join(f"{each.name}/" for each in trail))
                if node.id in seen or not node.is_readable or not is_on_the_way:
                    continue
                seen.add(node.id)
                if node.is_page:
                    yield trail
                elif len(trail) < _MAX_DEPTH:
                    folders.append(trail)


def place_of(notebook: Notebook, trail: Trail) -> Place:
    return Place(notebook, trail[-2].id if trail[1:] else ROOT, trail[-1].id, tuple(node.name for node in trail))
