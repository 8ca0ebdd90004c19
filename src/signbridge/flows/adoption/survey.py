"""Searches all of a user's notebooks in one call: first for what an earlier database wrote, and then for changes.

Every notebook that a user can see is searched, not only the routed ones, because the routes may have changed.
"""

from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace

from signbridge.domain.errors import BridgeError, Reach
from signbridge.domain.gaps import Gap, Takeover
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import Job, Priority
from signbridge.flows import Handler, Resources
from signbridge.flows.adoption.failures import Searches
from signbridge.flows.adoption.gaps import SEEMS_EMPTY, Gaps
from signbridge.flows.adoption.subscribers import OVERLAP, Subscribers, as_searched, usable_cursor
from signbridge.services.clock import monotonic
from signbridge.services.labarchives.client import Changes
from signbridge.services.urgency import UrgentLock, urgency
from signbridge.store.backup import RESTORED
from signbridge.store.saved_values import Key
from signbridge.writing.notebooks import routed

#: How long a first start waits before it believes that the notebooks hold nothing of ours.
FIRST_WAIT = 5.0
_TAKEOVER = Key("takeover", Takeover)
#: For each user: up to when their search has gone, by LabArchives' clock, and the notebooks that it covered.
_UNTIL, _COVERED = Key("searched-until", float), Key("searched-notebooks", list[str])
_INBOX = "Inbox"


