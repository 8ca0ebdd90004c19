"""Calls whose failure must stay with one notebook or one search, and must not be repeated in a loop."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from signbridge.domain.errors import BridgeError, Passing, Reach, Refused
from signbridge.domain.notebook import Notebook
from signbridge.services.backoff import Backoff
from signbridge.services.labarchives import LabArchives
from signbridge.services.labarchives.client import Changes

T = TypeVar("T")


class Searches:
    """A search that fails has shown nothing, as if it were cut off."""

    def __init__(self, labarchives: LabArchives) -> None:
        self._labarchives = labarchives
        self._backoff = Backoff()

    async def of_user(self, user: str, since: float) -> Changes:
        return await self._send(user, partial(self._labarchives.all_changes, user, since))

    async def of_notebook(self, notebook: Notebook, since: float) -> Changes:
        return await self._send(notebook, partial(self._labarchives.changes, notebook, since))

    async def _send(self, what: object, ask: Callable[[], Awaitable[Changes]]) -> Changes:
        if not self._backoff.left(what):
            outcome = await confined(self._labarchives, ask())
            if isinstance(outcome, Passing):  # it may be chance, and what comes in its place costs many calls
                outcome = await confined(self._labarchives, ask())
            if isinstance(outcome, Changes):
                self._backoff.recovered(what)
                return outcome
            if isinstance(outcome, Refused):
                self._backoff.failed(what)
        return Changes([], complete=False)


async def confined(labarchives: LabArchives, work: Awaitable[T]) -> T | BridgeError:
    """Returns a failure that reaches no further than a notebook, and raises any other."""
    try:
        return await work
    except BridgeError as error:
        if error.reach >= Reach.USER or await labarchives.is_at_fault(error):
            raise
        return error
