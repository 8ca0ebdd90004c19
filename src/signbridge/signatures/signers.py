"""Reads a CMS signer record."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from signbridge.message import msg
from signbridge.signatures import ber, limits
from signbridge.signatures.algorithms import identifier
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.certificates.names import Name, read_name
from signbridge.signatures.errors import Malformed, OverLimit

_PKCS9 = "1.2.840.113549.1.9"
CONTENT_TYPE, MESSAGE_DIGEST, SIGNING_TIME, ALGORITHM_PROTECTION = (f"{_PKCS9}.{arc}" for arc in (3, 4, 5, 52))
SIGNING_CERTIFICATE, SIGNING_CERTIFICATE_2 = f"{_PKCS9}.16.2.12", f"{_PKCS9}.16.2.47"
CONTENT_TIMESTAMP, SIGNATURE_TIMESTAMP = f"{_PKCS9}.16.2.20", f"{_PKCS9}.16.2.14"
CERTIFICATE_VALUES, REVOCATION_VALUES = f"{_PKCS9}.16.2.23", f"{_PKCS9}.16.2.24"
COUNTER_SIGNATURE, ARCHIVE_TIMESTAMP = f"{_PKCS9}.6", "0.4.0.1733.2.4"

Attributes = dict[str, list[Element]]


@dataclass(slots=True)
class Signer:
    """A damaged record leaves some fields empty, and is still read, because it must still be filed and shown."""

    value: bytes
    #: A hash of the signature value, so every envelope gives the same id. Ids are stored: never change the formula.
    id: str
    #: The certificate is named by its issuer and serial number, or else by `key_id`.
    issuer: Name | None = None
    serial: int | None = None
    key_id: bytes = b""
    digest_algorithm: str = ""
    signature_algorithm: str = ""
    algorithm_field: Element | None = None
    #: What the value signs. None if the record has no signed attributes, and so signs the content itself.
    signed_bytes: bytes | None = None
    signed: Attributes = field(default_factory=dict)
    unsigned: Attributes = field(default_factory=dict)
    #: The record's fields from its version to its value, and its unsigned attributes, as they were encoded.
    sealed_fields: bytes = b""
    unsigned_records: list[Element] = field(default_factory=list)
    is_readable: bool = False

    def names(self, certificate: Certificate) -> bool:
        if self.key_id:
            return certificate.key_id == self.key_id
        return certificate.serial == self.serial and certificate.issuer == self.issuer

    @property
    def digest(self) -> bytes:
        with suppress(Malformed):
            return b"".join(value.octets() for value in self.signed.get(MESSAGE_DIGEST, [])[:1])
        return b""

    @property
    def claimed_time(self) -> float | None:
        with suppress(Malformed):
            return next((value.time() for value in self.signed.get(SIGNING_TIME, [])), None)
        return None


def read_signer(record: bytes) -> Signer:
    fields = ber.read(record).items()
    at = next((number for number, each in enumerate(fields) if each.tag == ber.OCTETS), None)
    if at is None:
        raise Malformed(msg("a signer record holds no signature"))
    value = bytes(fields[at].body)
    signer = Signer(value, hashlib.sha256(value).hexdigest()[:16])
    try:
        _read_signed_part(signer, fields[:at])
        signer.is_readable = True
        # Anyone can change the unsigned attributes, so a fault in them says nothing about the signature.
        signer.sealed_fields = b"".join(each.raw for each in fields[: at + 1])
        signer.unsigned_records = [each for group in fields[at + 1 :] for each in group.items(ber.FIELD_1)]
        signer.unsigned = _attributes(signer.unsigned_records)
    except OverLimit:
        raise
    except Malformed:
        pass
    stamps = len(signer.signed.get(CONTENT_TIMESTAMP, [])) + len(signer.unsigned.get(SIGNATURE_TIMESTAMP, []))
    limits.enforce(stamps, limits.TIMESTAMPS, msg("timestamps on one signature"))
    limits.enforce(
        len(signer.unsigned.get(ARCHIVE_TIMESTAMP, [])), limits.ARCHIVE_TIMESTAMPS, msg("archive timestamps")
    )
    return signer


def _read_signed_part(signer: Signer, fields: list[Element]) -> None:
    if len(fields) not in (4, 5):
        raise Malformed(msg("a signer record lacks some of its fields"))
    _, who, digest_algorithm, *attributes, signer.algorithm_field = fields
    if who.tag == ber.SEQUENCE:
        issuer, serial = who.fields(2)[:2]
        signer.issuer, signer.serial = read_name(bytes(issuer.raw)), serial.integer()
    elif who.tag == ber.PRIMITIVE_0:
        signer.key_id = bytes(who.body)
    else:  # some programs tag the key identifier explicitly
        signer.key_id = who.only_child(ber.FIELD_0).octets()
    signer.digest_algorithm = identifier(digest_algorithm)
    signer.signature_algorithm = identifier(signer.algorithm_field)
    for group in attributes:
        signer.signed_bytes = bytes([ber.SET]) + group.raw[1:]
        signer.signed = _attributes(group.items(ber.FIELD_0))


def _attributes(records: Iterable[Element]) -> Attributes:
    """The values of a repeated attribute are kept together, so that the repeat shows."""
    found: Attributes = {}
    for record in records:
        kind, values = record.fields(2)[:2]
        found.setdefault(kind.oid(), []).extend(values.fields(1, ber.SET))
    return found
