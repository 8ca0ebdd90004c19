"""Verifies the signers of one CMS envelope, and their counter-signers."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from signbridge.message import msg
from signbridge.signatures import limits, signers
from signbridge.signatures.algorithms import Digest, digest_named
from signbridge.signatures.certificates import read_certificates
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.errors import Fault, Malformed, OverLimit
from signbridge.signatures.integrity import digests_used, examine, scheme_used
from signbridge.signatures.judging import Examined, described, judge, serial_text
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence, evidence_in
from signbridge.signatures.signers import Signer, read_signer
from signbridge.signatures.timestamps.archive import Hash, archive_stamps
from signbridge.signatures.timestamps.proof import match
from signbridge.signatures.timestamps.timing import timing
from signbridge.signatures.timestamps.tokens import Stamp, StampKind
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity


@dataclass(frozen=True, slots=True)
class _Record:
    """A signer, with what it signs and the archive timestamps around it."""

    #: None if a counter-signature cannot be read.
    signer: Signer | None
    raw: bytes
    content: Content | None
    stamps: Sequence[Stamp] = ()
    countersigns: str = ""


def verify_envelope(
    envelope: Envelope,
    content: Content | None,
    trusted: Authorities = NOBODY,
    claimed_at: float | None = None,
    *,
    evidence: Evidence = NO_EVIDENCE,
    outer: Sequence[Stamp] = (),
) -> list[SignatureVerdict]:
    """One verdict for each signer of this layer, each followed by its counter-signers.

    `claimed_at` serves a signer who states no time. `outer` are archive timestamps that cover the whole envelope.
    """
    records: list[_Record] = []
    hashed = cache(Digest.of)  # every archive timestamp of every signer hashes the same certificates and evidence
    for raw in envelope.signer_records:
        signer = read_signer(raw)
        top = _Record(signer, raw, content, [*stamps_of(envelope, signer, content, hashed), *outer])
        for record in _with_counter_signatures(envelope, top, hashed, 1):
            records.append(record)
            limits.enforce(len(records), limits.SIGNERS, msg("signers"))
    evidence = evidence_in(envelope, [each.signer for each in records if each.signer]) + evidence
    return [_verdict(envelope, each, trusted, evidence, claimed_at) for each in records]


def describe(envelope: Envelope) -> list[SignatureVerdict]:
    """Who is said to have signed, and when, without counter-signers. It is quick, since nothing is verified."""
    brought, verdicts = read_certificates(envelope.certificates), []
    for signer in map(read_signer, envelope.signer_records):
        when = timing([match(each) for each in _own_stamps(signer, None)], signer.claimed_time, 0)
        verdict = described(signer.id, next(filter(signer.names, brought), None), when, signer.claimed_time)
        verdicts.append(_with_record(verdict, signer))
    return verdicts


def stamps_of(envelope: Envelope, signer: Signer, content: Content | None, hashed: Hash = Digest.of) -> list[Stamp]:
    """The signer's timestamps, innermost first, each with what it must cover."""
    archive = archive_stamps(envelope, signer, lambda algorithm: _content_digest(signer, content, algorithm), hashed)
    return [*_own_stamps(signer, content), *archive]


def _own_stamps(signer: Signer, content: Content | None) -> list[Stamp]:
    on_content = [
        Stamp(bytes(each.raw), StampKind.CONTENT, lambda algorithm: _content_digest(signer, content, algorithm))
        for each in signer.signed.get(signers.CONTENT_TIMESTAMP, ())
    ]
    on_signature = signer.unsigned.get(signers.SIGNATURE_TIMESTAMP, ())
    return on_content + [Stamp(bytes(each.raw), StampKind.SIGNATURE, Content(signer.value)) for each in on_signature]


def _content_digest(signer: Signer, content: Content | None, algorithm: Digest) -> bytes | None:
    """The signed digest serves where it can, so a detached signature has its time without its content."""
    if signer.digest and algorithm == digest_named(signer.digest_algorithm):
        return signer.digest
    return content.digest(algorithm) if content else None


def _with_counter_signatures(envelope: Envelope, record: _Record, hashed: Hash, depth: int) -> Iterator[_Record]:
    yield record
    if (parent := record.signer) is None:
        return
    for value in parent.unsigned.get(signers.COUNTER_SIGNATURE, ()):
        limits.enforce(depth, limits.LAYERS, msg("layers of counter-signatures"))
        raw, content = bytes(value.raw), Content(parent.value)
        try:
            signer = read_signer(raw)
        except OverLimit:
            raise
        except Malformed:
            yield _Record(None, raw, content, countersigns=parent.id)
            continue
        around = [replace(each, sealed=None) for each in record.stamps if each.seals(raw)]
        child = _Record(signer, raw, content, [*stamps_of(envelope, signer, content, hashed), *around], parent.id)
        yield from _with_counter_signatures(envelope, child, hashed, depth + 1)


def _verdict(
    envelope: Envelope, record: _Record, trusted: Authorities, evidence: Evidence, claimed_at: float | None
) -> SignatureVerdict:
    signer, parent = record.signer, record.countersigns
    if signer is None:
        verdict = SignatureVerdict(hashlib.sha256(record.raw).hexdigest()[:16], countersigns=parent)
        verdict = verdict.at_most(Validity.INVALID, msg("The counter-signature is damaged."))
        return replace(verdict, integrity=Integrity.BROKEN)
    named = trusted.named_by(signer, evidence.certificates)
    examined = Examined(
        id=signer.id,
        finding=examine(signer, None if parent else envelope.content_type, record.content, named),
        certificate=next(iter(named), None),
        claimed_at=claimed_at if signer.claimed_time is None and not parent else signer.claimed_time,
        stamps=record.stamps,
        digests=digests_used(signer),
    )
    verdict = _with_record(judge(examined, trusted, evidence), signer)
    # A counter-signature's digest is that of a signature value, so it says nothing about the document.
    return replace(verdict, countersigns=parent, matches_content=None) if parent else verdict


def _with_record(verdict: SignatureVerdict, signer: Signer) -> SignatureVerdict:
    try:
        algorithm = str(scheme_used(signer))
    except (Fault, Malformed):
        algorithm = signer.signature_algorithm
    return replace(
        verdict,
        serial=verdict.serial or serial_text(signer.serial),
        algorithm=algorithm,
        digest_algorithm=signer.digest_algorithm,
        signature_algorithm=signer.signature_algorithm,
        digest=signer.digest[:64].hex(),
    )
