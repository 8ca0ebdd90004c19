"""Finds out which documents and signatures Paperless has.

`listing` searches each account, and `changes` stores what is new in a search. `checks` then asks for the signatures
of each new or changed document. `accounts` makes sure of the route before a document is filed for the first time.
"""

from signbridge.domain.errors import Unreadable
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.flows import LABARCHIVES, PAPERLESS, Handler, Poll, Resources
from signbridge.flows.archive.discover.accounts import RoutingAccounts
from signbridge.flows.archive.discover.bad_rows import forget_rows_of_others
from signbridge.flows.archive.discover.changes import Changes
from signbridge.flows.archive.discover.checks import Checks
from signbridge.flows.archive.discover.listing import Lister
from signbridge.flows.routing.obstacles import signatures_gone
from signbridge.flows.routing.planner import Planner
from signbridge.services.paperless.accounts import UNSEEN

CHECKS_PER_POLL = 20


class Discovery:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._store = resources.store
        self._planner = planner
        self._clients = resources.paperless.accounts
        changes, schedule = Changes(resources, planner), resources.config.schedule
        listers = {name: Lister(resources, planner, changes, client) for name, client in self._clients.items()}
        self.check = Checks(resources, planner, changes).check
        planner.confirm_route = RoutingAccounts(resources, planner, changes, listers).confirm_route
        self.polls = {PAPERLESS: Poll(self._poll, (PAPERLESS,), schedule.paperless)}
        # With several accounts, each has its own polls, so that a slow or refused account does not delay the others.
        self._only_lister = next(iter(listers.values())) if len(listers) == 1 else None
        for name, lister in () if self._only_lister else listers.items():
            self.polls[f"paperless:{name}"] = Poll(lister.poll, (PAPERLESS,), schedule.paperless)
            self.polls[f"sweep:{name}"] = Poll(lister.sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL)

    def before_filing(self, file: Handler) -> Handler:
        """Wraps the filing job. If Paperless will not give it the document, a check finds out why."""

        async def handle(job: Job) -> None:
            await self.refresh_accounts(job.doc_id)
            try:
                await file(job)
            except (Unreadable, *UNSEEN) as error:
                if error.service != LABARCHIVES and (tracked := await self._store.documents.get(job.doc_id)):
                    if tracked.missing and isinstance(error, Unreadable):
                        raise signatures_gone(tracked) from None
                    await self._store.jobs.add(Kind.CHECK, job.doc_id, Priority.POLL)
                raise

        return handle

    async def refresh_accounts(self, doc_id: int) -> None:
        """Make sure of the route, if it is about to decide where the document is filed for the first time."""
        found, planner = await self._store.documents.situation(doc_id), self._planner
        if found and found.filed is None and not found.requested and planner.is_wanted(found):
            await planner.confirm_route(found.tracked.document)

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
