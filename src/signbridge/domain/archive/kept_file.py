"""A signed file in the local copy: the document inside it, and whether it is fit to be filed again."""

from contextlib import suppress

from signbridge.domain.documents import Tracked
from signbridge.domain.files import Buffer, is_plain_pdf, sha256
from signbridge.domain.signatures import Signature
from signbridge.domain.signed_file import SignedFile, as_offered, verdicts_in
from signbridge.domain.text import one_line
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.trust import Authorities


def plain_pdf(data: Buffer, size: int) -> Buffer:
    """The original inside a signed file. `size` is the original's, or 0 if unknown.

    A PDF with embedded signatures is returned whole, unless its first `size` bytes are a complete PDF.
    """
    with suppress(Malformed):
        envelope = envelope_in(data)
        if contents := [layer.content.data for layer in (layers_of(envelope) if envelope else ()) if layer.content]:
            return next((each for each in contents if len(each) == size), contents[-1])
    start = memoryview(data)[:size]
    return start if bytes(start[-1024:]).rstrip(b"\0\t\n\r ").endswith(b"%%EOF") else data


def kept_file(data: Buffer, tracked: Tracked, trusted: Authorities, *, is_proven: bool) -> SignedFile | None:
    """The file with its verdicts, or None if it may not go back into a notebook.

    `is_proven` says that this database filed these very bytes, so they may go back whatever their verdicts. Other
    bytes must be the listed document, and each signature must verify and be one that we know of, if we know of any.
    """
    document, known = tracked.document, tracked.signatures
    file = as_offered(data, document, known, trusted) or as_offered(data, document, (), trusted)
    if file is None and is_plain_pdf(data):  # its signatures are embedded, and Paperless cannot list them
        file = as_offered(data, document, _embedded_signers(data, document.size, known, trusted), trusted)
    if file is None or file.sha256 != sha256(data):
        if not (is_proven and known):
            return None
        return SignedFile(data, sha256(data), known, False, verdicts_in(data, known, trusted))
    are_known = not known or {each.id for each in file.signatures} <= {each.id for each in known}
    return file if is_proven or (are_known and file.is_intact and not file.mismatch) else None


def _embedded_signers(
    data: Buffer, size: int, known: tuple[Signature, ...], trusted: Authorities
) -> tuple[Signature, ...]:
    before = {each.id for each in verdicts_in(plain_pdf(data, size), (), trusted)}
    added = [each for each in verdicts_in(data, known, trusted) if each.id not in before]
    return tuple(Signature(each.id, issuer=one_line(each.issuer), serial=each.serial) for each in added)
