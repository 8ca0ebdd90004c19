"""Reads who signed and when, from a CMS signer record and its certificate."""

import hashlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from asn1crypto import cms, tsp, x509

from signbridge.domain import ber
from signbridge.domain.errors import Unreadable
from signbridge.domain.signatures import Signature
from signbridge.domain.text import one_line, shorten

T = TypeVar("T")


def read_signer(record: bytes, certificates: Sequence[bytes]) -> Signature:
    """An odd certificate costs only the fields that it spoils: the signature is a record all the same."""
    fields = ber.read(memoryview(record)).children(ber.SEQUENCE)
    value = next((field.body for field in fields if field.tag == ber.OCTETS), None)
    if value is None:
        raise Unreadable("a signer record holds no signature")
    info = _attempt(lambda: cms.SignerInfo.load(record), None)
    # `.native` on a whole certificate fails on DSTU 4145 keys, so each field is read alone.
    certificate: Any = next((c for raw in certificates if (c := _if_theirs(raw, info)) is not None), None)
    organisation = _attempt(lambda: _part(certificate.subject, "organization_name"), "")
    return Signature(
        id=hashlib.sha256(value).hexdigest()[:16],
        name=_attempt(lambda: _person(certificate.subject), "") or organisation or "unknown signer",
        organisation=organisation,
        issuer=_attempt(lambda: _part(certificate.issuer, "common_name"), ""),
        serial=_attempt(lambda: format(certificate.serial_number, "x")[:80], ""),
        digest_algorithm=_attempt(lambda: _algorithm(info, "digest_algorithm"), ""),
        signature_algorithm=_attempt(lambda: _algorithm(info, "signature_algorithm"), ""),
        digest=_attempt(lambda: _attribute(info, "signed_attrs", "message_digest").native.hex(), ""),
        signed_at=_attempt(lambda: _attribute(info, "signed_attrs", "signing_time").native.timestamp(), None),
        stamped_at=_attempt(lambda: _stamp_time(info), None),
    )


def _attempt(read: Callable[[], T], default: T) -> T:
    try:
        return read()
    except Exception:  # asn1crypto parses lazily, and raises nearly any built-in error on odd input
        return default


@lru_cache(maxsize=64)
def _certificate(raw: bytes) -> Any:
    """The same few people sign most documents, and asn1crypto keeps what it has parsed."""
    return x509.Certificate.load(raw)


def _if_theirs(raw: bytes, info: Any) -> Any:
    def match() -> Any:
        certificate, wanted = _certificate(raw), info["sid"].chosen
        if info["sid"].name == "subject_key_identifier":
            return certificate if certificate.key_identifier == wanted.native else None
        same_serial = certificate.serial_number == wanted["serial_number"].native
        return certificate if same_serial and certificate.issuer.native == wanted["issuer"].native else None

    return _attempt(match, None)


def _part(name: Any, key: str) -> str:
    value = name.native.get(key, "")
    return shorten(one_line(", ".join(value) if isinstance(value, list) else value), 200)


def _person(name: Any) -> str:
    return _part(name, "common_name") or f"{_part(name, 'surname')} {_part(name, 'given_name')}".strip()


def _algorithm(info: Any, key: str) -> str:
    return str(info[key]["algorithm"].dotted)


def _attribute(info: Any, group: str, name: str) -> Any:
    return next(attribute["values"][0] for attribute in info[group] if attribute["type"].native == name)


def _stamp_time(info: Any) -> float:
    token = _attribute(info, "unsigned_attrs", "signature_time_stamp_token")
    content = token["content"]["encap_content_info"]["content"]
    return float(tsp.TSTInfo.load(bytes(content))["gen_time"].native.timestamp())
