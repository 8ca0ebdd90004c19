"""Verifies the signatures and timestamps that an ASiC container keeps in its META-INF folder."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.algorithms import SHA1, digest_named
from signbridge.signatures.cades import verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope
from signbridge.signatures.errors import Broken, Malformed, OverLimit, Uncheckable
from signbridge.signatures.formats.references import Checked, Resolver
from signbridge.signatures.formats.reports import FileStamp, Report, broken, weakened
from signbridge.signatures.formats.xades import verify_xml
from signbridge.signatures.formats.xml_files import XmlBudget
from signbridge.signatures.layers import envelope_in
from signbridge.signatures.revocation.evidence import Evidence
from signbridge.signatures.signers import read_signer
from signbridge.signatures.timestamps.proof import check_stamp
from signbridge.signatures.timestamps.tokens import Stamp, StampKind
from signbridge.signatures.trust import Authorities
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Validity

_ASIC = "{http://uri.etsi.org/02918/v1.2.1#}"
_CADES, _XADES, _TIMESTAMP, _MANIFEST, _DESCRIPTION = (
    re.compile(f"META-INF/{pattern}", re.IGNORECASE)
    for pattern in (
        r"[^/]*signature[^/]*\.p7s",
        r"[^/]*signatures?[^/]*\.xml",
        r"[^/]*timestamp[^/]*\.tst",
        r"ASiC[^/]*Manifest[^/]*\.xml",
        r"(manifest|container|metadata)\.xml|META-INF/[^/]*evidencerecord[^/]*\.(xml|ers)",
    )
)


def is_document(name: str) -> bool:
    """Whether an entry is anything but a part of the container itself."""
    own = (_CADES, _XADES, _TIMESTAMP, _MANIFEST, _DESCRIPTION)
    return name != "mimetype" and not any(pattern.fullmatch(name) for pattern in own)


@dataclass(frozen=True, slots=True)
class _Subject:
    """What a CAdES signature or a timestamp is made over: a document, or a manifest that lists several."""

    content: Content
    listed: Checked


class Container:
    def __init__(self, entries: dict[str, Content], trusted: Authorities, evidence: Evidence) -> None:
        self._entries, self._trusted, self._evidence = entries, trusted, evidence
        self._budget = XmlBudget()
        self._documents = [_Subject(each, Checked([name])) for name, each in entries.items() if is_document(name)]
        #: By the name of the signature or timestamp that each claims to be covered by.
        self._manifests: dict[str | None, list[_Subject]] = {}
        for name in filter(_MANIFEST.fullmatch, entries):
            with naming(name):
                self._read_manifest(entries[name])
        #: The timestamps whose manifests hold, with the entries that each covers.
        self._stamps: list[tuple[str, Stamp, list[str]]] = []

    def report(self) -> Report:
        tokens = list(filter(_TIMESTAMP.fullmatch, self._entries))
        limits.enforce(len(tokens), limits.ARCHIVE_TIMESTAMPS, "timestamps")
        report = Report(timestamps=[self._check_stamp(name) for name in tokens])
        for name, entry in self._entries.items():
            found = []
            with naming(name):
                if _CADES.fullmatch(name):
                    found = self._verify_cades(name)
                elif _XADES.fullmatch(name):
                    resolver = Resolver(entry.data, self._entries, self._budget)
                    found = verify_xml(resolver, self._trusted, self._evidence, self._stamps_over(name))
            report.signatures += [replace(each, entry=name) for each in found]
            limits.enforce(len(report.signatures), limits.SIGNERS, "signers")
        return report

    def _read_manifest(self, manifest: Content) -> None:
        resolver = Resolver(manifest.data, self._entries, self._budget)
        listed = resolver.check(resolver.file.root.findall(f"{_ASIC}DataObjectReference"))
        for reference in resolver.file.root.findall(f"{_ASIC}SigReference")[:1]:
            self._manifests.setdefault(resolver.entry_name(reference), []).append(_Subject(manifest, listed))

    def _subjects(self, name: str) -> list[_Subject]:
        """Those that an entry may be made over. Someone may have added more beside the right one."""
        return self._manifests.get(name) or self._documents or [_Subject(Content(b""), Checked())]

    def _check_stamp(self, name: str) -> FileStamp:
        subjects = self._subjects(name)
        limits.enforce(len(subjects), limits.NAMESAKES, "files that one timestamp may be for")
        for subject in subjects:
            stamp = Stamp(bytes(self._entries[name].data), StampKind.ARCHIVE, subject.content)
            if not (checked := check_stamp(stamp, self._trusted, self._evidence)).is_broken:
                break
        is_broken = checked.is_broken or isinstance(subject.listed.fault, Broken)
        is_proof = not (is_broken or subject.listed.fault or SHA1 in subject.listed.digests)
        if is_proof:
            self._stamps.append((name, stamp, subject.listed.entries))
        return FileStamp(checked.time or None, is_broken, is_proof and checked.is_trusted, name)

    def _stamps_over(self, signature: str) -> list[Stamp]:
        """Innermost first. Each covers the signature's entry and the timestamps before it."""
        chain, needed = [], {signature}
        for name, stamp, covered in sorted(self._stamps, key=lambda each: len(each[2])):
            if needed <= set(covered):
                chain.append(stamp)
                needed.add(name)
        return chain

    def _verify_cades(self, name: str) -> list[SignatureVerdict]:
        data = self._entries[name].data
        try:
            envelope = envelope_in(data)
            if envelope is None or not envelope.signer_records:
                raise Malformed("it names no signer")
            subjects = self._subjects(name)
            subject = next((each for each in subjects if _is_signed_by(each.content, envelope)), subjects[0])
            outer = self._stamps_over(name)
            found = verify_envelope(envelope, subject.content, self._trusted, evidence=self._evidence, outer=outer)
        except OverLimit:
            raise
        except Malformed:
            verdict = SignatureVerdict(hashlib.sha256(data).hexdigest()[:16])
            return [broken(verdict, msg("The signature file “{name}” is damaged.", name=name))]
        return [each if each.countersigns else _with_listed(each, subject.listed) for each in found]


@contextmanager
def naming(entry: str) -> Iterator[None]:
    """Says which entry a refusal is about."""
    try:
        yield
    except Malformed as error:
        raise type(error)(f"in the entry {entry!r}, {error}") from None


def _is_signed_by(content: Content, envelope: Envelope) -> bool:
    signer = read_signer(envelope.signer_records[0])
    with suppress(Uncheckable):
        return content.digest(digest_named(signer.digest_algorithm)) == signer.digest
    return False


def _with_listed(verdict: SignatureVerdict, listed: Checked) -> SignatureVerdict:
    """A signature over a manifest holds only if every digest in the manifest does."""
    verdict, fault = replace(verdict, covers=tuple(dict.fromkeys(listed.entries))), listed.fault
    if isinstance(fault, Broken):
        return replace(broken(verdict, fault.reason), matches_content=False)
    if fault and verdict.integrity == Integrity.INTACT:
        lowered = verdict.at_most(Validity.INDETERMINATE, fault.reason)
        return replace(lowered, integrity=Integrity.UNCHECKED, reason=fault.reason, matches_content=None)
    if SHA1 in listed.digests:
        return weakened(verdict)
    if not listed.entries:
        return verdict.at_most(Validity.INDETERMINATE, msg("The signature covers no file in the container."))
    return verdict
