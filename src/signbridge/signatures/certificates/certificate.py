"""X.509 certificates: what one says, and whether another signed it."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property, lru_cache

from signbridge.signatures import ber
from signbridge.signatures.algorithms import Scheme, scheme_of
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates.keys import check_value
from signbridge.signatures.certificates.names import Holder, Name, holder_of, read_name
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Broken, Malformed, Uncheckable

_DIRECTORY, _KEY_ID, _KEY_USAGE, _CONSTRAINTS = "2.5.29.9", "2.5.29.14", "2.5.29.15", "2.5.29.19"
_NAME_CONSTRAINTS, _ISSUER_KEY_ID, _PURPOSES = "2.5.29.30", "2.5.29.35", "2.5.29.37"
#: Critical or not, these only inform: other names, where revocations are, policies, and "this is qualified".
_INFORMATIVE = {"2.5.29.17", "2.5.29.31", "2.5.29.32", "1.3.6.1.5.5.7.1.3"}
_UNDERSTOOD = {_DIRECTORY, _KEY_ID, _KEY_USAGE, _CONSTRAINTS, _ISSUER_KEY_ID, _PURPOSES, *_INFORMATIVE}
_TIME_STAMPING = "1.3.6.1.5.5.7.3.8"
_SIGNS_DOCUMENTS, _SIGNS_CERTIFICATES = 0xC0, 0x04
_LARGEST_CACHED = 16_384


class Certificate:
    """An odd extension or date costs a certificate its trust, but it still names its holder and key."""

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self._signed, self._algorithm, self._value = ber.read(raw).fields(3)[:3]
        fields = self._signed.fields(6)
        if fields[0].tag == ber.FIELD_0:  # the version
            fields = self._signed.fields(7)[1:]
        serial, self._signed_algorithm, issuer, validity, subject, key, *optional = fields
        self.serial = serial.integer()
        self.issuer: Name = read_name(bytes(issuer.raw))
        self.subject: Name = read_name(bytes(subject.raw))
        self.key_info = bytes(key.raw)
        self.key_id = self.issuer_key_id = b""
        self.not_before = self.not_after = 0.0
        self.path_length: int | None = None
        #: Why it cannot be relied on, if it cannot.
        self.flaw = ""
        self._is_authority, self._usage = False, 0xFF
        self._extensions: dict[str, Element] = {}
        try:
            self._read_extensions(optional)
            self.not_before, self.not_after = (each.time() for each in validity.fields(2)[:2])
        except Malformed:
            self.flaw = "cannot be read in full"

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.raw).hexdigest()

    @cached_property
    def holder(self) -> Holder:
        directory = {}
        with suppress(Malformed):
            for attribute in self._listed(_DIRECTORY):
                kind, values = attribute.fields(2)[:2]
                directory[kind.oid()] = "".join(value.text() for value in values.items(ber.SET)[:1])
        return holder_of(self.subject, directory)

    @cached_property
    def issuer_name(self) -> str:
        return self.holder.name if self.issuer == self.subject else holder_of(self.issuer, {}).name

    @property
    def may_issue(self) -> bool:
        return self._is_authority and bool(self._usage & _SIGNS_CERTIFICATES)

    @property
    def may_sign(self) -> bool:
        return bool(self._usage & _SIGNS_DOCUMENTS)

    @cached_property
    def may_stamp(self) -> bool:
        with suppress(Malformed):
            return self.may_sign and any(purpose.oid() == _TIME_STAMPING for purpose in self._listed(_PURPOSES))
        return False

    def scheme(self) -> Scheme:
        return scheme_of(self._signed_algorithm)

    def is_signed_by(self, issuer: "Certificate") -> bool:
        """Only the mathematics. Raises `Uncheckable` if an algorithm is unknown."""
        try:
            if scheme_of(self._algorithm) != self.scheme() or bytes(self._value.body[:1]) != b"\0":
                return False
            check_value(issuer.key_info, self.scheme(), Content(self._signed.raw), self._value.bits())
        except (Broken, Malformed):
            return False
        return True

    def _read_extensions(self, optional: list[Element]) -> None:
        for group in (field for field in optional if field.tag == ber.FIELD_3):
            for extension in group.only_child(ber.FIELD_3).items():
                kind, *critical, value = extension.fields(2)
                oid, is_critical = kind.oid(), any(any(flag.body) for flag in critical)
                if oid in self._extensions:
                    self.flaw = f"repeats the extension {oid}"
                elif oid == _NAME_CONSTRAINTS or (is_critical and oid not in _UNDERSTOOD):
                    self.flaw = f"has a condition, {oid}, that signbridge cannot check"
                self._extensions[oid] = value
        if key_id := self._extension(_KEY_ID):
            self.key_id = key_id.octets()
        for field in self._listed(_ISSUER_KEY_ID):
            if field.tag == ber.PRIMITIVE_0:
                self.issuer_key_id = bytes(field.body)
        if usage := self._extension(_KEY_USAGE):
            self._usage = int.from_bytes(usage.bits()[:1])
        for field in self._listed(_CONSTRAINTS):
            if field.tag == ber.BOOLEAN:
                self._is_authority = any(field.body)
            else:
                self.path_length = field.integer()

    def _extension(self, oid: str) -> Element | None:
        return ber.read(self._extensions[oid].octets()) if oid in self._extensions else None

    def _listed(self, oid: str) -> list[Element]:
        extension = self._extension(oid)
        return extension.items() if extension else []


def read_certificates(records: Iterable[bytes]) -> list[Certificate]:
    """Those that can be read. An envelope may also carry other kinds, which prove nothing here."""
    found = ((_cached if len(raw) <= _LARGEST_CACHED else _read)(raw) for raw in dict.fromkeys(records))
    return [each for each in found if each]


def is_issued_by(certificate: Certificate, issuer: Certificate) -> bool | None:
    """None if an algorithm is unknown."""
    is_small = max(len(certificate.raw), len(issuer.raw)) <= _LARGEST_CACHED
    return (_cached_link if is_small else _link)(certificate, issuer)


def _read(raw: bytes) -> Certificate | None:
    try:
        return Certificate(raw)
    except Malformed:
        return None


def _link(certificate: Certificate, issuer: Certificate) -> bool | None:
    try:
        return certificate.is_signed_by(issuer)
    except Uncheckable:
        return None


# The same few people sign most documents.
_cached, _cached_link = lru_cache(maxsize=256)(_read), lru_cache(maxsize=256)(_link)
