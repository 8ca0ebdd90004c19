"""Sends requests to providers. Each host has a transport and a limiter of its own, so none can hold up another."""

from collections.abc import Callable

from yarl import URL

from signbridge.config.schema import EvidenceConfig, NetworkConfig
from signbridge.config.values import provider_url
from signbridge.domain.errors import BridgeError, Oversized, Passing, Paused, Unreadable
from signbridge.message import msg
from signbridge.services.backoff import Backoff
from signbridge.services.clock import monotonic
from signbridge.services.limiter import Limiter
from signbridge.services.messages import Body, Reply, Request
from signbridge.services.transport import Transport
from signbridge.signatures import ber
from signbridge.signatures.errors import Malformed

SERVICE = "provider"
_REPLY_LIMIT, _LIST_LIMIT = 2**20, 32 * 2**20
_MAX_REDIRECTS = 3
#: Makes up for jitter, so that a provider never sees two requests closer together than the config allows.
_MARGIN = 1.03
#: After this many failed tries, an address is left alone for a while, and all that needs it is put off.
_TRIES = 4
_SHORTEST_REST, _LONGEST_RETRY_AFTER = 30.0, 5.0


class Unavailable(BridgeError):
    """A provider gave no usable reply. That delays only the evidence that needs it."""

    def __init__(self, cause: str, address: str = "") -> None:
        super().__init__(cause)
        self.address = address


class TrustProviders:
    """The caller must pass only addresses from the config, or from certificates whose chain is trusted."""

    def __init__(self, config: EvidenceConfig, network: NetworkConfig, share: Callable[[str, Limiter], None]) -> None:
        """`share` is given a name and the limiter of each new host, so that other processes can take turns at it."""
        self._share = share
        self._gap, self._network = _MARGIN / config.requests_per_second, network
        self._transports: dict[str, Transport] = {}
        self._backoff = Backoff()
        self._causes: dict[str, str] = {}
        #: The addresses that have answered, and have not been given a rest since.
        self._answering: set[str] = set()
        self._is_stopped = False

    async def ocsp(self, address: str, request: bytes) -> bytes:
        return await self._fetch(address, "ocsp", Body("application/ocsp-request", [request]), _REPLY_LIMIT)

    async def timestamp(self, address: str, request: bytes) -> bytes:
        return await self._fetch(address, "timestamp", Body("application/timestamp-query", [request]), _REPLY_LIMIT)

    async def revocation_list(self, address: str) -> bytes:
        return await self._fetch(address, "crl", None, _LIST_LIMIT)

    def is_resting(self, address: str) -> bool:
        """Whether the address has just failed, so that a request to it would not be sent."""
        return bool(self._backoff.left(address))

    def rest(self, address: str, seconds: float, cause: str) -> None:
        """Send nothing to the address for a while. Requests to it fail at once, with this cause."""
        self._backoff.failed(address, seconds)
        self._causes[address] = cause
        self._answering.discard(address)

    def stop(self) -> None:
        self._is_stopped = True
        for transport in self._transports.values():
            transport.health.stop()

    async def close(self) -> None:
        for transport in self._transports.values():
            await transport.close()

    async def _fetch(self, address: str, what: str, body: Body | None, limit: int) -> bytes:
        """Every request is harmless to repeat. The limiter spaces the tries, and keeps to a short Retry-After."""
        tries = 0
        while True:
            began, tries = monotonic(), tries + 1
            try:
                reply = _whole(await self._following_redirects(address, what, body, limit), address)
            except (Paused, Unavailable):
                raise
            except Passing as error:
                if tries < _TRIES and self._is_worth_repeating(address, error, monotonic() - began):
                    continue
                self.rest(address, max(error.retry_after, _SHORTEST_REST), error.cause)
                raise Unavailable(error.cause, address) from None
            except BridgeError as error:
                raise Unavailable(error.cause, address) from None
            self._backoff.recovered(address)
            self._answering.add(address)
            return reply

    def _is_worth_repeating(self, address: str, error: Passing, took: float) -> bool:
        """A time-out keeps other documents waiting, so it is repeated only for a server that was just answering."""
        if isinstance(error, Oversized) or error.retry_after > _LONGEST_RETRY_AFTER:
            return False
        return took < self._network.timeout or address in self._answering

    async def _following_redirects(self, address: str, what: str, body: Body | None, limit: int) -> Reply:
        url = provider_url(address)
        transport = self._transport(url)

        def request() -> Request:  # it runs when the turn has come, so those who were waiting fail at once too
            self._refuse_if_resting(address)
            return Request(url, body)

        self._refuse_if_resting(address)
        for _ in range(_MAX_REDIRECTS + 1):
            reply = await transport.send(request, what, limit=limit)
            if reply.status == 200:
                return reply
            if not reply.location:
                raise transport.failure(reply, what)
            if (target := _on_the_same_host(url, reply.location)) is None:
                break
            url = target
        cause = msg(
            "{host} redirected the request, and signbridge follows no redirect to another host", host=_host(url)
        )
        raise Unavailable(cause, address)

    def _refuse_if_resting(self, address: str) -> None:
        if self.is_resting(address):
            raise Unavailable(self._causes[address], address)

    def _transport(self, url: URL) -> Transport:
        host = _host(url)
        if host not in self._transports:
            self._share(f"{SERVICE}-{host.replace(':', '-')}", limiter := Limiter(self._gap, at_once=1))
            self._transports[host] = Transport(SERVICE, host, limiter, self._network)
        if self._is_stopped:
            self.stop()
        return self._transports[host]


def is_usable(address: str) -> bool:
    """Certificates also name addresses of other kinds, such as LDAP."""
    try:
        provider_url(address)
    except ValueError:
        return False
    return True


def unusable_reply(address: str, why: str) -> str:
    return msg("the reply from {address} cannot be used ({why})", address=address, why=why)


def _whole(reply: Reply, address: str) -> bytes:
    """Every reply is one DER sequence. Anything else was cut short, or came from a gateway."""
    try:
        ber.read(reply.body).expect(ber.SEQUENCE)
    except Malformed as error:
        raise Unreadable(unusable_reply(address, str(error))) from None
    return bytes(reply.body)


def _host(url: URL) -> str:
    return url.host_port_subcomponent or ""


def _on_the_same_host(current: URL, location: str) -> URL | None:
    try:
        target = provider_url(str(current.join(URL(location))))
    except ValueError:
        return None
    return target if _host(target) == _host(current) else None
