"""Lists one account's documents. Signing changes no timestamp, so old documents have to be listed again and again."""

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
class _Listing:
    """One poll or sweep, and how far back it has come. It goes from the newest document to the oldest."""

    began: float
    #: The earliest date that it asks for.
    start: float
    is_sweep: bool
    #: The documents that wait for a signature and that it has not shown so far, with their dates.
    missed: dict[int, float] = field(default_factory=dict)
    bad_rows: set[BadRow] = field(default_factory=set)
    #: It has shown every document after this date.
    reached: float = float("inf")
    #: Whether a short page suggests that there are no more documents. That is no proof.
    seems_whole: bool = False
    is_over: bool = False

    def seems_to_cover(self, date: float) -> bool:
        return date > self.reached or (self.seems_whole and (self.is_sweep or date >= self.start))


class Lister:
    def __init__(self, resources: Resources, planner: Planner, changes: Changes, client: AccountClient) -> None:
        self.client = client
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._changes = changes
        self._name = client.name
        self._since = planner.since[client.name]
        self._account_count = len(resources.paperless.accounts)
        #: Why the last listing failed, if it did.
        self._failure: BridgeError | None = None
        self._poll_count, self._has_asked_login = 0, False
        #: The documents that were checked because a listing left them out. Polls check each of them only once.
        self._missed: set[int] = set()
        #: The last two polls (under False) and the last two sweeps (under True).
        self._recent: dict[bool, list[_Listing]] = {False: [], True: []}
        self._progress = asyncio.Event()
        self._poll_lock, self._sweep_lock, self._login_lock = UrgentLock(), UrgentLock(), UrgentLock()

    async def poll(self) -> None:
        """List the recent documents, and those that wait for a signature."""
        async with self._poll_lock:
            await self._poll()

    async def sweep(self) -> None:
        """List the whole history."""
        async with self._sweep_lock:
            await self._sweep()

    async def login(self) -> str:
        """The account's address. An OAuth client has none in the config, so it is "" until Paperless has given it."""
        if self.client.health.up and self._failure is None:
            await self._ask_login()
        return self.client.login or await self._store.saved.get_or(_LOGIN.of(self._name), "")

    def raise_if_failing(self) -> None:
        """Only the account's own polls try it again, so that a failing account does not hold up the workers."""
        self.client.health.admit()
        if self._failure and self._failure.reach == Reach.ITEM:
            raise self._failure

    def has_listed(self, date: float) -> bool:
        """Whether this process has listed all of the account's documents of that date."""
        return any(date > each.reached for each in (*self._recent[False], *self._recent[True]))

    async def cover(self, date: float, after: float) -> None:
        """Return once a listing that began at `after` or later has gone back to `date`. Callers share one listing."""

        def is_covered() -> bool:
            listings = (*self._recent[False], *self._recent[True])
            return any(each.began >= after and each.seems_to_cover(date) for each in listings)

        async def unless_covered(lock: UrgentLock, listing: Callable[[], Awaitable[None]]) -> None:
            if not is_covered():
                async with lock:
                    if self._failure:
                        raise self._failure
                    if not is_covered():
                        await listing()

        if date > self._store.now() - _LOOK_BACK and after > NEVER:
            await unless_covered(self._poll_lock, self._poll)
        while not is_covered() and any(each.began >= after and not each.is_over for each in self._recent[True]):
            await self._progress.wait()
        await unless_covered(self._sweep_lock, self._sweep)

    async def _poll(self) -> None:
        documents, now = self._store.documents, self._store.now()
        recent = min(await documents.newest_listed(now, self._name), now) - _LOOK_BACK
        awaited = await documents.oldest_awaited(self._name)
        start = max(min(recent, now if awaited is None else awaited - 1), await documents.earliest_wanted(self._since))
        async with self._listing(start, is_sweep=False) as this:
            if self._planner.tags.unknown:  # all accounts ask for tag names at one rationed URL, so they take turns
                turn = (self._account_count - 1) * self._resources.config.schedule.paperless
                await self._planner.read_tags(self._name, after=this.began - turn)
            main, *bins = self.client.listings(start, this.bad_rows.add)
            searches = SEARCHES_PER_POLL - len(bins)
            async for page in main:
                changes, searches = await self._take_page(this, page, is_main=True), searches - 1
                more_awaited = awaited is not None and awaited < this.reached
                if not searches or not page or not (changes > BULK or more_awaited):
                    break
            self._poll_count += 1
            if bins and self._poll_count % self._account_count:  # little is signed in a bin, so the bins take turns
                this.missed.clear()
                return
            for pages in bins:
                await self._take_page(this, await anext(pages), is_main=False)

    async def _sweep(self) -> None:
        async with self._listing(await self._store.documents.earliest_wanted(self._since), is_sweep=True) as this:
            await self._planner.read_tags(self._name, after=this.began)
            names_read_at = monotonic()
            for number, pages in enumerate(self.client.listings(this.start, this.bad_rows.add)):
                async for page in pages:
                    await self._take_page(this, page, is_main=not number)
            this.reached, this.seems_whole = NEVER, True
            await self._planner.tags.listed_again(self._name, names_read_at)

    @asynccontextmanager
    async def _listing(self, start: float, *, is_sweep: bool) -> AsyncIterator[_Listing]:
        this = _Listing(monotonic(), start, is_sweep)
        self._recent[is_sweep] = [*self._recent[is_sweep][-1:], this]
        try:
            this.missed = await self._store.documents.watched(self._name)
            if self._account_count > 1:  # if the account is refused one day, its address shows what it can see
                await self._ask_login()
                if await self._store.saved.get(_LOGIN.of(self._name)) != self.client.login:
                    await self._store.saved.set(_LOGIN.of(self._name), self.client.login)
            yield this
            await self._finish(this)
        except BridgeError as error:
            self._failure = None if error.reach == Reach.SERVICE else error
            raise
        finally:
            this.is_over = True
            self._wake_waiters()

    async def _ask_login(self) -> None:
        async with self._login_lock:
            if not self.client.login and not self._has_asked_login:
                await self.client.account()
                self._has_asked_login = True

    async def _take_page(self, this: _Listing, page: list[Document], *, is_main: bool) -> int:
        """Returns how many rows were new or changed. `is_main` is False for a page of the bin."""
        too_old = {each.id for each in page if 0 < each.created < self._since}
        too_old -= (await self._store.documents.among(too_old)).keys() if too_old else set()
        wanted = [each for each in page if each.id not in too_old]
        is_first = all(each.reached > NEVER for each in self._recent[True])
        changes = await self._changes.store_page(self._name, wanted, is_sweep=this.is_sweep, is_first=is_first)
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
        self._wake_waiters()
        return changes

    async def _finish(self, this: _Listing) -> None:
        # A document that a listing leaves out may still exist, so a check asks for its own record.
        missed = [doc_id for doc_id, date in this.missed.items() if date >= max(this.reached, this.start)]
        if not this.is_sweep:
            missed = [doc_id for doc_id in missed if doc_id not in self._missed][:_MOST_MISSED]
        await self._store.jobs.add_all(Kind.CHECK, missed, Priority.POLL)
        self._missed.update(missed)
        if this.is_sweep:
            await report_rows(self._store, self._name, this.bad_rows, is_whole=True)
        if self._failure:  # this account is back, and jobs that wait for any account may be able to use it
            self._failure = None
            for client in self._resources.paperless.accounts.values():
                await self._store.jobs.release(client.health.scope)

    def _wake_waiters(self) -> None:
        self._progress.set()
        self._progress = asyncio.Event()
