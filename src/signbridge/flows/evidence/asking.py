"""Asks providers for timestamps and revocation evidence, and checks every reply before it is used."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence

from signbridge.message import joined, msg
from signbridge.services.large_files import in_thread_if_large
from signbridge.services.trust_providers import TrustProviders, Unavailable, is_usable, unusable_reply
from signbridge.signatures.algorithms import GOST, SHA256, Digest
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.errors import Malformed
from signbridge.signatures.long_term.requests import ocsp_request, timestamp_request
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence
from signbridge.signatures.revocation.lists import RevocationList, read_list
from signbridge.signatures.revocation.ocsp import read_answer
from signbridge.signatures.revocation.responders import authorised_signers
from signbridge.signatures.revocation.status import Status, status_of
from signbridge.signatures.timestamps.proof import CheckedStamp, check_stamp
from signbridge.signatures.timestamps.tokens import Stamp, StampKind, Token, token_in_reply
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Revocation

_MOST_ADDRESSES = 3
#: The bytes of revocation lists that are kept in memory.
_LIST_MEMORY = 64 * 2**20
#: A list that is forged, is out of date or names no next update is not fetched again within this many seconds.
_SHORTEST_LIST_LIFE = 300
_WRONG_NONCE = msg("It does not repeat the request's nonce, so it may be an old reply.")


class _NoToken(Unavailable):
    """A timestamp server refused a request. The only cause that signbridge can remove is the digest."""


class Providers:
    def __init__(self, client: TrustProviders, trusted: Authorities) -> None:
        self._client = client
        self._trusted = trusted
        self.is_resting = client.is_resting
        #: By address: each list, and until when it is used.
        self._lists: dict[str, tuple[RevocationList, float]] = {}
        self._list_locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def timestamp(
        self, address: str, preferred: Digest, imprint: Callable[[Digest], bytes], known: Evidence = NO_EVIDENCE
    ) -> tuple[Token, CheckedStamp]:
        """A trusted timestamp. A server that refuses the `preferred` digest is offered GOST, or else SHA-256."""
        try:
            return await self._timestamp(address, preferred, imprint(preferred), known)
        except _NoToken:
            other = SHA256 if preferred == GOST else GOST
            return await self._timestamp(address, other, imprint(other), known)

    async def status(self, certificate: Certificate, issuer: Certificate, at: float) -> tuple[Status, Evidence]:
        """Whether a certificate of a trusted chain was good or revoked at a time, and the evidence that shows it.

        The certificate must name a server to ask.
        """
        failures: list[Unavailable] = []
        for ask, addresses in (
            (self._by_ocsp, certificate.ocsp_addresses),
            (self._by_lists, certificate.list_addresses),
        ):
            for address in _usable(addresses):
                try:
                    return await ask(address, certificate, issuer, at)
                except Unavailable as error:
                    failures.append(error)
        raise Unavailable(joined("; ", dict.fromkeys(each.cause for each in failures)), failures[-1].address)

    async def _timestamp(
        self, address: str, digest: Digest, imprint: bytes, known: Evidence
    ) -> tuple[Token, CheckedStamp]:
        nonce = secrets.randbits(63)
        try:
            token = token_in_reply(await self._client.timestamp(address, timestamp_request(digest, imprint, nonce)))
            stamp = Stamp(token.raw, StampKind.SIGNATURE, lambda used: imprint if used == digest else None)
            checked = check_stamp(stamp, self._trusted, known)
        except Malformed as error:
            raise _NoToken(unusable_reply(address, str(error)), address) from None
        if token.nonce != nonce:
            raise _unusable(address, _WRONG_NONCE)
        if not checked.is_trusted:
            raise _unusable(address, checked.fault)
        return token, checked

    async def _by_ocsp(
        self, address: str, certificate: Certificate, issuer: Certificate, at: float
    ) -> tuple[Status, Evidence]:
        nonce = secrets.token_bytes(20)
        try:
            answer = read_answer(await self._client.ocsp(address, ocsp_request(certificate, issuer, nonce)))
        except Malformed as error:
            raise _unusable(address, str(error)) from None
        if answer.nonce != nonce:
            raise _unusable(address, _WRONG_NONCE)
        responder = next(authorised_signers(answer, issuer, self._trusted, ()), issuer)
        evidence = Evidence((responder,), (answer,))
        return _decisive(address, status_of(certificate, issuer, at, self._trusted, evidence)), evidence

    async def _by_lists(
        self, address: str, certificate: Certificate, issuer: Certificate, at: float
    ) -> tuple[Status, Evidence]:
        full = await self._list(address, issuer)
        deltas = [await self._list(each, issuer) for each in _usable(certificate.delta_addresses)[:1]]
        if any((each.base_number or 0) > (full.number or 0) for each in deltas):  # a newer full list has come out
            full = await self._list(address, issuer, unless=full)
        evidence = Evidence(lists=(full, *deltas))
        status = await in_thread_if_large(full.raw, lambda: status_of(certificate, issuer, at, self._trusted, evidence))
        return _decisive(address, status), evidence

    async def _list(self, address: str, issuer: Certificate, unless: RevocationList | None = None) -> RevocationList:
        """It is fetched once, for all the certificates that it covers, until its next update is due."""
        async with self._list_locks[address]:
            now, (kept, until) = self._trusted.now(), self._lists.get(address, (None, 0))
            if kept and now < until and kept is not unless:
                return kept
            listed = await self._fetch_list(address, issuer)
            self._lists.pop(address, None)
            while sum(len(each.raw) for each, _ in self._lists.values()) > _LIST_MEMORY:
                del self._lists[next(iter(self._lists))]
            until = listed.next_update or 0
            self._lists[address] = listed, until if until > now else now + _SHORTEST_LIST_LIFE
            return listed

    async def _fetch_list(self, address: str, issuer: Certificate) -> RevocationList:
        try:
            # It is read without its address, because a list in a long-term file must prove itself without one.
            listed = read_list(await self._client.revocation_list(address))
            if await in_thread_if_large(listed.raw, lambda: listed.signed.is_proven_by(issuer.key_info)):
                return listed
            refusal = _unusable(address, msg("The revocation list is not signed by the certificate's issuer."))
        except Malformed as error:
            refusal = _unusable(address, str(error))
        self._client.rest(address, _SHORTEST_LIST_LIFE, refusal.cause)
        raise refusal


def _usable(addresses: Sequence[str]) -> list[str]:
    return [each for each in addresses if is_usable(each)][:_MOST_ADDRESSES]


def _decisive(address: str, status: Status) -> Status:
    if status.revocation == Revocation.UNKNOWN:
        raise _unusable(address, status.reason)
    return status


def _unusable(address: str, why: str) -> Unavailable:
    return Unavailable(unusable_reply(address, why), address)
