"""Walks and writes the outer layers of BER, without copying.

asn1crypto copies the content at each level of nesting, five times over for an envelope. So the
layers around the document are handled here, and asn1crypto reads the small records inside.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from signbridge.domain.errors import Unreadable

Buffer = bytes | bytearray | memoryview

INTEGER, OCTETS, OID, SEQUENCE, SET, FIELD_0, FIELD_1 = 0x02, 0x04, 0x06, 0x30, 0x31, 0xA0, 0xA1
_CONSTRUCTED = 0x20
_MAX_DEPTH = 32


@dataclass(frozen=True, slots=True)
class Element:
    tag: int
    raw: memoryview
    body: memoryview

    def children(self, expected_tag: int | None = None) -> Iterator["Element"]:
        if not self.tag & _CONSTRUCTED or expected_tag not in (None, self.tag):
            raise Unreadable("the envelope has an unexpected structure")
        rest = self.body
        while rest:
            child = read(rest)
            yield child
            rest = rest[len(child.raw) :]

    def octets(self, depth: int = 0) -> Iterator[memoryview]:
        """The pieces of an octet string, which BER may split."""
        if self.tag == OCTETS:
            yield self.body
        elif depth > _MAX_DEPTH:
            raise Unreadable("the envelope is nested too deeply")
        else:
            for child in self.children(OCTETS | _CONSTRUCTED):
                yield from child.octets(depth + 1)


def read(data: memoryview, depth: int = 0) -> Element:
    """The element at the start of `data`."""
    if depth > _MAX_DEPTH:
        raise Unreadable("the envelope is nested too deeply")
    if len(data) < 2:
        raise Unreadable("the envelope is cut short")
    tag, length, start = data[0], data[1], 2
    if length == 0x80:  # indefinite: children follow, up to two zero bytes
        end = start
        while bytes(data[end : end + 2]) != b"\0\0":
            end += len(read(data[end:], depth + 1).raw)
        return Element(tag, data[: end + 2], data[start:end])
    if length > 0x80:
        start += length - 0x80
        length = int.from_bytes(data[2:start])
    if start + length > len(data):
        raise Unreadable("the envelope is cut short")
    return Element(tag, data[: start + length], data[start : start + length])


def wrap(tag: int, parts: Iterable[Buffer]) -> list[Buffer]:
    """A DER element around `parts`, still in pieces."""
    parts = list(parts)
    size = sum(map(len, parts))
    if size < 0x80:
        return [bytes([tag, size]), *parts]
    digits = size.to_bytes((size.bit_length() + 7) // 8)
    return [bytes([tag, 0x80 + len(digits)]) + digits, *parts]
