"""What the stand-ins share: a server, a log of calls, and a script of faults."""

import asyncio
import re
import ssl
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import parse_qsl

from aiohttp import web

from signbridge.sandbox.arrival import lain_unread
from signbridge.sandbox.faults import Fault


@dataclass(slots=True)
class Call:
    name: str
    #: When it arrived, by the event loop's clock.
    began: float
    ended: float | None = None
    #: 0 when no reply was sent.
    status: int = 0


class Answer(Exception):
    """Ends a call early with this reply."""

    def __init__(self, response: web.Response) -> None:
        self.response = response


class StandIn(ABC):
    #: The names of the calls that change something.
    writes: frozenset[str] = frozenset()

    def __init__(self, now: Callable[[], float]) -> None:
        self.url = ""
        self.latency = 0.0
        #: Seconds by which this server's clock is ahead.
        self.skew = 0.0
        self.calls: deque[Call] = deque(maxlen=50_000)
        self.counts: Counter[str] = Counter()
        #: Each breach of the service's rate rules, as this side saw it.
        self.violations: list[str] = []
        self.faults: list[Fault] = []
        #: Asked about each call that no scripted fault claims.
        self.chaos: Callable[[], Fault | None] = lambda: None
        #: Shown each write as it arrives: its name, the request and its body.
        self.on_write: Callable[[str, web.Request, bytes], Fault | None] = lambda *_: None
        self._now = now
        self._runner: web.AppRunner | None = None

    def now(self) -> float:
        return self._now() + self.skew

    @property
    def writes_seen(self) -> int:
        return sum(self.counts[name] for name in self.writes)

    async def start(self, port: int = 0, tls: ssl.SSLContext | None = None) -> None:
        application = web.Application(client_max_size=2**30)
        application.router.add_route("*", "/{path:.*}", self._serve)
        self._runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", port, ssl_context=tls).start()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._runner.addresses[0][1]}"

    async def stop(self) -> None:
        if self._runner:
            await self._runner.cleanup()

    @abstractmethod
    def name_of(self, request: web.Request) -> str:
        """What faults and counts know this call by."""

    @abstractmethod
    def police(self, call: Call, request: web.Request) -> str | None:
        """The rate rule that this call breaks, if any. It is not yet in `calls`."""

    @abstractmethod
    def act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        """Carry the call out at once, and give the honest reply."""

    def involved(self, request: web.Request) -> set[str]:
        """The ids that a fault can be about, as far as this call touches them."""
        return {*request.path.split("/"), *request.query.values()}

    def shown_to_people(self, request: web.Request) -> list[str] | None:
        """The lines of the page that a link of this service opens. None for any other request."""
        return None

    async def _serve(self, request: web.Request) -> web.StreamResponse:
        if lines := self.shown_to_people(request):  # a person in a browser, to whom the API's rules do not apply
            return web.Response(text="\n\n".join(lines) + "\n", headers={"X-Content-Type-Options": "nosniff"})
        loop = asyncio.get_running_loop()
        late = lain_unread(request) if self._now is time.time else 0  # the kernel knows no other clock
        call = Call(self.name_of(request), loop.time() - late)
        breach = self.police(call, request)
        self.calls.append(call)
        self.counts[call.name] += 1
        try:
            body = await request.read()
            if breach:
                self.violations.append(breach)
                response: web.StreamResponse = web.Response(status=429)
            elif fault := self._fault_for(call.name, request, body):
                response = await self._misbehave(fault, call.name, request, body)
            else:
                response = self._act(call.name, request, body)
                await asyncio.sleep(self.latency)
            call.status = response.status if request.transport and not request.transport.is_closing() else 0
            return response
        finally:
            call.ended = loop.time()

    def _act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        try:
            return self.act(name, request, body)
        except Answer as answer:
            return answer.response

    def _fault_for(self, name: str, request: web.Request, body: bytes) -> Fault | None:
        is_write = name in self.writes
        if is_write and (fault := self.on_write(name, request, body)):
            return fault
        for fault in self.faults:
            if (
                fault.times > 0
                and fault.on in ("*", name, "write" if is_write else "*")
                and (fault.about is None or str(fault.about) in self.involved(request))
                and fault.only_if(request)
            ):
                fault.times -= 1
                return fault
        return self.chaos()

    async def _misbehave(self, fault: Fault, name: str, request: web.Request, body: bytes) -> web.StreamResponse:
        if fault.how == "trickle":
            return await _trickle(request, self._act(name, request, body), fault.pace)
        honest = b"<partial"
        if fault.late:
            asyncio.get_running_loop().call_later(fault.late, self._act, name, request, body)
        elif fault.lands or (fault.how == "cut" and name not in self.writes):
            response = self._act(name, request, body)
            honest = response.body if response.status == 200 and isinstance(response.body, bytes) else honest
        await asyncio.sleep(self.latency)
        if fault.how == "hang":
            await asyncio.Future()  # until the client gives up
        if fault.how == "garbage":
            return web.Response(text="<!doctype html><title>Maintenance</title><p>Back soon", content_type="text/html")
        if fault.how in ("drop", "cut") and request.transport:
            if fault.how == "cut":  # with no length, so that only the content can show it
                request.transport.write(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n" + honest[: len(honest) // 2])
            request.transport.close()
        return web.Response(status=fault.status, headers=fault.headers, body=fault.body)


async def _trickle(request: web.Request, honest: web.Response, pace: int) -> web.StreamResponse:
    response = web.StreamResponse(status=honest.status, headers=honest.headers)
    content = honest.body if isinstance(honest.body, bytes) else b""
    with suppress(ConnectionError):
        await response.prepare(request)
        for start in range(0, len(content), pace):
            await response.write(content[start : start + pace])
            await asyncio.sleep(1)
    return response


def form(body: bytes) -> dict[str, str]:
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


def multipart(request: web.Request, body: bytes) -> dict[str, tuple[str, bytes]]:
    """Each part's file name and content, by its name."""
    boundary = request.headers.get("Content-Type", "").partition("boundary=")[2].strip('"').encode()
    parts = {}
    for part in (b"\r\n" + body).split(b"\r\n--" + boundary)[1:-1] if boundary else ():
        head, _, content = part.partition(b"\r\n\r\n")
        said = dict(re.findall(r'(\w+)="([^"]*)"', head.decode(errors="replace")))
        parts[said.get("name", "")] = (said.get("filename", ""), content)
    return parts
