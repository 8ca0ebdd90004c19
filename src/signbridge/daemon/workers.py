"""Runs the queued jobs, and decides what each failure means for its job."""

import asyncio
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress

from signbridge.domain.errors import BridgeError, HeldBack, Passing, Postponed, Reach, Refused, StateError
from signbridge.domain.plan import DAY, MAX_ATTEMPTS, Job, Kind, Priority, backoff
from signbridge.flows import JobHandler, Resources
from signbridge.message import plural
from signbridge.monitoring.logs import unexpected
from signbridge.monitoring.outages import Outages
from signbridge.services.clock import monotonic
from signbridge.services.urgency import urgency
from signbridge.store.jobs import Trouble

_TICK = 1.0  # also how soon a job queued by another process is noticed
_GRACE = 8.0  # Docker kills after ten seconds
_STUCK = 30.0
#: `sync` retries a job this many times, and then leaves it for the next run.
_RETRIES_IN_SYNC = 3
#: A refusal that may hide a write that landed, such as LabArchives' 4999, is parked only after this many attempts.
_ATTEMPTS_IF_UNSURE = 4

Name = tuple[str, str]


class Workers:
    def __init__(self, resources: Resources, handlers: Mapping[str, JobHandler], outages: Outages) -> None:
        self.handlers = dict(handlers)
        #: Whether documents are waiting to be filed. Reviews and read-backs then wait.
        self.backlog = False
        self.finished = 0
        self._last_loop = monotonic()
        self._store = resources.store
        self._outages = outages
        self._longest_wait = resources.config.network.timeout + 10
        self._running: dict[Name, asyncio.Task[None]] = {}
        self._retries: dict[Name, float] = {}
        self._failures: Counter[Name] = Counter()
        self._stopping = False
        self._wake = asyncio.Event()
        self._store.jobs.on_added = self._wake.set

    @property
    def are_alive(self) -> bool:
        """The loop in `run` repeats every second, unless the database or the event loop is stuck."""
        return monotonic() - self._last_loop < _STUCK

    async def run(self, may_end: Callable[[], bool] = lambda: False) -> None:
        """Work until stopped or, once `may_end` says so, until nothing more can be done now."""
        self._failures.clear()
        while not self._stopping and not self._outages.state_is_lost:
            self._wake.clear()
            self._last_loop, was_quiet = monotonic(), may_end() and not self._running
            try:
                if await self._outages.state_is_usable():
                    await self._dispatch()
            except StateError as error:
                self._outages.state_failed(error)
            if was_quiet and not self._running and not self._retry_is_near():
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK):
                    await self._wake.wait()

    def wake(self) -> None:
        self._wake.set()

    async def stop(self, grace: float = _GRACE) -> None:
        """Give running jobs a moment to finish. Whatever is cut off stays in the queue."""
        self._stopping = True
        self._wake.set()
        if tasks := list(self._running.values()):
            await asyncio.wait(tasks, timeout=grace)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _dispatch(self) -> None:
        handlers = {kind: handler for kind, handler in self.handlers.items() if self._outages.allow(handler.needs)}
        busy = set(self._running)  # taken first, since a job that ends during the query may still be in its result
        ready = await self._store.jobs.ready({kind: handler.at_once + 2 for kind, handler in handlers.items()})
        self.backlog = any(job.kind == Kind.FILE or job.priority == Priority.SURVEY for job in ready)
        taken = Counter(kind for kind, _ in self._running)
        for job in ready:
            name, handler = (job.kind, job.key), handlers[job.kind]
            room = handler.at_once + (job.priority == Priority.FRESH)  # a fresh signature waits for no slot
            waits = self.backlog and job.priority >= Priority.REVIEW
            if name not in busy and taken[job.kind] < room and not waits and not self._stopping:
                taken[job.kind] += 1
                self._retries.pop(name, None)
                self._running[name] = asyncio.create_task(self._work(job, handler))

    async def _work(self, job: Job, handler: JobHandler) -> None:
        try:
            try:
                with urgency(job.priority):
                    await handler.handle(job)
            except StateError:
                raise
            except Exception as error:
                await self._record_failure(job, handler, error if isinstance(error, BridgeError) else unexpected(error))
            else:
                await self._store.jobs.finish(job)
                self._failures.pop((job.kind, job.key), None)
                self.finished += 1
        except StateError as error:
            self._outages.state_failed(error)
        finally:
            del self._running[job.kind, job.key]
            self._wake.set()

    async def _record_failure(self, job: Job, handler: JobHandler, error: BridgeError) -> None:
        if await self._outages.explain(error) and (self._stopping or error.service in (None, *handler.needs)):
            return  # the job is not at fault, and runs again when the service is back
        attempts, wait = job.attempts + 1, 0.0
        if error.reach >= Reach.USER:  # the job is released when the user or the service works again
            trouble, attempts, wait = Trouble.POSTPONED, job.attempts, DAY
        elif isinstance(error, Postponed):
            trouble = Trouble.HELD if isinstance(error, HeldBack) else Trouble.POSTPONED
            attempts, wait = job.attempts, error.wait
            if error.reach == Reach.NOTEBOOK:
                self._expect_retry((job.kind, job.key), wait)
        elif isinstance(error, Refused) and not (error.unsure and attempts < _ATTEMPTS_IF_UNSURE):
            trouble = Trouble.PARKED
        elif attempts >= MAX_ATTEMPTS:
            trouble, error = (
                Trouble.PARKED,
                Refused(plural("{cause} ({count} attempt)", "{cause} ({count} attempts)", attempts, cause=error.cause)),
            )
        else:
            trouble, wait = Trouble.RETRYING, backoff(attempts)
            if isinstance(error, Passing):
                wait = max(wait, error.wait, error.retry_after)
            elif isinstance(error, Refused):
                error.advice = Passing.advice
            self._expect_retry((job.kind, job.key), wait)
        about = {"entry_id": job.key.partition(" ")[0]} if job.kind == Kind.SEND or job.about is None else {}
        async with self._store.transaction():
            if await self._store.jobs.set_back(job, trouble, error, wait, attempts, error.suspect(job.kind)):
                level = "error" if trouble == Trouble.PARKED else "warning"
                await self._store.journal.record(
                    f"job.{trouble}",
                    job.about,
                    level=level,
                    job=job.kind,
                    **about,
                    cause=error.cause,
                    advice=error.advice,
                )

    def _expect_retry(self, name: Name, wait: float) -> None:
        self._failures[name] += 1
        if self._failures[name] <= _RETRIES_IN_SYNC and wait <= self._longest_wait:
            self._retries[name] = monotonic() + wait

    def _retry_is_near(self) -> bool:
        return any(
            due + 2 * _TICK > monotonic() and kind in self.handlers and self._outages.allow(self.handlers[kind].needs)
            for (kind, _), due in self._retries.items()
        )
