"""Makes OCSP answers and revocation lists."""

from collections.abc import Iterable
from typing import NamedTuple

from signbridge.sandbox import authority, der, keys
from signbridge.sandbox.authority import Holder

#: Reasons for an entry in a list. A hold can be released, and every other reason is final.
KEY_COMPROMISE, SUPERSEDED, HOLD, RELEASE = 1, 4, 6, 8
NONCE = "1.3.6.1.5.5.7.48.1.2"
WEEK = 7 * 86400


class Event(NamedTuple):
    """A certificate is revoked, put on hold or released."""

    serial: int
    at: float
    reason: int = KEY_COMPROMISE


def certificate_id(about: Holder, algorithm: bytes = b"") -> bytes:
    """How OCSP names a certificate. By default the hashes are by the issuer's own digest."""
    issuer = about.issuer or about
    algorithm = algorithm or issuer.scheme.digest_algorithm
    hashes = (der.octets(keys.digest(algorithm, each)) for each in (issuer.name, issuer.public_key))
    return der.sequence(algorithm, *hashes, der.integer(about.serial))


def single_answer(
    about: Holder | bytes,
    at: float,
    *,
    revoked_at: float | None = None,
    reason: int = KEY_COMPROMISE,
    unknown: bool = False,
    next_update: float | None = None,
) -> bytes:
    """What a responder says of one certificate, which is given as its holder or as its `certificate_id`."""
    status = b"\x82\0" if unknown else b"\x80\0"
    if revoked_at is not None:
        status = der.element(0xA1, der.time(revoked_at, generalized=True), der.element(0xA0, _enumerated(reason)))
    return der.sequence(
        *(about if isinstance(about, bytes) else certificate_id(about), status, der.time(at, generalized=True)),
        b"" if next_update is None else der.element(0xA0, der.time(next_update, generalized=True)),
    )


def basic_response(
    responder: Holder,
    answers: Iterable[bytes],
    at: float,
    *,
    nonce: bytes | None = None,
    by_key: bool = False,
    with_certificate: bool = True,
) -> bytes:
    """A BasicOCSPResponse, as an envelope stores it. `nonce` is the whole value of the extension."""
    who = der.element(0xA1, responder.name)
    if by_key:
        algorithm = keys.GOST if responder.scheme.family == "dstu" else keys.SHA1
        who = der.element(0xA2, der.octets(keys.digest(algorithm, responder.public_key)))
    echo = b"" if nonce is None else der.element(0xA1, der.sequence(authority.extension(NONCE, nonce, critical=False)))
    body = der.sequence(who, der.time(at, generalized=True), der.sequence(*answers), echo)
    return responder.signed(body, der.element(0xA0, der.sequence(responder.certificate)) * with_certificate)


def ocsp_response(basic: bytes) -> bytes:
    """The OCSPResponse around a `basic_response`, as a server sends it."""
    body = der.sequence(der.oid("1.3.6.1.5.5.7.48.1.1"), der.octets(basic))
    return der.sequence(_enumerated(0), der.element(0xA0, body))


def ocsp_refusal(status: int) -> bytes:
    """1 is a malformed request, 3 is "try later", and 6 is "unauthorised"."""
    return der.sequence(_enumerated(status))


def make_crl(
    issuer: Holder,
    at: float,
    events: Iterable[Event] = (),
    *,
    lasts: float = WEEK,
    number: int = 1,
    base: int | None = None,
    extensions: Iterable[bytes] = (),
) -> bytes:
    """A full list or, with the number of its `base`, a delta. The events are listed in the order given."""
    entries = [
        der.sequence(
            *(der.integer(event.serial), der.time(event.at)),
            der.sequence(authority.extension("2.5.29.21", _enumerated(event.reason), critical=False)),
        )
        for event in events
    ]
    stated = [
        authority.extension("2.5.29.35", der.sequence(der.element(0x80, issuer.key_id)), critical=False),
        authority.extension("2.5.29.20", der.integer(number), critical=False),
        b"" if base is None else authority.extension("2.5.29.27", der.integer(base)),
        *extensions,
    ]
    return issuer.signed(
        der.sequence(
            *(der.integer(1), issuer.scheme.signature_algorithm, issuer.name, der.time(at), der.time(at + lasts)),
            *(der.sequence(*entries) if entries else b"", der.element(0xA0, der.sequence(*stated))),
        )
    )


def _enumerated(value: int) -> bytes:
    return bytes([0x0A, 1, value])
