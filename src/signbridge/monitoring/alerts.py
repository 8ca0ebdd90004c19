"""Pings the heartbeat while all is well, and tells the webhook when something needs a person."""

import asyncio
from dataclasses import replace

import structlog

from signbridge.config.secret import Secret
from signbridge.config.values import web_url
from signbridge.domain.errors import BridgeError, StateError
from signbridge.domain.notebook import FINDINGS, Verdict
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import digest, inert, shorten
from signbridge.monitoring.report import Item, read_report
from signbridge.monitoring.running import Running
from signbridge.services.limiter import Limiter
from signbridge.services.messages import Body, Request
from signbridge.services.transport import Transport
from signbridge.store.saved_values import Key

log = structlog.get_logger()

#: An outage heals by itself, so it needs a person only once it has lasted this long.
_PATIENCE = 15 * MINUTE
_MOST_LINES = 10
_TOLD = Key("alerted", dict[str, str])


class Alerts:
    def __init__(self, engine: Running) -> None:
        self._engine = engine
        self._config = engine.resources.config
        self._transport = Transport("alerts", "the alert receiver", Limiter(0, at_once=1), self._config.network)
        #: What the webhook has been told of, and has not yet been told is over.
        self._told: dict[str, str] | None = None
        self._failing: set[str] = set()

    async def close(self) -> None:
        await self._transport.close()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(min(self._config.schedule.paperless, MINUTE))
            await self.round()

    async def round(self) -> None:
        urls = self._config.alerts
        if urls.heartbeat_url and self._engine.is_syncing:
            await self._send("heartbeat", urls.heartbeat_url, None)
        if urls.webhook_url:
            try:
                await self._tell(urls.webhook_url)
            except StateError as error:
                self._engine.outages.state_failed(error)

    async def _tell(self, url: Secret) -> None:
        store, current = self._engine.store, await self._current()
        if self._told is None:
            self._told = await store.saved.get_or(_TOLD, {})
        told = self._told
        for event, heading, lines in (
            ("attention", "signbridge needs attention:", {k: v for k, v in current.items() if k not in told}),
            ("cleared", "signbridge: this has cleared:", {k: v for k, v in told.items() if k not in current}),
        ):
            shown = list(lines.values())[:_MOST_LINES]
            rest = [f"and {len(lines) - len(shown)} more; see `signbridge status`"] if len(lines) > len(shown) else []
            body = Body.json({"text": "\n".join([heading, *shown, *rest]), "event": event})
            if lines and await self._send("webhook", url, body):
                kept = {key: line for key, line in told.items() if key not in lines}
                self._told = told = kept | lines if event == "attention" else kept
                await store.saved.set(_TOLD, told)

    async def _current(self) -> dict[str, str]:
        engine = self._engine
        items = (await read_report(engine.store, self._config)).attention
        if error := engine.outages.state_error:
            items.append(Item("state", error.cause, error.advice))
        found = {}
        for item in items:
            if item.kind in ("down", "unsteady") and engine.resources.now() - (item.since or 0) < _PATIENCE:
                continue
            if item.kind in FINDINGS:  # each damaged filing is news of its own
                for doc_id in item.ids:
                    one = replace(item, ids=[doc_id], advice=FINDINGS[Verdict(item.kind)][1].format(id=doc_id))
                    found[digest(item.kind, doc_id)] = one.sentence
            else:  # a problem keeps its start, though its wording may change
                found[digest(item.since or item.cause)] = shorten(inert(item.sentence), 500)
        return found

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
