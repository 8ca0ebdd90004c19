"""The digests and signature schemes that can be checked, by their identifiers."""

import hashlib
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Protocol, Self

from signbridge.message import msg
from signbridge.signatures import ber
from signbridge.signatures.arithmetic.digests import DEFAULT_DKE, gost34311, kupyna
from signbridge.signatures.ber import Buffer, Element
from signbridge.signatures.errors import Malformed, Uncheckable

_UKRAINE, _NIST, _PKCS1, _X962 = "1.2.804.2.1.1.1.1", "2.16.840.1.101.3.4", "1.2.840.113549.1.1", "1.2.840.10045"
GOST_34311 = f"{_UKRAINE}.2.1"
DSTU_LITTLE_ENDIAN, DSTU_BIG_ENDIAN = f"{_UKRAINE}.3.1.1", f"{_UKRAINE}.3.1.1.1.1"
DSTU_KUPYNA = (f"{_UKRAINE}.3.6.1", f"{_UKRAINE}.3.6.1.1")
RSA, RSA_PSS, ELLIPTIC = f"{_PKCS1}.1", f"{_PKCS1}.10", f"{_X962}.2.1"
ED25519, ED448 = "1.3.101.112", "1.3.101.113"
_MGF1, _PLAIN_ECDSA = f"{_PKCS1}.8", "0.4.0.127.0.7.1.1.4.1"
_DSA = ("1.2.840.10040.4.1", "1.2.840.10040.4.3", f"{_NIST}.3.1", f"{_NIST}.3.2")


class Hasher(Protocol):
    def update(self, data: Buffer, /) -> None: ...
    def digest(self) -> bytes: ...
    def copy(self) -> Self: ...


class _Shake256:
    """SHAKE256 with 512 bits of output, as CMS uses it with Ed448."""

    def __init__(self) -> None:
        self._state = hashlib.shake_256()

    def update(self, data: Buffer, /) -> None:
        self._state.update(data)

    def digest(self) -> bytes:
        return self._state.digest(64)

    def copy(self) -> Self:
        other = type(self)()
        other._state = self._state.copy()
        return other


@dataclass(frozen=True, slots=True)
class Digest:
    name: str
    #: The S-boxes, which only GOST has.
    dke: bytes = b""

    def new(self) -> Hasher:
        if self.dke:
            return gost34311(self.dke)
        if self.name.startswith("Kupyna"):
            return kupyna(int(self.name[-3:]))
        if self.name == "SHAKE256":
            return _Shake256()
        return hashlib.new(self.name.lower().replace("sha-", "sha").replace("-", "_"))

    def of(self, data: Buffer) -> bytes:
        state = self.new()
        state.update(data)
        return state.digest()

    def keyed(self, dke: bytes) -> "Digest":
        """With the S-boxes that a key carries, if it does and they matter."""
        return replace(self, dke=dke) if self.dke and dke else self


GOST, SHA1, SHA256 = Digest("GOST 34.311", DEFAULT_DKE), Digest("SHA-1"), Digest("SHA-256")
_SHA224, _SHA384, _SHA512 = Digest("SHA-224"), Digest("SHA-384"), Digest("SHA-512")
_SHA2, _SHA3 = (_SHA224, SHA256, _SHA384, _SHA512), [Digest(f"SHA3-{bits}") for bits in (224, 256, 384, 512)]
_SHAKE256 = Digest("SHAKE256")
_DIGESTS = {
    GOST_34311: GOST,
    **{f"{_UKRAINE}.2.2.{arc}": Digest(f"Kupyna-{bits}") for arc, bits in enumerate((256, 384, 512), 1)},
    "1.3.14.3.2.26": SHA1,
    **{f"{_NIST}.2.{arc}": digest for arc, digest in enumerate((SHA256, _SHA384, _SHA512, _SHA224), 1)},
    **{f"{_NIST}.2.{arc}": digest for arc, digest in enumerate(_SHA3, 7)},
    **dict.fromkeys((f"{_NIST}.2.12", f"{_NIST}.2.18"), _SHAKE256),
}


class Family(StrEnum):
    DSTU = "DSTU 4145"
    RSA = "RSA"
    PSS = "RSA-PSS"
    ECDSA = "ECDSA"
    #: The value is r and then s, with no DER around them.
    PLAIN_ECDSA = "plain ECDSA"
    ED25519 = "Ed25519"
    ED448 = "Ed448"


