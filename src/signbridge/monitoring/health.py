"""The one definition of health: a signature made now would be filed.

signbridge is unhealthy while any of these has stopped: a service, an account, a user or notebook that a route names,
a poll that filing needs, or the daemon. Trouble with a single document needs attention, but does not affect health.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from signbridge.config.schema import Config
from signbridge.domain.errors import Reach
from signbridge.domain.plan import HOUR, MINUTE
from signbridge.domain.services import LABARCHIVES, PAPERLESS
from signbridge.domain.text import moment
from signbridge.message import joined, msg
from signbridge.monitoring.items import Item
from signbridge.store import Store
from signbridge.store.daemon_record import DAEMON_RECORD, DaemonRecord
from signbridge.store.lock import is_held
from signbridge.store.problems import Problem
from signbridge.store.saved_values import Key

if TYPE_CHECKING:
    from signbridge.flows import Poll

#: When the daemon's workers were last seen running. The daemon renews it every few seconds.
LAST_ALIVE = Key("pulse", float)
STUCK_AFTER = MINUTE
#: When each poll last went well.
POLLED = Key("polled", float)
#: While a backlog takes every LabArchives call, the notebooks are polled only this often.
DURING_BACKLOG = 5 * MINUTE
#: The kind of item that says that the daemon is not at work.
DAEMON = "daemon"
#: The polls that filing needs. Each is stale after three intervals, three timeouts, and this many seconds more.
_VITAL_POLLS = {PAPERLESS: MINUTE, LABARCHIVES: 2 * DURING_BACKLOG, "sweep": HOUR}
_START_IT = msg("Start it with `systemctl start signbridge` or `signbridge run`. A `signbridge sync` also clears this.")
READ_LOG_AND_RESTART = msg("See the log, and restart signbridge.")


def is_vital(poll: str) -> bool:
    """Each of several accounts has polls of its own, as `paperless:NAME`."""
    return poll.partition(":")[0] in _VITAL_POLLS


async def record_daemon_start(store: Store, config: Config, polls: Mapping[str, "Poll"]) -> None:
    """No poll counts as stale until its time limit has passed from now."""
    limits = {
        name: 3 * (poll.every + config.network.timeout) + _VITAL_POLLS[name.partition(":")[0]]
        for name, poll in polls.items()
        if is_vital(name)
    }
    await store.saved.set(DAEMON_RECORD, DaemonRecord(store.now(), limits))


async def record_daemon_stop(store: Store) -> None:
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
    """Whether the daemon has died, is stuck, or has stale polls.

    `is_explained` means that another item already says why filing has stopped, so stale polls are not reported.
    """
    if (daemon := await store.saved.get(DAEMON_RECORD)) is None:
        return None
    now, last_alive = store.now(), await store.saved.get_or(LAST_ALIVE, daemon.since)

    def time(at: float) -> datetime:
        return moment(at, config.timezone)

    def item(cause: str, advice: str, since: float) -> Item:
        return Item(DAEMON, cause, advice, since=since, stops_filing=True)

    if daemon.stopped_at is None and not is_held(config.state_dir):
        cause = msg("the daemon has died; it was last at work on {time}", time=time(last_alive))
        return item(cause, joined(" ", [msg("Its log may say why."), _START_IT]), last_alive)
    if daemon.stopped_at is None and abs(now - last_alive) > STUCK_AFTER:
        cause = msg("the daemon is stuck or gone; it was last at work on {time}", time=time(last_alive))
        return item(cause, READ_LOG_AND_RESTART, last_alive)
    for name, limit in () if is_explained else daemon.polls.items():
        last = max(await store.saved.get_or(POLLED.of(name), 0), daemon.since)
        if now - last > limit and (stopped := daemon.stopped_at):
            cause = msg("nothing has been polled or filed since the daemon was stopped on {time}", time=time(stopped))
            return item(cause, _START_IT, stopped)
        if now - last > limit:
            cause = msg("the {poll} poll is stale; it has not succeeded since {time}", poll=name, time=time(last))
            return item(cause, READ_LOG_AND_RESTART, last)
    return None
