"""Runs one poll, and keeps the record of how it went."""

from collections.abc import Mapping

import structlog

from signbridge.domain.errors import BridgeError, Passing, Reach, StateError
from signbridge.flows import Poll, Resources
from signbridge.monitoring.health import POLLED
from signbridge.monitoring.logs import unexpected
from signbridge.monitoring.outages import Outages
from signbridge.services.urgency import urgency

log = structlog.get_logger()


class Polling:
    def __init__(self, resources: Resources, polls: Mapping[str, Poll], outages: Outages) -> None:
        self.polls = polls
        #: Whether each poll's last run, in this process, went well.
        self.outcomes: dict[str, bool] = {}
        #: The polls that have succeeded at least once in this process.
        self.succeeded: set[str] = set()
        self._store = resources.store
        self._now = resources.now
        self._outages = outages

    async def run(self, name: str) -> BridgeError | None:
        """Returns the poll's error, unless the cause is an outage of a service or a user, which is reported apart."""
        failure, done = None, False
        try:
            if self._outages.allow(self.polls[name].needs):
                failure = await self._attempt(name)
                if done := failure is None:
                    await self._succeeded(name)
                elif await self._outages.explain(failure) or failure.reach == Reach.USER:
                    failure = None
                else:
                    await self._failed(name, failure)
        except StateError as error:
            self._outages.state_failed(error)
        self.outcomes[name] = done
        return failure

    async def _attempt(self, name: str) -> BridgeError | None:
        try:
            with urgency(self.polls[name].priority):
                await self.polls[name].run()
        except StateError:
            raise
        except Exception as error:
            return error if isinstance(error, BridgeError) else unexpected(error)
        return None

    async def _succeeded(self, name: str) -> None:
        log.debug("poll.done", poll=name)
        self.succeeded.add(name)
        async with self._store.transaction():
            await self._store.saved.set(POLLED.of(name), self._now())
            if await self._store.problems.clear(f"poll:{name}"):
                log.info("poll.recovered", poll=name)
            for service in self.polls[name].needs:  # an earlier process may have left it marked as down
                await self._outages.record(service)

    async def _failed(self, name: str, error: BridgeError) -> None:
        is_passing = isinstance(error, Passing)
        if await self._store.problems.report(f"poll:{name}", "unsteady" if is_passing else "poll", error):
            say = log.warning if is_passing else log.error
            say("poll.failed", poll=name, cause=error.cause, advice=error.advice)
