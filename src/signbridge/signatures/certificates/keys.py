"""Public keys, and whether a signature value holds under one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from signbridge.message import msg
from signbridge.signatures import algorithms, ber
from signbridge.signatures.algorithms import Digest, Family, Scheme
from signbridge.signatures.arithmetic.curves import CURVES, Curve, standard_curve
from signbridge.signatures.ber import Element
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Malformed, Uncheckable

_NAMED_CURVES = {f"{algorithms.DSTU_LITTLE_ENDIAN}.2.{number}": number for number in range(10)}
_FAMILIES = {
    **{oid: {Family.DSTU} for oid in (algorithms.DSTU_LITTLE_ENDIAN, algorithms.DSTU_BIG_ENDIAN)},
    **{oid: {Family.DSTU} for oid in algorithms.DSTU_KUPYNA},
    algorithms.RSA: {Family.RSA, Family.PSS},
    algorithms.RSA_PSS: {Family.PSS},
    algorithms.ELLIPTIC: {Family.ECDSA, Family.PLAIN_ECDSA},
    algorithms.ED25519: {Family.ED25519},
    algorithms.ED448: {Family.ED448},
}
_LARGEST_FIELD, _RSA_BITS = 431, range(1024, 16385)
_LEAST_RSA_BITS, _LEAST_CURVE_BITS = 2048, 224
_DOES_NOT_HOLD = msg("The signature value does not match what was signed.")
_NO_SUCH_KEY = msg("The certificate's key is not a valid one.")


@dataclass(frozen=True, slots=True)
class _DstuKey:
    curve: Curve
    point: tuple[int, int]
    dke: bytes


def check_value(key_info: bytes, scheme: Scheme, signed: Content, value: bytes) -> None:
    """Raises `Broken` or `Uncheckable` unless `value` is the signature of `signed` by this SubjectPublicKeyInfo."""
    kind = _kind(key_info)
    if kind not in _FAMILIES:
        raise Uncheckable(msg("Its key algorithm, {oid}, is unknown.", oid=kind))
    if scheme.family not in _FAMILIES[kind]:
        raise Broken(msg("The certificate's key cannot make a signature of the kind {kind}.", kind=scheme.family.value))
    if scheme.family == Family.DSTU:
        _check_dstu(_dstu_key(key_info), scheme, signed, value)
    else:
        _check_international(_international_key(key_info), scheme, signed, value)


def is_weak(key_info: bytes) -> bool:
    """Whether the key is too short to rely on. False for an unreadable key, which verifies nothing anyway."""
    try:
        families = _FAMILIES.get(_kind(key_info), set())
        if Family.DSTU in families:
            return _dstu_key(key_info).curve.m < _LEAST_CURVE_BITS
        if families & {Family.PSS, Family.ECDSA}:
            bits: int = _international_key(key_info).key_size
            return bits < (_LEAST_CURVE_BITS if Family.ECDSA in families else _LEAST_RSA_BITS)
    except (Broken, Malformed, Uncheckable):
        pass
    return False


def dke_of(key_info: bytes) -> bytes:
    """The GOST S-boxes that a key carries, if any."""
    try:
        return _dstu_key(key_info).dke if Family.DSTU in _FAMILIES.get(_kind(key_info), ()) else b""
    except (Broken, Malformed, Uncheckable):
        return b""


@lru_cache(maxsize=1024)
def _kind(key_info: bytes) -> str:
    return algorithms.identifier(ber.read(key_info).fields(2)[0])


def _check_dstu(key: _DstuKey, scheme: Scheme, signed: Content, value: bytes) -> None:
    digest = signed.digest(scheme.digest.keyed(key.dke))
    # Certificates wrap the value in one more octet string, and so do some signing programs.
    is_wrapped = len(value) > 2 and value[0] == ber.OCTETS and value[1] == len(value) - 2
    for pair in (value[2:], value) if is_wrapped else (value,):
        ordered, half = pair[::-1] if scheme.is_big_endian else pair, len(pair) // 2
        r, s = int.from_bytes(ordered[:half], "little"), int.from_bytes(ordered[half:], "little")
        if len(pair) % 2 == 0 and key.curve.verify(key.point, digest, r, s):
            return
    raise Broken(_DOES_NOT_HOLD)


@lru_cache(maxsize=1024)
def _dstu_key(key_info: bytes) -> _DstuKey:
    algorithm, key = ber.read(key_info).fields(2)[:2]
    order: Literal["big", "little"] = "big" if _kind(key_info) == algorithms.DSTU_BIG_ENDIAN else "little"
    definition, *rest = algorithm.fields(2)[1].fields(1)
    curve, dke = _curve(definition, order), rest[0].octets() if rest else b""
    if len(dke) not in (0, 64):
        raise Broken(_NO_SUCH_KEY)
    try:
        return _DstuKey(curve, curve.unpack(int.from_bytes(ber.read(key.bits()).octets(), order)), dke)
    except ValueError:
        raise Broken(_NO_SUCH_KEY) from None


def _curve(definition: Element, order: Literal["big", "little"]) -> Curve:
    unknown = Uncheckable(msg("The key is on a curve that is not one of the standard's."))
    if definition.tag == ber.OID:
        if definition.oid() not in _NAMED_CURVES:
            raise unknown
        return CURVES[_NAMED_CURVES[definition.oid()]]
    fields = definition.fields(5)
    field, a, b, n, base = fields[-5:]  # a version may come first
    degree, middle = field.fields(2)[:2]
    powers = [each.integer() for each in (degree, *([middle] if middle.tag == ber.INTEGER else middle.items()))]
    if not all(0 < power <= _LARGEST_FIELD for power in powers):
        raise unknown
    polynomial = sum(1 << power for power in (0, *powers))
    coefficient, packed_base = int.from_bytes(b.octets(), order), int.from_bytes(base.octets(), order)
    try:
        return standard_curve(powers[0], polynomial, a.integer(), coefficient, n.integer(), packed_base)
    except ValueError:
        raise unknown from None


@lru_cache(maxsize=256)
def _international_key(key_info: bytes) -> Any:
    # Imported here, since most installations never meet such a key.
    from cryptography.exceptions import InternalError, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_der_public_key

    try:
        return load_der_public_key(key_info)
    except UnsupportedAlgorithm:
        raise Uncheckable(msg("The key is on an unknown curve.")) from None
    except (ValueError, InternalError):
        raise Broken(_NO_SUCH_KEY) from None


def _check_international(key: Any, scheme: Scheme, signed: Content, value: bytes) -> None:
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

    try:
        if scheme.family in (Family.ED25519, Family.ED448):
            key.verify(value, signed.whole())
        elif scheme.family in (Family.ECDSA, Family.PLAIN_ECDSA):
            _check_ecdsa(key, scheme, signed.digest(scheme.digest), value)
        else:
            _check_rsa(key, scheme, signed.digest(scheme.digest), value)
    except (InvalidSignature, ValueError):
        raise Broken(_DOES_NOT_HOLD) from None
    except UnsupportedAlgorithm:
        raise Uncheckable(msg("This system cannot check {algorithm}.", algorithm=str(scheme))) from None


def _check_ecdsa(key: Any, scheme: Scheme, digest: bytes, value: bytes) -> None:
    from cryptography.hazmat.primitives.asymmetric import ec, utils

    if scheme.family == Family.PLAIN_ECDSA:
        half, odd = divmod(len(value), 2)
        if odd:
            raise Broken(_DOES_NOT_HOLD)
        value = utils.encode_dss_signature(int.from_bytes(value[:half]), int.from_bytes(value[half:]))
    key.verify(value, digest, ec.ECDSA(utils.Prehashed(_library_digest(scheme.digest))))


def _check_rsa(key: Any, scheme: Scheme, digest: bytes, value: bytes) -> None:
    from cryptography.hazmat.primitives.asymmetric import padding, utils

    hashed = utils.Prehashed(_library_digest(scheme.digest))
    if key.key_size not in _RSA_BITS:
        raise Uncheckable(msg("An RSA key of {bits} bits proves nothing.", bits=key.key_size))
    if scheme.family == Family.PSS:
        mask = padding.MGF1(_library_digest(scheme.mask_digest))
        key.verify(value, digest, padding.PSS(mask, scheme.salt_length), hashed)
    else:
        key.verify(value, digest, padding.PKCS1v15(), hashed)


def _library_digest(digest: Digest) -> Any:
    from cryptography.hazmat.primitives import hashes

    if not digest.name.startswith(("SHA-", "SHA3-")):
        raise Uncheckable(
            msg("Among the known signature algorithms, only DSTU 4145 goes with {digest}.", digest=digest.name)
        )
    return getattr(hashes, digest.name.replace("SHA-", "SHA").replace("-", "_"))()
