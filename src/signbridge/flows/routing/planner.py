"""Applies the routes: works out where a document stands, and queues its next step."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

import structlog

from signbridge.config.values import did_you_mean
from signbridge.domain import plan
from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.routes import Route, TagBits, choose
from signbridge.flows import Planned, Resources
from signbridge.store.saved_values import Key

log = structlog.get_logger()
_TAGS = Key("tags", dict[str, list[int]])


class Planner:
    def __init__(self, resources: Resources) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._routes = resources.config.routes
        #: Each is told of every document that is planned anew, in the same transaction.
        self.followers: list[Callable[[Planned], Awaitable[None]]] = []
        self._tags: TagBits | None = None

    def route(self, document: Document) -> Route | None:
        return choose(self._routes, document, self._tags or {})

    @property
    def unknown_tags(self) -> list[str]:
        return [tag for route in self._routes for tag in route.unknown_tags(self._tags or {})]

    async def learn_tags(self, *, again: bool = False) -> None:
        """Routes may name tags, and only the account knows which bit each name has."""
        if self._tags is not None and not again:
            return
        tags: dict[str, list[int]] = {}
        if any(route.unknown_tags({}) for route in self._routes):
            # The tag list can be absent from a reply, which proves nothing.
            tags = (await self._paperless.account()).tags or await self._store.saved.get_or(_TAGS, {})
            await self._store.saved.set(_TAGS, tags)
        changed, self._tags = self._tags not in (None, tags), tags
        if not (unknown := self.unknown_tags):
            await self._store.problems.clear("tags")
        else:
            error = BridgeError(
                f'Paperless has no tag "{unknown[0]}"{did_you_mean(unknown[0], tags)}',
                "Create the tag or correct the route. Until then, tagged documents that reach the route wait.",
            )
            if await self._store.problems.report("tags", "route", error):
                log.error("route.unknown_tag", cause=error.cause, advice=error.advice)
        if changed:
            await self.reconsider()

    async def replan(self, doc_id: int, priority: int | None) -> Tracked | None:
        """Call this after anything about a document has changed. Its filing job itself gives no priority."""
        store = self._store
        async with store.transaction():
            situation = await store.documents.situation(doc_id)
            if situation is None or situation[0].standing == Standing.UNCHECKED:
                return None  # its first check will call this again
            tracked, filed, requested = situation
            standing = plan.standing(tracked, self.route(tracked.document), filed, requested=requested)
            if standing != tracked.standing:
                await store.documents.stand(doc_id, standing)
                if standing == Standing.UNROUTED:
                    advice = "Add a route that matches it, or one with skip = true."
                    title = tracked.document.title
                    await store.journal.record("document.unrouted", doc_id, level="warning", title=title, advice=advice)
            if standing == Standing.QUEUED and priority is not None:
                await store.jobs.add(Kind.FILE, doc_id, priority)
            is_newly_filed = standing == Standing.FILED != tracked.standing
            planned = Planned(replace(tracked, standing=standing), is_newly_filed, requested)
            for follow in self.followers:
                await follow(planned)
            return planned.tracked

    async def reconsider(self) -> None:
        """The routes, or the tags that they name, may have changed."""
        for standing in (Standing.UNROUTED, Standing.SKIPPED, Standing.AWAITING):
            async for ids in self._store.documents.standing_as(standing):
                filed = {key: each.signatures for key, each in (await self._store.filings.among(ids)).items()}
                for doc_id, tracked in (await self._store.documents.among(ids)).items():
                    route = self.route(tracked.document)
                    if plan.standing(tracked, route, filed.get(doc_id), requested=False) != standing:
                        await self.replan(doc_id, Priority.BACKFILL)
