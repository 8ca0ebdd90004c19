"""Verifies the signatures and timestamps that are embedded in a PDF."""

import hashlib
from contextlib import suppress
from dataclasses import replace

from signbridge.message import msg
from signbridge.signatures import ber, limits, pdf
from signbridge.signatures.algorithms import SHA1
from signbridge.signatures.cades import describe, verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.formats.pdf_changes.kinds import Change
from signbridge.signatures.formats.pdf_changes.review import Review, review
from signbridge.signatures.formats.reports import FileStamp, Report, broken, weakened
from signbridge.signatures.revocation.evidence import Evidence, evidence_from
from signbridge.signatures.timestamps.proof import check_stamp
from signbridge.signatures.timestamps.tokens import Stamp, StampKind, is_token
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity

_REASONS = {
    Change.OTHER: msg("The PDF was changed after this signature, in a way that signbridge cannot classify."),
    Change.FORM_FILLED: msg("The PDF's form was filled in after this signature, which does not cover the new values."),
    Change.ANNOTATED: msg("Annotations or form fields were added to the PDF, or changed, after this signature."),
    Change.SIGNATURE_OVER_TEXT: msg("The picture of a later signature may hide part of what was signed."),
    Change.UNREADABLE: msg(
        "Content was added to the PDF after this signature, and signbridge cannot tell what it changes."
    ),
    Change.OVER_LIMIT: msg(
        "Content was added to the PDF after this signature, and comparing it needs too much time or memory."
    ),
    Change.FORBIDDEN: msg("The PDF was changed after this signature, in a way that its certification or lock forbids."),
    Change.FIELD_REPLACED: msg("The text in one of the PDF's form fields was changed after this signature."),
    Change.TEXT_COVERED: msg("Something that covers the PDF's text was added or changed after this signature."),
    Change.PAGE_CHANGED: msg("A page of the PDF was changed after this signature."),
    Change.PAGE_COUNT: msg("The PDF was changed after this signature: pages were added or removed."),
}


def examine_pdf(content: Content, trusted: Authorities, evidence: Evidence) -> Report:
    """An empty report if the content is not a PDF. It may wait for a child process."""
    found = pdf.embedded_signatures(content.data) if pdf.is_pdf(content.data) else []
    stamps = {each: stamp for each in sorted(found, key=lambda each: each.end) if (stamp := _stamp(each, content))}
    signatures = [each for each in found if each not in stamps]
    later = _later_revisions(content, signatures)
    evidence += evidence_from(certificates=later.certificates, answers=later.answers, lists=later.lists)
    verdicts: list[tuple[int, SignatureVerdict]] = []
    for signature in signatures:
        outer = [stamp for each, stamp in stamps.items() if each.gap_start >= signature.end and not each.fault]
        verdicts += [(signature.end, each) for each in _verify(signature, content, trusted, evidence, outer)]
        limits.enforce(len(verdicts), limits.SIGNERS, msg("signers"))
    report = Report()
    last_intact = max((end for end, each in verdicts if each.integrity == Integrity.INTACT), default=0)
    for end, verdict in verdicts:
        if not pdf.goes_on_after(content.data, end):
            verdict = replace(verdict, pdf_changes="none")
        if verdict.integrity != Integrity.BROKEN and end in later.changes:
            verdict = replace(_after(later.changes[end], verdict), content_added=end >= last_intact)
        report.signatures.append(replace(verdict, embedded=True))
    for each, stamp in stamps.items():
        checked = check_stamp(stamp, trusted, evidence)
        is_broken = checked.is_broken or bool(each.fault)
        report.timestamps.append(FileStamp(checked.time or None, is_broken, checked.is_trusted and not is_broken))
    return report


def _later_revisions(content: Content, signatures: list[pdf.Embedded]) -> Review:
    """Most signed PDFs end with their only signature and have no validation data. Those need no child process."""
    ends = sorted({each.end for each in signatures if not each.fault and pdf.goes_on_after(content.data, each.end)})
    return review(content, ends) if ends or (signatures and pdf.has_validation_data(content.data)) else Review({})


def _after(change: Change, verdict: SignatureVerdict) -> SignatureVerdict:
    if change.is_harmless:
        return replace(verdict, pdf_changes="harmless")
    validity, word = (Validity.INVALID, "changed") if change.invalidates else (Validity.INDETERMINATE, "unknown")
    return replace(verdict.at_most(validity, _REASONS[change]), pdf_changes=word)


def _covered(signature: pdf.Embedded, whole: Content) -> Content:
    return whole.excerpt(signature.gap_start, slice(signature.gap_end, signature.end))


def _stamp(embedded: pdf.Embedded, whole: Content) -> Stamp | None:
    """If it is a document timestamp, which is nobody's signature."""
    with suppress(Malformed):
        token = bytes(ber.read(embedded.contents).raw)
        if is_token(read_envelope(token)):
            return Stamp(token, StampKind.ARCHIVE, _covered(embedded, whole))
    return None


def _verify(
    signature: pdf.Embedded, whole: Content, trusted: Authorities, evidence: Evidence, outer: list[Stamp]
) -> list[SignatureVerdict]:
    covered = _covered(signature, whole)
    try:
        envelope = read_envelope(ber.read(signature.contents).raw)
        if not envelope.signer_records:
            raise Malformed(msg("it names no signer"))
        if signature.fault:
            return [broken(each, signature.fault) for each in describe(envelope)]
        # The oldest kind signs the SHA-1 of the byte range. Whatever else an envelope holds here is not the PDF.
        is_over_sha1 = bool(envelope.content) and envelope.whole_content() == covered.digest(SHA1)
        signed = Content(covered.digest(SHA1)) if is_over_sha1 else covered
        verdicts = verify_envelope(envelope, signed, trusted, signature.claimed_at, evidence=evidence, outer=outer)
        return [weakened(each) if is_over_sha1 else each for each in verdicts]
    except OverLimit:
        raise
    except Malformed as error:
        verdict = SignatureVerdict(hashlib.sha256(signature.contents).hexdigest()[:16])
        if signature.contents[0] == ber.OCTETS and not signature.fault:
            return [replace(verdict, reason=msg("The embedded signature is a bare RSA value, which is not supported."))]
        return [broken(verdict, msg("The embedded signature is damaged: {cause}.", cause=str(error)))]
