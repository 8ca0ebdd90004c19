"""Bytes in, verdicts out. Everything here raises `Malformed`, or answers."""

import hashlib
from dataclasses import replace

from signbridge.signatures import ber, limits, pdf
from signbridge.signatures.algorithms import SHA1
from signbridge.signatures.ber import Buffer
from signbridge.signatures.cades import describe, verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.timestamps.tokens import is_token
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust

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


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}." if clause else ""
