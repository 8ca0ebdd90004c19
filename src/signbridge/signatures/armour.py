"""Decodes PEM and base64."""

import binascii
import re
from collections.abc import Iterator

from signbridge.message import msg
from signbridge.signatures.ber import Buffer
from signbridge.signatures.errors import Malformed

_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 #]{1,40})-----([A-Za-z0-9+/=\s]*+)-----END ")
_BARE = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(M[A-Za-z0-9+/=_\s-]*+)")  # every SEQUENCE begins with an M
_URL_SAFE = bytes.maketrans(b"-_", b"+/")


def unarmoured(data: Buffer) -> Iterator[Buffer]:
    """The decoded bytes of each PEM block, or of base64 in either alphabet. Binary data is given back as it is."""
    if data[:1] == b"\x30":
        yield data
    elif bare := _BARE.fullmatch(data):
        yield _decoded(bare[1])
    else:
        yield from (_decoded(block[2]) for block in _BLOCK.finditer(data) if b"KEY" not in block[1])


def _decoded(text: bytes) -> bytes:
    try:
        return binascii.a2b_base64(bytes(text).translate(_URL_SAFE) + b"==")
    except binascii.Error:
        raise Malformed(msg("its base64 is cut short")) from None
