"""Knows which services, and whether the state itself, can be used just now."""

from collections.abc import Iterable
from functools import partial

import structlog

from signbridge.domain.errors import BridgeError, Reach, StateError, StateLost
from signbridge.flows import ANNOTATE, LABARCHIVES, PAPERLESS, Resources
from signbridge.services.clock import monotonic
from signbridge.store.saved_values import Key

log = structlog.get_logger()

_STATE_PAUSE = 10.0
_TRIAL = Key("writable", float)


class Outages:
    def __init__(self, resources: Resources) -> None:
        self.transports = {PAPERLESS: resources.paperless.transport, LABARCHIVES: resources.labarchives.transport}
        if resources.annotate:
            self.transports[ANNOTATE] = resources.annotate.transport
        #: Why the state cannot be written. It is the one problem that cannot be stored.
        self.state_error: StateError | None = None
        self._state_failed_at = 0.0
        self._store = resources.store
        self._now = resources.now
        for name, transport in self.transports.items():
            transport.health.on_change = partial(self.record, name)

    @property
    def state_is_lost(self) -> bool:
        return isinstance(self.state_error, StateLost)

    def allow(self, services: Iterable[str]) -> bool:
        return self.state_error is None and all(self.transports[name].health.up for name in services)

    async def explain(self, error: BridgeError) -> bool:
        """Whether a failure is down to a whole service, and not to what was asked of it."""
        transport = self.transports.get(error.service or "")
        return await transport.health.is_at_fault(error) if transport else error.reach == Reach.SERVICE

    async def record(self, service: str) -> None:
        """Put the health of a service and of its users where `status` can see it."""
        whole = self.transports[service].health
        try:
            for health in (whole, *whole.users.values()):
                if health.error:
                    await self._store.problems.report(health.scope, health.state, health.error)
                else:
                    await self._store.problems.clear(health.scope)
                if health.up:
                    await self._store.jobs.release(health.scope)
        except StateError as error:
            self.state_failed(error)

    def state_failed(self, error: StateError) -> None:
        if self.state_is_lost:
            return
        if self.state_error is None or isinstance(error, StateLost):
            event = "state.lost" if isinstance(error, StateLost) else "state.unwritable"
            log.error(event, cause=error.cause, advice=error.advice)
        self.state_error, self._state_failed_at = error, monotonic()

    async def state_is_usable(self) -> bool:
        """Checks the database's files. After a failure, it also tries a small write every few seconds."""
        self._store.db.check_files()
        if self.state_error and not self.state_is_lost and monotonic() > self._state_failed_at + _STATE_PAUSE:
            await self._store.saved.set(_TRIAL, self._now())
            self.state_error = None
            log.info("state.writable")
        return self.state_error is None

    def probe_now(self) -> None:
        for transport in self.transports.values():
            transport.health.probe_now()

    def stop(self) -> None:
        for transport in self.transports.values():
            transport.health.stop()
