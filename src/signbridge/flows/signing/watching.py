"""Picks the new "#sign" orders out of a notebook's changes."""

from dataclasses import replace

from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signing.comments import Told
from signbridge.domain.signing.orders import order_of
from signbridge.domain.signing.requests import Novelty, Request, StartingLine, novelty, starting_line
from signbridge.flows import Resources, Watch
from signbridge.services.clock import monotonic
from signbridge.store.saved_values import Key

_BEGAN = Key("signing-began", float)


class OrderWatch:
    def __init__(self, resources: Resources, names: tuple[str, ...]) -> None:
        self._resources = resources
        self._store = resources.store
        self._names = names
        #: The same moment on the event loop's clock, where this process has noted it. The wall clock may be set since.
        self._began: dict[str, float] = {}

    async def start(self) -> None:
        """Note the first run with [signing], even if LabArchives cannot be reached yet."""
        for name in self._names:
            if await self._store.saved.get(_BEGAN.of(name)) is None:
                await self._store.saved.set(_BEGAN.of(name), self._resources.now())
                self._began[name] = monotonic()

    async def begin(self, notebook: Notebook, name: str, now: float) -> Watch:
        turned_on_for = self._resources.now() - await self._store.saved.get_or(_BEGAN.of(name), 0)
        if name in self._began:
            turned_on_for = monotonic() - self._began[name]
        line = starting_line(await self._store.requests.orders_count_from(notebook), now, turned_on_for)

        async def take(entries: list[Entry]) -> None:
            filings = await self._store.filings.in_entries(entry.id for entry in entries)
            for entry in entries:
                if entry.id not in filings:
                    await self._take(notebook, entry, line)

        async def done() -> None:
            await self._store.requests.count_orders_from(notebook, line.since)

        return Watch(take, line.since if line.drawn_at else None, done)

    async def _take(self, notebook: Notebook, entry: Entry, line: StartingLine) -> None:
        """A sent entry that has lost its tag is news too: it may have named someone who was waited for."""
        if not (order_of(entry) or Told(entry).uploads):
            return
        requests = self._store.requests
        known, request = await requests.get(entry.id), Request(entry.id, notebook, entry.tree_path)
        verdict = novelty(entry, known, line, self._resources.labarchives.session.now())
        if verdict == Novelty.OLD:
            await requests.add(replace(request, version=entry.version))
        elif verdict == Novelty.NEW:
            await requests.add(request)
            await requests.set(entry.id, notebook=notebook, tree_path=entry.tree_path or (known or request).tree_path)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL, about=known.doc_id if known else None)
