"""Who may read the pages and press their buttons: the host's name, the password, and the origin of a form."""

import asyncio
import base64
import hmac
from contextlib import suppress

import structlog
from aiohttp import web
from yarl import URL

from signbridge.config.schema import HttpConfig
from signbridge.config.values import is_loopback
from signbridge.services.clock import monotonic

log = structlog.get_logger()

#: After this many wrong passwords, each further one delays the next check.
_FREE_MISTAKES = 5
_FIRST_DELAY, _LONGEST_DELAY = 0.5, 3.0
#: Wrong passwords are forgotten after this many seconds without one.
_FORGOTTEN_AFTER = 300.0
_MOST_WAITING = 20
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP")


class TooManyGuesses(Exception):
    """So many passwords are waiting to be checked that this one was not looked at."""


class Password:
    """Checks passwords one at a time, and slowly while someone is guessing.

    The right password waits too, or else a quick answer would give it away. All visitors share one count, because
    behind a proxy they share one address.
    """

    def __init__(self, password: str) -> None:
        self._password = password.encode()
        self._lock = asyncio.Lock()
        self._waiting = 0
        self._mistakes = 0
        self._last_mistake_at = 0.0

    async def is_given_in(self, request: web.Request) -> bool:
        if "Authorization" not in request.headers:  # a browser's first request, which is no guess
            return False
        if self._waiting >= _MOST_WAITING:
            raise TooManyGuesses
        self._waiting += 1
        try:
            async with self._lock:
                if (wait := self._last_mistake_at + self._delay() - monotonic()) > 0:
                    await asyncio.sleep(wait)
                if not (is_right := hmac.compare_digest(_password_in(request), self._password)):
                    self._count_mistake(request)
                return is_right
        finally:
            self._waiting -= 1

    def _delay(self) -> float:
        extra = self._mistakes - _FREE_MISTAKES
        return min(_FIRST_DELAY * extra, _LONGEST_DELAY) if extra > 0 else 0

    def _count_mistake(self, request: web.Request) -> None:
        is_recent = monotonic() - self._last_mistake_at < _FORGOTTEN_AFTER
        self._mistakes, self._last_mistake_at = self._mistakes + 1 if is_recent else 1, monotonic()
        if self._mistakes == _FREE_MISTAKES + 1:
            log.warning(
                "page.wrong_passwords",
                cause=f"the page was given {self._mistakes} wrong passwords, the last from {request.remote}",
                advice="Logins are slowed down until that stops. If it goes on, limit who can reach http.listen.",
            )


def is_addressed_to_us(request: web.Request, http: HttpConfig) -> bool:
    """Another site could otherwise read a page on loopback, through a name of its own that points here."""
    host = _address(f"http://{request.headers.get('Host', '')}").host
    return not is_loopback(http.listen[0]) or is_loopback(host) or host in _listed_hosts(http)


def is_forwarded(request: web.Request) -> bool:
    """Whether it says that it came through a proxy. Any page's script can say so, so the password is still needed."""
    return any(name in request.headers for name in _PROXY_HEADERS)


def is_from_our_own_page(request: web.Request, http: HttpConfig) -> bool:
    """Browsers say where a form came from. A request with neither header comes from some other kind of program."""
    if (site := request.headers.get("Sec-Fetch-Site")) is not None and site != "same-origin":
        return False
    if "Origin" not in request.headers:
        return True
    origin = _address(request.headers["Origin"])
    hosts = [request.headers.get(name, "").partition(",")[0].strip() for name in ("Host", "X-Forwarded-Host")]
    ours = [_address(f"{origin.scheme}://{host}") for host in hosts]
    is_named = any((each.host, each.port) == (origin.host, origin.port) for each in ours)
    # A proxy that hides the name it was asked for leaves only the browser's word that the origin is the same.
    is_vouched_for = site == "same-origin" and is_loopback(ours[0].host)
    return bool(origin.host) and (is_named or is_vouched_for or origin.host in _listed_hosts(http))


def _listed_hosts(http: HttpConfig) -> set[str]:
    """People paste a whole address as readily as a name."""
    return {_address(each if "://" in each else f"http://{each}").host or "" for each in http.hosts}


def _address(text: str) -> URL:
    """An empty URL if the text is not an address."""
    with suppress(ValueError):
        if (url := URL(text)).host and url.port and not url.user:
            return url
    return URL()


def _password_in(request: web.Request) -> bytes:
    scheme, _, encoded = request.headers["Authorization"].partition(" ")
    with suppress(ValueError):
        return base64.b64decode(encoded).partition(b":")[2] if scheme.lower() == "basic" else b""
    return b""
