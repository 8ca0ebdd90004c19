"""The sandbox's private keys, and the algorithms that it can sign with."""

import hashlib
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

from signbridge.sandbox import der
from signbridge.signatures.arithmetic.curves import CURVES
from signbridge.signatures.arithmetic.digests import DEFAULT_DKE, gost34311, kupyna

_UKRAINE, _CURVE = "1.2.804.2.1.1.1.1", CURVES[6]


def _algorithm(dotted: str, *parameters: bytes) -> bytes:
    return der.sequence(der.oid(dotted), *parameters)


GOST, KUPYNA, SHA256 = map(_algorithm, (f"{_UKRAINE}.2.1", f"{_UKRAINE}.2.2.1", "2.16.840.1.101.3.4.2.1"))
SHA1, SHA384, SHA512 = map(_algorithm, ("1.3.14.3.2.26", "2.16.840.1.101.3.4.2.2", "2.16.840.1.101.3.4.2.3"))
DSTU = _algorithm(f"{_UKRAINE}.3.1.1")
_HASHERS: dict[bytes, Any] = {
    GOST: gost34311,
    KUPYNA: lambda: kupyna(256),
    SHA1: hashlib.sha1,
    SHA256: hashlib.sha256,
    SHA384: hashlib.sha384,
    SHA512: hashlib.sha512,
}
_DSTU_KEY = _algorithm(f"{_UKRAINE}.3.1.1", der.sequence(der.oid(f"{_UKRAINE}.3.1.1.2.6"), der.octets(DEFAULT_DKE)))


def digest(algorithm: bytes, data: bytes) -> bytes:
    """`algorithm` is an encoded AlgorithmIdentifier without parameters. An unknown one raises `KeyError`."""
    state = _HASHERS[algorithm]()
    state.update(data)
    return bytes(state.digest())


def scalar(seed: str) -> int:
    """A number that can serve as a secret key. The same seed always gives the same number."""
    return int.from_bytes(hashlib.sha512(seed.encode()).digest()) % (_CURVE.n - 1) + 1


@dataclass(frozen=True, slots=True)
class Scheme:
    """A way to sign. The two algorithms are encoded AlgorithmIdentifiers."""

    family: str
    digest_algorithm: bytes
    signature_algorithm: bytes

    def digest(self, data: bytes) -> bytes:
        return digest(self.digest_algorithm, data)

    def key_info(self, secret: int) -> bytes:
        """The SubjectPublicKeyInfo that goes with a secret."""
        if self.family != "dstu":
            from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

            public = _library_key(self.family, secret).public_key()
            return bytes(public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo))
        point = _CURVE.multiply(_CURVE.n - secret, _CURVE.base)
        assert point, "the secret is below the order"
        return der.sequence(_DSTU_KEY, der.bits(der.octets(_CURVE.pack(point).to_bytes(33, "little"))))

    def sign(self, secret: int, data: bytes, nonce: str) -> bytes:
        if self.family == "dstu":
            return _sign_with_dstu(secret, self.digest(data), nonce)
        from cryptography.hazmat.primitives import hashes
        from cryptography.hazmat.primitives.asymmetric import ec, padding

        how = (padding.PKCS1v15(), hashes.SHA256()) if self.family == "rsa" else (ec.ECDSA(hashes.SHA256()),)
        return bytes(_library_key(self.family, secret).sign(data, *how))


SCHEMES = {
    "gost": Scheme("dstu", GOST, DSTU),
    "kupyna": Scheme("dstu", KUPYNA, _algorithm(f"{_UKRAINE}.3.6.1.1")),
    "rsa": Scheme("rsa", SHA256, _algorithm("1.2.840.113549.1.1.11", b"\5\0")),
    "ecdsa": Scheme("ecdsa", SHA256, _algorithm("1.2.840.10045.4.3.2")),
}


def _sign_with_dstu(secret: int, hashed: bytes, nonce: str) -> bytes:
    h = int.from_bytes(hashed, "little") or 1
    for attempt in count():
        e = scalar(f"{secret} {h} {nonce} {attempt}")
        point = _CURVE.multiply(e, _CURVE.base)
        r = _CURVE.field_product(h, point[0]) % (1 << _CURVE.n.bit_length() - 1) if point else 0
        if r and (s := (e + secret * r) % _CURVE.n):
            break
    return r.to_bytes(32, "little") + s.to_bytes(32, "little")


@cache
def _library_key(family: str, secret: int) -> Any:
    """An RSA key cannot be derived from the secret, so it stays the same only within one process."""
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    return rsa.generate_private_key(65537, 2048) if family == "rsa" else ec.derive_private_key(secret, ec.SECP256R1())
