"""Chooses the user for a call about something that was stored under a user's name.

People leave, lose access and are renamed in the config, while their notebooks stay. So the stored name only says
whom to ask first. A user is replaced by another unless one of today's routes asks for that user.
"""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from signbridge.domain.errors import BridgeError, Reach, Unreachable
from signbridge.domain.notebook import Notebook
from signbridge.message import msg
from signbridge.services.labarchives.session import NoSuchNotebook, ReadRefused, WriteRefused

T = TypeVar("T")


class Users:
    def __init__(self, names: Sequence[str], routed: Sequence[tuple[str, str]]) -> None:
        """`routed` has the user and the notebook of each route."""
        self._names = names
        self._routed = routed

    async def through_any(self, user: str, notebook: Notebook | None, call: Callable[[str], Awaitable[T]]) -> T:
        """`notebook` is None for a call that names only an entry."""
        failures: list[BridgeError] = []
        if user in self._names:
            try:
                return await call(user)
            except BridgeError as error:
                if not self._may_replace(user, notebook, error):
                    raise
                failures.append(error)
        others = [name for name in self._names if name != user]
        for other in sorted(others, key=lambda name: not self._is_routed(name, notebook)):
            try:
                return await call(other)
            except (WriteRefused, NoSuchNotebook) as error:
                failures.append(error)
            except BridgeError as error:
                if not _is_shut_out(error):
                    raise
        if failures:  # A refusal to write says the most: it comes from a user who can see the notebook.
            raise max(failures, key=lambda error: isinstance(error, WriteRefused))
        raise Unreachable(
            msg("the LabArchives user “{user}” is no longer in the config, and no other can read this", user=user),
            msg("Share the notebook with a user who is in the config. Work then goes on by itself."),
            service="labarchives",
        )

    def _may_replace(self, user: str, notebook: Notebook | None, error: BridgeError) -> bool:
        if notebook is None and isinstance(error, ReadRefused):
            return True  # The entry is in a notebook that this user no longer has, whatever their routes are.
        return _is_shut_out(error) and not self._is_routed(user, notebook)

    def _is_routed(self, user: str, notebook: Notebook | None) -> bool:
        """Whether a route files as this user: into this notebook, or into any if it is not known."""
        return any(
            one == user and (notebook is None or name == notebook.id or name.casefold() == notebook.name.casefold())
            for one, name in self._routed
        )


def _is_shut_out(error: BridgeError) -> bool:
    return isinstance(error, ReadRefused | NoSuchNotebook) or error.reach == Reach.USER
