"""Pings the heartbeat while all is well, and tells the webhook when something needs a person."""

import asyncio
from collections import defaultdict, deque

import structlog

from signbridge.config.secret import Secret
from signbridge.config.values import web_url
from signbridge.domain.errors import BridgeError, StateError
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import inert, shorten
from signbridge.monitoring.items import Item
from signbridge.monitoring.report import live_report
from signbridge.monitoring.running import Running
from signbridge.services.clock import monotonic
from signbridge.services.limiter import Limiter
from signbridge.services.messages import Body, Request
from signbridge.services.transport import Transport
from signbridge.store.saved_values import Key

log = structlog.get_logger()

#: An outage heals by itself, so it needs a person only once it has lasted this long.
_PATIENCE = 15 * MINUTE
_PASSING = ("down", "unsteady", "retrying")
_MOST_LINES = 10
#: After this many messages about one kind of thing within `_PATIENCE`, the rest wait, and are summed up.
_MOST_MESSAGES = 5
_TOLD = Key("alerted-items", list[Item])


class Alerts:
    def __init__(self, engine: Running) -> None:
        self._engine = engine
        self._config = engine.resources.config
        self._transport = Transport("alerts", "the alert receiver", Limiter(0, at_once=1), self._config.network)
        #: What the webhook has been told of, and has not yet been told is over.
        self._told: list[Item] | None = None
        self._sent_at: defaultdict[tuple[str, str], deque[float]] = defaultdict(lambda: deque(maxlen=_MOST_MESSAGES))
        self._failing: set[str] = set()

    async def close(self) -> None:
        await self._transport.close()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(min(self._config.schedule.paperless, MINUTE))
            await self.round()

    async def round(self) -> None:
        urls, engine = self._config.alerts, self._engine
        if not urls.heartbeat_url and not urls.webhook_url:
            return
        try:
            report = await live_report(engine, engine.store)
            # A daemon that dies soon after each start must not get a beat in.
            if urls.heartbeat_url and report.is_healthy and engine.has_polled:
                await self._send("heartbeat", urls.heartbeat_url, None)
            if urls.webhook_url:
                await self._tell(urls.webhook_url, report.attention)
        except StateError as error:
            engine.outages.state_failed(error)

    async def _tell(self, url: Secret, attention: list[Item]) -> None:
        store, now = self._engine.store, monotonic()
        told = self._told = await store.saved.get_or(_TOLD, []) if self._told is None else self._told
        ripe = [each for each in attention if each.kind not in _PASSING or store.now() - (each.since or 0) >= _PATIENCE]
        for event, heading, items in (
            ("attention", "signbridge needs attention:", _less(ripe, told)),
            ("cleared", "signbridge: this has cleared:", _less(told, attention)),
        ):
            sent = {each.kind: self._sent_at[event, each.kind] for each in items}
            due = {kind for kind, times in sent.items() if len(times) < _MOST_MESSAGES or now - times[0] >= _PATIENCE}
            items = [each for each in items if each.kind in due]
            shown = [shorten(inert(each.sentence), 500) for each in items[:_MOST_LINES]]
            rest = [f"and {len(items) - len(shown)} more; see `signbridge status`"] if len(items) > len(shown) else []
            body = Body.json({"text": "\n".join([heading, *shown, *rest]), "event": event})
            if items and await self._send("webhook", url, body):
                for kind in due:
                    sent[kind].append(now)
                self._told = [*self._told, *items] if event == "attention" else _less(self._told, items)
                await store.saved.set(_TOLD, self._told)

    async def _send(self, what: str, url: Secret, body: Body | None) -> bool:
        request = Request(web_url(url.reveal()), body)
        try:
            reply = await self._transport.send(lambda: request, f"the {what}", limit=2**20)
            if not 200 <= reply.status < 300:
                raise self._transport.failure(reply, f"the {what}")
        except BridgeError as error:
            if what not in self._failing:
                log.warning("alert.undelivered", cause=error.cause, advice=f"Check alerts.{what}_url.")
            self._failing.add(what)
            return False
        self._failing.discard(what)
        return True


def _less(items: list[Item], others: list[Item]) -> list[Item]:
    """Each document is news of its own. A problem is known by its start, since its wording may change."""
    documents = {(other.kind, each) for other in others for each in other.ids}
    problems = {other.since or other.cause for other in others if not other.ids}
    left = ((item, [each for each in item.ids if (item.kind, each) not in documents]) for item in items)
    return [item.about(ids) for item, ids in left if (ids if item.ids else (item.since or item.cause) not in problems)]