@dataclass(frozen=True, slots=True)
class Scheme:
    family: Family
    digest: Digest
    is_big_endian: bool = False
    #: Only RSA-PSS uses the last two fields.
    mask_digest: Digest = SHA1
    salt_length: int = 20

    def __str__(self) -> str:
        return msg("{signature} with {digest}", signature=str(self.family), digest=self.digest.name)


_SCHEMES = {
    DSTU_LITTLE_ENDIAN: Scheme(Family.DSTU, GOST),
    DSTU_BIG_ENDIAN: Scheme(Family.DSTU, GOST, is_big_endian=True),
    **dict.fromkeys(DSTU_KUPYNA, Scheme(Family.DSTU, Digest("Kupyna-256"))),
    f"{_PKCS1}.5": Scheme(Family.RSA, SHA1),
    **{f"{_PKCS1}.{arc}": Scheme(Family.RSA, each) for arc, each in enumerate((SHA256, _SHA384, _SHA512, _SHA224), 11)},
    f"{_X962}.4.1": Scheme(Family.ECDSA, SHA1),
    **{f"{_X962}.4.3.{arc}": Scheme(Family.ECDSA, each) for arc, each in enumerate(_SHA2, 1)},
    **{f"{_NIST}.3.{arc}": Scheme(Family.ECDSA, each) for arc, each in enumerate(_SHA3, 9)},
    **{f"{_NIST}.3.{arc}": Scheme(Family.RSA, each) for arc, each in enumerate(_SHA3, 13)},
    **{f"{_PLAIN_ECDSA}.{arc}": Scheme(Family.PLAIN_ECDSA, each) for arc, each in enumerate((SHA1, *_SHA2), 1)},
    **{f"{_PLAIN_ECDSA}.{arc}": Scheme(Family.PLAIN_ECDSA, each) for arc, each in enumerate(_SHA3, 8)},
    ED25519: Scheme(Family.ED25519, _SHA512),
    ED448: Scheme(Family.ED448, _SHAKE256),
}
#: A signer record may name only the kind of key, and leave the digest to its other field.
_BARE_KEYS = {RSA: Family.RSA, ELLIPTIC: Family.ECDSA}


def identifier(algorithm: Element) -> str:
    return algorithm.fields(1)[0].oid()


def algorithm_name(algorithm: Element) -> str:
    """What a message calls a signature algorithm that cannot be checked."""
    try:
        oid = identifier(algorithm)
    except Malformed:
        return "?"
    return "DSA" if oid in _DSA else oid


def digest_named(oid: str) -> Digest:
    if oid not in _DIGESTS:
        raise Uncheckable(msg("Its digest algorithm, {oid}, is unknown.", oid=oid))
    return _DIGESTS[oid]


def identifier_of(digest: Digest) -> bytes:
    """The DER of a digest's AlgorithmIdentifier, without parameters."""
    oid = next(oid for oid, each in _DIGESTS.items() if each.name == digest.name)
    return b"".join(ber.wrap(ber.SEQUENCE, [ber.encode_oid(oid)]))


def scheme_of(algorithm: Element, digest_oid: str = "") -> Scheme:
    oid = identifier(algorithm)
    if oid in _SCHEMES:
        return _SCHEMES[oid]
    if oid in _BARE_KEYS and digest_oid:
        return Scheme(_BARE_KEYS[oid], digest_named(digest_oid))
    if oid == RSA_PSS:
        return _pss(algorithm.fields(2)[1])
    raise Uncheckable(msg("Its signature algorithm, {name}, is unknown.", name=algorithm_name(algorithm)))


def _pss(parameters: Element) -> Scheme:
    said = {field.tag: field.only_child(field.tag) for field in parameters.items()}
    digest = digest_named(identifier(said[ber.FIELD_0])) if ber.FIELD_0 in said else SHA1
    mask_digest = SHA1
    if mask := said.get(ber.FIELD_1):
        if identifier(mask) != _MGF1:
            raise Uncheckable(msg("Its mask function, {oid}, is unknown.", oid=identifier(mask)))
        mask_digest = digest_named(identifier(mask.fields(2)[1]))
    salt_length = said[ber.FIELD_2].integer() if ber.FIELD_2 in said else 20
    if not 0 <= salt_length <= 2048 or (ber.FIELD_3 in said and said[ber.FIELD_3].integer() != 1):
        raise Malformed(msg("its PSS parameters are impossible"))
    return Scheme(Family.PSS, digest, mask_digest=mask_digest, salt_length=salt_length)
