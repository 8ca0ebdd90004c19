"""Tells what kind of file some bytes are, and verifies it. Everything here raises `Malformed`, or answers.

Verifying a PDF can wait for a child process, so keep these calls off the event loop.
"""

import re
from dataclasses import replace

from signbridge.message import msg
from signbridge.signatures import limits, pdf
from signbridge.signatures.ber import Buffer
from signbridge.signatures.cades import verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, is_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.formats.asic import Container, is_document, naming
from signbridge.signatures.formats.pades import examine_pdf
from signbridge.signatures.formats.references import Resolver
from signbridge.signatures.formats.reports import Report
from signbridge.signatures.formats.xades import verify_xml
from signbridge.signatures.formats.xml_files import XmlBudget
from signbridge.signatures.formats.zips import entries_of
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, Evidence
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import SignatureVerdict

#: In UTF-8, or in UTF-16 with a byte order mark.
_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*+<|\xff\xfe<\0|\xfe\xff\0<")


def verify_file(
    data: Buffer, content: Content | None = None, trusted: Authorities = NOBODY, evidence: Evidence = NO_EVIDENCE
) -> list[SignatureVerdict]:
    """Every signature in the file, outermost first. `content` is for a detached envelope."""
    return examine_file(data, content, trusted, evidence).signatures


def verify_pdf(
    content: Content, trusted: Authorities = NOBODY, evidence: Evidence = NO_EVIDENCE
) -> list[SignatureVerdict]:
    """The signatures that are embedded in the content, if it is a PDF."""
    return examine_pdf(content, trusted, evidence).signatures


def examine_file(data: Buffer, content: Content | None, trusted: Authorities, evidence: Evidence) -> Report:
    if pdf.is_zip(data):
        return _examine_zip(entries_of(data), trusted, evidence)
    if _XML.match(data) and not pdf.is_pdf(data):
        return Report(verify_xml(Resolver(memoryview(data), {}, XmlBudget()), trusted, evidence))
    envelope = envelope_in(data)
    if envelope is None and not pdf.is_pdf(data):
        raise Malformed(msg("it is neither a signature envelope nor a PDF, an ASiC container or signed XML"))
    if envelope is None:
        return examine_pdf(Content(data), trusted, evidence)
    return _examine_envelope(envelope, content, trusted, evidence)


def is_about(data: Buffer, content: Content, report: Report) -> bool:
    """Whether the report's signatures are over this content. A file that holds content is verified against its own."""
    signed: list[Content | None] = [Content(data)]
    if pdf.is_zip(data):
        signed += [each for name, each in entries_of(data).items() if name not in report.uncovered]
    elif envelope := envelope_in(data):
        signed = [each.content for each in layers_of(envelope, content)]
    return any(each is content or (each and each.data == content.data) for each in signed)


def _examine_envelope(envelope: Envelope, content: Content | None, trusted: Authorities, evidence: Evidence) -> Report:
    layers = layers_of(envelope, content)
    inside = examine_pdf(layers[-1].content, trusted, evidence) if layers[-1].content else Report()
    groups = [*(verify_envelope(each.envelope, each.content, trusted, evidence=evidence) for each in layers)]
    numbered = enumerate([*groups, inside.signatures], 1)
    return Report([replace(each, layer=number) for number, group in numbered for each in group], inside.timestamps)


def _examine_zip(entries: dict[str, Content], trusted: Authorities, evidence: Evidence) -> Report:
    """An ASiC container's own signatures, and then those of each signed PDF or envelope that the ZIP file stores."""
    report = Container(entries, trusted, evidence).report()
    in_container = {name for each in report.signatures for name in each.covers}
    stored = [name for name, entry in entries.items() if is_document(name) and _has_signatures(entry.data)]
    limits.enforce(len(stored), limits.SIGNED_ENTRIES, "signed files inside it")
    for name in stored:
        beside = name.rpartition(".")[0]  # contract.pdf.p7s can be a detached signature of contract.pdf
        with naming(name):
            envelope = envelope_in(entries[name].data)
            inner = examine_file(entries[name].data, entries.get(beside), trusted, evidence)
        covers = (beside,) if envelope and not envelope.content and beside in entries else (name,)
        is_listed_twice = covers != (name,)  # the PDF's embedded signatures are listed under its own name
        report.signatures += [
            replace(each, entry=name, covers=covers, layer=each.layer + (name in in_container))
            for each in inner.signatures
            if not (is_listed_twice and each.embedded)
        ]
        report.timestamps += [replace(each, entry=name) for each in inner.timestamps if not is_listed_twice]
        limits.enforce(len(report.signatures), limits.SIGNERS, "signers")
    covered = {name for each in report.signatures for name in (each.entry, *each.covers)}
    report.uncovered = [name for name in entries if is_document(name) and name not in covered]
    return report


def _has_signatures(data: memoryview) -> bool:
    return is_envelope(data) or (pdf.is_pdf(data) and bool(pdf.embedded_signatures(data)))
