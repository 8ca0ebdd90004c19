"""Whether a service is usable. While it is not, its requests are refused here and only a probe goes out."""

import asyncio
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from typing import TypeVar

import structlog

from signbridge.domain.errors import BadCredentials, BridgeError, Passing, Paused, Refused
from signbridge.domain.plan import MINUTE
from signbridge.services.limiter import Limiter

T = TypeVar("T")
log = structlog.get_logger()

UP, DOWN, REFUSED = "up", "down", "refused"
_FIRST_PROBE, _LONGEST_PROBE = 5.0, 5 * MINUTE
_CREDENTIALS_PAUSE = 30 * MINUTE
#: A Retry-After beyond this is an outage, not a request to slow down.
_LONG_RETRY_AFTER = 30.0

_probing: ContextVar["Health | None"] = ContextVar("probing", default=None)


async def _nothing() -> None:
    pass


class Health:
    def __init__(self, service: str, title: str, limiter: Limiter) -> None:
        self.service = service
        self.state = UP
        self.error: BridgeError | None = None
        #: A cheap read that proves both the service and our credentials.
        self.probe: Callable[[], Awaitable[object]] = _nothing
        self.on_change: Callable[[], Awaitable[None]] = _nothing
        self._title = title
        self._limiter = limiter
        self._stopping = False
        self._examination: asyncio.Task[None] | None = None
        self._probing_task: asyncio.Task[None] | None = None

    @property
    def up(self) -> bool:
        return self.state == UP

    def admit(self) -> None:
        if self._stopping or not (self.up or _probing.get() is self):
            raise self._paused()

    async def is_at_fault(self, error: Passing) -> bool:
        """Tell an outage from trouble with one request, so that one bad item cannot pause the rest."""
        if self.up and not self._stopping:
            if self._examination is None or self._examination.done():
                self._examination = asyncio.create_task(self._examine(error))
            await asyncio.wait([self._examination])
        return not self.up or self._stopping

    def lock_out(self, error: BadCredentials, second_try: float | None = None) -> BadCredentials:
        """Pause for refused credentials. `second_try` allows one early attempt, after that many seconds."""
        error.service = self.service
        if self.state != REFUSED:
            log.error("service.credentials_refused", service=self.service, cause=error.cause, advice=error.advice)
            self._pause(REFUSED, error, second_try or _CREDENTIALS_PAUSE)
        return error

    def stop(self) -> None:
        """Send nothing more. Requests in flight may finish."""
        self._stopping = True
        self._limiter.turn_away(self._paused)
        for task in (self._examination, self._probing_task):
            if task:
                task.cancel()

    async def close(self) -> None:
        self.stop()
        await asyncio.gather(*filter(None, (self._examination, self._probing_task)), return_exceptions=True)

    def _paused(self) -> Paused:
        cause = self.error.cause if self.error else "signbridge is stopping"
        return Paused(
            f"{self._title} is paused: {cause}", self.error.advice if self.error else None, service=self.service
        )

    async def _examine(self, error: Passing) -> None:
        latest: BridgeError | None = error
        for pause in (1, 2):
            if _retry_after(latest) > _LONG_RETRY_AFTER:
                break
            await asyncio.sleep(pause)
            if not self.up or (latest := await self._try_probe()) is None:
                return
        if self.up and latest:
            advice = "Work resumes by itself. If this lasts, check the network and run `signbridge check`."
            log.warning("service.down", service=self.service, cause=latest.cause, advice=advice)
            self._pause(DOWN, Passing(latest.cause, advice), max(_FIRST_PROBE, _retry_after(latest)))

    def _pause(self, state: str, error: BridgeError, first_wait: float) -> None:
        self.state, self.error = state, error
        self._limiter.turn_away(self._paused)
        if not self._stopping and (self._probing_task is None or self._probing_task.done()):
            self._probing_task = asyncio.create_task(self._await_return(first_wait))

    async def _await_return(self, wait: float) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time()
        while not self.up:
            await self.on_change()
            await asyncio.sleep(wait)
            if error := await self._try_probe():
                backoff = _CREDENTIALS_PAUSE if self.state == REFUSED else min(wait * 2, _LONGEST_PROBE)
                wait = max(backoff, _retry_after(error))
                continue
            self.state, self.error = UP, None
            log.info("service.up", service=self.service, after_seconds=round(loop.time() - began))
            await self.on_change()
            wait = _FIRST_PROBE  # in case it went down again while that was being recorded

    async def _try_probe(self) -> BridgeError | None:
        _probing.set(self)
        try:
            await self.probe()
        except Refused as error:  # the probe is about no item, so this is about the account
            return self.lock_out(BadCredentials(error.cause, "Run `signbridge check` to find the cause."))
        except BridgeError as error:
            return error
        return None


def _retry_after(error: BridgeError | None) -> float:
    return error.retry_after if isinstance(error, Passing) else 0


async def patiently(read: Callable[[], Awaitable[T]]) -> T:
    """Retry one read of a long series, so that a single fault does not send the series back to its start."""
    for pause in (1, 2):
        try:
            return await read()
        except Passing as error:
            if isinstance(error, Paused) or error.retry_after > _LONG_RETRY_AFTER:
                raise
        await asyncio.sleep(pause)
    return await read()
