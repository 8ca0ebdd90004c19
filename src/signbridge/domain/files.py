"""Plain facts about a file's bytes."""

import hashlib
from collections.abc import Iterable

Buffer = bytes | bytearray | memoryview

_EDGE = 1024  # readers look this far into each end of a PDF for its header and trailer


def sha256(data: Buffer) -> str:
    return hashlib.sha256(data).hexdigest()


def is_whole_pdf(pieces: Iterable[Buffer], size: int = 0) -> bool:
    """A PDF can be cut off at an earlier `%%EOF`, so the trailer is relied on only if `size` is not known."""
    head, tail, total = b"", b"", 0
    for piece in pieces:
        head += piece[: _EDGE - len(head)]
        tail = (tail + piece[-_EDGE:])[-_EDGE:]
        total += len(piece)
    return b"%PDF-" in head and (total == size if size else b"%%EOF" in tail)


def is_plain_pdf(data: Buffer, size: int = 0) -> bool:
    """A whole PDF that is not wrapped in an envelope."""
    return data[:1] != b"\x30" and is_whole_pdf([data], size)
