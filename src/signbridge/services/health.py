"""Whether a service, or one user of it, is usable. If not, requests are refused here and only a probe goes out."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from contextvars import ContextVar
from itertools import chain, repeat
from typing import TypeVar

import structlog

from signbridge.domain.errors import BadCredentials, BridgeError, Passing, Paused, Reach, Refused
from signbridge.domain.plan import MINUTE, Priority
from signbridge.message import msg
from signbridge.services.limiter import Limiter
from signbridge.services.urgency import urgency

T = TypeVar("T")
log = structlog.get_logger()

UP, DOWN, REFUSED = "up", "down", "refused"
#: Seconds before each probe of a service that is down. Most outages are short, so the first come quickly.
_PROBES = (2.0, 3.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 5 * MINUTE)
_CREDENTIALS_PAUSE = 30 * MINUTE
#: A Retry-After beyond this is an outage, not a request to slow down.
_LONG_RETRY_AFTER = 30.0

_probing: ContextVar["Health | None"] = ContextVar("probing", default=None)


async def _nothing() -> None:
    pass


class Health:
    def __init__(self, service: str, title: str, limiter: Limiter | None, user: str | None = None) -> None:
        self.service = service
        self.state = UP
        self.error: BridgeError | None = None
        #: A cheap read that proves both the service and our credentials.
        self.probe: Callable[[], Awaitable[object]] = _nothing
        self.on_change: Callable[[], Awaitable[None]] = _nothing
        #: The users or accounts that can be paused while the service goes on, by their names in the config.
        self.users: dict[str, Health] = {}
        self._reach, self._whom = (Reach.SERVICE, "") if user is None else (Reach.USER, user)
        self._title = title
        self._limiter = limiter
        self._stopping = False
        self._probe_wanted = asyncio.Event()
        self._examination: asyncio.Task[None] | None = None
        self._probing_task: asyncio.Task[None] | None = None

    @property
    def up(self) -> bool:
        return self.state == UP

    @property
    def is_probing(self) -> bool:
        """Whether the current task is probing this service or user."""
        return _probing.get() is self

    @property
    def scope(self) -> str:
        return self._reach.scope(self._whom, self.service)

    def add_user(self, name: str, title: str, probe: Callable[[], Awaitable[object]]) -> "Health":
        """A user or an account with credentials of its own. Pass the result to `Transport.send` with its requests."""
        self.users[name] = user = Health(self.service, title, None, name)
        user.probe, user.on_change = probe, lambda: self.on_change()
        return user

    def admit(self) -> None:
        if self._stopping or not (self.up or self.is_probing):
            raise self._paused()

    async def is_at_fault(self, error: BridgeError) -> bool:
        """Whether the whole service has failed. If that is unclear, a probe decides, and `error.reach` is corrected."""
        if error.reach == Reach.ITEM and isinstance(error, Passing) and error.service == self.service:
            if self.up and not self._stopping:
                if self._examination is None or self._examination.done():
                    self._examination = asyncio.create_task(self._examine(error))
                await asyncio.wait([self._examination])
            if not self.up or self._stopping:
                error.reaching(Reach.SERVICE)
        return error.reach == Reach.SERVICE

    def lock_out(self, error: BadCredentials, second_try: float | None = None) -> BadCredentials:
        """Pause for refused credentials. `second_try` allows one early attempt, after that many seconds."""
        error.reaching(self._reach, self._whom).service = self.service
        if self.state != REFUSED:
            log.error("service.credentials_refused", **self._names, cause=error.cause, advice=error.advice)
            self._pause(REFUSED, error, second_try or _CREDENTIALS_PAUSE)
        return error

    def probe_now(self) -> None:
        """Something has changed on our side, such as the clock, so the next probe need not wait."""
        self._probe_wanted.set()
        for user in self.users.values():
            user.probe_now()

    def stop(self) -> None:
        """Send nothing more. Requests in flight may finish."""
        self._stopping = True
        self._fail_waiting_requests()
        for task in (self._examination, self._probing_task):
            if task:
                task.cancel()
        for user in self.users.values():
            user.stop()

    async def close(self) -> None:
        self.stop()
        await asyncio.gather(*filter(None, (self._examination, self._probing_task)), return_exceptions=True)
        for user in self.users.values():
            await user.close()

    @property
    def _names(self) -> dict[str, str]:
        noun = "account" if self.service == "paperless" else "user"
        return {"service": self.service, **({noun: self._whom} if self._reach == Reach.USER else {})}

    def _paused(self) -> Paused:
        if self.error is None:
            return Paused(msg("{service} is paused: signbridge is stopping", service=self._title), service=self.service)
        paused = Paused(
            msg("{service} is paused: {cause}", service=self._title, cause=self.error.cause),
            self.error.advice,
            service=self.service,
        )
        return paused.reaching(self._reach, self._whom)

    def _fail_waiting_requests(self) -> None:
        if self._limiter:  # a user has no limiter, since other users' requests wait in the same one
            self._limiter.fail_waiting(self._paused)

    async def _examine(self, error: Passing) -> None:
        latest: BridgeError | None = error
        for pause in (1, 2):
            if _retry_after(latest) > _LONG_RETRY_AFTER:
                break
            await asyncio.sleep(pause)
            if not self.up or (latest := await self._try_probe()) is None:
                return
        if self.up and latest:
            advice = msg("Work resumes by itself. If this lasts, check the network and run `signbridge check`.")
            log.warning("service.down", service=self.service, cause=latest.cause, advice=advice)
            self._pause(DOWN, Passing(latest.cause, advice).reaching(Reach.SERVICE), _retry_after(latest))

    def _pause(self, state: str, error: BridgeError, least_wait: float) -> None:
        self.state, self.error = state, error
        self._fail_waiting_requests()
        if not self._stopping and (self._probing_task is None or self._probing_task.done()):
            self._probing_task = asyncio.create_task(self._probe_until_up(least_wait))

    async def _probe_until_up(self, least_wait: float) -> None:
        loop = asyncio.get_running_loop()
        while not self.up:  # it may go down again while its return is being recorded
            began = loop.time()
            for wait in chain(_PROBES, repeat(_PROBES[-1])):
                self._probe_wanted.clear()
                await self.on_change()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._probe_wanted.wait(), max(wait, least_wait))
                if (error := await self._try_probe()) is None:
                    break
                least_wait = max(_CREDENTIALS_PAUSE if self.state == REFUSED else 0, _retry_after(error))
            self.state, self.error, least_wait = UP, None, 0
            log.info("service.up", **self._names, after_seconds=round(loop.time() - began))
            await self.on_change()

    async def _try_probe(self) -> BridgeError | None:
        _probing.set(self)
        try:
            with urgency(Priority.FRESH):
                await self.probe()
        except Refused as error:  # a probe names no document, so it is the account that is refused
            return self.lock_out(BadCredentials(error.cause, msg("Run `signbridge check` to find the cause.")))
        except BridgeError as error:
            # If the service refuses only one user, the service itself is up.
            return None if isinstance(error, BadCredentials) and error.reach < self._reach else error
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
