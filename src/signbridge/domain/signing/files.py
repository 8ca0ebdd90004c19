"""Finds the PDF to send in a researcher's attachment."""

import re
from dataclasses import dataclass

from signbridge.domain.files import Buffer, sha256
from signbridge.signatures.errors import Malformed
from signbridge.signatures.layers import envelope_in, layers_of
from signbridge.signatures.pdf import is_pdf

_END = re.compile(rb"%%EOF")
_OBJECT = re.compile(rb"[\r\n]\d{1,10} \d{1,5} obj\b")


@dataclass(frozen=True, slots=True)
class Outgoing:
    data: Buffer
    sha256: str
    #: Whether it was taken out of an envelope, which keeps its signatures.
    unwrapped: bool
    is_pdf: bool


def outgoing(attachment: Buffer) -> Outgoing:
    """The file itself or, if someone has signed it, what they signed."""
    try:
        envelope = envelope_in(attachment)
        content = layers_of(envelope)[-1].content if envelope else None
    except Malformed:
        return Outgoing(attachment, sha256(attachment), unwrapped=False, is_pdf=False)
    data = content.data if content else attachment
    return Outgoing(data, sha256(data), unwrapped=content is not None, is_pdf=_is_whole(data))


def _is_whole(data: Buffer) -> bool:
    """A web page after the last %%EOF is harmless. A PDF object after it shows that the file was cut short."""
    end = max((found.end() for found in _END.finditer(data)), default=0)
    return is_pdf(data) and end > 0 and not _OBJECT.search(data, end)
