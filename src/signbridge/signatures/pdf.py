"""Finds the signatures that are embedded in a PDF, and the bytes that each covers.

A signature's dictionary cannot be compressed, since it points at its own place in the file. So none of the
PDF's other structure is read, and nothing in it can hide a signature or lend one more bytes than it covers.
"""

import re
from dataclasses import dataclass
from itertools import islice

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.ber import Buffer, parse_time


def _name(word: str) -> bytes:
    """A pattern for a PDF name, in which any letter can also be written as `#` and its code."""
    letters = "".join(f"(?:{letter}|#(?i:{ord(letter):x}))" for letter in word)
    return rf"/{letters}(?![\w#])".encode()


#: White space and comments.
_SPACE = rb"(?:[\s\0]|%[^\r\n]{0,400}+)*+"
_BYTE_RANGE = re.compile(_name("ByteRange") + _SPACE + rb"(?:\[([^\]]{0,400})\]|\d|null)")
_CONTENTS = re.compile(_name("Contents") + _SPACE + rb"(<[0-9A-Fa-f\s]*+>)")
_USAGE_RIGHTS = rb"(?:%s|%s)" % (_name("UR3"), _name("UR"))
_GRANTS_RIGHTS = re.compile(_USAGE_RIGHTS + _SPACE + rb"<<|" + _name("TransformMethod") + _SPACE + _USAGE_RIGHTS)
_RIGHTS_REFERENCE = re.compile(rb"/UR3?\s+(\d{1,10})\s+\d+\s+R")
_OBJECT_NUMBER = re.compile(rb"(?<!\d)(\d{1,10})\s++\d++\s++obj")
_VALIDATION_DATA = re.compile(rb"/DSS\s*+(?:<<|\d+\s+\d+\s+R)")
_SIGNING_TIME = re.compile(rb"/M\s*\(D:(\d{14})(?:([+-]\d\d)'?(\d\d)?)?")
_ATTACHED_PDF = re.compile(rb"stream\r?\n%PDF-")
_BLANK = re.compile(rb"[\s\0]*+")
#: How far from its `/ByteRange` a signature's dictionary can reach. The nearer is tried first.
_REACHES = (1 << 16, 1 << 23)


@dataclass(frozen=True, slots=True)
class Embedded:
    #: A CMS envelope, with padding after it.
    contents: bytes
    #: The signature covers the file up to `end`, except for this gap, which holds `contents`.
    gap_start: int
    gap_end: int
    end: int
    #: What is wrong with the byte range. It is empty if nothing is.
    fault: str
    claimed_at: float | None


def is_pdf(data: Buffer) -> bool:
    """PDF readers allow other bytes before the header. A ZIP file that stores a PDF has the header there too."""
    return b"%PDF-" in bytes(data[:1024]) and not is_zip(data)


def is_zip(data: Buffer) -> bool:
    return bytes(data[:4]) in (b"PK\3\4", b"PK\5\6")


def has_validation_data(data: Buffer) -> bool:
    return bool(_VALIDATION_DATA.search(data))


def goes_on_after(data: Buffer, end: int) -> bool:
    return not _BLANK.fullmatch(data, end)


def embedded_signatures(data: memoryview) -> list[Embedded]:
    """Signatures and document timestamps, in the order of signing."""
    ranges = list(islice(_BYTE_RANGE.finditer(data), limits.PDF_SIGNATURES + 1))
    limits.enforce(len(ranges), limits.PDF_SIGNATURES, msg("embedded signatures"))
    found: dict[tuple[bytes, int, int, int], Embedded] = {}
    for each in filter(None, (_signature_at(data, byte_range) for byte_range in ranges)):
        # A later update can repeat a signature's dictionary.
        found.setdefault((each.contents, each.gap_start, each.gap_end, each.end), each)
    return list(found.values())


def _signature_at(data: memoryview, byte_range: re.Match[bytes]) -> Embedded | None:
    offset, dictionary = _object_around(data, byte_range.start())
    contents = _CONTENTS.search(dictionary)
    digits = b"".join(contents[1][1:-1].split()) if contents else b""
    if contents is None or not digits.strip(b"0"):  # only text that looks like it, or a field that is not yet signed
        return None
    words = bytes(byte_range[1] or b"").split()
    is_four_numbers = len(words) == 4 and all(word.isdigit() for word in words)
    start, gap_start, gap_end, rest = map(int, words) if is_four_numbers else (0, 0, 0, 0)
    shift, end = offset + contents.start(1) - gap_start, gap_end + rest
    if 0 < shift < offset and _ATTACHED_PDF.search(data, max(shift - 8, 0), shift + 5):
        return None  # it belongs to a file that is attached to this one
    if _grants_usage_rights(dictionary, data[:end]):
        return None
    fault = ""
    if start or shift or gap_end - gap_start != len(contents[1]):
        fault = msg("The signature's byte range does not cover all of the PDF around the signature.")
    elif end > len(data):
        fault = msg("The PDF is shorter than the part that was signed.")
    elif end < byte_range.end() or b"%%EOF" not in bytes(data[max(gap_end, end - 1024) : end]):
        fault = msg("The signature's byte range stops before the end of the PDF that was signed.")
    when = _SIGNING_TIME.search(dictionary)
    claimed_at = parse_time(when[1] + (when[2] + (when[3] or b"00") if when[2] else b"Z")) if when else None
    return Embedded(
        bytes.fromhex((digits + b"0" * (len(digits) % 2)).decode()), gap_start, gap_end, end, fault, claimed_at
    )


def _grants_usage_rights(dictionary: bytes, signed: memoryview) -> bool:
    """Adobe's programs sign a PDF to unlock features of Adobe Reader. Such a signature agrees to nothing.

    Only the signed bytes are asked, so that a later update cannot hide a signer by calling the signature one of these.
    """
    number = _OBJECT_NUMBER.search(dictionary)
    is_named = number and any(each[1] == number[1] for each in _RIGHTS_REFERENCE.finditer(signed))
    return bool(is_named or _GRANTS_RIGHTS.search(dictionary))


def _object_around(data: memoryview, at: int) -> tuple[int, bytes]:
    """The offset and the bytes of the PDF object that holds this position."""
    for reach in _REACHES:
        offset = max(at - reach, 0)
        window = bytes(data[offset : at + reach])
        start, end = window.rfind(b"endobj", 0, at - offset), window.find(b"endobj", at - offset)
        if start >= 0 and end >= 0:
            break
    start = max(start, 0)
    return offset + start, window[start : end if end >= 0 else None]
