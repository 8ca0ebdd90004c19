"""Writes the few DER values that requests and attributes are made of."""

from datetime import UTC, datetime

from signbridge.signatures import ber
from signbridge.signatures.ber import Buffer


def element(tag: int, *parts: Buffer) -> bytes:
    return b"".join(ber.wrap(tag, parts))


def sequence(*parts: Buffer) -> bytes:
    return element(ber.SEQUENCE, *parts)


def octets(value: bytes) -> bytes:
    return element(ber.OCTETS, value)


def integer(value: int) -> bytes:
    size = (value if value >= 0 else ~value).bit_length() // 8 + 1
    return element(ber.INTEGER, value.to_bytes(size, signed=True))


def generalized_time(seconds: float) -> bytes:
    return element(ber.GENERALIZED_TIME, f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d%H%M%SZ}".encode())


def utc_time(seconds: float) -> bytes:
    return element(ber.UTC_TIME, f"{datetime.fromtimestamp(seconds, UTC):%y%m%d%H%M%SZ}".encode())


def attribute(dotted: str, value: bytes) -> bytes:
    return sequence(ber.encode_oid(dotted), element(ber.SET, value))
