"""Keeps a failed search or an unreadable notebook from stopping other work, and from being retried in a loop."""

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
    """A search that fails gives an empty result that is marked as incomplete, like a result that was cut off."""

    def __init__(self, labarchives: LabArchives) -> None:
        self._labarchives = labarchives
        self._backoff = Backoff()

    async def of_user(self, user: str, since: float) -> Changes:
        return await self._send(user, partial(self._labarchives.all_changes, user, since))

    async def of_notebook(self, notebook: Notebook, since: float) -> Changes:
        return await self._send(notebook, partial(self._labarchives.changes, notebook, since))

    async def _send(self, what: object, ask: Callable[[], Awaitable[Changes]]) -> Changes:
        if not self._backoff.left(what):
            outcome = await result_or_error(self._labarchives, ask())
            if isinstance(outcome, Passing):  # try once more, since reading the pages instead costs many calls
                outcome = await result_or_error(self._labarchives, ask())
            if isinstance(outcome, Changes):
                self._backoff.recovered(what)
                return outcome
            if isinstance(outcome, Refused):
                self._backoff.failed(what)
        return Changes([], complete=False)


async def result_or_error(labarchives: LabArchives, work: Awaitable[T]) -> T | BridgeError:
    """An error that concerns only one item or notebook is returned. Any wider error is raised."""
    try:
        return await work
    except BridgeError as error:
        if error.reach >= Reach.USER or await labarchives.is_at_fault(error):
            raise
        return error
