"""The sandbox's own certification authority, which signs with DSTU 4145 as Ukraine's do.

Every key follows from its holder's name, so anyone can make the same signatures. Never trust it outside a test.
"""

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from signbridge.sandbox import der, keys
from signbridge.sandbox.keys import DSTU as DSTU
from signbridge.sandbox.keys import GOST as GOST
from signbridge.sandbox.keys import SCHEMES, Scheme

#: From 1950 to the end of 9999.
ALWAYS = (-631_152_000, 253_402_300_799)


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
    scheme: Scheme = SCHEMES["gost"]
    serial: int = 0
    valid: tuple[float, float] = ALWAYS
    #: The contents of the key's BIT STRING, which OCSP hashes to name an issuer.
    public_key: bytes = b""
    #: None for a root.
    issuer: "Holder | None" = field(default=None, compare=False, repr=False)

    def sign(self, data: bytes, nonce: str = "") -> bytes:
        return self.scheme.sign(self.secret, data, nonce)

    def signed(self, body: bytes, *more: bytes) -> bytes:
        """`body`, the algorithm and the signature, laid out as in a certificate, a list or an OCSP answer."""
        value = der.octets(self.sign(body)) if self.scheme.family == "dstu" else self.sign(body)
        return der.sequence(body, self.scheme.signature_algorithm, der.bits(value), *more)


def gost(data: bytes) -> bytes:
    return keys.digest(GOST, data)


def issue(
    name: str,
    issuer: Holder | None,
    extensions: Iterable[bytes],
    valid: tuple[float, float] = ALWAYS,
    seed: str = "",
    *,
    scheme: str = "",
) -> Holder:
    """With no issuer, the holder signs its own certificate. Another `seed` gives the same name another key.

    `scheme` is "gost", "kupyna", "rsa" or "ecdsa". By default it is the issuer's, and "gost" for a root.
    """
    signs_with = SCHEMES[scheme] if scheme else issuer.scheme if issuer else SCHEMES["gost"]
    secret = keys.scalar(f"key {name} {seed}")
    key_info = signs_with.key_info(secret)
    key = der.contents(der.parts(key_info)[1])[1:]
    holder = Holder(secret, _name(name), gost(key), is_root=issuer is None, scheme=signs_with, public_key=key)
    above = issuer or holder
    stated = [
        extension("2.5.29.14", der.octets(holder.key_id), critical=False),
        extension("2.5.29.35", der.sequence(der.element(0x80, above.key_id)), critical=False),
        *extensions,
    ]
    serial = keys.scalar(f"serial {name} {seed} {valid} {stated}") >> 160
    body = der.sequence(
        *(der.element(0xA0, der.integer(2)), der.integer(serial), above.scheme.signature_algorithm, above.name),
        *(der.sequence(*map(der.time, valid)), holder.name, key_info, der.element(0xA3, der.sequence(*stated))),
    )
    return replace(
        holder,
        certificate=above.signed(body),
        reference=der.sequence(above.name, der.integer(serial)),
        issuers=() if above.is_root else (above.certificate, *above.issuers),
        serial=serial,
        valid=valid,
        issuer=issuer,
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


def for_answering(*, no_check: bool = True) -> list[bytes]:
    """For an OCSP responder. `no_check` says that nobody needs to ask whether the responder itself is revoked."""
    purpose = extension("2.5.29.37", der.sequence(der.oid("1.3.6.1.5.5.7.3.9")))
    return [*for_signing(), purpose, *[extension("1.3.6.1.5.5.7.48.1.5", b"\5\0", critical=False)] * no_check]


def for_person(name: str) -> list[bytes]:
    numbers = der.sequence(
        der.attribute("1.2.804.2.1.1.1.11.1.4.1.1", der.element(0x13, tax_number(name).encode())),
        der.attribute("1.2.804.2.1.1.1.11.1.4.2.1", der.element(0x13, b"00000001")),
    )
    return [*for_signing(), extension("2.5.29.9", numbers, critical=False)]


def addresses(*, ocsp: str = "", timestamps: str = "", crl: str = "", delta_crl: str = "") -> list[bytes]:
    """The extensions in which a certificate names its provider's servers."""

    def access(method: int, url: str) -> bytes:
        return der.sequence(der.oid(f"1.3.6.1.5.5.7.48.{method}"), der.element(0x86, url.encode()))

    named = (
        ("1.3.6.1.5.5.7.1.1", ocsp and access(1, ocsp)),
        ("1.3.6.1.5.5.7.1.11", timestamps and access(3, timestamps)),
        ("2.5.29.31", crl and distribution_point(crl)),
        ("2.5.29.46", delta_crl and distribution_point(delta_crl)),
    )
    return [extension(dotted, der.sequence(value), critical=False) for dotted, value in named if value]


def distribution_point(url: str) -> bytes:
    return der.sequence(der.element(0xA0, der.element(0xA0, der.element(0x86, url.encode()))))


@cache
def root() -> Holder:
    """It begins a second into 1970, since UAPKI can read no earlier time."""
    return issue("Sandbox root (not a real one)", None, for_issuing(1), (1, ALWAYS[1]))


@cache
def issuing() -> Holder:
    return issue("Sandbox CA (not a real one)", root(), for_issuing(0))


@cache
def stamping() -> Holder:
    return issue("Sandbox timestamps (not real ones)", root(), for_stamping())


@lru_cache(maxsize=1000)
def person(name: str) -> Holder:
    """The certificate never ends and names no server. `ProviderStandIn.person` gives one that does both."""
    return issue(name, issuing(), for_person(name))


def tax_number(name: str) -> str:
    """A number that no real person has: it begins with a birth date in 1899 or 1900."""
    return f"000{keys.scalar(name) % 10**7:07}"


def root_pem() -> bytes:
    """What `[signatures] trust` needs, for the sandbox's signatures to be trusted."""
    return b"-----BEGIN CERTIFICATE-----\n%s-----END CERTIFICATE-----\n" % base64.encodebytes(root().certificate)


def _name(common_name: str) -> bytes:
    parts = (("2.5.4.10", "Example Lab"), ("2.5.4.3", common_name))
    pairs = (der.sequence(der.oid(oid), der.element(0x0C, text.encode())) for oid, text in parts)
    return der.sequence(*(der.element(0x31, pair) for pair in pairs))
