"""Makes Ukrainian signatures and envelopes, with the sandbox's own authority behind them."""

import base64
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from asn1crypto import cms, core, x509

from signbridge.sandbox import authority, der
from signbridge.sandbox.authority import Holder
from signbridge.sandbox.keys import GOST, SCHEMES, SHA256

_PKCS9 = "1.2.840.113549.1.9"
CONTENT_TYPE, MESSAGE_DIGEST, SIGNING_TIME = (f"{_PKCS9}.{arc}" for arc in (3, 4, 5))
SIGNING_CERTIFICATE, CONTENT_TIMESTAMP, SIGNATURE_TIMESTAMP = (f"{_PKCS9}.16.2.{arc}" for arc in (47, 20, 14))
DATA, _SIGNED_DATA, _TST_INFO = map(der.oid, ("1.2.840.113549.1.7.1", "1.2.840.113549.1.7.2", f"{_PKCS9}.16.1.4"))


def fingerprint(pdf: bytes) -> bytes:
    """The GOST 34.311 digest, by which Paperless knows a file."""
    return authority.gost(pdf)


def listed_form(digest: bytes) -> str:
    return base64.urlsafe_b64encode(digest[::-1]).decode().rstrip("=")


def make_signature(name: str, digest: bytes, at: float, nonce: str, *, stamped: bool = False) -> bytes:
    """A detached CMS SignedData with one signer. A `stamped` one has a timestamp of each kind."""
    stamper = authority.stamping() if stamped else None
    return signature_by(authority.person(name), digest, at, nonce, content_stamper=stamper, signature_stamper=stamper)


def signature_by(
    holder: Holder,
    digest: bytes,
    at: float,
    nonce: str = "",
    *,
    content_stamper: Holder | None = None,
    signature_stamper: Holder | None = None,
) -> bytes:
    """A detached signature, with a timestamp from each stamper that is given. `digest` is by the holder's scheme."""
    scheme = holder.scheme
    attributes, unsigned = [*attributes_for(holder, digest), der.attribute(SIGNING_TIME, der.time(at))], []
    if content_stamper:
        token = make_timestamp(digest, at, content_stamper, algorithm=scheme.digest_algorithm)
        attributes.append(der.attribute(CONTENT_TIMESTAMP, token))
    value = holder.sign(der.element(0x31, *sorted(attributes)), nonce)
    if signature_stamper:
        token = make_timestamp(scheme.digest(value), at, signature_stamper, algorithm=scheme.digest_algorithm)
        unsigned.append(der.attribute(SIGNATURE_TIMESTAMP, token))
    return signed_data(None, [holder.certificate, *holder.issuers], [record(holder, attributes, value, unsigned)])


def make_timestamp(
    imprint: bytes,
    at: float,
    maker: Holder | None = None,
    *,
    algorithm: bytes = GOST,
    nonce: int | None = None,
    with_certificate: bool = True,
) -> bytes:
    """A timestamp token. `algorithm` is the one that made the imprint."""
    maker = maker or authority.stamping()
    info = der.sequence(
        *(der.integer(1), der.oid("1.2.804.2.1.1.1.2.3.1"), der.sequence(algorithm, der.octets(imprint))),
        *(der.integer(int.from_bytes(imprint[:8])), der.time(at, generalized=True)),
        b"" if nonce is None else der.integer(nonce),
    )
    attributes = attributes_for(maker, maker.scheme.digest(info), _TST_INFO)
    signer = record(maker, attributes, maker.sign(der.element(0x31, *sorted(attributes))))
    return signed_data(info, [maker.certificate, *maker.issuers] * with_certificate, [signer], kind=_TST_INFO)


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
    """The signer and the claimed time of a signature that `make_signature` made."""
    certificates, (signer,) = _records_in(signature)
    attributes = cms.SignerInfo.load(signer)["signed_attrs"]
    when = next(each["values"][0].native for each in attributes if each["type"].native == "signing_time")
    return x509.Certificate.load(certificates[0]).subject.native["common_name"], when.timestamp()


def attributes_for(holder: Holder, digest: bytes, kind: bytes = DATA) -> list[bytes]:
    """The signed attributes that every signature has."""
    return [der.attribute(CONTENT_TYPE, kind), der.attribute(MESSAGE_DIGEST, der.octets(digest)), _binding(holder)]


def record(holder: Holder, attributes: list[bytes], value: bytes, unsigned: Iterable[bytes] = ()) -> bytes:
    signed, extra = der.element(0xA0, *sorted(attributes)) if attributes else b"", b"".join(unsigned)
    fields = (der.integer(1), holder.reference, holder.scheme.digest_algorithm, signed)
    return der.sequence(
        *fields, holder.scheme.signature_algorithm, der.octets(value), extra and der.element(0xA1, extra)
    )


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
    certificates, signers = list(certificates), list(signers)
    head = der.integer(1 if kind == DATA else 3) + der.element(0x31, *_digest_algorithms(signers))
    records = (wrap(0xA0, *certificates) if certificates else b"") + der.element(0x31, *signers)
    return wrap(0x30, _SIGNED_DATA, wrap(0xA0, wrap(0x30, head, wrap(0x30, kind, inside), records)))


def _digest_algorithms(signers: list[bytes]) -> list[bytes]:
    """Searched for rather than parsed, since tests make signer records that cannot be parsed."""
    known = {scheme.digest_algorithm for scheme in SCHEMES.values()}
    return sorted(each for each in known if any(each in signer for signer in signers)) or [GOST]


@lru_cache(maxsize=1000)
def _binding(holder: Holder) -> bytes:
    algorithm = (
        b"" if holder.scheme.digest_algorithm == SHA256 else holder.scheme.digest_algorithm
    )  # DER omits a default
    reference = der.sequence(algorithm, der.octets(holder.scheme.digest(holder.certificate)))
    return der.attribute(SIGNING_CERTIFICATE, der.sequence(der.sequence(reference)))


def _records_in(envelope: bytes) -> tuple[list[bytes], list[bytes]]:
    signed = cms.ContentInfo.load(envelope)["content"]
    return _encoded(signed["certificates"]), _encoded(signed["signer_infos"])


def _encoded(records: Any) -> list[bytes]:
    """Cut from the bytes that arrived, since asn1crypto's `dump` can re-encode."""
    return [] if isinstance(records, core.Void) else der.split(records.contents)
