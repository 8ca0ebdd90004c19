"""Writes DER, and takes it apart."""

from datetime import UTC, datetime, timedelta
from functools import cache

from asn1crypto import core, parser


def element(tag: int, *parts: bytes) -> bytes:
    size = sum(map(len, parts))
    digits = size.to_bytes((size.bit_length() + 7) // 8)
    return b"".join([bytes([tag, size]) if size < 128 else bytes([tag, 128 + len(digits)]) + digits, *parts])


def sequence(*parts: bytes) -> bytes:
    return element(0x30, *parts)


def octets(value: bytes) -> bytes:
    return element(0x04, value)


def bits(value: bytes) -> bytes:
    return element(0x03, b"\0", value)


def integer(value: int) -> bytes:
    return element(0x02, value.to_bytes(value.bit_length() // 8 + 1))


@cache
def oid(dotted: str) -> bytes:
    return bytes(core.ObjectIdentifier(dotted).dump())


def time(seconds: float, *, generalized: bool = False) -> bytes:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(seconds))
    text = f"{moment:%Y%m%d%H%M%SZ}".encode()
    return element(0x18, text) if generalized or not 1950 <= moment.year < 2050 else element(0x17, text[2:])


def attribute(dotted: str, *values: bytes) -> bytes:
    return sequence(oid(dotted), element(0x31, *values))


def contents(encoded: bytes) -> bytes:
    """An element without its tag and length."""
    return bytes(parser.parse(encoded)[4])


def parts(encoded: bytes) -> list[bytes]:
    """The elements inside an element, exactly as they were encoded."""
    return split(contents(encoded))


def split(joined: bytes) -> list[bytes]:
    found = []
    while joined:
        found.append(joined[: parser.peek(joined)])
        joined = joined[len(found[-1]) :]
    return found
