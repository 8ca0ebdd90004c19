"""Lays out timestamps and revocation evidence as CAdES asks: X Long attributes, and archive timestamps."""

from collections.abc import Mapping
from dataclasses import replace

from signbridge.signatures import ber, signers
from signbridge.signatures.algorithms import Digest, identifier_of
from signbridge.signatures.certificates import Certificate
from signbridge.signatures.long_term import der
from signbridge.signatures.long_term.proof import Proof, envelope_bytes, with_attributes
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence
from signbridge.signatures.revocation.lists import RevocationList
from signbridge.signatures.revocation.ocsp import Answer
from signbridge.signatures.signers import Signer
from signbridge.signatures.timestamps.archive import HASH_INDEX
from signbridge.signatures.timestamps.tokens import Token
from signbridge.signatures.timestamps.unsigned_fields import standard_envelope

_CERTIFICATE_REFERENCES, _REVOCATION_REFERENCES = (f"1.2.840.113549.1.9.16.2.{arc}" for arc in (21, 22))
_BASIC_ANSWER, _ANSWER_FORMAT = "1.3.6.1.5.5.7.48.1.1", "1.3.6.1.5.5.7.16.2"
_SUCCESSFUL = b"\x0a\x01\x00"

#: The evidence about each certificate. A root has none. The certificates in the evidence are its responders'.
Statuses = Mapping[Certificate, Evidence]


def signature_timestamp(signer: Signer, token: Token) -> Proof:
    return Proof({signer.id: (der.attribute(signers.SIGNATURE_TIMESTAMP, token.raw),)})


def x_long(signer: Signer, own: Certificate, statuses: Statuses, digest: Digest) -> Proof:
    """The references and the values. `own` is the signer's certificate.

    A signer may have each of these attributes only once, so what it has already is left as it is.
    """
    if signer.unsigned.keys() & {signers.CERTIFICATE_VALUES, signers.REVOCATION_VALUES, signers.ARCHIVE_TIMESTAMP}:
        return in_the_envelope(own, statuses)
    others, about = _other_certificates(own, statuses), {each.raw: found for each, found in statuses.items()}
    evidence = [about.get(each.raw, NO_EVIDENCE) for each in (own, *others)]
    lists = dict.fromkeys(each.raw for found in evidence for each in found.lists)
    answers = dict.fromkeys(each.raw for found in evidence for each in found.answers)
    values = {
        _CERTIFICATE_REFERENCES: [_certificate_reference(each, digest) for each in others],
        _REVOCATION_REFERENCES: [_revocation_references(each, digest) for each in evidence],
        signers.CERTIFICATE_VALUES: [each.raw for each in others],
        signers.REVOCATION_VALUES: [
            der.element(tag, der.sequence(*records))
            for tag, records in ((ber.FIELD_0, lists), (ber.FIELD_1, answers))
            if records
        ],
    }
    new = (der.attribute(kind, der.sequence(*items)) for kind, items in values.items() if kind not in signer.unsigned)
    return Proof({signer.id: tuple(new)})


def in_the_envelope(own: Certificate, statuses: Statuses) -> Proof:
    """Evidence for the envelope's own fields, which is where ETSI puts it before an archive timestamp."""
    lists = [each.raw for found in statuses.values() for each in found.lists]
    answers = [
        der.element(ber.FIELD_1, ber.encode_oid(_ANSWER_FORMAT), _whole_response(each))
        for found in statuses.values()
        for each in found.answers
    ]
    certificates = tuple(each.raw for each in _other_certificates(own, statuses))
    return Proof(certificates=certificates, revocations=tuple(dict.fromkeys(lists + answers)))


def archive_timestamp(signer: Signer, token: Token, index: bytes) -> Proof:
    """ETSI's archive-time-stamp-v3: the token, with the index of what it covers as an unsigned attribute of its own."""
    envelope = standard_envelope(token)
    record = with_attributes(envelope.signer_records[0], (der.attribute(HASH_INDEX, index),))
    indexed = envelope_bytes(token.raw, replace(envelope, signer_records=(record,)))
    return Proof({signer.id: (der.attribute(signers.ARCHIVE_TIMESTAMP, indexed),)})


def _other_certificates(own: Certificate, statuses: Statuses) -> list[Certificate]:
    every = (*statuses, *(each for found in statuses.values() for each in found.certificates))
    return list({each.raw: each for each in every if each.raw != own.raw}.values())


def _certificate_reference(certificate: Certificate, digest: Digest) -> bytes:
    issuer = der.sequence(der.element(ber.FIELD_4, certificate.issuer.raw))
    return der.sequence(_hash(certificate.raw, digest), der.sequence(issuer, der.integer(certificate.serial)))


def _revocation_references(found: Evidence, digest: Digest) -> bytes:
    lists = [_list_reference(each, digest) for each in found.lists]
    answers = [_answer_reference(each, digest) for each in found.answers]
    groups = ((ber.FIELD_0, lists), (ber.FIELD_1, answers))
    return der.sequence(*(der.element(tag, der.sequence(der.sequence(*each))) for tag, each in groups if each))


def _list_reference(listed: RevocationList, digest: Digest) -> bytes:
    number = b"" if listed.number is None else der.integer(listed.number)
    name = der.sequence(listed.issuer.raw, der.utc_time(listed.this_update), number)
    return der.sequence(_hash(listed.raw, digest), name)


def _answer_reference(answer: Answer, digest: Digest) -> bytes:
    name = der.sequence(answer.responder_id, der.generalized_time(answer.produced_at))
    return der.sequence(name, _hash(_whole_response(answer), digest))


def _whole_response(answer: Answer) -> bytes:
    """The `OCSPResponse` around a stored answer, as its server sent it."""
    body = der.sequence(ber.encode_oid(_BASIC_ANSWER), der.octets(answer.raw))
    return der.sequence(_SUCCESSFUL, der.element(ber.FIELD_0, body))


def _hash(data: bytes, digest: Digest) -> bytes:
    return der.sequence(identifier_of(digest), der.octets(digest.of(data)))
