"""Watches the notebooks for changes: to files that we filed, and to captions that ask for signatures."""

import asyncio
import math
from dataclasses import replace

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


class Changes:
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
        watched: dict[str, tuple[Notebook, str | None]] = {}
        trouble: BridgeError | None = None
        for user, name in (*routed(self._bridge.config), *((None, name) for name in self._signing)):
            try:
                notebook = await self._notebooks.named(user, name)
                watched[notebook.id] = (notebook, name if user is None else None)
            except Postponed as error:
                trouble = error
        await self._adoption.ensure()
        for notebook, signing_name in watched.values():
            try:
                await self._poll(notebook, signing_name)
            except Refused as error:
                trouble = Refused(f'notebook "{notebook.name}": {error.cause}', "Run `signbridge check`.")
        if trouble:
            raise trouble

    async def _poll(self, notebook: Notebook, signing_name: str | None) -> None:
        facts, now = self._store.facts, await self._bridge.labarchives.now()
        cursor = await facts.get(
            f"cursor:{notebook.id}", now - (asyncio.get_running_loop().time() - self._started)
        )
        if cursor > now + MINUTE:  # LabArchives' clock went back, so its times prove little
            cursor = now - DAY
        since = await facts.get(f"signing-since:{notebook.id}") if signing_name else math.inf
        if is_first := since is None:
            since = now - max(self._bridge.now() - await facts.get(f"signing-began:{signing_name}"), 0)
            cursor = min(cursor, since)
        entries = await self._changed(notebook, cursor - _OVERLAP)
        news = [
            entry for entry in entries if (entry.id, entry.version) not in self._seen.get(notebook.id, ())
        ]
        async with self._store.transaction():
            filings = await self._store.filings.in_entries(entry.id for entry in news)
            for entry in news:
                if filing := filings.get(entry.id):
                    if entry.version != filing.version or filing.verdict == Verdict.MISSING:
                        await self._store.jobs.add(Kind.VERIFY, filing.doc_id, Priority.REVIEW, reported=True)
                elif signing_name and order_of(entry):
                    await self._queue_order(notebook, entry, since, is_first=is_first)
            if signing_name:
                await facts.set(f"signing-since:{notebook.id}", min(since, now))
            await facts.set(f"cursor:{notebook.id}", now)
        self._seen[notebook.id] = {(entry.id, entry.version) for entry in entries}

    async def _changed(self, notebook: Notebook, since: float) -> list[Entry]:
        changes = await self._bridge.labarchives.changes(notebook, since)
        entries = {entry.id: entry for entry in changes.entries}
        if not changes.complete:  # the oldest changes were cut off, and only the pages can show them
            async for place in self._places.walk(notebook):
                for entry in (await self._places.read_if_there(place)).entries:
                    if (entry.updated or since) >= since:
                        entries.setdefault(entry.id, entry)
        return list(entries.values())

    async def _queue_order(self, notebook: Notebook, entry: Entry, since: float, *, is_first: bool) -> None:
        request = await self._store.requests.get(entry.id)
        if request and request.version == entry.version:
            return
        updated, fresh = entry.updated or 0, Request(entry.id, notebook, entry.tree_path)
        if is_first and math.floor(since) <= updated < since:
            # Times are whole seconds. Within the first one, what is already there counts as earlier.
            await self._store.requests.add(replace(fresh, version=entry.version))
        elif updated >= math.floor(since):
            await self._store.requests.add(fresh)
            if entry.tree_path:
                await self._store.requests.set(entry.id, tree_path=entry.tree_path)
            await self._store.jobs.add(Kind.SEND, entry.id, Priority.POLL, doc_id=request and request.doc_id)