class NotebookSearch:
    def __init__(self, resources: Resources) -> None:
        self.subscribers = Subscribers(resources)
        self.examiners: list[Callable[[int], Awaitable[None]]] = []
        self.takeover = Takeover()
        self._resources = resources
        self._store = resources.store
        self._labarchives = resources.labarchives
        self._gaps = Gaps(resources, self.subscribers)
        self._searches = Searches(resources.labarchives)
        self._lock = UrgentLock()
        #: The notebooks that the last search covered, and when it began.
        self._by_user: dict[str, list[Notebook]] | None = None
        self._visible: dict[str, Notebook] = {}
        self._searched_at = self._started = monotonic()
        self._is_taking_over = False
        self._trouble: BridgeError | None = None
        #: The versions that each user's last search showed, so that the overlap costs nothing.
        self._seen: dict[str, set[tuple[str, int]]] = {}

    def before(self, handle: Handler) -> Handler:
        """Make a job wait for the first search, so that nothing is written before we know what is already there."""

        async def handler(job: Job) -> None:
            await self.ensure()
            await handle(job)

        return handler

    async def examine(self, doc_id: int) -> None:
        """Let each flow examine what is claimed about a document."""
        for examine in self.examiners:
            await examine(doc_id)

    async def poll(self) -> None:
        """If the config names a notebook that does not exist, the error is raised after the others are searched."""
        asked = monotonic()
        async with self._lock:
            if self._by_user is None or self._searched_at <= asked:
                await self._search_all()
                await self._gaps.try_again(self._visible)
        await self.ensure()
        await self._resources.discards.recheck(self._visible)
        if self._trouble:
            raise self._trouble

    async def ensure(self) -> None:
        """Search now, unless every visible notebook has been searched already."""
        while await self._resources.notebooks.by_user() is not self._by_user or self._is_too_early:
            async with self._lock:
                if self._is_too_early:
                    await self._resources.writer.wait_from_start(float("inf"))
                if await self._resources.notebooks.by_user() is not self._by_user or self._is_too_early:
                    with urgency(Priority.POLL):
                        await self._search_all()

    async def cover(self, since: float, target: Notebook | None) -> None:
        """Before a write to `target`, find all that an earlier database may have written since that time.

        A notebook that cannot be read stops only the writes to that notebook.
        """
        await self.ensure()
        if target and since < self.takeover.until and await self._store.saved.get(SEEMS_EMPTY.of(target.id)):
            await self.read_pages_too([target])
        while await self._close_gaps(since, target):
            await self.ensure()

    async def has_gap(self, notebook: Notebook) -> bool:
        return notebook.id in await self._gaps.all()

    async def read_pages_too(self, notebooks: list[Notebook] | None = None) -> None:
        """The search may leave entries out, so have the pages of these notebooks read, or those of all."""
        now = self._labarchives.session.now()
        async with self._store.transaction():
            for notebook in notebooks or self._visible.values():
                await self._gaps.open(notebook, Gap(0, now, needs_pages=True))
                await self._store.saved.forget(SEEMS_EMPTY.of(notebook.id))

    async def close_gap(self, job: Job) -> None:
        if notebook := self._visible.get(job.key):
            await self._gaps.close(notebook)

    @property
    def _is_too_early(self) -> bool:
        """If an earlier database was at work here, its last write may have landed after our search."""
        return (
            self.subscribers.has_found_unknown_writes
            and self._searched_at < self._started + self._resources.config.network.timeout
        )

    async def _close_gaps(self, since: float, target: Notebook | None) -> bool:
        """Returns whether the search must be repeated, because an earlier database's last write may be late."""

        def matters(gap: Gap) -> bool:
            return gap.may_hide(since, self.takeover)

        for notebook_id, gap in (await self._gaps.all()).items():
            if matters(gap) and (notebook := self._visible.get(notebook_id)):
                try:
                    error: BridgeError | None = await self._gaps.close(notebook, matters)
                except BridgeError as raised:
                    error = raised
                if error and (error.reach == Reach.SERVICE or (target and target.id == notebook_id)):
                    raise error
        return self._is_too_early

    async def _search_all(self) -> None:
        by_user = await self._resources.notebooks.by_user()
        self._trouble = await self.subscribers.find_notebooks()
        if self._by_user is None:
            await self._begin()
        began, now = monotonic(), await self._labarchives.now()
        for user, notebooks in by_user.items():
            try:
                await self._search(user, notebooks, now)
            except BridgeError as error:
                if error.reach != Reach.USER:
                    raise
        if self._is_taking_over and (self.takeover.at is None or self._is_too_early):
            await self._store.saved.set(_TAKEOVER, takeover := replace(self.takeover, at=now))
            self.takeover = takeover
        self._visible = {each.id: each for notebooks in by_user.values() for each in notebooks}
        self._by_user, self._searched_at = by_user, began

    async def _begin(self) -> None:
        saved = self._store.saved
        async with self._store.transaction():
            if await saved.get(RESTORED):
                await saved.set(_TAKEOVER, Takeover(is_restore=True))
                await saved.forget(_COVERED)
                await saved.forget(RESTORED)
        self.takeover = await saved.get_or(_TAKEOVER, Takeover())
        self._is_taking_over = self.takeover.at is None
        if self._is_taking_over:
            for user, _ in routed(self._resources.config)[:1]:
                with suppress(BridgeError):  # the first filing needs it, and this call is free while we wait
                    await self._labarchives.check_size(user, 1)
            await self._resources.writer.wait_from_start(FIRST_WAIT)

    async def _search(self, user: str, notebooks: list[Notebook], now: float) -> None:
        saved, subscribers = self._store.saved, self.subscribers
        until, covered = (
            usable_cursor(await saved.get_or(_UNTIL.of(user), 0), now),
            set(await saved.get_or(_COVERED.of(user), [])),
        )
        gaps, polls = await self._gaps.all(), [await subscribers.begin_poll(each, now) for each in notebooks]
        needs: dict[str, float] = {}
        for poll in polls:
            gap, need = gaps.get(poll.notebook.id), until if poll.notebook.id in covered else 0
            needs[poll.notebook.id] = need if gap and gap.start <= poll.since else min(need, poll.since)
        changes = await self._ask(user, min(needs.values()) - OVERLAP) if needs else Changes([], True)
        found: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in changes.entries:
            found[entry.notebook_id].append(entry)
        seen = self._seen.get(user, set())
        for poll in polls:
            entries = found[poll.notebook.id]
            if not poll.goes_back and poll.notebook.id in covered:
                entries = [entry for entry in entries if (entry.id, entry.version) not in seen]
            await subscribers.show(poll, as_searched(poll.notebook, entries))
        inbox = Notebook(user, "", _INBOX)
        await subscribers.show(await subscribers.begin_poll(inbox, now), as_searched(inbox, found[""]))

        async with self._store.transaction():
            end, empty = min(changes.whole_after, now), []
            for poll in polls:
                notebook, gap = poll.notebook, gaps.get(poll.notebook.id)
                if not changes.complete and needs[notebook.id] <= end:
                    await self._gaps.open(notebook, gap := Gap(needs[notebook.id], end).joined(gap))
                elif notebook.id not in covered and not found[notebook.id]:
                    empty.append(SEEMS_EMPTY.of(notebook.id))
                if gap is None or gap.end < poll.since:
                    await subscribers.finish(poll)
            await saved.set_all(empty, True)
            await saved.set(_UNTIL.of(user), now)
            if covered != needs.keys():
                await saved.set(_COVERED.of(user), list(needs))
        self._seen[user] = {(entry.id, entry.version) for entry in changes.entries}

    async def _ask(self, user: str, since: float) -> Changes:
        """A result counts as failed if it does not say which notebook an entry is in."""
        changes = await self._searches.of_user(user, since)
        if any(not entry.notebook_id and entry.tree_path != _INBOX for entry in changes.entries):
            return Changes([], complete=False)
        self._resources.notebooks.expect(user, {entry.notebook_id for entry in changes.entries} - {""})
        return changes
