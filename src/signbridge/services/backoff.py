"""Keeps a call that goes on failing from being sent in a loop."""

from signbridge.domain.plan import MINUTE
from signbridge.services.clock import monotonic

_LONGEST = 10 * MINUTE


class Backoff:
    """After a failure, the next attempt waits as long as the call has been failing so far, up to ten minutes."""

    def __init__(self) -> None:
        self._failing: dict[object, tuple[float, float]] = {}

    def failed(self, what: object, at_least: float = 0) -> None:
        now = monotonic()
        since, _ = self._failing.get(what, (now, now))
        self._failing[what] = (since, now + max(at_least, min(now - since, _LONGEST)))

    def recovered(self, what: object) -> None:
        self._failing.pop(what, None)

    def left(self, what: object) -> float:
        """The seconds until `what` may be tried again."""
        return max(self._failing[what][1] - monotonic(), 0) if what in self._failing else 0
