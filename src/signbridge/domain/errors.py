"""Every failure that signbridge expects. Its class decides what happens next, and its `Reach` how much it stops."""

from enum import IntEnum
from typing import Self

from signbridge.domain.advice import RETRY
from signbridge.domain.secrets import scrub
from signbridge.message import msg


class Reach(IntEnum):
    """How much a fault stops. Everything outside that goes on. The values are stored."""

    ITEM = 0
    NOTEBOOK = 1
    #: One LabArchives user, or one Paperless account.
    USER = 2
    SERVICE = 3

    def scope(self, whom: str, service: str | None = None) -> str:
        """The name by which the store knows one notebook, user or service."""
        parts = {Reach.USER: (service, whom), Reach.SERVICE: (service,)}.get(self, (whom,))
        return ":".join((self.name.lower(), *map(str, parts)))


class BridgeError(Exception):
    """A failure with a cause and a next step, both fit to show."""

    advice = ""
    #: Whether a write that failed this way may have taken effect all the same.
    unsure = False
    #: How many seconds such a write can take to show at the service, if that is less than `network.timeout`.
    lands_within = float("inf")
    #: The smallest reach that is known. A probe may show it to be wider: see `Health.is_at_fault`.
    reach = Reach.ITEM
    #: Which notebook (by its id) or user (by the name in the config) the fault stops.
    whom = ""
    #: The id of the notebook that the failed call was about, whatever the reach.
    notebook_id = ""

    def __init__(
        self, cause: str, advice: str | None = None, *, service: str | None = None, unsure: bool | None = None
    ) -> None:
        self.cause = scrub(cause)
        self.service = service
        if advice is not None:
            self.advice = scrub(advice)
        if unsure is not None:
            self.unsure = unsure
        super().__init__(self.cause)

    def reaching(self, reach: Reach, whom: str = "") -> Self:
        self.reach, self.whom = reach, whom
        return self

    @property
    def scope(self) -> str:
        return self.reach.scope(self.whom, self.service)

    def suspect(self, step: str) -> str | None:
        """What else may be at fault, though only one item has failed: its notebook, or else this kind of step."""
        if isinstance(self, Postponed | Gone | TooLarge | Unacceptable):
            return None
        if self.notebook_id:
            return Reach.NOTEBOOK.scope(self.notebook_id)
        return None if isinstance(self, Refused) else step


class Passing(BridgeError):
    """May well work later: back off and try again."""

    advice: str = msg("No action is needed yet; signbridge will try again.")
    unsure = True
    #: Seconds for which the server asked us to stay away.
    retry_after = 0.0
    #: Seconds before which another attempt is pointless.
    wait = 0.0


class Unreadable(Passing):
    """A reply or a file is not what it should be."""


class Oversized(Unreadable):
    """A reply is larger than its cap."""


class Paused(Passing):
    """The request was not sent, because its service or its user is paused, or the process is stopping."""

    unsure = False
    reach = Reach.SERVICE


class Refused(BridgeError):
    """About one item: park it until `signbridge retry`."""

    advice: str = msg("Remove the cause, then run {retry}.", retry=RETRY)


class Gone(Refused):
    """The item does not exist, or no longer does."""


class TooLarge(Refused):
    """The file is over a size limit."""


class Unacceptable(Refused):
    """The service will not take a file with this content."""


class Unpaid(Refused):
    """The account has an unpaid bill."""


class BadCredentials(BridgeError):
    """The service refuses our credentials: pause the service, or only the user that they belong to."""

    reach = Reach.SERVICE


class Postponed(BridgeError):
    """Cannot be done now through no fault of the item. It waits, and spends no attempt."""

    wait = 600.0


class Unreachable(Postponed, Refused):
    """No user or account in the config has access to the item. It waits, since a new config may change that."""


class HeldBack(Postponed):
    """Postponed on purpose, by a limit that the operator set."""


class StateError(BridgeError):
    """The state database cannot be read or written."""

    reach = Reach.SERVICE


class StateLost(StateError):
    """The database's files were deleted or replaced while they were open. The process must end."""


class StateBusy(BridgeError):
    """Another instance holds the state."""


class UsageError(BridgeError):
    """The command line or the config is wrong."""
