"""Chooses the page for a document's new entry."""

from collections.abc import Callable
from contextlib import suppress

from signbridge.domain.documents import Document
from signbridge.domain.errors import Gone, Postponed
from signbridge.domain.notebook import Notebook, Place
from signbridge.domain.routing.routes import Route
from signbridge.flows import Resources
from signbridge.message import msg


class Destinations:
    def __init__(self, resources: Resources, route_of: Callable[[Document], Route | None]) -> None:
        self._store = resources.store
        self._zone = resources.config.timezone
        self._route_of = route_of
        self._notebooks = resources.notebooks
        self._pages = resources.pages
        self._discards = resources.discards

    async def of(self, document: Document) -> Place:
        """The page of its earlier entry, or else the page of its `#sign` request, or else the route's page."""
        filing = await self._store.filings.proven(document.id)
        if filing and (place := await self.beside(filing.place)):
            return place
        request = await self._store.requests.for_document(document.id)
        if request:
            page = await self._pages.locate(request.notebook, request.entry_id, hint=request.tree_path)
            page = None if page and await self._discards.holds(page) else page
            await self._store.requests.set(request.entry_id, page_is_unknown=page is None)
            if page:
                return await self._pages.unfrozen(page)
        if filing and self._route(document) is None:
            return await self._pages.make(filing.place.notebook, filing.place.path)
        return await self._pages.make(*await self.routed(document))

    async def beside(self, place: Place) -> Place | None:
        """The page itself, or the page that continues it if it is frozen. None if it has been deleted."""
        with suppress(Gone):
            await self._pages.read(place)
            if not await self._discards.holds(place):
                return await self._pages.unfrozen(place)
        return None

    async def routed(self, document: Document) -> tuple[Notebook, tuple[str, ...]]:
        route = self._route(document)
        if route is None:
            raise Postponed(
                msg("the page that asked for this document's signatures cannot be found, and no route matches it"),
                msg("Add a route that matches it, and reload signbridge."),
            )
        return await self._notebooks.named(route.user, route.notebook), route.page_path(document, self._zone)

    def _route(self, document: Document) -> Route | None:
        route = self._route_of(document)
        return None if route is None or route.skip else route
