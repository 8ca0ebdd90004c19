"""Finds the signatures that are embedded in a PDF, and the bytes that each covers.

A signature's dictionary cannot be compressed, since it points at its own place in the file. So none of the
PDF's other structure is read, and nothing in it can hide a signature or lend one more bytes than it covers.
"""

import re
from dataclasses import dataclass
from itertools import islice

from signbridge.signatures import limits
from signbridge.signatures.ber import Buffer, parse_time

_BYTE_RANGE = re.compile(rb"/ByteRange[\s\0]*+\[([^\]]{0,400})\]")
_CONTENTS = re.compile(rb"/Contents[\s\0]*+(<[0-9A-Fa-f\s]*+>)")
_SIGNING_TIME = re.compile(rb"/M\s*\(D:(\d{14})(?:([+-]\d\d)'?(\d\d)?)?")
_ATTACHED_PDF = re.compile(rb"stream\r?\n%PDF-")
_BLANK = re.compile(rb"[\s\0]*+")
#: How far from its `/ByteRange` a signature's dictionary can reach. The nearer is tried first.
_REACHES = (1 << 16, 1 << 23)


@dataclass(frozen=True, slots=True)
class Embedded:
    #: A CMS envelope, with padding after it.
    contents: bytes
    #: It covers the file up to `end`, but for this gap, in which it lies.
    gap_start: int
    gap_end: int
    end: int
    #: Why its byte range is not what it must be, if it is not.
    fault: str
    claimed_at: float | None


def is_pdf(data: Buffer) -> bool:
    return b"%PDF-" in bytes(data[:1024])


def goes_on_after(data: Buffer, end: int) -> bool:
    return not _BLANK.fullmatch(data, end)


def embedded_signatures(data: memoryview) -> list[Embedded]:
    """In the order of signing."""
    ranges = list(islice(_BYTE_RANGE.finditer(data), limits.PDF_SIGNATURES + 1))
    limits.enforce(len(ranges), limits.PDF_SIGNATURES, "embedded signatures")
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
    words = bytes(byte_range[1]).split()
    is_four_numbers = len(words) == 4 and all(word.isdigit() for word in words)
    start, gap_start, gap_end, rest = map(int, words) if is_four_numbers else (0, 0, 0, 0)
    shift, end = offset + contents.start(1) - gap_start, gap_end + rest
    if 0 < shift < offset and _ATTACHED_PDF.search(data, max(shift - 8, 0), shift + 5):
        return None  # it belongs to a file that is attached to this one
    if start or shift or gap_end - gap_start != len(contents[1]):
        fault = "its byte range does not cover all of the PDF around the signature"
    elif end > len(data):
        fault = "the PDF is shorter than the part that was signed"
    elif end < byte_range.end() or not bytes(data[max(gap_end, end - 1024) : end]).rstrip(b"\0\t\n\r ").endswith(
        b"%%EOF"
    ):
        fault = "its byte range stops before the end of the PDF that was signed"
    else:
        fault = ""
    when = _SIGNING_TIME.search(dictionary)
    claimed_at = parse_time(when[1] + (when[2] + (when[3] or b"00") if when[2] else b"Z")) if when else None
    return Embedded(
        bytes.fromhex((digits + b"0" * (len(digits) % 2)).decode()), gap_start, gap_end, end, fault, claimed_at
    )


def _object_around(data: memoryview, at: int) -> tuple[int, bytes]:
    """Where it starts, and its bytes."""
    for reach in _REACHES:
        offset = max(at - reach, 0)
        window = bytes(data[offset : at + reach])
        start, end = window.rfind(b"endobj", 0, at - offset), window.find(b"endobj", at - offset)
        if start >= 0 and end >= 0:
            break
    start = max(start, 0)
    return offset + start, window[start : end if end >= 0 else None]
