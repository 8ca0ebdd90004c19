"""Makes signatures that have the shape of Ukrainian ones but prove nothing."""

import base64
import hashlib
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from asn1crypto import algos, cms, core, x509

_GOST, _DSTU = "1.2.804.2.1.1.1.1.2.1", "1.2.804.2.1.1.1.1.3.1.1"
_DATA, _SIGNED_DATA = bytes.fromhex("06092a864886f70d010701"), bytes.fromhex("06092a864886f70d010702")


def fingerprint(pdf: bytes) -> bytes:
    """Stands in for GOST 34.311, which Python lacks. Like it, it is 32 bytes and is not SHA-256."""
    return hashlib.blake2s(pdf).digest()


def listed_form(digest: bytes) -> str:
    return base64.urlsafe_b64encode(digest[::-1]).decode().rstrip("=")


def make_signature(name: str, digest: bytes, at: float, nonce: str) -> bytes:
    """A detached CMS SignedData with one signer."""
    certificate, identity = _identity(name)
    attributes = [
        _tlv(0x30, bytes.fromhex("06092a864886f70d0109") + bytes([number]) + _tlv(0x31, value))
        for number, value in (
            (3, _DATA),
            (5, core.GeneralizedTime(datetime.fromtimestamp(int(at), UTC)).dump()),
            (4, _tlv(0x04, digest)),
        )
    ]
    value = hashlib.sha512(f"{name} {nonce} {digest.hex()}".encode()).digest()
    fields = [
        b"\2\1\1",
        identity,
        _algorithm(_GOST),
        _tlv(0xA0, b"".join(attributes)),
        _algorithm(_DSTU),
        _tlv(4, value),
    ]
    return _signed_data(None, [certificate], [_tlv(0x30, b"".join(fields))], indefinite=False)


def make_envelope(content: bytes | None, signatures: Iterable[bytes], *, indefinite: bool = False) -> bytes:
    loaded = [cms.ContentInfo.load(signature)["content"] for signature in signatures]
    certificates = dict.fromkeys(each.dump() for one in loaded for each in one["certificates"] or ())
    signers = [each.dump() for one in loaded for each in one["signer_infos"]]
    return _signed_data(content, list(certificates), signers, indefinite=indefinite)


def open_envelope(data: bytes) -> tuple[bytes | None, list[bytes], bytes | None]:
    """The content, a detached signature for each signer, and the GOST digest that they sign."""
    signed = cms.ContentInfo.load(data, strict=True)["content"]
    certificates = [each.dump() for each in signed["certificates"] or ()]
    signers: list[Any] = list(signed["signer_infos"])
    digests = [
        attribute["values"][0].native
        for signer in signers
        if signer["digest_algorithm"]["algorithm"].dotted == _GOST
        for attribute in signer["signed_attrs"]
        if attribute["type"].native == "message_digest"
    ]
    detached = [_signed_data(None, certificates, [signer.dump()], indefinite=False) for signer in signers]
    content = signed["encap_content_info"]["content"]
    return None if isinstance(content, core.Void) else bytes(content), detached, next(iter(digests), None)


def _signed_data(content: bytes | None, certificates: list[bytes], signers: list[bytes], *, indefinite: bool) -> bytes:
    def wrap(tag: int, body: bytes) -> bytes:
        return bytes([tag, 0x80]) + body + b"\0\0" if indefinite else _tlv(tag, body)

    inside = _DATA
    if content is not None and indefinite:
        pieces = (_tlv(0x04, content[start : start + 1000]) for start in range(0, len(content), 1000))
        inside += wrap(0xA0, wrap(0x24, b"".join(pieces)))
    elif content is not None:
        inside += wrap(0xA0, _tlv(0x04, content))
    records = wrap(0xA0, b"".join(certificates)) + _tlv(0x31, b"".join(signers))
    fields = b"\2\1\1" + _tlv(0x31, _algorithm(_GOST)) + wrap(0x30, inside) + records
    return wrap(0x30, _SIGNED_DATA + wrap(0xA0, wrap(0x30, fields)))


@lru_cache(maxsize=1000)
def _identity(name: str) -> tuple[bytes, bytes]:
    """A certificate, and the issuer and serial number that point to it."""
    issuer = x509.Name.build({"common_name": "Sandbox CA (not a real one)"}).dump()
    subject = x509.Name.build({"common_name": name, "organization_name": "Example Lab"}).dump()
    serial = core.Integer(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])).dump()
    validity = _tlv(0x30, _tlv(0x17, b"200101000000Z") + _tlv(0x17, b"491231000000Z"))
    key = _tlv(0x30, _algorithm(_DSTU) + _tlv(0x03, bytes(34)))
    body = _tlv(0x30, _tlv(0xA0, b"\2\1\2") + serial + _algorithm(_DSTU) + issuer + validity + subject + key)
    return _tlv(0x30, body + _algorithm(_DSTU) + _tlv(0x03, bytes(65))), _tlv(0x30, issuer + serial)


@lru_cache
def _algorithm(oid: str) -> bytes:
    return _tlv(0x30, algos.DigestAlgorithmId(oid).dump())


def _tlv(tag: int, body: bytes) -> bytes:
    length = b"%c" % len(body) if len(body) < 128 else len(body).to_bytes(8).lstrip(b"\0")
    return b"%c%s%s%s" % (tag, b"" if len(body) < 128 else b"%c" % (128 + len(length)), length, body)
