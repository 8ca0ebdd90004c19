"""Applies the routes: works out where a document stands, and queues its next step."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime, time

from signbridge.domain import plan
from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.plan import Kind, Priority, Situation
from signbridge.domain.routing.routes import Route, choose, deciders
from signbridge.domain.text import digest
from signbridge.flows import Planned, Resources
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.obstacles import report_obstacles
from signbridge.flows.routing.tag_names import NEVER, TagNames
from signbridge.message import msg
from signbridge.store.saved_values import Key

#: The standings of a signed document that the routes keep from being filed.
SET_ASIDE = (Standing.UNROUTED, Standing.SKIPPED, Standing.AWAITING)
#: A digest of the routes that the stuck jobs were last tried under.
_ROUTES = Key("routes-tried", str)


class Planner:
    def __init__(self, resources: Resources) -> None:
        config = resources.config
        self._store = resources.store
        self._accounts = resources.paperless.accounts
        self._routes = config.routes
        #: These are called for every document that is planned anew, in the same transaction.
        self.followers: list[Callable[[Planned], Awaitable[None]]] = []
        #: Asks every account that could change a document's route, and returns the document as it then is. It raises
        #: if one cannot be asked. Call it before a step that cannot be undone. Discovery provides it.
        self.confirm_route: Callable[[Document], Awaitable[Document]]
        self.tags = TagNames(resources)
        self.destinations = Destinations(resources, self.route)
        #: The date from which each account's documents are wanted.
        self.since = {
            name: datetime.combine(account.since, time(), config.timezone).timestamp() if account.since else 0
            for name, account in config.paperless.all_accounts.items()
        }

    def route(self, document: Document) -> Route | None:
        return choose(self._routes, document, self.tags.by_account)

    def deciders(self, document: Document) -> set[str]:
        """The accounts whose answer could change the document's route."""
        refused = [name for name, client in self._accounts.items() if not client.health.up]
        return deciders(self._routes, document, self.tags.by_account, refused) | self.doubtful_holders(document)

    def doubtful_holders(self, document: Document) -> set[str]:
        """The accounts that decide the route, though they are not recipients and so may have lost the document."""
        holders = {name: each for name, each in document.holders.items() if name in self._accounts}
        if len(holders) < 2:
            return set()
        unsigned = (name for name, each in holders.items() if not each.has_signed and not each.is_lost)
        doubtful = {name for name in unsigned if self._accounts[name].login not in document.parties}
        others = {name: bits for name, bits in self.tags.by_account.items() if name not in doubtful}
        return doubtful if choose(self._routes, document, others) != self.route(document) else set()

    def is_wanted(self, situation: Situation) -> bool:
        is_begun = situation.filed is not None or situation.requested
        return plan.is_wanted(situation.tracked.document, self.since, is_begun=is_begun)

    async def learn_tags(self) -> None:
        """Call this before `route`. With several accounts, each account's own poll reads its tag names instead."""
        await self.tags.load()
        if len(self._accounts) == 1:
            await self.read_tags(*self._accounts)

    async def read_tags(self, account: str, /, *, after: float = NEVER) -> None:
        if await self.tags.read(account, after):
            await self.reconsider()

    async def replan(self, doc_id: int, priority: int | None) -> Tracked | None:
        """Call this after anything about a document has changed. With no priority, no filing job is queued."""
        store = self._store
        await self.tags.load()
        async with store.transaction():
            situation = await store.documents.situation(doc_id)
            if situation is None or situation.tracked.standing == Standing.UNCHECKED:
                return None  # its first check will call this again
            was, document, standing = situation.tracked.standing, situation.tracked.document, self._standing(situation)
            if priority is not None:
                is_newly_unrouted = standing == Standing.UNROUTED != was
                if is_newly_unrouted and len(self._accounts) > 1 and self.deciders(document):
                    standing = Standing.QUEUED  # the filing job asks the other accounts before anyone is warned
                if standing == Standing.QUEUED or (standing in SET_ASIDE and self.doubtful_holders(document)):
                    await store.jobs.add(Kind.FILE, doc_id, priority)
            tracked = replace(situation.tracked, standing=standing)
            if standing != was:
                await self._store_standing(tracked, was)
            if Standing.AWAITING in (standing, was):
                await report_obstacles(store, tracked)
            for follow in self.followers:
                await follow(Planned(tracked, standing == Standing.FILED != was, situation.requested))
            return tracked

    async def reconsider(self) -> None:
        """Plan again whatever is set aside or stuck: the routes, tags, accounts or their dates may have changed."""
        store = self._store
        await self.tags.load()
        for standing in SET_ASIDE:
            async for ids in store.documents.standing_as(standing):
                for doc_id, situation in (await store.documents.situations(ids)).items():
                    if self._standing(situation) != standing:
                        await self.replan(doc_id, Priority.BACKFILL)
        routes = digest(self._routes)
        async with store.transaction():
            is_rerouted = await store.saved.get_or(_ROUTES, routes) != routes
            stuck = await store.documents.situations(await store.jobs.stuck_documents())
            await store.jobs.try_once_more(
                doc_id for doc_id, each in stuck.items() if is_rerouted or self._standing(each) in SET_ASIDE
            )
            await store.saved.set(_ROUTES, routes)

    def _standing(self, situation: Situation) -> Standing:
        return plan.standing(situation, self.route(situation.tracked.document), wanted=self.is_wanted(situation))

    async def _store_standing(self, tracked: Tracked, was: Standing) -> None:
        store, document = self._store, tracked.document
        await store.documents.stand(document.id, tracked.standing)
        if was == Standing.SKIPPED and tracked.standing != Standing.QUEUED:
            # Paperless was not asked for its signatures while it was not wanted.
            await store.jobs.add(Kind.CHECK, document.id, Priority.SURVEY)
        if tracked.standing == Standing.UNROUTED:
            advice = msg("Add a route that matches it, or one with skip = true.")
            await store.journal.record(
                "document.unrouted", document.id, level="warning", title=document.title, advice=advice
            )
