"""Decides what each alert address has yet to be told, and pings the heartbeat while all is well."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable

import structlog

from signbridge.config.schema import HEARTBEAT, WEBHOOK
from signbridge.domain.errors import BridgeError, StateError
from signbridge.domain.plan import MINUTE
from signbridge.message import msg
from signbridge.monitoring.alerts.receivers import Receiver, Webhook, receivers_of
from signbridge.monitoring.alerts.wording import ATTENTION, CLEARED, alert_about
from signbridge.monitoring.items import Item
from signbridge.monitoring.report import live_report
from signbridge.monitoring.running import Running
from signbridge.services.backoff import Backoff
from signbridge.services.clock import monotonic
from signbridge.store.notices import Notice
from signbridge.store.saved_values import Key

log = structlog.get_logger()

#: The kind of problem that says that an address cannot be reached. Its key is "alert:" and the address's config key.
UNDELIVERED = "alert"
#: These kinds of trouble often end by themselves, so they are reported only once they have lasted `_QUIET_TIME`.
_TEMPORARY = ("down", "unsteady", "retrying")
_QUIET_TIME = 15 * MINUTE
#: After this many messages about one kind of trouble within `_QUIET_TIME`, the rest wait and go out together.
_MOST_MESSAGES = 5
_REPORTED = Key("alerted-items", list[Item])


class Alerts:
    """Each address is served by a task of its own, so that one that hangs holds up no other."""

    def __init__(self, engine: Running) -> None:
        self._engine = engine
        self._config = config = engine.resources.config
        url = config.alerts.heartbeat_url
        self._heartbeat = Webhook(HEARTBEAT, url, config.network) if url else None
        self._addresses = [_Address(engine, receiver) for receiver in receivers_of(config)]

    async def close(self) -> None:
        for receiver in filter(None, (self._heartbeat, *(each.receiver for each in self._addresses))):
            await receiver.close()

    async def run(self) -> None:
        async def repeat(step: Callable[[], Awaitable[None]]) -> None:
            while True:
                await asyncio.sleep(min(self._config.schedule.paperless, MINUTE))
                await self._unless_state_fails(step)

        await self._unless_state_fails(self._start)
        async with asyncio.TaskGroup() as group:
            for step in (self._beat, *(each.send_changes for each in self._addresses)):
                group.create_task(repeat(step))

    async def send_now(self) -> None:
        await asyncio.gather(*(self._unless_state_fails(each.send_changes) for each in self._addresses))

    async def _unless_state_fails(self, step: Callable[[], Awaitable[None]]) -> None:
        try:
            await step()
        except StateError as error:
            self._engine.outages.state_failed(error)

    async def _start(self) -> None:
        await self._engine.store.notices.clear(HEARTBEAT)
        for address in self._addresses:
            await address.check()

    async def _beat(self) -> None:
        """A daemon that dies soon after each start must not look alive, so the first ping waits for the first polls."""
        engine = self._engine
        if self._heartbeat and engine.has_polled and (await live_report(engine, engine.store)).is_healthy:
            try:
                await self._heartbeat.send(None)
            except BridgeError as error:
                cause = msg("the heartbeat cannot be sent: {cause}", cause=error.cause)
                notice = Notice(UNDELIVERED, cause, msg("Check {key} in the config.", key=HEARTBEAT))
                await engine.store.notices.post(HEARTBEAT, "alert.undelivered", notice)
            else:
                await engine.store.notices.clear(HEARTBEAT)


class _Address:
    def __init__(self, engine: Running, receiver: Receiver) -> None:
        self.receiver = receiver
        self._engine, self._store = engine, engine.store
        self._problem = f"{UNDELIVERED}:{receiver.key}"
        self._key = _REPORTED if receiver.key == WEBHOOK else _REPORTED.of(receiver.key)
        #: What this address has been told of, and has not yet been told is over. It is also kept here, because a
        #: full disk is one of the things to tell.
        self._reported: list[Item] | None = None
        self._sent_at: defaultdict[tuple[str, str], deque[float]] = defaultdict(lambda: deque(maxlen=_MOST_MESSAGES))
        self._backoff = Backoff()

    async def check(self) -> None:
        try:
            await self.receiver.check_address()
        except BridgeError as error:
            await self._failed(error)

    async def send_changes(self) -> None:
        if self._backoff.left(self):
            return
        attention = (await live_report(self._engine, self._store)).attention
        if self._reported is None:
            self._reported = await self._store.saved.get_or(self._key, [])
        causes = [each.cause for each in await self._store.problems.all() if each.key == self._problem]
        own = [item for item in attention if item.cause in causes]
        lasting = [item for item in attention if item not in own and not self._may_end_by_itself(item)]
        changes = {ATTENTION: _without(lasting, self._reported), CLEARED: _without(self._reported, attention)}
        for event, items in changes.items():
            if (items := [item for item in items if not self._is_flooded(event, item.kind)]) and await self._send(
                event, items
            ):
                for kind in {item.kind for item in items}:
                    self._sent_at[event, kind].append(monotonic())
                self._reported = [*self._reported, *items] if event == ATTENTION else _without(self._reported, items)
                await self._store.saved.set(self._key, self._reported)
                await self._delivered()
        # What could not be delivered may be over by now. Only a message that arrives shows that the address works.
        if own and not any(changes.values()) and await self._send(CLEARED, own):
            await self._delivered()

    def _may_end_by_itself(self, item: Item) -> bool:
        return item.kind in _TEMPORARY and self._store.now() - (item.since or 0) < _QUIET_TIME

    def _is_flooded(self, event: str, kind: str) -> bool:
        times = self._sent_at[event, kind]
        return len(times) == _MOST_MESSAGES and monotonic() - times[0] < _QUIET_TIME

    async def _send(self, event: str, items: list[Item]) -> bool:
        try:
            await self.receiver.send(alert_about(event, items, self._engine.resources.config.language))
        except BridgeError as error:
            await self._failed(error)
            return False
        return True

    async def _failed(self, error: BridgeError) -> None:
        self._backoff.failed(self)
        cause = msg("alerts to {key} cannot be delivered: {cause}", key=self.receiver.key, cause=error.cause)
        advice = msg("Check that address, and test it with `signbridge check --alerts`. signbridge keeps trying.")
        if await self._store.problems.report(self._problem, UNDELIVERED, BridgeError(cause, advice)):
            log.warning("alert.undelivered", cause=cause, advice=advice)

    async def _delivered(self) -> None:
        self._backoff.recovered(self)
        if await self._store.problems.clear(self._problem):
            log.info("alert.delivered", address=self.receiver.key)


def _without(items: list[Item], others: list[Item]) -> list[Item]:
    """Documents are compared one by one. Other problems are compared by their start, since their wording may change."""
    documents = {(other.kind, each) for other in others for each in other.ids}
    problems = {other.since or other.cause for other in others if not other.ids}
    left = ((item, [each for each in item.ids if (item.kind, each) not in documents]) for item in items)
    return [item.about(ids) for item, ids in left if (ids if item.ids else (item.since or item.cause) not in problems)]
