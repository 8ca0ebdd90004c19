"""Makes Ukrainian signatures and envelopes, with the sandbox's own authority behind them."""

import base64
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from asn1crypto import cms, core, parser, x509

from signbridge.sandbox import authority, der
from signbridge.sandbox.authority import DSTU, GOST, Holder

_PKCS9 = "1.2.840.113549.1.9"
CONTENT_TYPE, MESSAGE_DIGEST, SIGNING_TIME = (f"{_PKCS9}.{arc}" for arc in (3, 4, 5))
SIGNING_CERTIFICATE, CONTENT_TIMESTAMP, SIGNATURE_TIMESTAMP = (f"{_PKCS9}.16.2.{arc}" for arc in (47, 20, 14))
DATA, _SIGNED_DATA, _TST_INFO = map(der.oid, ("1.2.840.113549.1.7.1", "1.2.840.113549.1.7.2", f"{_PKCS9}.16.1.4"))


def fingerprint(pdf: bytes) -> bytes:
    """Its GOST 34.311 digest."""
    return authority.gost(pdf)


def listed_form(digest: bytes) -> str:
    return base64.urlsafe_b64encode(digest[::-1]).decode().rstrip("=")


def make_signature(name: str, digest: bytes, at: float, nonce: str, *, stamped: bool = False) -> bytes:
    """A detached CMS SignedData with one signer. A `stamped` one has a timestamp of each kind."""
    holder = authority.person(name)
    attributes = [*attributes_for(holder, digest), der.attribute(SIGNING_TIME, der.time(at))]
    if stamped:
        attributes.append(der.attribute(CONTENT_TIMESTAMP, make_timestamp(digest, at)))
    value = holder.sign(der.element(0x31, *sorted(attributes)), nonce)
    unsigned = [der.attribute(SIGNATURE_TIMESTAMP, make_timestamp(fingerprint(value), at))] if stamped else []
    return signed_data(None, [holder.certificate, *holder.issuers], [record(holder, attributes, value, unsigned)])


def make_timestamp(imprint: bytes, at: float, maker: Holder | None = None) -> bytes:
    maker = maker or authority.stamping()
    info = der.sequence(
        *(der.integer(1), der.oid("1.2.804.2.1.1.1.2.3.1"), der.sequence(GOST, der.octets(imprint))),
        *(der.integer(int.from_bytes(imprint[:8])), der.time(at, generalized=True)),
    )
    attributes = attributes_for(maker, fingerprint(info), _TST_INFO)
    signer = record(maker, attributes, maker.sign(der.element(0x31, *sorted(attributes))))
    return signed_data(info, [maker.certificate, *maker.issuers], [signer], kind=_TST_INFO)


def make_envelope(content: bytes | None, signatures: Iterable[bytes], *, indefinite: bool = False) -> bytes:
    parts = [_records_in(signature) for signature in signatures]
    certificates = dict.fromkeys(each for certificates, _ in parts for each in certificates)
    return signed_data(content, certificates, [each for _, signers in parts for each in signers], indefinite=indefinite)


def open_envelope(data: bytes) -> tuple[bytes | None, list[bytes], bytes | None]:
    """The content, a detached signature for each signer, and the GOST digest that they sign."""
    signed = cms.ContentInfo.load(data, strict=True)["content"]
    certificates = _encoded(signed["certificates"])
    detached = [signed_data(None, certificates, [signer]) for signer in _encoded(signed["signer_infos"])]
    digests = [
        attribute["values"][0].native
        for signer in signed["signer_infos"]
        if der.oid(signer["digest_algorithm"]["algorithm"].dotted) in GOST
        for attribute in signer["signed_attrs"] or ()
        if attribute["type"].native == "message_digest"
    ]
    content = signed["encap_content_info"]["content"]
    return None if isinstance(content, core.Void) else bytes(content), detached, next(iter(digests), None)


def who_and_when(signature: bytes) -> tuple[str, float]:
    """Of one that `make_signature` made."""
    certificates, (signer,) = _records_in(signature)
    attributes = cms.SignerInfo.load(signer)["signed_attrs"]
    when = next(each["values"][0].native for each in attributes if each["type"].native == "signing_time")
    return x509.Certificate.load(certificates[0]).subject.native["common_name"], when.timestamp()


def attributes_for(holder: Holder, digest: bytes, kind: bytes = DATA) -> list[bytes]:
    """Those that every signature has."""
    return [der.attribute(CONTENT_TYPE, kind), der.attribute(MESSAGE_DIGEST, der.octets(digest)), _binding(holder)]


def record(holder: Holder, attributes: list[bytes], value: bytes, unsigned: Iterable[bytes] = ()) -> bytes:
    signed, extra = der.element(0xA0, *sorted(attributes)) if attributes else b"", b"".join(unsigned)
    fields = (der.integer(1), holder.reference, GOST, signed, DSTU, der.octets(value))
    return der.sequence(*fields, extra and der.element(0xA1, extra))


def signed_data(
    content: bytes | None,
    certificates: Iterable[bytes],
    signers: Iterable[bytes],
    *,
    kind: bytes = DATA,
    indefinite: bool = False,
) -> bytes:
    def wrap(tag: int, *parts: bytes) -> bytes:
        return b"".join([bytes([tag, 0x80]), *parts, b"\0\0"]) if indefinite else der.element(tag, *parts)

    inside = b""
    if content is not None and indefinite:
        pieces = (der.octets(content[start : start + 1000]) for start in range(0, len(content), 1000))
        inside = wrap(0xA0, wrap(0x24, *pieces))
    elif content is not None:
        inside = wrap(0xA0, der.octets(content))
    head = der.integer(1 if kind == DATA else 3) + der.element(0x31, GOST)
    records = wrap(0xA0, *certificates) + der.element(0x31, *signers)
    return wrap(0x30, _SIGNED_DATA, wrap(0xA0, wrap(0x30, head, wrap(0x30, kind, inside), records)))


@lru_cache(maxsize=1000)
def _binding(holder: Holder) -> bytes:
    reference = der.sequence(GOST, der.octets(fingerprint(holder.certificate)))
    return der.attribute(SIGNING_CERTIFICATE, der.sequence(der.sequence(reference)))


def _records_in(envelope: bytes) -> tuple[list[bytes], list[bytes]]:
    signed = cms.ContentInfo.load(envelope)["content"]
    return _encoded(signed["certificates"]), _encoded(signed["signer_infos"])


def _encoded(records: Any) -> list[bytes]:
    """Cut from the bytes that arrived, since asn1crypto's `dump` can re-encode."""
    found, rest = [], b"" if isinstance(records, core.Void) else records.contents
    while rest:
        found.append(rest[: parser.peek(rest)])
        rest = rest[len(found[-1]) :]
    return found
