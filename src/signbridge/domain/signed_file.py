"""Decides whether some bytes are fit to file: the whole document, with every signature, verified."""

import base64
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from signbridge.domain.documents import Document
from signbridge.domain.errors import Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf, is_whole_pdf, sha256
from signbridge.domain.signatures import Signature, merged
from signbridge.domain.text import one_line
from signbridge.message import msg
from signbridge.signatures.algorithms import GOST, GOST_34311
from signbridge.signatures.cades import describe, verify_envelope
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import Envelope, build_envelope, combined, read_envelope
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import Layer, layers_of
from signbridge.signatures.pdf import embedded_signatures
from signbridge.signatures.trust import NOBODY, Authorities
from signbridge.signatures.verdicts import Integrity, Revocation, SignatureVerdict, Trust
from signbridge.signatures.verify import verify_file, verify_pdf

Verdicts = tuple[SignatureVerdict, ...]

_LISTED_HASH = re.compile(r"[A-Za-z0-9_-]{43}=?")
PDF_SYNTAX = re.compile(rb"%PDF-|startxref|endobj")


@dataclass(frozen=True, slots=True)
class SignedFile:
    data: Buffer
    sha256: str
    signatures: tuple[Signature, ...]
    #: Whether some signature's digest is that of another document.
    mismatch: bool
    #: One for each of `signatures`, then the counter-signatures and those inside the original. No tax numbers.
    verdicts: Verdicts = ()
    #: The original inside `data`, if the listed hash proves it to be so.
    original: Content | None = field(default=None, compare=False, repr=False)

    @property
    def broken(self) -> int:
        return sum(each.integrity == Integrity.BROKEN for each in self.verdicts)

    @property
    def is_intact(self) -> bool:
        return all(each.integrity == Integrity.INTACT for each in self.verdicts[: len(self.signatures)])

    def leaves_no_doubt(self, known: tuple[Signature, ...]) -> bool:
        """Whether this file verifies and agrees with the signature list, so that no other copy could be better."""
        is_doubted = any(_is_doubted(each) or each.broken_timestamps for each in self.verdicts[: len(self.signatures)])
        is_embedded = any(each.embedded for each in self.verdicts[:1])
        return self.is_intact and not is_doubted and (is_embedded or set(known) <= set(self.signatures))


def as_offered(
    data: Buffer, document: Document, known: tuple[Signature, ...], trusted: Authorities = NOBODY
) -> SignedFile | None:
    """Paperless's own signed file, if it holds the document and lacks no signature, whether broken or not."""
    with suppress(Malformed):
        if is_plain_pdf(data):
            return _signed_from_inside(data, document, known, trusted, every=True)
        if (envelope := read_envelope(data)).is_chunked:
            data = envelope.in_one_piece()
            envelope = read_envelope(data)
        if layers := _down_to_document(envelope, document):
            return _verified(data, layers, document, known, trusted)
    return None


def assembled(
    original: Buffer | Content,
    detached: Sequence[Envelope],
    document: Document,
    known: tuple[Signature, ...],
    trusted: Authorities = NOBODY,
) -> SignedFile:
    """Our own envelope, from the original and the signature list."""
    content, file = original if isinstance(original, Content) else Content(original), None
    try:
        if detached:
            layer = Layer(combined(detached), content)
            file = _verified(build_envelope(content.data, detached), [layer], document, known, trusted)
    except Malformed as error:
        raise Unreadable(msg("the signatures cannot be verified: {cause}", cause=str(error))) from None
    if file is None:
        now, before = len(signatures_of(detached)), len(known)
        raise Unreadable(
            msg("Paperless now lists {now} of the {before} signatures that it had listed", now=now, before=before)
        )
    # If neither the listed hash nor any signature matches these bytes, the download is at fault.
    if _is_listed(content, document) is False and not any(each.matches_content for each in file.verdicts):
        raise Unreadable(msg("the original that Paperless gave is damaged: its digest is not the listed one"))
    return file


def better(offered: SignedFile, built: SignedFile) -> SignedFile:
    """Paperless's own file is the better record, unless ours verifies better."""

    def faults(file: SignedFile) -> tuple[int, ...]:
        unchecked = sum(each.integrity == Integrity.UNCHECKED and not each.countersigns for each in file.verdicts)
        own = file.verdicts[: len(file.signatures)]
        damaged_stamps, unstamped = (
            sum(each.broken_timestamps for each in own),
            sum(not each.stamped_at for each in own),
        )
        return file.broken, unchecked, sum(map(_is_doubted, own)), damaged_stamps, unstamped

    return built if faults(built) < faults(offered) else offered


