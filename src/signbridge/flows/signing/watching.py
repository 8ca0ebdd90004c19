"""Finds the orders among a notebook's changes, and knows since when each tag has counted there."""

import math
from dataclasses import replace
from typing import NamedTuple

from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signing.history import HELD, History
from signbridge.domain.signing.orders import Tag, order_of
from signbridge.domain.signing.requests import Request, WatchStart, watch_start
from signbridge.flows import Resources, Watch
from signbridge.services.clock import monotonic
from signbridge.store.saved_values import Key


class _Keys(NamedTuple):
    #: By the notebook's name in the config: when it was put into [signing], by our clock.
    turned_on: Key[float]
    #: By the notebook's id: the same moment by LabArchives' clock, which the first poll works out.
    since: Key[float]
    #: By name, until the older captions have all been seen: whether `since` has been worked out yet.
    catching_up: Key[bool]


#: Each tag has its own times, because releases before 0.3.0 ignored the Ukrainian one.
_KEYS = {
    Tag.ENGLISH: _Keys(Key("signing-began", float), Key("signing-since", float), Key("signing-new", bool)),
    Tag.UKRAINIAN: _Keys(Key("signing-began-uk", float), Key("signing-since-uk", float), Key("signing-new-uk", bool)),
}


class OrderWatch:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store
        self._saved = resources.store.saved
        self._names = resources.config.signing.notebooks if resources.config.signing else ()
        #: The `turned_on` times that this process has noted, on the event loop's clock, which nobody can set.
        self._turned_on: dict[Key[float], float] = {}

    async def start(self) -> None:
        """Note which notebooks have come into [signing] or left it, even if LabArchives cannot be reached."""
        async with self._store.transaction():
            for keys in _KEYS.values():
                for name in (await self._saved.family(keys.turned_on)).keys() - set(self._names):
                    await self._saved.forget(keys.turned_on.of(name))
                for name in set(self._names) - (await self._saved.family(keys.turned_on)).keys():
                    await self._saved.set(keys.turned_on.of(name), self._resources.now())
                    await self._saved.set(keys.catching_up.of(name), False)
                    self._turned_on[keys.turned_on.of(name)] = monotonic()

    async def since(self, notebook: Notebook, tag: Tag) -> float:
        """By LabArchives' clock. A caption that was saved earlier is not followed."""
        return await self._saved.get_or(_KEYS[tag].since.of(notebook.id), math.inf)

    async def begin(self, notebook: Notebook, name: str, now: float) -> Watch:
        starts = {tag: await self._start_of(keys, notebook, name, now) for tag, keys in _KEYS.items()}

        async def take(entries: list[Entry]) -> None:
            filings = await self._store.filings.in_entries(entry.id for entry in entries)
            for entry in entries:
                if entry.id not in filings:
                    await self._take(notebook, entry, starts)

        async def done() -> None:
            for tag, start in starts.items():
                if start.back_to is not None:
                    await self._saved.set(_KEYS[tag].since.of(notebook.id), start.since)
                    await self._saved.forget(_KEYS[tag].catching_up.of(name))

        back_to = min((start.back_to for start in starts.values() if start.back_to is not None), default=None)
        return Watch(take, back_to, done)

    async def _start_of(self, keys: _Keys, notebook: Notebook, name: str, now: float) -> WatchStart:
        turned_on, since = keys.turned_on.of(name), keys.since.of(notebook.id)
        on_for = self._resources.now() - await self._saved.get_or(turned_on, 0)
        if turned_on in self._turned_on:
            on_for = monotonic() - self._turned_on[turned_on]
        is_worked_out = await self._saved.get(keys.catching_up.of(name))
        saved = None if is_worked_out is False else await self._saved.get(since)
        start = watch_start(saved, now, on_for, is_catching_up=bool(is_worked_out))
        if saved is None:
            async with self._store.transaction():
                await self._saved.set(since, start.since)
                await self._saved.set(keys.catching_up.of(name), True)
        return start

    async def _take(self, notebook: Notebook, entry: Entry, starts: dict[Tag, WatchStart]) -> None:
        """An entry that has lost its tag is queued too, if it was sent or held."""
        order, history, requests = order_of(entry), History(entry), self._store.requests
        if not (order or history.uploads or HELD in history.keys):
            return
        known = await requests.get(entry.id)
        if known and known.seen_version == entry.version:
            return
        start = starts[order.tag if order else Tag.ENGLISH]
        # An order that was held for the daily limit has been promised to go out, however old it is.
        is_late = start.is_after(entry, self._resources.labarchives.session.now())
        is_late = is_late and not history.stands_answered_with(HELD)
        request = Request(entry.id, notebook, entry.tree_path)
        # Without any address, an old caption has probably used the tag as an ordinary word.
        if is_late and (history.is_answered or not order or "@" not in entry.caption):
            await requests.add(replace(request, version=entry.version))
        else:
            await requests.add(request)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL, about=known.doc_id if known else None)
        tree_path = entry.tree_path or (known or request).tree_path
        await requests.set(
            entry.id, notebook=notebook, tree_path=tree_path, seen_version=entry.version, is_late=is_late
        )
