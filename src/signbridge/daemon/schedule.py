"""Fires the polls on time."""

import asyncio
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from signbridge.daemon.engine import Engine
from signbridge.domain.plan import MINUTE, Priority
from signbridge.domain.services import LABARCHIVES
from signbridge.monitoring.health import DURING_BACKLOG
from signbridge.services.clock import monotonic

#: LabArchives' search has no paging, and is first asked for 5,000 entries. If more than that have changed since the
#: last search, every page of the notebook has to be read. Our own writes must never cause that.
_WRITES_BETWEEN_SEARCHES = 2500


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler's own interval lists every missed run, which takes all memory after a leap of years."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return previous + self._interval if previous and previous + self._interval > now else now + self._interval


class Schedule:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._polls = engine.flows.polls
        self._running: dict[str, asyncio.Task[None]] = {}
        self._began: dict[str, float] = {}
        self._writes_at_last_search = 0
        defaults = {"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults=defaults)

    def start(self) -> None:
        now = datetime.now(UTC)
        for name, poll in self._polls.items():
            self._scheduler.add_job(self._fire, _Every(poll.every), [name], id=name, next_run_time=now)
        self._scheduler.start()

    def restart(self) -> None:
        """The scheduler plans by the wall clock, so it must plan again when that is set."""
        for name in self._polls:
            self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))

    def search_after_many_writes(self) -> None:
        if self._engine.resources.writer.count - self._writes_at_last_search >= _WRITES_BETWEEN_SEARCHES:
            self._start(LABARCHIVES)

    async def stop(self) -> None:
        self._scheduler.pause()
        for task in (tasks := list(self._running.values())):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._scheduler.shutdown(wait=False)

    async def _fire(self, name: str) -> None:
        if self._engine.workers.backlog and name in self._began:
            if self._polls[name].priority >= Priority.REVIEW:
                return
            went_well = self._engine.polling.outcomes.get(name)
            if name == LABARCHIVES and went_well and monotonic() - self._began[name] < DURING_BACKLOG:
                return
        self._start(name)

    def _start(self, name: str) -> None:
        """Starts a task of our own, because APScheduler cannot wait for its tasks when it stops."""
        if name in self._running and not self._running[name].done():
            return
        if name == LABARCHIVES:
            self._writes_at_last_search = self._engine.resources.writer.count
        self._began[name] = monotonic()
        self._running[name] = asyncio.create_task(self._poll(name))

    async def _poll(self, name: str) -> None:
        await self._engine.polling.run(name)
        if not self._engine.polling.outcomes[name] and self._polls[name].every > MINUTE:
            self._scheduler.modify_job(name, next_run_time=datetime.now(UTC) + timedelta(minutes=1))