def holds(
    data: Buffer, document: Document, listed: Sequence[Envelope], trusted: Authorities = NOBODY
) -> SignedFile | None:
    """Accepts an entry's bytes only if they are the document with some of the listed signatures, and no others."""
    with suppress(Malformed, Unreadable):
        if not listed:
            return None
        everything = combined(listed)
        if is_plain_pdf(data):
            certified = tuple(each for each in signatures_of(listed) if each.certificate)
            return _signed_from_inside(data, document, certified, trusted, every=False)
        layers = _down_to_document(read_envelope(data), document)
        if layers and all(_is_as_listed(layer, everything) for layer in layers):
            file = _verified(data, layers, document, (), trusted)
            return file if file and (file.original or file.is_intact) else None
    return None


def verdicts_in(data: Buffer, known: tuple[Signature, ...], trusted: Authorities) -> Verdicts:
    """The verdicts on a filed file, whatever it holds. There is always at least one verdict."""
    try:
        found, why = verify_file(data, None, trusted), msg("The filed file holds no signature that can be read.")
    except Malformed as error:
        found, why = [], msg("The filed file cannot be verified: {cause}.", cause=str(error))
    if found and found[0].embedded:
        waiting = list(known)
        found = [replace(each, id=one.id) if (one := _take_signer(each, waiting)) else each for each in found[::-1]]
    elif found:
        found = _under_known_ids(found, known) or found
    return tuple(each.without_tax_number() for each in found) or (SignatureVerdict("", reason=why),)


def signature_ids_in(data: Buffer) -> tuple[str, ...] | None:
    """The ids of an envelope's signatures, unverified. None for a signed PDF, whose ids are not the listed ones."""
    with suppress(Malformed):
        if is_plain_pdf(data):
            return None if embedded_signatures(memoryview(data)) else ()
        return tuple(each.id for layer in layers_of(read_envelope(data)) for each in describe(layer.envelope))
    return ()


def signatures_of(envelopes: Iterable[Envelope]) -> tuple[Signature, ...]:
    """What the signer records state. Nothing is verified."""
    try:
        return merged(tuple(_signature(each) for envelope in envelopes for each in describe(envelope)))
    except Malformed as error:
        raise Unreadable(msg("a signature cannot be read: {cause}", cause=str(error))) from None


def listed_hash(digest: str) -> str:
    """A GOST digest as Paperless spells it: reversed, in URL-safe base64 without padding."""
    return base64.urlsafe_b64encode(bytes.fromhex(digest)[::-1]).decode().rstrip("=")


def _is_doubted(verdict: SignatureVerdict) -> bool:
    """Whether another copy might be trusted. A copy that only lacks the proof of a revocation is no better."""
    return verdict.trust == Trust.UNTRUSTED and verdict.revocation != Revocation.REVOKED


def _is_listed(content: Content, document: Document) -> bool | None:
    """Whether the content has the digest that Paperless lists. None if it lists no digest."""
    if not _LISTED_HASH.fullmatch(document.hash):
        return None
    return listed_hash(content.digest(GOST).hex()) == document.hash.rstrip("=")


def _down_to_document(envelope: Envelope, document: Document) -> list[Layer]:
    """The nested envelopes around the document. The list is empty if the document is not inside."""
    layers = layers_of(envelope)
    for depth, layer in enumerate(layers, 1):
        content, is_sized = layer.content, bool(document.size) or depth == len(layers)
        if content and is_sized and is_whole_pdf([content.data], document.size):
            return [] if _is_listed(content, document) is False else layers[:depth]
    return []


def _verified(
    data: Buffer, layers: Sequence[Layer], document: Document, known: tuple[Signature, ...], trusted: Authorities
) -> SignedFile | None:
    """The file with its verdicts. None if a known signature is missing from it."""
    found = [
        replace(each, layer=number)
        for number, layer in enumerate(layers, 1)
        for each in verify_envelope(layer.envelope, layer.content, trusted)
    ]
    content = layers[-1].content
    if content is None or not (verdicts := _under_known_ids([each for each in found if not each.countersigns], known)):
        return None
    is_listed = _is_listed(content, document)
    mismatch = any(each.matches_content is False for each in verdicts) or (
        not is_listed and any(_is_not_listed(each, document) for each in verdicts if each.layer == len(layers))
    )
    others = [each for each in found if each.countersigns]
    with suppress(Malformed):  # unreadable signatures inside the original must not stop its filing
        others += [replace(each, layer=len(layers) + 1) for each in verify_pdf(content, trusted)]
    return _file(data, verdicts, others, content if is_listed else None, mismatch=mismatch)


