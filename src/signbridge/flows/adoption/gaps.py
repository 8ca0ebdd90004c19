"""Fills the gap that a failed or cut-off search leaves: it searches the one notebook, and then reads its pages."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import structlog

from signbridge.domain.errors import BridgeError, Postponed, Reach
from signbridge.domain.gaps import Gap
from signbridge.domain.notebook import Notebook, Place
from signbridge.domain.plan import MINUTE, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.adoption.failures import Searches, result_or_error
from signbridge.flows.adoption.subscribers import OVERLAP, NotebookPoll, Subscribers, as_searched
from signbridge.message import msg
from signbridge.services.backoff import Backoff
from signbridge.services.health import patiently
from signbridge.services.urgency import UrgentLock
from signbridge.store.notices import Notice
from signbridge.store.saved_values import Key
from signbridge.writing.tree import place_of

log = structlog.get_logger()

_GAP = Key("gap", Gap)
#: Set for a notebook in which the search has never shown anything. Its pages are read before a write to it.
SEEMS_EMPTY = Key("silent", bool)
#: How long to wait before an unreadable notebook is tried again, if the config does not name it.
_PAUSE = 15 * MINUTE


@dataclass(slots=True)
class _Walk:
    """A reading of all of a notebook's pages. After a failure, it goes on where it stopped."""

    began: float
    read: set[str] = field(default_factory=set)


