"""Passes the entries that a search or a page has shown to the flows that asked for them."""

import math
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass

from signbridge.domain.errors import BridgeError, Postponed, Reach
from signbridge.domain.markers import is_marked
from signbridge.domain.notebook import Entry, Notebook, Place
from signbridge.domain.plan import DAY, MINUTE
from signbridge.flows import MarkerReader, Resources, Watch, Watcher
from signbridge.services.clock import monotonic
from signbridge.store.saved_values import Key
from signbridge.writing.notebooks import routed

#: Times are whole seconds, and a change may be indexed late, so each search starts this much earlier.
OVERLAP = 5 * MINUTE
_BATCH = 200
#: Up to when a notebook's watchers have been shown its changes, by LabArchives' clock.
_SHOWN = Key("cursor", float)

PlacedEntry = tuple[Place, Entry]


@dataclass(frozen=True, slots=True)
class NotebookPoll:
    """One poll of one notebook, with what each flow that watches the notebook wants from it."""

    notebook: Notebook
    now: float
    watches: Sequence[Watch] = ()
    #: The watches must be shown every change since then.
    since: float = math.inf

    @property
    def goes_back(self) -> bool:
        return any(watch.back_to is not None for watch in self.watches)


class Subscribers:
    def __init__(self, resources: Resources) -> None:
        self.marker_readers: list[MarkerReader] = []
        self.watchers: list[Watcher] = []
        self.listeners: list[Callable[[list[Entry]], Awaitable[None]]] = []
        #: Whether a flow has been shown a write of ours that this database had not heard of.
        self.has_found_unknown_writes = False
        #: The ids of the notebooks that the config names, and of those among them that routes file into.
        self.named: set[str] = set()
        self.routed: set[str] = set()
        self._resources = resources
        self._store = resources.store
        self._watched: dict[str, list[tuple[Watcher, str]]] = {}
        self._started = monotonic()

    async def find_notebooks(self) -> BridgeError | None:
        """Look up the names in the config. Returns the error for a name that no notebook has."""
        wanted: list[tuple[Watcher | None, str | None, str]] = [
            (None, *each) for each in routed(self._resources.config)
        ]
        wanted += [(watcher, *each) for watcher in self.watchers for each in watcher.notebooks]
        watched: dict[str, list[tuple[Watcher, str]]] = {}
        filed_into, trouble = set(), None
        for watcher, user, name in wanted:
            try:
                notebook = await self._resources.notebooks.named(user, name)
            except Postponed as error:
                trouble = error
            except BridgeError as error:
                if error.reach != Reach.USER:
                    raise
            else:
                if watcher:
                    watched.setdefault(notebook.id, []).append((watcher, name))
                else:
                    filed_into.add(notebook.id)
        self._watched, self.routed, self.named = watched, filed_into, filed_into | watched.keys()
        return trouble

    async def begin_poll(self, notebook: Notebook, now: float) -> NotebookPoll:
        if notebook.id not in self._watched:
            return NotebookPoll(notebook, now)
        uptime = monotonic() - self._started
        since = usable_cursor(await self._store.saved.get_or(_SHOWN.of(notebook.id), now - uptime), now)
        watches = [await watcher.begin(notebook, name, now) for watcher, name in self._watched[notebook.id]]
        return NotebookPoll(
            notebook, now, watches, min([since, *(w.back_to for w in watches if w.back_to is not None)])
        )

    async def show(self, poll: NotebookPoll, found: Sequence[PlacedEntry]) -> None:
        for start in range(0, len(found), _BATCH):
            batch = found[start : start + _BATCH]
            entries = [entry for _, entry in batch]
            async with self._store.transaction():
                await self._read_markers((place, entry) for place, entry in batch if is_marked(entry))
                for listen in self.listeners:
                    await listen(entries)
                for watch in poll.watches:
                    await watch.take([e for e in entries if (e.updated or poll.now) >= poll.since - OVERLAP])

    async def finish(self, poll: NotebookPoll) -> None:
        """Call this in a transaction, once every change since `poll.since` has been shown."""
        for watch in poll.watches:
            if watch.done:
                await watch.done()
        if poll.watches:
            await self._store.saved.set(_SHOWN.of(poll.notebook.id), poll.now)

    async def _read_markers(self, found: Iterable[PlacedEntry]) -> None:
        for place, entry in found:
            for reader in self.marker_readers:
                self.has_found_unknown_writes = self.has_found_unknown_writes or await reader.is_unknown_write(entry)
                await reader.note_markers(place, entry)


def usable_cursor(cursor: float, now: float) -> float:
    """A cursor in the future shows that LabArchives' clock went back, so the last day is searched again."""
    return now - DAY if cursor > now + MINUTE else cursor


def as_searched(notebook: Notebook, entries: Sequence[Entry]) -> list[PlacedEntry]:
    """Pairs each search result with its page, and puts the oldest first."""
    return [(Place.along(notebook, entry.tree_path), entry) for entry in reversed(entries)]
