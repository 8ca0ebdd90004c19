"""Decides whether some bytes are fit to file: the whole document, with every signature."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from signbridge.domain.documents import Document
from signbridge.domain.envelopes import Envelope, build_envelope, read_envelope, signatures_of
from signbridge.domain.errors import Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf, is_whole_pdf, sha256
from signbridge.domain.signatures import Signature, merged

GOST_34311 = "1.2.804.2.1.1.1.1.2.1"
_SHA_FAMILY = {
    "1.3.14.3.2.26": "sha1",
    "2.16.840.1.101.3.4.2.1": "sha256",
    "2.16.840.1.101.3.4.2.2": "sha384",
    "2.16.840.1.101.3.4.2.3": "sha512",
}
_BYTE_RANGE = re.compile(rb"/ByteRange\s*\[\s*0\s+\d+\s+(\d{1,15})\s+(\d{1,15})\s*\]")

Pieces = Callable[[], Iterable[Buffer]]


@dataclass(frozen=True, slots=True)
class SignedFile:
    data: Buffer
    sha256: str
    signatures: tuple[Signature, ...]
    #: Whether some signature's digest is that of another document.
    mismatch: bool


def as_offered(data: Buffer, document: Document, known: tuple[Signature, ...]) -> SignedFile | None:
    """Paperless's own signed file, if it lacks nothing."""
    if is_plain_pdf(data):
        if len(data) == document.size or _embedded_signatures(data, document.size) < len(known):
            return None
        # An embedded signature covers byte ranges of the new file, so the listed digest does not apply.
        return SignedFile(data, sha256(data), known, mismatch=False)
    try:
        envelope = read_envelope(data)
        held = envelope.signatures()
        whole = is_whole_pdf(envelope.content_pieces(), document.size)
    except Unreadable:
        return None
    if not whole or len(merged(held, known)) > len(held):
        return None
    return SignedFile(data, sha256(data), held, _mismatch(held, document, envelope.content_pieces))


def assembled(
    original: Buffer, detached: Sequence[Envelope], document: Document, known: tuple[Signature, ...]
) -> SignedFile:
    """Our own envelope, from the original and the signature list."""
    held = signatures_of(detached)
    if not held or len(merged(held, known)) > len(held):
        raise Unreadable(f"Paperless now lists {len(held)} of the {len(known)} signatures that it had listed")
    data = build_envelope(original, detached)
    return SignedFile(data, sha256(data), held, _mismatch(held, document, lambda: [original]))


def listed_hash(digest: str) -> str:
    """A GOST digest as Paperless spells it: reversed, in URL-safe base64 without padding."""
    return base64.urlsafe_b64encode(bytes.fromhex(digest)[::-1]).decode().rstrip("=")


def _mismatch(signatures: Iterable[Signature], document: Document, content: Pieces) -> bool:
    return any(_is_of_another_document(signature, document, content) for signature in signatures)


def _is_of_another_document(signature: Signature, document: Document, content: Pieces) -> bool:
    if not signature.digest:
        return False
    if signature.digest_algorithm == GOST_34311:
        return bool(document.hash) and listed_hash(signature.digest) != document.hash.rstrip("=")
    if signature.digest_algorithm in _SHA_FAMILY:
        state = hashlib.new(_SHA_FAMILY[signature.digest_algorithm])
        for piece in content():
            state.update(piece)
        return state.hexdigest() != signature.digest
    return False


def _embedded_signatures(data: Buffer, original_size: int) -> int:
    """Signatures that were added to the original, provided that the last one covers the whole file."""
    appended = 0 < original_size < len(data) and is_whole_pdf([memoryview(data)[:original_size]])
    ranges = list(_BYTE_RANGE.finditer(data, original_size if appended else 0))
    ends = [int(found[1]) + int(found[2]) for found in ranges]
    return len(ranges) if original_size and ends and max(ends) == len(data) else 0
