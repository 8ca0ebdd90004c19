"""Applies the routes: works out where a document stands, and queues its next step."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime, time

from signbridge.domain import plan
from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.routing.routes import Route, choose, deciders
from signbridge.flows import Planned, Resources
from signbridge.flows.routing.tag_names import NEVER, TagNames

#: The kind of problem of a document that has gone from Paperless while its filing waited.
VANISHED = "vanished"


class Planner:
    def __init__(self, resources: Resources) -> None:
        config = resources.config
        self._store = resources.store
        self._accounts = resources.paperless.accounts
        self._routes = config.routes
        #: Each is told of every document that is planned anew, in the same transaction.
        self.followers: list[Callable[[Planned], Awaitable[None]]] = []
        #: Asks every account that could change a document's route, and returns the document as it then is. It raises
        #: if one cannot be asked. Call it before a step that cannot be undone. Discovery provides it.
        self.confirm_route: Callable[[Document], Awaitable[Document]]
        self.tags = TagNames(resources)
        #: The date from which each account's documents are wanted.
        self.since = {
            name: datetime.combine(account.since, time(), config.timezone).timestamp() if account.since else 0
            for name, account in config.paperless.all_accounts.items()
        }

    def route(self, document: Document) -> Route | None:
        return choose(self._routes, document, self.tags.by_account)

    def deciders(self, document: Document) -> set[str]:
        """The accounts whose word could change its route."""
        refused = [name for name, client in self._accounts.items() if not client.health.up]
        return deciders(self._routes, document, self.tags.by_account, refused)

    def is_wanted(self, document: Document, filed: int | None, *, requested: bool) -> bool:
        return plan.is_wanted(document, self.since, is_begun=filed is not None or requested)

    async def learn_tags(self) -> None:
        """Call this before `route`. Of several accounts, one may be slow, so each reads its names as it lists."""
        await self.tags.load()
        if len(self._accounts) == 1:
            await self.read_tags(*self._accounts)

    async def read_tags(self, account: str, /, *, after: float = NEVER) -> None:
        if await self.tags.read(account, after):
            await self.reconsider()

    async def replan(self, doc_id: int, priority: int | None) -> Tracked | None:
        """Call this after anything about a document has changed. Its filing job itself gives no priority."""
        store = self._store
        await self.tags.load()
        async with store.transaction():
            situation = await store.documents.situation(doc_id)
            if situation is None or situation[0].standing == Standing.UNCHECKED:
                return None  # its first check will call this again
            tracked, filed, requested = situation
            standing = self._standing(tracked, filed, requested=requested)
            is_hasty = standing == Standing.UNROUTED != tracked.standing and len(self._accounts) > 1
            if is_hasty and priority is not None and self.deciders(tracked.document):
                standing = Standing.QUEUED  # the filing job hears the other accounts first
            if standing != tracked.standing:
                await self._stand(tracked, standing)
            if standing == Standing.QUEUED and priority is not None:
                await store.jobs.add(Kind.FILE, doc_id, priority)
            is_newly_filed = standing == Standing.FILED != tracked.standing
            planned = Planned(replace(tracked, standing=standing), is_newly_filed, requested)
            for follow in self.followers:
                await follow(planned)
            return planned.tracked

    async def reconsider(self) -> None:
        """The routes, the tags that they name, the accounts or their dates may have changed."""
        store = self._store
        await self.tags.load()
        for standing in (Standing.UNROUTED, Standing.SKIPPED, Standing.AWAITING):
            async for ids in store.documents.standing_as(standing):
                filed = {key: each.signatures for key, each in (await store.filings.among(ids)).items()}
                for doc_id, tracked in (await store.documents.among(ids)).items():
                    if self._standing(tracked, filed.get(doc_id), requested=False) != standing:
                        await self.replan(doc_id, Priority.BACKFILL)
        for kind in (Kind.CHECK, Kind.FILE):  # a parked job would never find out that it is no longer wanted
            for doc_id in await store.documents.stuck(kind):
                situation = await store.documents.situation(doc_id)
                if situation and not self.is_wanted(situation[0].document, situation[1], requested=situation[2]):
                    await store.jobs.revive(str(doc_id), kind)

    def _standing(self, tracked: Tracked, filed: int | None, *, requested: bool) -> Standing:
        wanted = self.is_wanted(tracked.document, filed, requested=requested)
        return plan.standing(tracked, self.route(tracked.document), filed, requested=requested, wanted=wanted)

    async def _stand(self, tracked: Tracked, standing: Standing) -> None:
        store, document = self._store, tracked.document
        await store.documents.stand(document.id, standing)
        if tracked.standing == Standing.AWAITING:
            await store.problems.clear_item(document.id, VANISHED)
        if tracked.standing == Standing.SKIPPED and standing != Standing.QUEUED:
            await store.jobs.add(Kind.CHECK, document.id, Priority.SURVEY)  # none was made while it was not wanted
        if standing == Standing.UNROUTED:
            details = {"title": document.title, "advice": "Add a route that matches it, or one with skip = true."}
            await store.journal.record("document.unrouted", document.id, level="warning", **details)
