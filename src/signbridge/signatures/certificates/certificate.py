"""What one X.509 certificate says, and whether another certificate's key signed it."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property, lru_cache

from signbridge.message import msg
from signbridge.signatures import ber
from signbridge.signatures.algorithms import scheme_of
from signbridge.signatures.ber import Element
from signbridge.signatures.certificates.extensions import DELTA_ADDRESSES, ISSUER_KEY_ID, Extensions, addresses
from signbridge.signatures.certificates.names import Holder, Name, holder_of, read_name
from signbridge.signatures.certificates.signed import SignedBody
from signbridge.signatures.errors import Malformed, Uncheckable

_PKIX = "1.3.6.1.5.5.7"
_DIRECTORY, _KEY_ID, _KEY_USAGE, _CONSTRAINTS = "2.5.29.9", "2.5.29.14", "2.5.29.15", "2.5.29.19"
_LIST_ADDRESSES, _PURPOSES, _NO_CHECK = "2.5.29.31", "2.5.29.37", f"{_PKIX}.48.1.5"
_ISSUER_ACCESS, _SUBJECT_ACCESS = f"{_PKIX}.1.1", f"{_PKIX}.1.11"
#: Critical or not, these only inform: other names, policies, and "this is a qualified certificate".
_INFORMATIVE = {"2.5.29.17", "2.5.29.32", f"{_PKIX}.1.3"}
_UNDERSTOOD = {
    *(_DIRECTORY, _KEY_ID, _KEY_USAGE, _CONSTRAINTS, ISSUER_KEY_ID, _PURPOSES, _NO_CHECK),
    *(_LIST_ADDRESSES, DELTA_ADDRESSES, *_INFORMATIVE),
}
#: These restrict the certificates below an authority, so ignoring them is unsafe even if they are not critical.
_UNSUPPORTED = {
    "2.5.29.30": msg("name constraints"),
    "2.5.29.33": msg("policy mappings"),
    "2.5.29.36": msg("policy constraints"),
    "2.5.29.54": msg("a ban on “any policy”"),
}
_TIME_STAMPING, _OCSP_SIGNING = f"{_PKIX}.3.8", f"{_PKIX}.3.9"
#: TLS servers and clients, code, IPsec, timestamps and OCSP.
_NOT_FOR_DOCUMENTS = {f"{_PKIX}.3.{arc}" for arc in (1, 2, 3, 5, 6, 7, 8, 9, 17)}
_SIGNS_DATA, _SIGNS_CERTIFICATES, _SIGNS_LISTS = 0xC0, 0x04, 0x02
_LARGEST_CACHED = 16_384


class Certificate:
    """A certificate with an unreadable extension or date is never trusted, but it still gives its holder and key."""

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        body, algorithm, value = ber.read(raw).fields(3)[:3]
        self.signed = SignedBody(body, algorithm, value)
        fields = body.fields(6)
        if fields[0].tag == ber.FIELD_0:  # the version
            fields = body.fields(7)[1:]
        serial, self._inner_algorithm, issuer, validity, subject, key, *optional = fields
        self.serial = serial.integer()
        self.issuer: Name = read_name(bytes(issuer.raw))
        self.subject: Name = read_name(bytes(subject.raw))
        self.key_info = bytes(key.raw)
        self.key_id = self.issuer_key_id = b""
        self.not_before = self.not_after = 0.0
        self.path_length: int | None = None
        self.is_authority, self._usage, self._purposes = False, 0xFF, set[str]()
        self._extensions, self._is_readable = Extensions(), False
        with suppress(Malformed):
            self._extensions = Extensions.among(optional, ber.FIELD_3)
            self._read_extensions()
            self.not_before, self.not_after = (each.time() for each in validity.fields(2)[:2])
            self._is_readable = True

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.raw).hexdigest()

    @cached_property
    def holder(self) -> Holder:
        directory = {}
        with suppress(Malformed):
            for attribute in self._extensions.listed(_DIRECTORY):
                kind, values = attribute.fields(2)[:2]
                directory[kind.oid()] = "".join(value.text() for value in values.items(ber.SET)[:1])
        return holder_of(self.subject, directory)

    @property
    def name(self) -> str:
        """What a message calls this certificate's holder."""
        return self.holder.name or msg("no name")

    @cached_property
    def issuer_name(self) -> str:
        return self.holder.name if self.issuer == self.subject else holder_of(self.issuer, {}).name

    @cached_property
    def key_bits(self) -> bytes:
        """The public key without its algorithm, which is what OCSP hashes."""
        with suppress(Malformed):
            return ber.read(self.key_info).fields(2)[1].bits()
        return b""

    @cached_property
    def flaw(self) -> str:
        """Why this certificate cannot be relied on at any time. Empty if it can."""
        extensions = self._extensions
        if not self._is_readable:
            return msg("The certificate of “{name}” cannot be read in full.", name=self.name)
        if oid := extensions.repeated:
            return msg("The certificate of “{name}” repeats the extension {oid}.", name=self.name, oid=oid)
        if oid := next((each for each in _UNSUPPORTED if each in extensions), ""):
            return msg(
                "The certificate of “{name}” has a condition, {oid}, that signbridge cannot check: {feature}.",
                name=self.name,
                oid=oid,
                feature=_UNSUPPORTED[oid],
            )
        if oid := extensions.unknown_condition(_UNDERSTOOD):
            return msg(
                "The certificate of “{name}” has a condition, {oid}, that signbridge does not know.",
                name=self.name,
                oid=oid,
            )
        return ""

    @property
    def may_issue(self) -> bool:
        return self.is_authority and bool(self._usage & _SIGNS_CERTIFICATES)

    @property
    def may_sign(self) -> bool:
        """Whether it may sign documents."""
        return bool(self._usage & _SIGNS_DATA) and not (self._purposes and self._purposes <= _NOT_FOR_DOCUMENTS)

    @property
    def may_stamp(self) -> bool:
        return bool(self._usage & _SIGNS_DATA) and _TIME_STAMPING in self._purposes

    @property
    def may_answer_ocsp(self) -> bool:
        """RFC 6960 asks only for the purpose, and real responders state all sorts of key usage."""
        return _OCSP_SIGNING in self._purposes

    @property
    def may_sign_lists(self) -> bool:
        return bool(self._usage & _SIGNS_LISTS)

    @property
    def needs_no_check(self) -> bool:
        """Whether its issuer excuses this OCSP responder from being checked for revocation."""
        return _NO_CHECK in self._extensions

    @property
    def ocsp_addresses(self) -> tuple[str, ...]:
        return self._access_addresses(_ISSUER_ACCESS, f"{_PKIX}.48.1")

    @property
    def timestamp_addresses(self) -> tuple[str, ...]:
        return self._access_addresses(_SUBJECT_ACCESS, f"{_PKIX}.48.3")

    @cached_property
    def list_points(self) -> list[Element]:
        """The names under which its full revocation list is published."""
        return self._points(_LIST_ADDRESSES)

    @property
    def has_only_unusual_list_points(self) -> bool:
        """Whether it names a list only in ways that `list_points` leaves out."""
        return _LIST_ADDRESSES in self._extensions and not self.list_points

    @cached_property
    def delta_points(self) -> list[Element]:
        return self._points(DELTA_ADDRESSES)

    @property
    def list_addresses(self) -> tuple[str, ...]:
        return addresses(self.list_points)

    @property
    def delta_addresses(self) -> tuple[str, ...]:
        return addresses(self.delta_points)

    def is_signed_by(self, issuer: "Certificate") -> bool:
        """Checks only the mathematics. Raises `Uncheckable` if an algorithm is unknown."""
        try:
            return scheme_of(self._inner_algorithm) == self.signed.scheme() and self.signed.holds_under(issuer.key_info)
        except Malformed:
            return False

    def _read_extensions(self) -> None:
        extensions = self._extensions
        if key_id := extensions.get(_KEY_ID):
            self.key_id = key_id.octets()
        self.issuer_key_id = extensions.issuer_key_id()
        if usage := extensions.get(_KEY_USAGE):
            self._usage = int.from_bytes(usage.bits()[:1])
        self._purposes = {purpose.oid() for purpose in extensions.listed(_PURPOSES)}
        for field in extensions.listed(_CONSTRAINTS):
            if field.tag == ber.BOOLEAN:
                self.is_authority = any(field.body)
            else:
                self.path_length = field.integer()

    def _access_addresses(self, oid: str, method: str) -> tuple[str, ...]:
        with suppress(Malformed):
            return self._extensions.access_addresses(oid, method)
        return ()

    def _points(self, oid: str) -> list[Element]:
        with suppress(Malformed):
            return self._extensions.distribution_points(oid)
        return []


def read_certificates(records: Iterable[bytes]) -> list[Certificate]:
    """The certificates that can be read. An envelope may also carry other kinds, which prove nothing here."""
    found = ((_cached if len(raw) <= _LARGEST_CACHED else _read)(raw) for raw in dict.fromkeys(records))
    return [each for each in found if each]


def is_issued_by(certificate: Certificate, issuer: Certificate) -> bool | None:
    """None if an algorithm is unknown."""
    try:
        return certificate.is_signed_by(issuer)
    except Uncheckable:
        return None


def _read(raw: bytes) -> Certificate | None:
    try:
        return Certificate(raw)
    except Malformed:
        return None


# The same few people sign most documents.
_cached = lru_cache(maxsize=256)(_read)
