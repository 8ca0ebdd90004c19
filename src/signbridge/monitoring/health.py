"""The one definition of health: a signature made now would be filed.

So nothing may stop a service, an account, a routed user or notebook, a poll that filing rests on, or the daemon
itself. One document's own trouble needs attention, and is no matter of health.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from signbridge.config.schema import Config
from signbridge.domain.errors import Reach
from signbridge.domain.plan import HOUR, MINUTE
from signbridge.domain.services import LABARCHIVES, PAPERLESS
from signbridge.domain.text import local_time
from signbridge.monitoring.items import Item
from signbridge.store import Store
from signbridge.store.daemon_record import DAEMON_RECORD, DaemonRecord
from signbridge.store.lock import is_held
from signbridge.store.problems import Problem
from signbridge.store.saved_values import Key

if TYPE_CHECKING:
    from signbridge.flows import Poll

#: A running daemon renews this while its workers are alive.
PULSE = Key("pulse", float)
PULSE_LOST = MINUTE
#: When each poll last went well.
POLLED = Key("polled", float)
#: While a backlog takes every LabArchives call, the notebooks are polled only this often.
DURING_BACKLOG = 5 * MINUTE
#: The kind of item that says that the daemon is not at work.
DAEMON = "daemon"
#: The polls that filing rests on, and what each may take beyond three of its intervals.
_VITAL_POLLS = {PAPERLESS: MINUTE, LABARCHIVES: 2 * DURING_BACKLOG, "sweep": HOUR}
_START_IT = "Start it with `systemctl start signbridge` or `signbridge run`. A `signbridge sync` also clears this."


def is_vital(poll: str) -> bool:
    """Each of several accounts has polls of its own, as `paperless:NAME`."""
    return poll.partition(":")[0] in _VITAL_POLLS


async def record_daemon_start(store: Store, config: Config, polls: Mapping[str, "Poll"]) -> None:
    """Staleness counts from now."""
    limits = {
        name: 3 * (poll.every + config.network.timeout) + _VITAL_POLLS[name.partition(":")[0]]
        for name, poll in polls.items()
        if is_vital(name)
    }
    await store.saved.set(DAEMON_RECORD, DaemonRecord(store.now(), limits))


async def end_duty(store: Store) -> None:
    if daemon := await store.saved.get(DAEMON_RECORD):
        await store.saved.set(DAEMON_RECORD, replace(daemon, stopped_at=store.now()))


def stops_filing(problem: Problem, config: Config) -> bool:
    what, _, which = problem.key.partition(":")
    if what == "user" and which.startswith(LABARCHIVES):
        return problem.key in {Reach.USER.scope(route.user, LABARCHIVES) for route in config.routes if not route.skip}
    if what in ("service", "poll"):
        return is_vital(which)
    return what in ("user", "notebook", "tags")


async def daemon_trouble(store: Store, config: Config, *, is_explained: bool) -> Item | None:
    """Whether it has died, is stuck, or lets polls go stale. An outage `is_explained` by an item of its own."""
    if (daemon := await store.saved.get(DAEMON_RECORD)) is None:
        return None
    now, pulse = store.now(), await store.saved.get_or(PULSE, daemon.since)

    def item(cause: str, advice: str, at: float) -> Item:
        return Item(DAEMON, f"{cause} {local_time(at, config.timezone)}", advice, since=at, stops_filing=True)

    if daemon.stopped_at is None and not is_held(config.state_dir):
        return item("the daemon has died; it was last at work on", f"Its log may say why. {_START_IT}", pulse)
    if daemon.stopped_at is None and abs(now - pulse) > PULSE_LOST:
        return item("the daemon is stuck or gone; it was last at work on", "See its log, and restart it.", pulse)
    for name, limit in () if is_explained else daemon.polls.items():
        last = max(await store.saved.get_or(POLLED.of(name), 0), daemon.since)
        if now - last > limit and daemon.stopped_at:
            return item(
                "nothing has been polled or filed since the daemon was stopped on", _START_IT, daemon.stopped_at
            )
        if now - last > limit:
            return item(f"the {name} poll is stale; it has not gone well since", "See the log, and restart.", last)
    return None
