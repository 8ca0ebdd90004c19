"""Turns the notebook names in the config into notebooks."""

import asyncio

from signbridge.config.schema import Config
from signbridge.config.values import did_you_mean
from signbridge.domain.errors import Postponed
from signbridge.domain.notebook import DEFAULT_USER, Notebook
from signbridge.domain.plan import MINUTE
from signbridge.services.labarchives import LabArchives
from signbridge.services.urgency import UrgentLock
from signbridge.store import Store
from signbridge.store.saved_values import Key

_ADVICE = "Correct the notebook in the config and restart signbridge. `signbridge check` lists the notebooks."
_ID_OF_NAME = Key("notebook", str)


def routed(config: Config) -> list[tuple[str, str]]:
    """The user and the name of each notebook that a route files into."""
    return list(dict.fromkeys((route.user, route.notebook) for route in config.routes if not route.skip))


class Notebooks:
    def __init__(self, labarchives: LabArchives, store: Store) -> None:
        self._labarchives = labarchives
        self._store = store
        self._visible: list[Notebook] = []
        self._ids: dict[Key[str], str] = {}
        self._listed_at: float | None = None
        self._is_lacking = False
        self._lock = UrgentLock()

    async def visible(self) -> list[Notebook]:
        """Every user's notebooks. They are listed again, now and then, while a name cannot be found."""
        async with self._lock:
            now = asyncio.get_running_loop().time()
            if self._listed_at is None or (self._is_lacking and now - self._listed_at > 5 * MINUTE):
                accounts = await self._labarchives.accounts()
                self._visible = [each for one in accounts for each in one.notebooks]
                self._listed_at, self._is_lacking = now, False
        return self._visible

    async def named(self, user: str | None, name: str) -> Notebook:
        """By id or by name. With no user, any user's will do. A name is tied to its id, so it may be renamed."""
        key = _ID_OF_NAME.of(user or DEFAULT_USER, name)
        remembered = self._ids.get(key) or await self._store.saved.get(key)
        # Never listed anew from here: a notebook that has just come into view must go through adoption first.
        theirs = [each for each in self._visible or await self.visible() if user in (None, each.user)]
        found = (
            [each for each in theirs if each.id == name]
            or [each for each in theirs if each.id == remembered]
            or [each for each in theirs if each.name == name]
            or [each for each in theirs if each.name.casefold() == name.casefold()]
        )
        if len(ids := sorted({each.id for each in found})) == 1:
            if remembered != ids[0]:
                await self._store.saved.set(key, ids[0])
            self._ids[key] = ids[0]
            return found[0]
        self._is_lacking = True
        if ids:
            cause = f'{len(ids)} notebooks are named "{name}"; their ids are {", ".join(ids)}'
            raise Postponed(cause, "Put one of these ids in the config in place of the name, and restart signbridge.")
        hint = did_you_mean(name, (each.name for each in theirs))
        raise Postponed(f'{user or "the LabArchives user"} has no notebook "{name}"{hint}', _ADVICE)
