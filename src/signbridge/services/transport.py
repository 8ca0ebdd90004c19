"""The one way out to the network: pacing, time-outs, size caps, redirects, and errors free of secrets."""

import asyncio
import ssl
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AsyncExitStack, contextmanager
from email.utils import parsedate_to_datetime
from types import SimpleNamespace
from urllib.parse import unquote

import aiohttp
import structlog
from yarl import URL

from signbridge import __version__
from signbridge.config.files import certificates
from signbridge.config.no_proxy import goes_direct
from signbridge.config.schema import NetworkConfig
from signbridge.config.values import is_loopback
from signbridge.domain.errors import BridgeError, Gone, Oversized, Passing, Refused, TooLarge, Unreadable
from signbridge.domain.plan import DAY
from signbridge.domain.secrets import holds_secret
from signbridge.message import msg
from signbridge.services.deadline import deadline
from signbridge.services.health import Health
from signbridge.services.limiter import Limiter
from signbridge.services.messages import REPLY_LIMIT, Body, Reply, Request
from signbridge.services.network_errors import cause_of

log = structlog.get_logger()

_CHUNK = 2**16
_MAX_REDIRECTS = 3
_BUSY = (429, 503)
#: These statuses mean the same from a gateway as from the service: too slow, too large, too many requests.
_SAME_FROM_ANY_SERVER = (408, 413, 429)
#: A write that a gateway refused may still have reached the service. If so, it is done within this many seconds.
_REFUSED_WRITE_LANDS_WITHIN = 5.0


