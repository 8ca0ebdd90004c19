"""Watches the notebooks for changes: to files that we filed, and to captions that ask for signatures."""

import asyncio
import math
from dataclasses import dataclass, replace

from signbridge.domain.errors import BridgeError, Postponed, Refused
from signbridge.domain.notebook import Entry, Notebook, Verdict
from signbridge.domain.orders import Request
from signbridge.domain.plan import DAY, MINUTE, Kind, Priority
from signbridge.flows.adoption import Adoption
from signbridge.flows.bridge import Bridge
from signbridge.flows.notebooks import Notebooks, routed
from signbridge.flows.places import Places
from signbridge.flows.signing.sending import order_of

#: Times are whole seconds, and a change may be indexed late, so each poll goes over some old ground.
_OVERLAP = 5 * MINUTE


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


class ChangePoll:
    def __init__(self, bridge: Bridge, notebooks: Notebooks, places: Places, adoption: Adoption) -> None:
        self._bridge = bridge
        self._store = bridge.store
        self._notebooks = notebooks
        self._places = places
        self._adoption = adoption
        self._signing = bridge.config.signing.notebooks if bridge.config.signing else ()
        self._started = asyncio.get_running_loop().time()
        #: The versions that each notebook's last poll showed, so that the overlap costs nothing.
        self._seen: dict[str, set[tuple[str, int]]] = {}

    async def start(self) -> None:
        """Note the first run with [signing], even if LabArchives cannot be reached yet."""
        for name in self._signing:
            if await self._store.facts.get(f"signing-began:{name}") is None:
                await self._store.facts.set(f"signing-began:{name}", self._bridge.now())

    async def poll(self) -> None:
        """One notebook's trouble is raised only after the others have had their turn."""
        await self._adoption.ensure()
        watched: dict[str, tuple[Notebook, str | None]] = {}
        trouble: BridgeError | None = None
        for user, name in (*routed(self._bridge.config), *((None, name) for name in self._signing)):
            try:
                notebook = await self._notebooks.named(user, name)
                watched[notebook.id] = (notebook, name if user is None else None)
            except Postponed as error:
                trouble = error
        for notebook, signing_name in watched.values():
            try:
                await self._poll(notebook, signing_name)
            except Refused as error:
                trouble = Refused(f'notebook "{notebook.name}": {error.cause}', "Run `signbridge check`.")
        if trouble:
            raise trouble

    async def _poll(self, notebook: Notebook, signing_name: str | None) -> None:
        facts, now = self._store.facts, await self._bridge.labarchives.now()
        uptime = asyncio.get_running_loop().time() - self._started
        cursor = await facts.get(f"cursor:{notebook.id}", now - uptime)
        if cursor > now + MINUTE:  # LabArchives' clock went back, so its times prove little
            cursor = now - DAY
        line = await self._starting_line(notebook, signing_name, now) if signing_name else None
        seen = self._seen.get(notebook.id, set())
        if line and line.drawn_at:
            cursor, seen = min(cursor, line.since), set()

        changes = await self._bridge.labarchives.changes(notebook, cursor - _OVERLAP)
        await self._take(notebook, [e for e in changes.entries if (e.id, e.version) not in seen], line)
        if not changes.complete:  # the oldest changes were cut off, and only the pages can show them
            async for place in self._places.walk(notebook):
                entries = (await self._places.read_if_there(place)).entries
                await self._take(notebook, [e for e in entries if (e.updated or now) >= cursor - _OVERLAP], line)

        async with self._store.transaction():
            if line:
                await facts.set(f"signing-since:{notebook.id}", line.since)
            await facts.set(f"cursor:{notebook.id}", now)
        self._seen[notebook.id] = {(entry.id, entry.version) for entry in changes.entries}

    async def _starting_line(self, notebook: Notebook, name: str, now: float) -> _Line:
        since = await self._store.facts.get(f"signing-since:{notebook.id}")
        if since is None:
            since = now - max(self._bridge.now() - await self._store.facts.get(f"signing-began:{name}"), 0)
            return _Line(since, drawn_at=since, is_first=True)
        return _Line(now, drawn_at=since) if since > now + MINUTE else _Line(since)

    async def _take(self, notebook: Notebook, entries: list[Entry], line: _Line | None) -> None:
        now = await self._bridge.labarchives.now()
        async with self._store.transaction():
            filings = await self._store.filings.in_entries(entry.id for entry in entries)
            for entry in entries:
                if filing := filings.get(entry.id):
                    if entry.version != filing.version or filing.verdict == Verdict.MISSING:
                        await self._store.jobs.add(Kind.VERIFY, filing.doc_id, Priority.REVIEW, reported=True)
                elif line and (entry.updated or 0) >= math.floor(line.since) and order_of(entry):
                    await self._queue_order(notebook, entry, is_old=line.shuts_out(entry.updated or 0, now))

    async def _queue_order(self, notebook: Notebook, entry: Entry, *, is_old: bool) -> None:
        requests = self._store.requests
        known, request = await requests.get(entry.id), Request(entry.id, notebook, entry.tree_path)
        if is_old:
            await requests.add(replace(request, version=entry.version))  # as if this version had been dealt with
        elif known is None or known.version != entry.version:
            await requests.add(request)
            if entry.tree_path:
                await requests.set(entry.id, tree_path=entry.tree_path)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL, doc_id=known and known.doc_id)
