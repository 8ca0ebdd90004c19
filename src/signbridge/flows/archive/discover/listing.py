"""Lists one account's documents. Signing changes no timestamp, so no cursor is trusted alone."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Reach
from signbridge.domain.plan import DAY, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.archive.discover.bad_rows import report_rows
from signbridge.flows.archive.discover.changes import BULK, Changes
from signbridge.flows.routing.planner import Planner
from signbridge.flows.routing.tag_names import NEVER
from signbridge.services.clock import monotonic
from signbridge.services.paperless import AccountClient
from signbridge.services.paperless.paging import PAGE_SIZE
from signbridge.services.paperless.replies import BadRow
from signbridge.services.urgency import UrgentLock
from signbridge.store.saved_values import Key

SEARCHES_PER_POLL = 3
_LOOK_BACK = 30 * DAY
_MOST_MISSED = 20
_LOGIN = Key("paperless-login", str)


@dataclass(slots=True)
class _Pass:
    """One listing, and how far it has come."""

    began: float
    #: The date that it starts from.
    start: float
    is_sweep: bool
    #: The dates of the documents that wait for a signature, and that it has not shown so far.
    missed: dict[int, float]
    bad_rows: set[BadRow] = field(default_factory=set)
    #: It has shown everything after this date.
    reached: float = float("inf")
    #: Whether a short page suggests that there is no more, which is no proof.
    seems_whole: bool = False
    is_over: bool = False

    def seems_to_cover(self, date: float) -> bool:
        return date > self.reached or (self.seems_whole and (self.is_sweep or date >= self.start))


class Lister:
    def __init__(self, resources: Resources, planner: Planner, changes: Changes, client: AccountClient) -> None:
        self.client = client
        #: Why its last listing failed, if it did.
        self.failure: BridgeError | None = None
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._changes = changes
        self._name = client.name
        self._since = planner.since[client.name]
        self._accounts = len(resources.paperless.accounts)
        self._skims, self._has_asked = 0, False
        #: Those that were checked because a listing left them out. Between sweeps, once is enough.
        self._missed: set[int] = set()
        #: The latest of each kind, and the one before it.
        self._passes: dict[bool, list[_Pass]] = {False: [], True: []}
        self._progress = asyncio.Event()
        self._skimming, self._sweeping, self._asking = UrgentLock(), UrgentLock(), UrgentLock()

    async def poll(self) -> None:
        """List the recent and the awaited documents."""
        async with self._skimming:
            await self._skim()

    async def sweep(self) -> None:
        """List the whole history."""
        async with self._sweeping:
            await self._sweep()

    async def login(self) -> str:
        """Its address, or "" if it has never been able to say. An OAuth client has none in the config."""
        if self.client.health.up and self.failure is None:
            await self._ask_login()
        return self.client.login or await self._store.saved.get_or(_LOGIN.of(self._name), "")

    def has_listed(self, date: float) -> bool:
        """Whether this process has listed all of its documents of that date."""
        return any(date > each.reached for passes in self._passes.values() for each in passes)

    async def cover(self, date: float, after: float) -> None:
        """Return once a listing that began after that moment has gone back to the date. All callers share it."""

        def is_covered() -> bool:
            passes = (each for kind in self._passes.values() for each in kind)
            return any(each.began >= after and each.seems_to_cover(date) for each in passes)

        async def unless_covered(lock: UrgentLock, listing: Callable[[], Awaitable[None]]) -> None:
            if not is_covered():
                async with lock:
                    if self.failure:
                        raise self.failure
                    if not is_covered():
                        await listing()

        if date > self._resources.now() - _LOOK_BACK and after > NEVER:
            await unless_covered(self._skimming, self._skim)
        while not is_covered() and any(each.began >= after and not each.is_over for each in self._passes[True]):
            await self._progress.wait()
        await unless_covered(self._sweeping, self._sweep)

    async def _skim(self) -> None:
        documents, now = self._store.documents, self._resources.now()
        recent = min(await documents.newest_listed(now, self._name), now) - _LOOK_BACK
        awaited = await documents.oldest_awaited(self._name)
        start = max(min(recent, now if awaited is None else awaited - 1), self._since)
        async with self._passing(start, is_sweep=False) as this:
            if self._planner.tags.unknown:  # all accounts' queries share one URL, so they take turns
                turn = (self._accounts - 1) * self._resources.config.schedule.paperless
                await self._planner.read_tags(self._name, after=this.began - turn)
            main, *bins = self.client.listings(start, this.bad_rows.add)
            searches = SEARCHES_PER_POLL - len(bins)
            async for page in main:
                changes, searches = await self._record(this, page, is_main=True), searches - 1
                more_awaited = awaited is not None and awaited < this.reached
                if not searches or not page or not (changes > BULK or more_awaited):
                    break
            self._skims += 1
            if bins and self._skims % self._accounts:  # and so do their bins, where little is signed
                this.missed.clear()
                return
            for pages in bins:
                await self._record(this, await anext(pages), is_main=False)

    async def _sweep(self) -> None:
        async with self._passing(self._since, is_sweep=True) as this:
            await self._planner.read_tags(self._name, after=this.began)
            named = monotonic()
            for number, pages in enumerate(self.client.listings(self._since, this.bad_rows.add)):
                async for page in pages:
                    await self._record(this, page, is_main=not number)
            this.reached, this.seems_whole = NEVER, True
            await self._planner.tags.listed_again(self._name, named)

    @asynccontextmanager
    async def _passing(self, start: float, *, is_sweep: bool) -> AsyncIterator[_Pass]:
        this = _Pass(monotonic(), start, is_sweep, {})
        self._passes[is_sweep] = [*self._passes[is_sweep][-1:], this]
        try:
            this.missed = await self._store.documents.watched(self._name)
            await self._introduce()
            yield this
            await self._conclude(this)
        except BridgeError as error:
            self.failure = None if error.reach == Reach.SERVICE else error
            raise
        finally:
            this.is_over = True
            self._tell_progress()

    async def _introduce(self) -> None:
        """Its address tells which documents it can see, should it be refused one day."""
        if self._accounts > 1:
            await self._ask_login()
            if await self._store.saved.get(_LOGIN.of(self._name)) != self.client.login:
                await self._store.saved.set(_LOGIN.of(self._name), self.client.login)

    async def _ask_login(self) -> None:
        async with self._asking:
            if not self.client.login and not self._has_asked:
                await self.client.account()
                self._has_asked = True

    async def _record(self, this: _Pass, page: list[Document], *, is_main: bool) -> int:
        wanted = [each for each in page if each.created >= self._since or not each.created]
        is_first = all(each.reached > NEVER for each in self._passes[True])
        changes = await self._changes.record(self._name, wanted, is_sweep=this.is_sweep, is_first=is_first)
        if this.bad_rows:
            await report_rows(self._store, self._name, this.bad_rows, is_whole=False)
        for document in page:
            this.missed.pop(document.id, None)
            self._missed.discard(document.id)
        if is_main:
            this.reached = min([this.reached, *(each.created for each in page if each.created)])
            this.seems_whole |= len(page) < PAGE_SIZE // 2 and (bool(page) or not this.is_sweep)
            if not page and not this.is_sweep:
                this.reached = this.start
        self._tell_progress()
        return changes

    async def _conclude(self, this: _Pass) -> None:
        store = self._store
        # That a listing leaves a document out proves nothing, so its own record is asked.
        missed = [doc_id for doc_id, date in this.missed.items() if date >= max(this.reached, self._since)]
        if not this.is_sweep:
            missed = [doc_id for doc_id in missed if doc_id not in self._missed][:_MOST_MISSED]
        await store.jobs.add_all(Kind.CHECK, missed, Priority.POLL)
        self._missed.update(missed)
        if this.is_sweep:
            await report_rows(store, self._name, this.bad_rows, is_whole=True)
        if self.failure:  # work that waits for another account may be able to go through this one
            self.failure = None
            for client in self._resources.paperless.accounts.values():
                await store.jobs.release(client.health.scope)

    def _tell_progress(self) -> None:
        self._progress.set()
        self._progress = asyncio.Event()
