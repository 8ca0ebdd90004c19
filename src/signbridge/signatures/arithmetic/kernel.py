"""Chooses the code for the inner loops: the C extension if it was built, or else the Python version in `twin`."""

from importlib import import_module
from typing import Protocol

Point = tuple[int, int]
Bytes = bytes | bytearray | memoryview


class Kernel(Protocol):
    """Pure functions, so threads share nothing. A field is named by its polynomial, one bit for each term."""

    def gost_absorb(self, dke: bytes, state: bytes, blocks: Bytes, /) -> bytes:
        """The state after whole blocks of 32 bytes. It is the chaining value, then the sum of the blocks."""

    def kupyna_absorb(self, state: bytes, blocks: Bytes, /) -> bytes:
        """The state after whole blocks, which are as long as it is: 64 or 128 bytes."""

    def kupyna_finish(self, state: bytes, /) -> bytes:
        """The output transformation. The digest is its tail."""

    def field_product(self, polynomial: int, a: int, b: int, /) -> int: ...

    def field_inverse(self, polynomial: int, a: int, /) -> int:
        """Gives 0 for 0."""

    def half_trace(self, polynomial: int, a: int, /) -> int:
        """A z for which z² + z = a + trace(a)."""

    def ladder(self, polynomial: int, b: int, k: int, x: int, /) -> tuple[int, int, int, int]:
        """Given the x of a point P, the x of kP and of (k + 1)P, each as a numerator and a denominator."""


def _choose() -> tuple[Kernel, bool]:
    try:
        return import_module("signbridge.signatures.arithmetic._native"), True
    except ImportError:
        from signbridge.signatures.arithmetic import twin

        return twin, False


kernel, IS_NATIVE = _choose()
