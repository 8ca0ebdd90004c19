"""A certificate provider: it issues certificates, and serves OCSP answers, revocation lists and timestamps.

Its authorities and its timestamp server are under the sandbox's root, and get a new certificate every four years.
"""

from collections.abc import Callable
from dataclasses import replace

from aiohttp import web

from signbridge.sandbox import authority, der, envelopes, keys, revocation
from signbridge.sandbox.authority import Holder
from signbridge.sandbox.revocation import HOLD, KEY_COMPROMISE, RELEASE, WEEK, Event
from signbridge.sandbox.standin import Call, StandIn

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400
_RENEWED_EVERY = 4 * YEAR


class ProviderStandIn(StandIn):
    """Its calls are named "ocsp", "crl" and "timestamp"."""

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__(now)
        #: "gost", "kupyna", "rsa" or "ecdsa": how the certificates that are issued from now on sign.
        self.scheme = "gost"
        #: The timestamps that a new signature carries: "content", "signature", both or neither.
        self.stamps: set[str] = {"content"}
        #: False keeps the timestamp server on its first certificate.
        self.renews = True
        #: Whether responders' certificates say that they need no check themselves. Most real ones do not.
        self.no_check = True
        #: Whether answers and timestamps carry the certificate of their maker.
        self.sends_certificates = True
        #: What is wrong with replies that are otherwise well made: "nonce" (another one), "no nonce", "signature",
        #: "stranger" (signed by an untrusted key), "subject" (about something else), "unknown" or "refusal".
        #: A timestamp can also have the wrong "version", which its signature does not cover.
        self.flaws: dict[str, str] = {}
        #: The least number of seconds between two requests. A shorter gap counts as a violation.
        self.gap = 0.0
        #: The body of each request.
        self.received: list[bytes] = []
        self._founded = (now() // DAY - 30) * DAY
        self._issued: dict[tuple[object, ...], Holder] = {}
        self._people: dict[str, Holder] = {}
        self._events: list[tuple[Holder, Event]] = []

    @property
    def timestamp_url(self) -> str:
        return f"{self.url}/timestamp"

    def person(self, name: str, at: float | None = None, *, lasts: float = 2 * YEAR) -> Holder:
        """The certificate that this person holds at a time. A new one is issued if they have none."""
        at = self.now() if at is None else at
        held = self._people.get(name)
        if not held or not held.valid[0] <= at < held.valid[1]:
            since = (at // DAY - 1) * DAY
            held = self.certify(name, self.issuing(at), authority.for_person(name), (since, since + lasts))
        self._people[name] = held
        return held

    def make_signature(self, name: str, digest: bytes, at: float, nonce: str = "") -> bytes:
        """A detached signature by `person(name)`, with the timestamps that `stamps` names."""
        on_content, on_signature = (
            self.stamping(at) if each in self.stamps else None for each in ("content", "signature")
        )
        return envelopes.signature_by(
            self.person(name, at), digest, at, nonce, content_stamper=on_content, signature_stamper=on_signature
        )

    def issuing(self, at: float | None = None) -> Holder:
        return self.certify("Sandbox Test Provider", authority.root(), authority.for_issuing(0), self._term(at, 7))

    def stamping(self, at: float | None = None) -> Holder:
        """The timestamp server's certificate at a time. It lasts five years."""
        valid = self._term(at if self.renews else self._founded, 5)
        return self.certify("Sandbox Test TSA", authority.root(), authority.for_stamping(), valid)

    def responder(self, issuer: Holder) -> Holder:
        """Who signs the OCSP answers about the certificates of `issuer`."""
        extensions = authority.for_answering(no_check=self.no_check)
        name = f"Sandbox Test OCSP {issuer.key_id.hex()[:6]}"
        return self.certify(name, issuer, extensions, self._term(None, 5))

    def certify(self, name: str, issuer: Holder, extensions: list[bytes], valid: tuple[float, float]) -> Holder:
        """A certificate that names this provider's servers, and that they will answer about."""
        key = (name, issuer.key_id, valid, self.scheme, *extensions)
        if key not in self._issued:
            lists = f"{self.url}/crl/{issuer.key_id.hex()[:16]}"
            servers = authority.addresses(
                ocsp=f"{self.url}/ocsp",
                timestamps=self.timestamp_url,
                crl=f"{lists}-full.crl",
                delta_crl=f"{lists}-delta.crl",
            )
            seed = f"{issuer.key_id.hex()} {valid}"
            self._issued[key] = authority.issue(name, issuer, [*extensions, *servers], valid, seed, scheme=self.scheme)
        return self._issued[key]

    def revoke(self, holder: Holder, at: float | None = None, reason: int = KEY_COMPROMISE) -> None:
        self._events.append((holder, Event(holder.serial, self.now() if at is None else at, reason)))

    def hold(self, holder: Holder, at: float | None = None) -> None:
        self.revoke(holder, at, HOLD)

    def release(self, holder: Holder, at: float | None = None) -> None:
        self.revoke(holder, at, RELEASE)

    def name_of(self, request: web.Request) -> str:
        return request.path.split("/")[1]

    def police(self, call: Call, request: web.Request) -> str | None:
        too_soon = self.gap and self.calls and call.began - self.calls[-1].began < self.gap
        return f"two requests to the provider within {self.gap} s" if too_soon else None

    def act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        self.received.append(body)
        expected = {"ocsp": "application/ocsp-request", "timestamp": "application/timestamp-query"}
        if name in expected and (request.method, request.content_type) != ("POST", expected[name]):
            return web.Response(status=400)
        try:
            if name == "ocsp":
                return web.Response(body=self._answer(body), content_type="application/ocsp-response")
            if name == "timestamp":
                return web.Response(body=self._stamp(body), content_type="application/timestamp-reply")
            if name == "crl":
                return web.Response(body=self._list(request.path.split("/")[-1]), content_type="application/pkix-crl")
        except (ValueError, LookupError):
            return web.Response(status=400)
        return web.Response(status=404)

    def _answer(self, request: bytes) -> bytes:
        flaw, now, nonce = self.flaws.get("ocsp"), self.now(), None
        fields = {each[0]: each for each in der.parts(der.parts(request)[0])}
        for extension in der.parts(der.contents(fields[0xA2])) if 0xA2 in fields else ():
            if der.oid(revocation.NONCE) in extension:
                nonce = der.contents(der.parts(extension)[-1])
        (asked,) = (der.parts(each)[0] for each in der.parts(fields[0x30]))
        algorithm, *rest = der.parts(asked)
        algorithm = _without_parameters(algorithm)
        about = {revocation.certificate_id(each, algorithm): each for each in self._issued.values()}.get(
            der.sequence(algorithm, *rest)
        )
        if about is None or about.issuer is None or flaw == "refusal":
            return revocation.ocsp_refusal(3 if about else 6)
        history = sorted((event for holder, event in self._events if holder == about and event.at <= now), key=_time)
        standing = next(
            (each for each in history if each.reason not in (HOLD, RELEASE)), history[-1] if history else None
        )
        if (
            standing and standing.reason != RELEASE and now <= about.valid[1]
        ):  # an expired one's revocation is forgotten
            answer = revocation.single_answer(asked, now, revoked_at=standing.at, reason=standing.reason)
        else:
            subject = self.responder(about.issuer) if flaw == "subject" else asked
            answer = revocation.single_answer(subject, now, unknown=flaw == "unknown")
        basic = revocation.basic_response(
            _signer(self.responder(about.issuer), flaw, authority.for_answering()),
            [answer],
            now,
            nonce={"nonce": der.octets(bytes(16)), "no nonce": None}.get(flaw or "", nonce),
            with_certificate=self.sends_certificates,
        )
        return revocation.ocsp_response(basic)

    def _stamp(self, request: bytes) -> bytes:
        flaw = self.flaws.get("timestamp")
        if flaw == "refusal":
            return der.sequence(der.sequence(der.integer(2)))
        _, imprint, *optional = der.parts(request)
        algorithm, hashed = der.parts(imprint)
        if len(der.contents(hashed)) != len(keys.digest(_without_parameters(algorithm), b"")):
            raise ValueError("the imprint has the wrong length")
        nonce = next((int.from_bytes(der.contents(each)) for each in optional if each[0] == 0x02), None)
        token = envelopes.make_timestamp(
            der.contents(hashed)[::-1][1:] + b"\0" if flaw == "subject" else der.contents(hashed),
            self.now(),
            _signer(self.stamping(), flaw, authority.for_stamping()),
            algorithm=algorithm,
            nonce={"nonce": 1, "no nonce": None}.get(flaw or "", nonce),
            with_certificate=self.sends_certificates and b"\1\1\xff" in optional,
        )
        if flaw == "version":
            token = token.replace(der.integer(3), der.integer(1), 1)
        return der.sequence(der.sequence(der.integer(0)), token)

    def _list(self, filename: str) -> bytes:
        """A full list comes out every week, and a delta with what has happened since every hour."""
        issuers = {each.issuer.key_id.hex()[:16]: each.issuer for each in self._issued.values() if each.issuer}
        issuer = issuers[filename.partition("-")[0]]
        week, hour = self.now() // WEEK * WEEK, self.now() // HOUR * HOUR
        events = sorted((event for holder, event in self._events if holder.issuer == issuer), key=_time)
        signer, number = _signer(issuer, self.flaws.get("crl"), authority.for_issuing(0)), int(week // HOUR) * 2
        if filename.endswith("-full.crl"):
            return revocation.make_crl(signer, week, [each for each in events if each.at <= week], number=number)
        recent = [each for each in events if week < each.at <= hour]
        return revocation.make_crl(signer, hour, recent, lasts=2 * HOUR, number=int(hour // HOUR) * 2 + 1, base=number)

    def _term(self, at: float | None, years: int) -> tuple[float, float]:
        """The validity of the newest of the provider's own certificates at a time.

        The first ones reach ten years back, so that documents can be older than the sandbox.
        """
        renewals = max((self.now() if at is None else at) - self._founded, 0) // _RENEWED_EVERY
        since = self._founded + renewals * _RENEWED_EVERY
        return since if renewals else since - 10 * YEAR, since + years * YEAR


def _signer(honest: Holder, flaw: str | None, extensions: list[bytes]) -> Holder:
    if flaw == "stranger":
        return authority.issue("A stranger", None, extensions)
    return replace(honest, secret=honest.secret + 1) if flaw == "signature" else honest


def _without_parameters(algorithm: bytes) -> bytes:
    return der.sequence(der.parts(algorithm)[0])


def _time(event: Event) -> float:
    return event.at
