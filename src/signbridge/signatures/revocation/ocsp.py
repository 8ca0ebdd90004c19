"""Reads OCSP answers (RFC 6960). `responders.py` decides whether an answer's signer may be believed."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from signbridge.message import msg
from signbridge.signatures import ber
from signbridge.signatures.algorithms import SHA1, Digest, digest_named, identifier
from signbridge.signatures.ber import Buffer, Element
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.certificates.extensions import Extensions
from signbridge.signatures.certificates.keys import dke_of
from signbridge.signatures.certificates.names import Name, read_name
from signbridge.signatures.certificates.signed import SignedBody
from signbridge.signatures.errors import Malformed, Uncheckable
from signbridge.signatures.revocation.history import Event, History

_BASIC, _NONCE, _ARCHIVE_CUTOFF = (f"1.3.6.1.5.5.7.48.1.{arc}" for arc in (1, 2, 6))
_GOOD, _REVOKED = ber.PRIMITIVE_0, ber.FIELD_1
_REFUSALS = {
    1: msg("the request is malformed"),
    2: msg("it has an internal error"),
    3: msg("try later"),
    5: msg("the request must be signed"),
    6: msg("it does not answer for this certificate"),
}


@dataclass(frozen=True, slots=True)
class _Single:
    """The part of an answer that is about one certificate."""

    digest_algorithm: str
    name_hash: bytes
    key_hash: bytes
    events: tuple[Event, ...]
    this_update: float
    next_update: float | None
    #: The responder keeps the status of certificates that expired after this time.
    archive_cutoff: float | None

    def is_about(self, certificate: Certificate, issuer: Certificate) -> bool:
        try:
            digest = digest_named(self.digest_algorithm)
        except Uncheckable:
            return False
        for variant in {digest, digest.keyed(dke_of(issuer.key_info))}:
            name_hash, key_hash = certificate_id(certificate, issuer, variant)
            # Ukrainian responders leave the key's hash as zeros when they answer with Kupyna.
            is_blank = digest.name.startswith("Kupyna") and self.key_hash == bytes(len(key_hash))
            if self.name_hash == name_hash and (self.key_hash == key_hash or is_blank):
                return True
        return False


class Answer:
    """A `BasicOCSPResponse`. Nothing in it has been verified."""

    def __init__(self, basic: Element) -> None:
        self.raw = bytes(basic.raw)
        body, algorithm, value, *self._attached = ber.read(self.raw).fields(3)
        self.signed = SignedBody(body, algorithm, value)
        fields = body.fields(3)
        responder, produced_at, singles, *optional = body.fields(4)[1:] if fields[0].tag == ber.FIELD_0 else fields
        self.responder_id = bytes(responder.raw)
        #: The responder's name, or the hash of its key.
        self.responder: Name | bytes = (
            read_name(bytes(responder.only_child(ber.FIELD_1).raw))
            if responder.tag == ber.FIELD_1
            else responder.only_child(ber.FIELD_2).octets()
        )
        self.produced_at = produced_at.time()
        extensions = Extensions.among(optional, ber.FIELD_1)
        self.nonce = _unwrapped(extensions.octets(_NONCE))
        self._singles: dict[int, list[_Single]] = {}
        for each in singles.items():
            serial, single = _read_single(each)
            if single and not extensions.unknown_condition({_NONCE}):
                self._singles.setdefault(serial, []).append(single)
        #: The latest time at which it says that it was made, in whole or in part.
        self.made_by = max(
            [self.produced_at, *(each.this_update for group in self._singles.values() for each in group)]
        )

    @cached_property
    def certificates(self) -> list[Certificate]:
        try:
            groups = [each.only_child(ber.FIELD_0) for each in self._attached[:1]]
            return read_certificates(bytes(each.raw) for group in groups for each in group.items())
        except Malformed:
            return []

    @cached_property
    def carried_responders(self) -> list[Certificate]:
        return [each for each in self.certificates if self.responder in responder_ids(each)]

    def mentions(self, certificate: Certificate) -> bool:
        """A quick test, by the serial number alone."""
        return certificate.serial in self._singles

    def histories_of(self, certificate: Certificate, issuer: Certificate) -> list[History]:
        """Empty if the answer is about other certificates, or says that it does not know this one."""
        return [
            History(
                each.events,
                each.this_update,
                each.next_update,
                outlasts_expiry=each.archive_cutoff is not None and each.archive_cutoff <= certificate.not_after,
            )
            for each in self._singles.get(certificate.serial, ())
            if each.is_about(certificate, issuer)
        ]


def read_answer(data: Buffer) -> Answer:
    """Reads a whole `OCSPResponse`, as a server sends it, or the `BasicOCSPResponse` inside one."""
    outer = ber.read(data)
    first, *rest = outer.fields(1)
    if first.tag != ber.ENUMERATED:
        return Answer(outer)
    if (status := first.enumerated()) or not rest:
        why = _REFUSALS.get(status, msg("it gives no known reason"))
        raise Malformed(msg("the OCSP server refused to answer: {why}", why=why))
    kind, basic = rest[0].only_child(ber.FIELD_0).fields(2)[:2]
    if kind.oid() != _BASIC:
        raise Malformed(msg("it is an OCSP answer of an unknown kind"))
    return Answer(ber.read(basic.octets()))


def responder_ids(certificate: Certificate) -> tuple[Name | bytes, ...]:
    """The ways in which an answer can name this certificate as its responder."""
    return certificate.subject, certificate.key_id, SHA1.of(certificate.key_bits)


@lru_cache(maxsize=64)
def certificate_id(certificate: Certificate, issuer: Certificate, digest: Digest) -> tuple[bytes, bytes]:
    """The hashes of the issuer's name and key. With the serial number, they name a certificate in OCSP."""
    return digest.of(certificate.issuer.raw), digest.of(issuer.key_bits)


def _read_single(single: Element) -> tuple[int, _Single | None]:
    """A serial number and its status. None stands for "unknown", and for a status with an unknown condition."""
    named, status, this_update, *optional = single.fields(3)
    algorithm, name_hash, key_hash, serial = named.fields(4)[:4]
    extensions = Extensions.among(optional, ber.FIELD_1)
    if status.tag not in (_GOOD, _REVOKED) or extensions.unknown_condition({_ARCHIVE_CUTOFF}):
        return serial.integer(), None
    events = []
    if status.tag == _REVOKED:
        time, *reason = status.fields(1, _REVOKED)
        events.append(Event(time.time(), reason[0].only_child(ber.FIELD_0).enumerated() if reason else None))
    next_update = next((each.only_child(ber.FIELD_0).time() for each in optional if each.tag == ber.FIELD_0), None)
    cutoff = extensions.get(_ARCHIVE_CUTOFF)
    return serial.integer(), _Single(
        *(identifier(algorithm), name_hash.octets(), key_hash.octets(), tuple(events)),
        this_update=this_update.time(),
        next_update=next_update,
        archive_cutoff=cutoff.time() if cutoff else None,
    )


def _unwrapped(nonce: bytes) -> bytes:
    """The standard wraps a nonce in one more octet string, and some programs do not."""
    return nonce[2:] if nonce[:2] == bytes([ber.OCTETS, (len(nonce) - 2) % 256]) else nonce
