"""Bytes in, verdicts out. Everything here raises `Malformed`, or answers."""

import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from signbridge.signatures import ber, limits, pdf
from signbridge.signatures.algorithms import SHA1, digest_named
from signbridge.signatures.ber import Buffer
from signbridge.signatures.certificates import Certificate, read_certificates
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Broken, Malformed, OverLimit, Uncheckable
from signbridge.signatures.integrity import Finding, examine, scheme_used
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.names import Holder
from signbridge.signatures.signers import Signer, read_signer
from signbridge.signatures.timestamps import Timing, is_token, stamps_on, timing
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import UNKNOWN_SIGNER, Integrity, SignatureVerdict, TimeSource, Trust

_NO_AUTHORITIES = "no trusted authorities are configured, so the issuer was not checked"
_WEAK = "it was made with SHA-1, which can be forged"
_ADDED = "content was added to the PDF after this signature"


def verify_file(data: Buffer, content: Content | None = None, trusted: Authorities = NOBODY) -> list[SignatureVerdict]:
    """Every signature in an envelope or a PDF, outermost first. `content` is for a detached envelope."""
    envelope = envelope_in(data)
    if envelope is None and not pdf.is_pdf(data):
        raise Malformed("it is neither a signature envelope nor a PDF")
    layers = layers_of(envelope, content) if envelope else []
    innermost = layers[-1].content if layers else Content(data)
    embedded = verify_pdf(innermost, trusted) if innermost else []
    found = [verify_envelope(layer.envelope, layer.content, trusted) for layer in layers]
    return [replace(each, layer=number) for number, group in enumerate([*found, embedded], 1) for each in group]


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


def verify_pdf(content: Content, trusted: Authorities = NOBODY) -> list[SignatureVerdict]:
    """The signatures that are embedded in it, if it is a PDF."""
    signatures = pdf.embedded_signatures(content.data) if pdf.is_pdf(content.data) else []
    found: list[tuple[int, SignatureVerdict]] = []
    for signature in signatures:
        found += [(signature.end, each) for each in _verify_embedded(signature, content, trusted)]
        limits.enforce(len(found), limits.SIGNERS, "signers")
    covered = max((end for end, each in found if each.integrity == Integrity.INTACT), default=0)
    verdicts = []
    for end, verdict in found:
        if verdict.integrity != Integrity.BROKEN and end >= covered and pdf.goes_on_after(content.data, end):
            reason = f"{verdict.reason[:-1]}, and {_ADDED}." if verdict.reason else _sentence(_ADDED)
            verdict = replace(verdict, content_added=True, reason=reason)
        verdicts.append(replace(verdict, embedded=True))
    return verdicts


def describe(envelope: Envelope) -> list[SignatureVerdict]:
    """Who is said to have signed, and when. It is quick, since nothing is verified."""
    brought, verdicts = read_certificates(envelope.certificates), []
    for signer in map(read_signer, envelope.signer_records):
        when = timing(stamps_on(signer, None, brought, None), signer.claimed_time, 0)
        verdicts.append(_described(signer, next(filter(signer.names, brought), None), when, signer.claimed_time))
    return verdicts


def _verify_embedded(signature: pdf.Embedded, whole: Content, trusted: Authorities) -> list[SignatureVerdict]:
    covered = whole.excerpt(signature.gap_start, slice(signature.gap_end, signature.end))
    try:
        envelope = read_envelope(ber.read(signature.contents).raw)
        if is_token(envelope):  # a stamp on the whole document, which is nobody's signature
            return []
        if not envelope.signer_records:
            raise Malformed("it names no signer")
        if signature.fault:
            reason = _sentence(signature.fault)
            return [replace(each, integrity=Integrity.BROKEN, reason=reason) for each in describe(envelope)]
        # The oldest kind signs the SHA-1 of the byte range. Whatever else an envelope holds here is not the PDF.
        if envelope.content and envelope.whole_content() == covered.digest(SHA1):
            verdicts = verify_envelope(envelope, Content(covered.digest(SHA1)), trusted, signature.claimed_at)
            return [
                replace(each, trust=Trust.UNTRUSTED, reason=_sentence(_WEAK)) if each.trust == Trust.TRUSTED else each
                for each in verdicts
            ]
        return verify_envelope(envelope, covered, trusted, signature.claimed_at)
    except OverLimit:
        raise
    except Malformed as error:
        verdict = SignatureVerdict(hashlib.sha256(signature.contents).hexdigest()[:16])
        if signature.contents[0] == ber.OCTETS and not signature.fault:
            return [replace(verdict, reason="The embedded signature is a bare RSA value, which is not supported.")]
        return [replace(verdict, integrity=Integrity.BROKEN, reason=f"The embedded signature is damaged: {error}.")]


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