def _is_not_listed(verdict: SignatureVerdict, document: Document) -> bool:
    is_comparable = verdict.digest_algorithm == GOST_34311 and verdict.digest and document.hash
    return bool(is_comparable) and listed_hash(verdict.digest) != document.hash.rstrip("=")


def _under_known_ids(found: list[SignatureVerdict], known: tuple[Signature, ...]) -> list[SignatureVerdict]:
    """One verdict for each signature, or none if a known one is missing.

    An id is the hash of a signature value, so a damaged copy has another id. Such a copy is given the known id.
    """
    worst_last = sorted(
        found, key=lambda each: (each.integrity != Integrity.INTACT, each.integrity == Integrity.BROKEN)
    )
    distinct, known_ids = {each.id: each for each in worst_last}, {each.id for each in known}
    for missing in [each for each in known if each.id not in distinct]:
        spare = (each for each in distinct.values() if each.id not in known_ids)
        other_copy = next((each for each in spare if _signature(each).is_copy_of(missing)), None)
        if other_copy is None:
            return []
        distinct[missing.id] = replace(distinct.pop(other_copy.id), id=missing.id)
    return list(distinct.values())


def _signed_from_inside(
    data: Buffer, document: Document, known: tuple[Signature, ...], trusted: Authorities, *, every: bool
) -> SignedFile | None:
    """Accepts a PDF that is the original, followed only by updates that the known signers signed.

    An embedded signature covers the new file, so its value differs from the listed one. It is matched by certificate.
    """
    whole, size = Content(data), document.size
    original = whole.excerpt(size)
    if not 0 < size < len(data) or not _is_listed(original, document):
        return None
    before = verify_pdf(original, trusted) if embedded_signatures(original.data) else []
    earlier, waiting, added = {each.id for each in before}, list(known), []
    for each in verify_pdf(whole, trusted):
        if each.id in earlier:
            continue
        if each.countersigns:
            before.append(each)
            continue
        listed = _take_signer(each, waiting)
        if listed is None or each.integrity != Integrity.INTACT or each.content_added:
            return None
        added.append(replace(each, id=listed.id))
    if not added or (every and waiting):
        return None
    return _file(data, added, before, original, mismatch=False)


def _is_as_listed(layer: Layer, listed: Envelope) -> bool:
    """Whether the layer has only listed signer records, with their own certificates and no hidden PDF."""
    envelope = layer.envelope
    if not envelope.signer_records or not set(envelope.signer_records) <= set(listed.signer_records):
        return False
    # PDF readers look for a document in the whole file, so another could be hidden beside the signed one.
    extra = {*envelope.algorithms, *envelope.certificates, *envelope.revocations}
    extra -= {*listed.algorithms, *listed.certificates, *listed.revocations}
    if envelope.content_type != listed.content_type or any(map(PDF_SYNTAX.search, [envelope.version, *extra])):
        return False
    with_listed = replace(envelope, certificates=listed.certificates)
    pairs = zip(describe(envelope), describe(with_listed), strict=True)
    return all(found.certificate == wanted.certificate or not wanted.certificate for found, wanted in pairs)


def _file(
    data: Buffer,
    own: list[SignatureVerdict],
    others: list[SignatureVerdict],
    original: Content | None,
    *,
    mismatch: bool,
) -> SignedFile:
    by_id = {each.id: each for each in own}
    signatures = merged(tuple(map(_signature, own)))
    verdicts = tuple(each.without_tax_number() for each in (*(by_id[one.id] for one in signatures), *others))
    return SignedFile(data, sha256(data), signatures, mismatch, verdicts, original)


def _take_signer(verdict: SignatureVerdict, waiting: list[Signature]) -> Signature | None:
    """Removes from `waiting`, and returns, a signature that was made with the same certificate."""
    said = _signature(verdict)
    same = (each for each in waiting if (each.issuer, each.serial) == (said.issuer, said.serial) and said.certificate)
    found = next((each for each in same if each.certificate in ("", said.certificate)), None)
    if found:
        waiting.remove(found)
    return found


def _signature(verdict: SignatureVerdict) -> Signature:
    return Signature(
        id=verdict.id,
        name=one_line(verdict.signer),
        organisation=one_line(verdict.organisation),
        issuer=one_line(verdict.issuer),
        serial=verdict.serial,
        digest_algorithm=verdict.digest_algorithm,
        signature_algorithm=verdict.signature_algorithm,
        digest=verdict.digest,
        signed_at=verdict.claimed_at,
        stamped_at=verdict.stamped_at,
        certificate=verdict.certificate[:32],
        company_code=one_line(verdict.without_tax_number().company_code),
    )