class Transport:
    """One service's connection. It sends each request once, and the caller decides whether to try again."""

    def __init__(self, service: str, title: str, limiter: Limiter, network: NetworkConfig) -> None:
        self.title = title
        self.health = Health(service, title, limiter)
        #: Requests by outcome: "2xx" to "5xx", or "failed".
        self.counts: Counter[str] = Counter()
        self._service = service
        self._limiter = limiter
        self._timeout = network.timeout
        self._proxy = network.proxy.reveal() if network.proxy else None
        self._no_proxy = network.no_proxy
        trace = aiohttp.TraceConfig()
        trace.on_request_headers_sent.append(_headers_sent)
        self._session = aiohttp.ClientSession(
            # Idle connections are dropped before a server would, so that a write rarely meets a dead one.
            connector=aiohttp.TCPConnector(ssl=_trust(network), keepalive_timeout=4),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"User-Agent": f"signbridge/{__version__}"},
            middlewares=[self._no_resend],
            timeout=aiohttp.ClientTimeout(total=None),
            trace_configs=[trace],
        )

    async def close(self) -> None:
        await self.health.close()
        await self._limiter.close()
        await self._session.close()

    async def send(
        self,
        build: Callable[[], Request],
        what: str,
        *,
        limit: int = REPLY_LIMIT,
        also: Limiter | None = None,
        follow: bool = False,
        user: Health | None = None,
        expects: int = 200,
    ) -> Reply:
        """Send one request, and return the service's reply whatever its status. A gateway's refusal is raised.

        `build` is called only when the limiter lets the request go, because signed URLs expire.
        `what` names the call in logs,
        which never see the URL. `also` is a stricter limiter for this kind of call. `user` is the
        user or account that it is made for, if that can be paused alone. `expects` is a status
        that is an ordinary answer to this call, even if it comes as a web page.
        """
        request, reply = await self._paced(build, what, limit, also, user)
        home, url = request.url.origin(), request.url
        for _ in range(_MAX_REDIRECTS if follow else 0):
            if not reply.location:
                break
            url = self._redirect_target(url, reply.location, home)
            if url.origin() == home:
                hop = Request(url, headers=request.headers)
                _, reply = await self._paced(lambda: hop, what, limit, None, user)  # noqa: B023 (used at once)
            else:  # a file store, which gets the URL unchanged and none of our headers
                reply = await self._exchange(Request(url), what, limit, lambda: None)
                if reply.status != 200 and not reply.location:
                    raise self._passing(
                        msg(
                            "{service}'s file store answered {status} to {call}",
                            service=self.title,
                            status=reply.status,
                            call=what,
                        )
                    )
        if 400 <= reply.status < 500 and reply.status not in (*_SAME_FROM_ANY_SERVER, expects) and reply.is_web_page:
            self._limiter.hold(1)
            raise self._gateway_refusal(
                msg(
                    "a web page with status {status} came in place of {service}'s reply to {call}: "
                    "a gateway is in the way, or the url is wrong",
                    status=reply.status,
                    service=self.title,
                    call=what,
                )
            )
        return reply

    def failure(self, reply: Reply, what: str) -> BridgeError:
        """The error for a status to which the service gives no special meaning."""
        cause = msg("{service} answered {status} to {call}", service=self.title, status=reply.status, call=what)
        if reply.status == 413:
            return TooLarge(msg("{cause}: the file is too large", cause=cause), service=self._service)
        if 400 <= reply.status < 500 and reply.status not in _SAME_FROM_ANY_SERVER:
            return (Gone if reply.status in (404, 410) else Refused)(cause, service=self._service)
        if reply.location:
            cause = msg("{cause}, a redirect; check the url in the config", cause=cause)
        error = (
            self._gateway_refusal(cause) if reply.status == 503 else self._passing(cause, unsure=reply.status != 429)
        )
        error.retry_after = reply.retry_after
        return error

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Say which service and call an unreadable reply came from."""
        try:
            yield
        except Unreadable as error:
            if error.service:
                raise
            self._limiter.hold(1)
            cause = msg(
                "{service} gave an unusable reply to {call}: {cause}", service=self.title, call=what, cause=error.cause
            )
            raise Unreadable(cause, service=self._service) from None

    async def _paced(
        self, build: Callable[[], Request], what: str, limit: int, also: Limiter | None, user: Health | None
    ) -> tuple[Request, Reply]:
        def admit() -> None:
            self.health.admit()
            if user:
                user.admit()

        admit()
        async with AsyncExitStack() as turns:
            marks = [await turns.enter_async_context(each.turn()) for each in (also, self._limiter) if each]
            admit()

            def sent() -> None:
                for mark in marks:
                    mark()

            request = build()
            try:
                reply = await self._exchange(request, what, limit, sent)
            except Passing:
                self._limiter.hold(1)
                raise
            if reply.status not in _BUSY:
                self._limiter.speed_up()
            elif not self.health.is_probing:  # probes have their own pauses, and must not slow later work
                self._limiter.slow_down()
            if reply.status in _BUSY or reply.status >= 500:
                self._limiter.hold(max(reply.retry_after, 1))
            return request, reply

    async def _exchange(self, request: Request, what: str, limit: int, sent: Callable[[], None]) -> Reply:
        loop = asyncio.get_running_loop()
        began, outcome = loop.time(), "failed"
        try:
            async with deadline(self._timeout) as moved:
                reply = await self._talk(request, what, limit, sent, moved)
            outcome = f"{reply.status // 100}xx"
            return reply
        except (aiohttp.ClientError, OSError, ValueError) as error:
            failure = self._translated(error)
        finally:
            self.counts[outcome] += 1
            took = round(loop.time() - began, 3)
            log.debug("request.done", service=self._service, call=what, outcome=outcome, seconds=took)
        raise failure  # outside `except`, so that it is not chained to aiohttp's error, which holds the URL

    async def _talk(
        self, request: Request, what: str, limit: int, sent: Callable[[], None], moved: Callable[[int], None]
    ) -> Reply:
        headers, body = dict(request.headers), request.body
        if body:
            headers |= {"Content-Type": body.content_type, "Content-Length": str(sum(map(len, body.parts)))}
        async with self._session.request(
            "POST" if body else "GET",
            request.url,
            headers=headers,
            data=_stream(body, sent, moved) if body else None,
            allow_redirects=False,
            proxy=None if goes_direct(self._no_proxy, request.url.host or "", request.url.port) else self._proxy,
            trace_request_ctx={"sent": None if body else sent},
        ) as response:
            sent()
            limit = limit if response.status == 200 else 2**20
            received, too_long = bytearray(), (response.content_length or 0) > limit
            while not too_long and (chunk := await response.content.read(_CHUNK)):
                moved(len(chunk))
                received += chunk
                too_long = len(received) > limit
            if too_long:
                cause = msg(
                    "{service}'s reply to {call} is longer than {limit} bytes",
                    service=self.title,
                    call=what,
                    limit=f"{limit:,}",
                )
                raise (Oversized if response.status == 200 else Unreadable)(cause, service=self._service)
            location = response.headers.get("Location", "") if 300 <= response.status < 400 else ""
            return Reply(response.status, received, location, _retry_after(response.headers), response.content_type)

    async def _no_resend(
        self, request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        """aiohttp would repeat a GET after a dropped connection, past the limiter. Our own error stops it."""
        try:
            return await handler(request)
        except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
            failure = self._translated(error)
        raise failure

    def _translated(self, error: Exception) -> Passing:
        was_never_sent = isinstance(error, aiohttp.ClientConnectorError | aiohttp.ClientHttpProxyError)
        return self._passing(cause_of(error, self.title, self._timeout), unsure=not was_never_sent)

    def _passing(self, cause: str, *, unsure: bool = True) -> Passing:
        return Passing(cause, service=self._service, unsure=unsure)

    def _gateway_refusal(self, cause: str) -> Passing:
        error = self._passing(cause)
        error.lands_within = _REFUSED_WRITE_LANDS_WITHIN
        return error

    def _redirect_target(self, current: URL, location: str, home: URL) -> URL:
        try:
            target = current.join(URL(location, encoded=True))
            if target.origin() == home:
                return target
            local = is_loopback(target.host)
            safe = is_loopback(home.host) if local else target.scheme == "https"
            if safe and target.scheme in ("http", "https") and not holds_secret(unquote(location)):
                return target
        except ValueError:
            pass
        raise self._passing(
            msg("{service} redirected a download to an unsafe address, which was not followed", service=self.title)
        )


async def _stream(body: Body, sent: Callable[[], None], moved: Callable[[int], None]) -> AsyncIterator[bytes]:
    """Sends the body in chunks, so that a large file is not copied, and a slow upload does not count as silence."""
    for part in body.parts:
        for start in range(0, len(part), _CHUNK):
            yield (chunk := bytes(part[start : start + _CHUNK]))
            sent()
            moved(len(chunk))


async def _headers_sent(session: aiohttp.ClientSession, context: SimpleNamespace, event: object) -> None:
    if sent := context.trace_request_ctx["sent"]:
        sent()


def _trust(network: NetworkConfig) -> ssl.SSLContext | bool:
    if network.ca_file is None:
        return True
    context = ssl.create_default_context()
    context.load_verify_locations(cadata=certificates(network.ca_file))
    # Python 3.13 insists on extensions that many institutions' CAs lack. Chains and names are still checked.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _retry_after(headers: Mapping[str, str]) -> float:
    """The Retry-After header in seconds. A date is measured against the server's own clock."""
    value = headers.get("Retry-After", "").strip()
    try:
        if value.isdigit() or not value:
            return min(float(value or 0), DAY)
        wait = parsedate_to_datetime(value) - parsedate_to_datetime(headers.get("Date", ""))
        return min(max(wait.total_seconds(), 0), DAY)
    except (ValueError, TypeError, OverflowError):
        return 0