class Gaps:
    def __init__(self, resources: Resources, subscribers: Subscribers) -> None:
        self._resources = resources
        self._store = resources.store
        self._subscribers = subscribers
        self._locks: defaultdict[str, UrgentLock] = defaultdict(UrgentLock)
        #: The notebooks that have been searched on their own, so that only reading their pages is left.
        self._searched: set[str] = set()
        self._walks: dict[str, _Walk] = {}
        self._failures: dict[str, Postponed] = {}
        self._backoff = Backoff()
        self._searches = Searches(resources.labarchives)

    async def all(self) -> dict[str, Gap]:
        return await self._store.saved.family(_GAP)

    async def open(self, notebook: Notebook, gap: Gap) -> None:
        key = _GAP.of(notebook.id)
        async with self._store.transaction():
            await self._store.saved.set(key, gap.joined(await self._store.saved.get(key)))
            await self._queue(notebook.id)

    async def try_again(self, visible: Mapping[str, Notebook]) -> None:
        """Queue the gaps whose pause is over. Each poll calls this, and nothing else repeats a failed call."""
        for notebook_id in await self.all():
            if notebook_id in visible:
                if not self._backoff.left(notebook_id):
                    self._failures.pop(notebook_id, None)
                    await self._queue(notebook_id)
            elif self._resources.notebooks.are_all_listed:  # if the notebook comes back, it is searched in full
                await self._store.saved.forget(_GAP.of(notebook_id))
                await self._recovered(notebook_id)

    async def close(self, notebook: Notebook, matters: Callable[[Gap], bool] = lambda gap: True) -> Postponed | None:
        """Work until the rest of the gap does not matter. Returns the error if this notebook cannot be read."""
        while True:
            async with self._locks[notebook.id]:
                gap = await self._store.saved.get(_GAP.of(notebook.id))
                if gap is None or not matters(gap):
                    return None
                if notebook.id in self._failures:
                    return self._failures[notebook.id]
                poll = await self._subscribers.begin_poll(notebook, await self._resources.labarchives.now())
                if not gap.needs_pages and notebook.id not in self._searched:
                    await self._search(poll, gap)
                elif error := await result_or_error(self._resources.labarchives, self._read_pages(poll, gap)):
                    await self._failed(notebook, error)

    async def _queue(self, notebook_id: str) -> None:
        if notebook_id not in self._failures:
            priority = Priority.BACKFILL if notebook_id in self._subscribers.named else Priority.READ_BACK
            await self._store.jobs.add(Kind.SURVEY, notebook_id, priority)

    async def _search(self, poll: NotebookPoll, gap: Gap) -> None:
        notebook, since = poll.notebook, min(gap.start, poll.since)
        changes = await self._searches.of_notebook(notebook, since - OVERLAP)
        await self._subscribers.show(poll, as_searched(notebook, changes.entries))
        if changes.complete and not changes.entries and not since:
            await self._store.saved.set(SEEMS_EMPTY.of(notebook.id), True)
        self._searched.add(notebook.id)
        await self._shrink_gap(poll, Gap(max(since, changes.whole_after), max(poll.now, gap.end)))

    async def _read_pages(self, poll: NotebookPoll, gap: Gap) -> None:
        notebook, labarchives, errors = poll.notebook, self._resources.labarchives, list[BridgeError]()
        walk = self._walks.setdefault(notebook.id, _Walk(max(poll.now, gap.end)))

        async def read(place: Place) -> None:
            page = await patiently(partial(self._resources.pages.read, place))
            if not walk.read:
                log.info("notebook.adopting", notebook=notebook.name)
            entries = (replace(each, tree_path="/".join(place.path)) for each in page.entries)
            await self._subscribers.show(poll, [(place, entry) for entry in entries])
            walk.read.add(place.page_id)

        async for trail in self._resources.tree.trails(notebook, on_refusal=errors.append):
            if trail[-1].id not in walk.read and (
                error := await result_or_error(labarchives, read(place_of(notebook, trail)))
            ):
                errors.append(error)
        if errors:
            raise errors[0]
        del self._walks[notebook.id]
        await self._store.saved.forget(SEEMS_EMPTY.of(notebook.id))
        await self._shrink_gap(replace(poll, now=min(poll.now, walk.began)), Gap(0, walk.began, needs_pages=True))

    async def _shrink_gap(self, poll: NotebookPoll, seen: Gap) -> None:
        notebook, key = poll.notebook, _GAP.of(poll.notebook.id)
        async with self._store.transaction():
            gap = await self._store.saved.get(key)
            if seen.start <= poll.since:
                await self._subscribers.finish(poll)
            if gap and (left := gap.less(seen)):
                await self._store.saved.set(key, left)
            else:
                await self._store.saved.forget(key)
            if gap is None or seen.start <= gap.start:
                self._searched.discard(notebook.id)
                await self._recovered(notebook.id)

    async def _failed(self, notebook: Notebook, error: BridgeError) -> None:
        self._failures[notebook.id] = problem = _unreadable(notebook, error)
        self._backoff.failed(notebook.id, 0 if notebook.id in self._subscribers.named else _PAUSE)
        self._searched.discard(notebook.id)
        if notebook.id not in self._subscribers.routed:
            await self._store.problems.clear(problem.scope)
            advice = msg("Filing goes on. If signbridge has filed there before, give this user access again.")
            notice = Notice("notebook", problem.cause, advice)
            await self._store.notices.post(problem.scope, "notebook.unreadable", notice, notebook=notebook.name)
        elif await self._store.problems.report(problem.scope, "notebook", problem):
            await self._store.notices.clear(problem.scope)
            log.error("notebook.unreadable", notebook=notebook.name, cause=problem.cause, advice=problem.advice)

    async def _recovered(self, notebook_id: str) -> None:
        scope = Reach.NOTEBOOK.scope(notebook_id)
        self._backoff.recovered(notebook_id)
        await self._store.notices.clear(scope)
        if await self._store.problems.clear(scope):
            log.info("notebook.readable", notebook_id=notebook_id)
            await self._store.jobs.release(scope)


def _unreadable(notebook: Notebook, error: BridgeError) -> Postponed:
    cause = msg('notebook "{notebook}" cannot be read in full: {cause}', notebook=notebook.name, cause=error.cause)
    advice = msg(
        "Documents that may already be in it wait, so that none is filed twice. Give the user access to all its pages, "
        "and run `signbridge check`. Filing resumes by itself."
    )
    return Postponed(cause, advice, service="labarchives").reaching(Reach.NOTEBOOK, notebook.id)
