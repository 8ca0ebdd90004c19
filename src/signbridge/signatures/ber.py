"""Walks and writes BER, without copying.

asn1crypto copies the content at each level of nesting, re-encodes what it has read, and fails on DSTU 4145 keys.
A signature is over exact bytes, so every element here is a view of the bytes that arrived.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from signbridge.message import msg
from signbridge.signatures import limits
from signbridge.signatures.errors import Malformed, OverLimit

Buffer = bytes | bytearray | memoryview

BOOLEAN, INTEGER, BITS, OCTETS, OID, UTC_TIME, GENERALIZED_TIME = 0x01, 0x02, 0x03, 0x04, 0x06, 0x17, 0x18
SEQUENCE, SET, FIELD_0, FIELD_1, FIELD_2, FIELD_3 = 0x30, 0x31, 0xA0, 0xA1, 0xA2, 0xA3
ENUMERATED, FIELD_4 = 0x0A, 0xA4
#: `[0]` in place of a primitive type's own tag.
PRIMITIVE_0 = 0x80

_CONSTRUCTED, _LONG_TAG, _INDEFINITE = 0x20, 0x1F, -1
_ENCODINGS = {0x0C: "utf-8", 0x1C: "utf-32-be", 0x1E: "utf-16-be"}
_TIME = re.compile(rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(?:[.,]\d{1,12})?(?:Z|([+-])(\d\d)(\d\d))")
_UNEXPECTED = msg("it has an unexpected structure")
_RECORDS = msg("records")


class Element(NamedTuple):
    tag: int
    raw: memoryview
    body: memoryview

    def expect(self, tag: int) -> "Element":
        if self.tag != tag:
            raise Malformed(_UNEXPECTED)
        return self

    def children(self) -> Iterator["Element"]:
        if not self.tag & _CONSTRUCTED:
            raise Malformed(_UNEXPECTED)
        rest = self.body
        while rest:
            child = read(rest)
            yield child
            rest = rest[len(child.raw) :]

    def items(self, tag: int = SEQUENCE, limit: int = limits.RECORDS, what: str = _RECORDS) -> list["Element"]:
        items = list(islice(self.expect(tag).children(), limit + 1))
        limits.enforce(len(items), limit, what)
        return items

    def fields(self, at_least: int, tag: int = SEQUENCE) -> list["Element"]:
        fields = self.items(tag)
        if len(fields) < at_least:
            raise Malformed(msg("it lacks some of its fields"))
        return fields

    def only_child(self, tag: int) -> "Element":
        children = self.items(tag)
        if len(children) != 1:
            raise Malformed(_UNEXPECTED)
        return children[0]

    def pieces(self, depth: int = 0) -> Iterator[memoryview]:
        """The pieces of an octet string, which BER may split."""
        if self.tag == OCTETS:
            yield self.body
        elif depth > limits.NESTING:
            raise OverLimit(msg("it is nested too deeply"))
        else:
            for child in self.expect(OCTETS | _CONSTRUCTED).children():
                yield from child.pieces(depth + 1)

    def octets(self) -> bytes:
        return bytes(self.body) if self.tag == OCTETS else b"".join(self.pieces())

    def bits(self) -> bytes:
        return bytes(self.expect(BITS).body[1:])

    def integer(self) -> int:
        return int.from_bytes(self.expect(INTEGER).body, signed=True)

    def enumerated(self) -> int:
        return int.from_bytes(self.expect(ENUMERATED).body)

    def oid(self) -> str:
        if not 0 < len(self.expect(OID).body) <= 64 or self.body[-1] & 0x80:
            raise Malformed(msg("an identifier cannot be read"))
        return _dotted(bytes(self.body))

    def text(self) -> str:
        return bytes(self.body).decode(_ENCODINGS.get(self.tag, "latin-1"), "replace")

    def time(self) -> float:
        """The time in whole Unix seconds."""
        text = bytes(self.body[:40])
        if self.tag == UTC_TIME:
            text = (b"20" if text < b"50" else b"19") + text
        if self.tag not in (UTC_TIME, GENERALIZED_TIME) or (time := parse_time(text)) is None:
            raise Malformed(msg("a time cannot be read"))
        return time


def parse_time(text: bytes) -> float | None:
    """`YYYYMMDDhhmmss`, then `Z` or an offset."""
    if not (found := _TIME.fullmatch(text)):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    offset = int(found[7] + b"1") * (int(found[8]) * 3600 + int(found[9]) * 60) if found[7] else 0
    try:
        return (datetime(year, month, day, hour, minute, second, tzinfo=UTC) - timedelta(seconds=offset)).timestamp()
    except (ValueError, OverflowError):
        return None


def read(data: Buffer) -> Element:
    """The element at the start of `data`."""
    view = data if isinstance(data, memoryview) else memoryview(data)
    start, length = header(view, 0)
    if length != _INDEFINITE:
        return Element(view[0], view[: start + length], view[start : start + length])
    end = _end_of_indefinite(view, start)
    return Element(view[0], view[:end], view[start : end - 2])


def wrap(tag: int, parts: Iterable[Buffer]) -> list[Buffer]:
    """A DER element around `parts`, still in pieces."""
    parts = list(parts)
    size = sum(map(len, parts))
    if size < 0x80:
        return [bytes([tag, size]), *parts]
    digits = size.to_bytes((size.bit_length() + 7) // 8)
    return [bytes([tag, 0x80 + len(digits)]) + digits, *parts]


def encode_oid(dotted: str) -> bytes:
    first, second, *rest = map(int, dotted.split("."))
    body = bytearray()
    for arc in (40 * first + second, *rest):
        body += bytes(arc >> shift & 0x7F | 0x80 for shift in range((arc.bit_length() - 1) // 7 * 7, 0, -7))
        body.append(arc & 0x7F)
    return b"".join(wrap(OID, [body]))


def header(data: memoryview, at: int) -> tuple[int, int]:
    """For the element at this offset: where its body starts, and how long the body is."""
    start = at + 2
    if start > len(data):
        raise Malformed(msg("it is cut short"))
    tag, length = data[at], data[at + 1]
    if tag & _LONG_TAG == _LONG_TAG or (length == 0x80 and not tag & _CONSTRUCTED):
        raise Malformed(_UNEXPECTED)
    if length == 0x80:
        return start, _INDEFINITE
    if length > 0x80:
        start += length - 0x80
        length = int.from_bytes(data[at + 2 : start])
    if start + length > len(data):
        raise Malformed(msg("it is cut short"))
    return start, length


def _end_of_indefinite(data: memoryview, at: int) -> int:
    """Where an element of indefinite length ends: its children are followed by two zero bytes."""
    depth = 1
    while depth:
        start, length = header(data, at)
        if length == _INDEFINITE:
            depth, at = depth + 1, start
            if depth > limits.NESTING:
                raise OverLimit(msg("it is nested too deeply"))
        else:
            depth -= data[at] == data[at + 1] == 0
            at = start + length
    return at


@lru_cache(maxsize=512)
def _dotted(body: bytes) -> str:
    arcs, arc = [], 0
    for byte in body:
        arc = arc << 7 | byte & 0x7F
        if not byte & 0x80:
            arcs.append(arc)
            arc = 0
    first = min(arcs[0] // 40, 2)
    return ".".join(map(str, [first, arcs[0] - 40 * first, *arcs[1:]]))
