"""The record by which another process can tell that a daemon has died."""

from dataclasses import dataclass

from signbridge.store.saved_values import Key


@dataclass(frozen=True, slots=True)
class DaemonRecord:
    """When the daemon started, and which polls it runs. An installation that only runs `sync` has none."""

    since: float
    #: For each poll, the seconds after which it is stale.
    polls: dict[str, float]
    #: Set by an orderly stop.
    stopped_at: float | None = None


DAEMON_RECORD = Key("duty", DaemonRecord)
