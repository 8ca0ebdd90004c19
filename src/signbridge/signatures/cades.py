"""Verifies the signers of one CMS envelope."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from signbridge.signatures import limits
from signbridge.signatures.algorithms import SHA1, digest_named
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.certificates.names import Holder
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.errors import Broken, Malformed, Uncheckable
from signbridge.signatures.integrity import Finding, examine, scheme_used
from signbridge.signatures.signers import Signer, read_signer
from signbridge.signatures.timestamps import Timing, stamps_on, timing
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import UNKNOWN_SIGNER, Integrity, SignatureVerdict, TimeSource, Trust

_NO_AUTHORITIES = "no trusted authorities are configured, so the issuer was not checked"
_WEAK = "it was made with SHA-1, which can be forged"


def verify_envelope(
    envelope: Envelope, content: Content | None, trusted: Authorities = NOBODY, claimed_at: float | None = None
) -> list[SignatureVerdict]:
    """One layer, in the order of its records. `claimed_at` serves a signer who states no time."""
    signers = [read_signer(record) for record in envelope.signer_records]
    carried = dict.fromkeys([*envelope.certificates, *(raw for each in signers for raw in each.certificate_values())])
    limits.enforce(len(carried), limits.CERTIFICATES, "certificates")
    brought, verdicts = read_certificates(carried), []
    for signer in signers:
        named = trusted.named_by(signer, brought)
        finding = examine(signer, envelope.content_type, content, named)
        claimed = claimed_at if signer.claimed_time is None else signer.claimed_time
        when = timing(stamps_on(signer, content, brought, trusted), claimed, time.time())
        trust, objection, certificate = _judge(signer, finding, when, brought, trusted)
        verdict = _described(signer, certificate or next(iter(named), None), when, claimed)
        reason = _sentence(finding.reason or objection)
        verdicts.append(
            replace(
                verdict,
                integrity=finding.integrity,
                trust=trust,
                reason=reason,
                matches_content=finding.matches_content,
            )
        )
    return verdicts


def describe(envelope: Envelope) -> list[SignatureVerdict]:
    """Who is said to have signed, and when. It is quick, since nothing is verified."""
    brought, verdicts = read_certificates(envelope.certificates), []
    for signer in map(read_signer, envelope.signer_records):
        when = timing(stamps_on(signer, None, brought, None), signer.claimed_time, 0)
        verdicts.append(_described(signer, next(filter(signer.names, brought), None), when, signer.claimed_time))
    return verdicts


def _judge(
    signer: Signer, finding: Finding, when: Timing, brought: Sequence[Certificate], trusted: Authorities
) -> tuple[Trust, str, Certificate | None]:
    """The trust, the objection to it, and the certificate that fared best."""
    first = next(iter(finding.certificates), None)
    if first is None or finding.integrity == Integrity.BROKEN or not trusted:
        return Trust.UNCHECKED, _NO_AUTHORITIES, first
    objections = [(trusted.objection(each, brought, when.judged_at), each) for each in finding.certificates]
    objection, certificate = min(objections, key=lambda pair: bool(pair[0]))
    with suppress(Uncheckable):
        if not objection and SHA1 in (scheme_used(signer).digest, digest_named(signer.digest_algorithm)):
            objection = _WEAK
    if "had expired" in objection and when.source in (None, TimeSource.UNVERIFIED_TIMESTAMP):
        objection += ", and nothing shows that the signature is older"
    return Trust.UNTRUSTED if objection else Trust.TRUSTED, objection, certificate


def _described(
    signer: Signer, certificate: Certificate | None, when: Timing, claimed: float | None
) -> SignatureVerdict:
    holder = certificate.holder if certificate else Holder()
    serial = certificate.serial if certificate else signer.serial
    try:
        algorithm = str(scheme_used(signer))
    except (Broken, Malformed, Uncheckable):
        algorithm = signer.signature_algorithm
    return SignatureVerdict(
        id=signer.id,
        signer=holder.name or UNKNOWN_SIGNER,
        signed_at=when.time,
        time_source=when.source,
        claimed_at=claimed,
        stamped_at=when.stamped_at,
        organisation=holder.organisation,
        position=holder.position,
        tax_number=holder.tax_number,
        company_code=holder.company_code,
        issuer=certificate.issuer_name if certificate else "",
        serial="" if serial is None else format(serial, "x")[:80],
        certificate=certificate.fingerprint if certificate else "",
        algorithm=algorithm,
        digest_algorithm=signer.digest_algorithm,
        signature_algorithm=signer.signature_algorithm,
        digest=signer.digest[:64].hex(),
    )


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}." if clause else ""
