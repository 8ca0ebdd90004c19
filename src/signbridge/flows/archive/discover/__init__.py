"""Finds out which documents and signatures Paperless has.

`listing` searches each account, and `changes` stores what is new in a search. `checks` then asks for the signatures
of each new or changed document. `accounts` makes sure of the route before a document is filed for the first time.
"""

from signbridge.domain.documents import Standing
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.flows import PAPERLESS, Handler, Poll, Resources
from signbridge.flows.archive.discover.accounts import RoutingAccounts
from signbridge.flows.archive.discover.bad_rows import forget_rows_of_others
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.archive.discover.checks import Checks
from signbridge.flows.archive.discover.listing import Lister
from signbridge.flows.routing.planner import Planner

CHECKS_PER_POLL = 20


class Discovery:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._store = resources.store
        self._planner = planner
        self._clients = resources.paperless.accounts
        changes, schedule = Changes(resources, planner), resources.config.schedule
        checks = Checks(resources, planner, changes)
        listers = {name: Lister(resources, planner, changes, client) for name, client in self._clients.items()}
        self.check = checks.check
        planner.confirm_route = RoutingAccounts(resources, planner, checks, changes, listers).confirm_route
        self.polls = {PAPERLESS: Poll(self._poll, (PAPERLESS,), schedule.paperless)}
        # With several accounts, each has its own polls, so that a slow or refused account does not delay the others.
        self._only_lister = next(iter(listers.values())) if len(listers) == 1 else None
        for name, lister in () if self._only_lister else listers.items():
            self.polls[f"paperless:{name}"] = Poll(lister.poll, (PAPERLESS,), schedule.paperless)
            self.polls[f"sweep:{name}"] = Poll(lister.sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL)

    def before_filing(self, file: Handler) -> Handler:
        async def handle(job: Job) -> None:
            await self.refresh_accounts(job.doc_id)
            await file(job)

        return handle

    async def refresh_accounts(self, doc_id: int) -> None:
        """Make sure of the route, if it is about to decide where the document is filed for the first time."""
        tracked, filed, requested = await self._store.documents.situation(doc_id) or (None, None, False)
        is_first_filing = tracked and tracked.standing == Standing.QUEUED and filed is None and not requested
        if tracked and is_first_filing and self._planner.is_wanted(tracked.document, None, requested=False):
            await self._planner.confirm_route(tracked.document)

    async def sweep(self) -> None:
        """Bring what is stored into line with today's clock and config, and then list the whole history."""
        await self._planner.learn_tags()
        await self._planner.tags.report()
        await self._store.documents.forget_future(self._store.now())
        await forget_rows_of_others(self._store, self._clients)
        await self._planner.reconsider()
        if self._only_lister:
            await self._only_lister.sweep()

    async def before_sync(self, full: bool) -> None:
        """Queue every check that is due, or in a full sync a check of every document."""
        async for ids in self._store.documents.ids(None if full else self._store.now()):
            await self._store.jobs.add_all(Kind.CHECK, ids, Priority.SURVEY)

    async def _poll(self) -> None:
        """Some signatures change nothing in a listing, so each poll also checks a few documents."""
        due = await self._store.documents.due(self._store.now(), CHECKS_PER_POLL)
        await self._store.jobs.add_all(Kind.CHECK, due, Priority.POLL)
        if self._only_lister:
            await self._only_lister.poll()
