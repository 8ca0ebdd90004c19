"""The record by which another process can tell that a daemon has died."""

from dataclasses import dataclass

from signbridge.store.saved_values import Key


@dataclass(frozen=True, slots=True)
class Duty:
    """What a daemon has taken on. An installation that only runs `sync` has none."""

    since: float
    #: For each poll, the seconds after which it is stale.
    polls: dict[str, float]
    #: Set by an orderly stop.
    stopped_at: float | None = None


DUTY = Key("duty", Duty)
