"""The sandbox's own certification authority, which signs with DSTU 4145 as Ukraine's do.

Every key follows from its holder's name, so anyone can make the same signatures. Never trust it outside a test.
"""

import base64
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import count

from signbridge.sandbox import der
from signbridge.signatures.arithmetic.curves import CURVES
from signbridge.signatures.arithmetic.digests import DEFAULT_DKE, gost34311

GOST, DSTU = der.sequence(der.oid("1.2.804.2.1.1.1.1.2.1")), der.sequence(der.oid("1.2.804.2.1.1.1.1.3.1.1"))
#: From 1950 to the end of 9999.
ALWAYS = (-631_152_000, 253_402_300_799)

_CURVE = CURVES[6]
_KEY_ALGORITHM = der.sequence(
    der.oid("1.2.804.2.1.1.1.1.3.1.1"), der.sequence(der.oid("1.2.804.2.1.1.1.1.3.1.1.2.6"), der.octets(DEFAULT_DKE))
)


@dataclass(frozen=True, slots=True)
class Holder:
    """Someone with a key and a certificate."""

    secret: int
    name: bytes
    key_id: bytes
    certificate: bytes = b""
    #: The issuer and serial number that point to the certificate.
    reference: bytes = b""
    #: The certificates between this one and the root.
    issuers: tuple[bytes, ...] = ()
    is_root: bool = False

    def sign(self, data: bytes, nonce: str = "") -> bytes:
        h = int.from_bytes(gost(data), "little") or 1
        for attempt in count():
            e = _scalar(f"{self.secret} {h} {nonce} {attempt}")
            point = _CURVE.multiply(e, _CURVE.base)
            r = _CURVE.field_product(h, point[0]) % (1 << _CURVE.n.bit_length() - 1) if point else 0
            if r and (s := (e + self.secret * r) % _CURVE.n):
                break
        return r.to_bytes(32, "little") + s.to_bytes(32, "little")


def gost(data: bytes) -> bytes:
    state = gost34311()
    state.update(data)
    return state.digest()


def issue(
    name: str, issuer: Holder | None, extensions: Iterable[bytes], valid: tuple[float, float] = ALWAYS, seed: str = ""
) -> Holder:
    """With no issuer it signs its own certificate. Another `seed` gives the same name another key."""
    secret = _scalar(f"key {name} {seed}")
    point = _CURVE.multiply(_CURVE.n - secret, _CURVE.base)
    assert point, "the secret is below the order"
    key = der.octets(_CURVE.pack(point).to_bytes(33, "little"))
    holder = Holder(secret, _name(name), gost(key), is_root=issuer is None)
    above = issuer or holder
    stated = [
        extension("2.5.29.14", der.octets(holder.key_id), critical=False),
        extension("2.5.29.35", der.sequence(der.element(0x80, above.key_id)), critical=False),
        *extensions,
    ]
    serial = der.integer(_scalar(f"serial {name} {seed} {valid} {stated}") >> 160)
    body = der.sequence(
        *(der.element(0xA0, der.integer(2)), serial, DSTU, above.name, der.sequence(*map(der.time, valid))),
        *(holder.name, der.sequence(_KEY_ALGORITHM, der.bits(key)), der.element(0xA3, der.sequence(*stated))),
    )
    return replace(
        holder,
        certificate=der.sequence(body, DSTU, der.bits(der.octets(above.sign(body)))),
        reference=der.sequence(above.name, serial),
        issuers=() if above.is_root else (above.certificate, *above.issuers),
    )


def extension(dotted: str, value: bytes, *, critical: bool = True) -> bytes:
    return der.sequence(der.oid(dotted), b"\1\1\xff" * critical, der.octets(value))


def for_issuing(path_length: int) -> list[bytes]:
    constraints = der.sequence(b"\1\1\xff", der.integer(path_length))
    return [extension("2.5.29.15", b"\3\2\1\6"), extension("2.5.29.19", constraints)]


def for_signing() -> list[bytes]:
    return [extension("2.5.29.15", b"\3\2\6\xc0")]


def for_stamping() -> list[bytes]:
    return [*for_signing(), extension("2.5.29.37", der.sequence(der.oid("1.3.6.1.5.5.7.3.8")))]


@cache
def root() -> Holder:
    return issue("Sandbox root (not a real one)", None, for_issuing(1))


@cache
def issuing() -> Holder:
    return issue("Sandbox CA (not a real one)", root(), for_issuing(0))


@cache
def stamping() -> Holder:
    return issue("Sandbox timestamps (not real ones)", root(), for_stamping())


@lru_cache(maxsize=1000)
def person(name: str) -> Holder:
    numbers = der.sequence(
        der.attribute("1.2.804.2.1.1.1.11.1.4.1.1", der.element(0x13, tax_number(name).encode())),
        der.attribute("1.2.804.2.1.1.1.11.1.4.2.1", der.element(0x13, b"00000001")),
    )
    return issue(name, issuing(), [*for_signing(), extension("2.5.29.9", numbers, critical=False)])


def tax_number(name: str) -> str:
    """Nobody's: a real one begins with a birth date, and this would be in 1899 or 1900."""
    return f"000{_scalar(name) % 10**7:07}"


def root_pem() -> bytes:
    """What `[signatures] trust` needs, for the sandbox's signatures to be trusted."""
    return b"-----BEGIN CERTIFICATE-----\n%s-----END CERTIFICATE-----\n" % base64.encodebytes(root().certificate)


def _name(common_name: str) -> bytes:
    parts = (("2.5.4.10", "Example Lab"), ("2.5.4.3", common_name))
    pairs = (der.sequence(der.oid(oid), der.element(0x0C, text.encode())) for oid, text in parts)
    return der.sequence(*(der.element(0x31, pair) for pair in pairs))


def _scalar(seed: str) -> int:
    return int.from_bytes(hashlib.sha512(seed.encode()).digest()) % (_CURVE.n - 1) + 1
