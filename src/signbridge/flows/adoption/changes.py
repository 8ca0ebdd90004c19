"""Watches the notebooks for changes, and shows them to the stories."""

import asyncio
from collections.abc import Sequence

from signbridge.domain.errors import BridgeError, Postponed, Refused
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import DAY, MINUTE
from signbridge.flows import Resources, Watch, Watcher
from signbridge.flows.adoption.survey import CURSOR, Adoption

#: Times are whole seconds, and a change may be indexed late, so each poll goes over some old ground.
_OVERLAP = 5 * MINUTE


class ChangePoll:
    def __init__(self, resources: Resources, adoption: Adoption, watchers: Sequence[Watcher]) -> None:
        self._resources = resources
        self._store = resources.store
        self._adoption = adoption
        self._watchers = watchers
        self._started = asyncio.get_running_loop().time()
        #: The versions that each notebook's last poll showed, so that the overlap costs nothing.
        self._seen: dict[str, set[tuple[str, int]]] = {}

    async def poll(self) -> None:
        """One notebook's trouble is raised only after the others have had their turn."""
        await self._adoption.ensure()
        watched: dict[str, tuple[Notebook, list[tuple[Watcher, str]]]] = {}
        trouble: BridgeError | None = None
        for watcher in self._watchers:
            for user, name in watcher.notebooks:
                try:
                    notebook = await self._resources.notebooks.named(user, name)
                    watched[notebook.id] = (notebook, [*watched.get(notebook.id, (notebook, []))[1], (watcher, name)])
                except Postponed as error:
                    trouble = error
        for notebook, watchers in watched.values():
            try:
                await self._poll(notebook, watchers)
            except Refused as error:
                trouble = Refused(f'notebook "{notebook.name}": {error.cause}', "Run `signbridge check`.")
        if trouble:
            raise trouble

    async def _poll(self, notebook: Notebook, watchers: list[tuple[Watcher, str]]) -> None:
        saved, now, pages = self._store.saved, await self._resources.labarchives.now(), self._resources.pages
        uptime = asyncio.get_running_loop().time() - self._started
        cursor = await saved.get_or(CURSOR.of(notebook.id), now - uptime)
        if cursor > now + MINUTE:  # LabArchives' clock went back, so its times prove little
            cursor = now - DAY
        watches = [await watcher.begin(notebook, name, now) for watcher, name in watchers]
        seen = self._seen.get(notebook.id, set())
        if earlier := [watch.back_to for watch in watches if watch.back_to is not None]:
            cursor, seen = min(cursor, *earlier), set()

        changes = await self._resources.labarchives.changes(notebook, cursor - _OVERLAP)
        await self._show(watches, [e for e in changes.entries if (e.id, e.version) not in seen])
        if not changes.complete:  # the oldest changes were cut off, and only the pages can show them
            async for place in pages.walk(notebook):
                entries = (await pages.read_if_there(place)).entries
                await self._show(watches, [e for e in entries if (e.updated or now) >= cursor - _OVERLAP])

        async with self._store.transaction():
            for watch in watches:
                if watch.done:
                    await watch.done()
            await saved.set(CURSOR.of(notebook.id), now)
        self._seen[notebook.id] = {(entry.id, entry.version) for entry in changes.entries}

    async def _show(self, watches: list[Watch], entries: list[Entry]) -> None:
        async with self._store.transaction():
            for watch in watches:
                await watch.take(entries)
