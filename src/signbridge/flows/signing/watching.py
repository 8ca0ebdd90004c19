"""Picks the new "#sign" orders out of a notebook's changes."""

import math
from dataclasses import dataclass, replace

from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.orders import Request
from signbridge.domain.plan import MINUTE, Kind, Priority
from signbridge.flows import Resources, Watch
from signbridge.flows.signing.sending import order_of
from signbridge.store.saved_values import Key

_BEGAN = Key("signing-began", float)


@dataclass(frozen=True, slots=True)
class _Line:
    """Divides a notebook's orders from what was there before the first run with [signing]."""

    #: By LabArchives' clock.
    since: float
    #: Set on the poll that draws the line. Times alone cannot place entries of that very second, or those
    #: dated before the clock went back, so the ones older than this are noted one by one.
    drawn_at: float = 0
    is_first: bool = False

    def shuts_out(self, changed: float, now: float) -> bool:
        """On the first poll, a date in the future is from before the clock went back."""
        return changed < self.drawn_at or (self.is_first and changed > now + MINUTE)


class OrderWatch:
    def __init__(self, resources: Resources, names: tuple[str, ...]) -> None:
        self._resources = resources
        self._store = resources.store
        self._names = names

    async def start(self) -> None:
        """Note the first run with [signing], even if LabArchives cannot be reached yet."""
        for name in self._names:
            if await self._store.saved.get(_BEGAN.of(name)) is None:
                await self._store.saved.set(_BEGAN.of(name), self._resources.now())

    async def begin(self, notebook: Notebook, name: str, now: float) -> Watch:
        line = await self._starting_line(notebook, name, now)

        async def take(entries: list[Entry]) -> None:
            filings = await self._store.filings.in_entries(entry.id for entry in entries)
            for entry in entries:
                if entry.id not in filings and (entry.updated or 0) >= math.floor(line.since) and order_of(entry):
                    is_old = line.shuts_out(entry.updated or 0, self._resources.labarchives.session.now())
                    await self._queue_order(notebook, entry, is_old=is_old)

        async def done() -> None:
            await self._store.requests.count_orders_from(notebook, line.since)

        return Watch(take, line.since if line.drawn_at else None, done)

    async def _starting_line(self, notebook: Notebook, name: str, now: float) -> _Line:
        since = await self._store.requests.orders_count_from(notebook)
        if since is None:
            since = now - max(self._resources.now() - await self._store.saved.get_or(_BEGAN.of(name), 0), 0)
            return _Line(since, drawn_at=since, is_first=True)
        return _Line(now, drawn_at=since) if since > now + MINUTE else _Line(since)

    async def _queue_order(self, notebook: Notebook, entry: Entry, *, is_old: bool) -> None:
        requests = self._store.requests
        known, request = await requests.get(entry.id), Request(entry.id, notebook, entry.tree_path)
        if is_old:
            await requests.add(replace(request, version=entry.version))  # as if this version had been dealt with
        elif known is None or known.version != entry.version:
            await requests.add(request)
            if entry.tree_path:
                await requests.set(entry.id, tree_path=entry.tree_path)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL, about=known.doc_id if known else None)
