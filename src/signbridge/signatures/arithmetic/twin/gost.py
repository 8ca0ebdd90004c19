"""The step function of GOST 34.311-95, on little-endian integers."""

import struct
from functools import lru_cache

_WORD = 2**64 - 1
_BLOCK = 2**256 - 1
_KEY_CONSTANTS = (0, 0xFF00FFFF000000FFFF0000FF00FFFF0000FF00FF00FF00FFFF00FF00FF00FF00, 0, 0)

_Tables = tuple[list[int], ...]


def gost_absorb(dke: bytes, state: bytes, blocks: bytes | bytearray | memoryview, /) -> bytes:
    tables = _tables(dke)
    chain, checksum = int.from_bytes(state[:32], "little"), int.from_bytes(state[32:], "little")
    for start in range(0, len(blocks), 32):
        block = int.from_bytes(blocks[start : start + 32], "little")
        chain = _step(tables, chain, block)
        checksum += block
    return chain.to_bytes(32, "little") + (checksum & _BLOCK).to_bytes(32, "little")


@lru_cache(maxsize=8)
def _tables(dke: bytes) -> _Tables:
    """For each byte of a word: its two S-boxes, followed by the cipher's rotation."""
    boxes = [[int(nibble, 16) for nibble in dke[start : start + 8].hex()] for start in range(0, 64, 8)]
    tables = []
    for place in range(4):
        words = ((high << 4 | low) << 8 * place for high in boxes[2 * place + 1] for low in boxes[2 * place])
        tables.append([(word << 11 | word >> 21) & 0xFFFFFFFF for word in words])
    return tuple(tables)


def _step(tables: _Tables, chain: int, block: int) -> int:
    u, v, encrypted = chain, block, 0
    for place, constant in enumerate(_KEY_CONSTANTS):
        encrypted |= _encrypt(tables, _key(u ^ v), chain >> 64 * place & _WORD) << 64 * place
        u, v = _turn(u) ^ constant, _turn(_turn(v))
    return _shuffle(chain ^ _shuffle(block ^ _shuffle(encrypted, 12), 1), 61)


def _turn(y: int) -> int:
    """The standard's A."""
    return y >> 64 | ((y ^ y >> 64) & _WORD) << 192


def _key(y: int) -> tuple[int, ...]:
    """The standard's P, which transposes bytes."""
    data = y.to_bytes(32, "little")
    return struct.unpack("<8I", b"".join([data[start::8] for start in range(8)]))


def _encrypt(tables: _Tables, key: tuple[int, ...], block: int) -> int:
    """GOST 28147-89."""
    t0, t1, t2, t3 = tables
    low, high = block & 0xFFFFFFFF, block >> 32
    for word in key * 3 + key[::-1]:
        x = low + word
        low, high = high ^ t0[x & 255] ^ t1[x >> 8 & 255] ^ t2[x >> 16 & 255] ^ t3[x >> 24 & 255], low
    return low << 32 | high


def _shuffle(y: int, rounds: int) -> int:
    """The standard's ψ, up to four rounds at a time."""
    for done in range(0, rounds, 4):
        bits = 16 * min(4, rounds - done)
        fresh = y ^ y >> 16 ^ y >> 32 ^ y >> 48 ^ y >> 192 ^ y >> 240
        fresh ^= fresh << 16
        fresh ^= fresh << 32
        y = (y | fresh << 256) >> bits & _BLOCK
    return y
