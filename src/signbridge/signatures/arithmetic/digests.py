"""GOST 34.311-95 and Kupyna (DSTU 7564), used like hashlib's digests."""

import copy
from abc import ABC, abstractmethod
from typing import Self

from signbridge.signatures.arithmetic.kernel import Bytes, kernel

# GOST's S-boxes as keys carry them: eight boxes of sixteen nibbles, high nibble first.
DEFAULT_DKE = bytes.fromhex(
    "a9d6eb45f13c708280c4967b231f5eadf658eba4c037291d38d96bf025ca4e17"
    "f8e9720dc615b43a28975f0bc1dea36438b564ea2c179fd0123e6db8fac57904"
)


class Digest(ABC):
    """Cuts a stream into whole blocks for the kernel. Each object belongs to one thread."""

    def __init__(self, block_size: int, state: bytes) -> None:
        self._block_size = block_size
        self._state = state
        self._tail = b""
        self._length = 0

    def update(self, buffer: Bytes) -> None:
        view = memoryview(buffer).cast("B")
        self._length += len(view)
        if self._tail:
            missing = self._block_size - len(self._tail)
            self._tail += view[:missing]
            if len(self._tail) < self._block_size:
                return
            self._state = self._absorb(self._state, self._tail)
            view = view[missing:]
        whole = len(view) - len(view) % self._block_size
        if whole:
            self._state = self._absorb(self._state, view[:whole])
        self._tail = bytes(view[whole:])

    def copy(self) -> Self:
        return copy.copy(self)

    @abstractmethod
    def digest(self) -> bytes:
        """The digest of the data so far. More data may still be added."""

    @abstractmethod
    def _absorb(self, state: bytes, blocks: Bytes) -> bytes: ...


class _Gost(Digest):
    def __init__(self, dke: bytes) -> None:
        super().__init__(32, bytes(64))
        self._dke = dke

    def digest(self) -> bytes:
        state = self._absorb(self._state, self._tail.ljust(32, b"\0")) if self._tail else self._state
        checksum = state[32:]
        return self._absorb(state, (8 * self._length).to_bytes(32, "little") + checksum)[:32]

    def _absorb(self, state: bytes, blocks: Bytes) -> bytes:
        return kernel.gost_absorb(self._dke, state, blocks)


class _Kupyna(Digest):
    def __init__(self, size: int) -> None:
        block_size = 64 if size <= 32 else 128
        super().__init__(block_size, block_size.to_bytes(block_size, "little"))
        self._size = size

    def digest(self) -> bytes:
        zeros = bytes(-(len(self._tail) + 1 + 12) % self._block_size)
        last = self._tail + b"\x80" + zeros + (8 * self._length).to_bytes(12, "little")
        return kernel.kupyna_finish(self._absorb(self._state, last))[-self._size :]

    def _absorb(self, state: bytes, blocks: Bytes) -> bytes:
        return kernel.kupyna_absorb(state, blocks)


def gost34311(dke: bytes = DEFAULT_DKE) -> Digest:
    if len(dke) != 64:
        raise ValueError(f"GOST's S-boxes take 64 bytes, not {len(dke)}")
    return _Gost(bytes(dke))


def kupyna(bits: int) -> Digest:
    if bits not in (256, 384, 512):
        raise ValueError(f"Kupyna has 256, 384 or 512 bits, not {bits}")
    return _Kupyna(bits // 8)
