"""The curves of DSTU 4145, y² + xy = x³ + ax² + b over GF(2^m), and the check of a signature on them.

Nothing here runs in constant time, because verifying handles no secret.
"""

from dataclasses import dataclass
from functools import lru_cache

from signbridge.signatures.arithmetic.kernel import kernel
from signbridge.signatures.arithmetic.parameters import STANDARD

Point = tuple[int, int]

_KEYS_REMEMBERED = 1024


@dataclass(frozen=True)
class Curve:
    """None stands for the point at infinity."""

    m: int
    polynomial: int
    a: int
    b: int
    n: int
    base: Point

    def unpack(self, x: int) -> Point:
        """Raises ValueError unless x is the compressed form of a point of order n."""
        return _unpack(self, x)

    def pack(self, point: Point) -> int:
        x, y = point
        return x & ~1 | self._trace(self._quotient(y, x))

    def verify(self, key: Point, digest: bytes, r: int, s: int) -> bool:
        if not (0 < r < self.n and 0 < s < self.n and _is_key(self, key)):
            return False
        point = self._add(self.multiply(s, self.base), self.multiply(r, key))
        if point is None:
            return False
        h = int.from_bytes(digest, "little") % 2**self.m or 1
        return self.field_product(h, point[0]) % (1 << self.n.bit_length() - 1) == r

    def multiply(self, k: int, point: Point) -> Point | None:
        """For a point of order n."""
        x, y = point
        x1, z1, x2, z2 = kernel.ladder(self.polynomial, self.b, k % self.n, x)
        if not z1:
            return None
        if not z2:
            return x, x ^ y
        # The ladder gives only the x of kP and of its successor. López and Dahab's formula recovers y from them.
        times = self.field_product
        zz, xz2 = times(z1, z2), times(x, z2)
        inverse = kernel.field_inverse(self.polynomial, times(x, zz))
        product_x = times(times(x1, xz2), inverse)
        slope = times(times(x1 ^ times(x, z1), x2 ^ xz2) ^ times(times(x, x) ^ y, zz), inverse)
        return product_x, times(product_x ^ x, slope) ^ y

    def field_product(self, a: int, b: int) -> int:
        """Bits from m upwards are dropped, as the standard does with a long digest."""
        mask = (1 << self.m) - 1
        return kernel.field_product(self.polynomial, a & mask, b & mask)

    def _add(self, p: Point | None, q: Point | None) -> Point | None:
        if p is None or q is None:
            return p or q
        (x1, y1), (x2, y2) = p, q
        if x1 == x2:
            return self.multiply(2, p) if y1 == y2 else None
        slope = self._quotient(y1 ^ y2, x1 ^ x2)
        x = self.field_product(slope, slope) ^ slope ^ x1 ^ x2 ^ self.a
        return x, self.field_product(slope, x1 ^ x) ^ x ^ y1

    def _quotient(self, a: int, b: int) -> int:
        return self.field_product(a, kernel.field_inverse(self.polynomial, b))

    def _trace(self, a: int) -> int:
        z = kernel.half_trace(self.polynomial, a)
        return self.field_product(z, z) ^ z ^ a


@lru_cache(maxsize=_KEYS_REMEMBERED)
def _unpack(curve: Curve, packed: int) -> Point:
    if not 1 < packed < 2**curve.m:
        raise ValueError("the point is out of range")
    # m is odd, so the trace of 1 is 1: changing an element's lowest bit changes its trace.
    x = packed ^ curve._trace(packed) ^ curve.a
    w = x ^ curve.a ^ curve._quotient(curve.b, curve.field_product(x, x))
    z = kernel.half_trace(curve.polynomial, w)
    if curve.field_product(z, z) ^ z != w:
        raise ValueError("the point is not on the curve")
    point = x, curve.field_product(x, z ^ curve._trace(z) ^ packed & 1)
    if not _is_key(curve, point):
        raise ValueError("the point is not in the curve's group of prime order")
    return point


@lru_cache(maxsize=_KEYS_REMEMBERED)
def _is_key(curve: Curve, point: Point) -> bool:
    """Whether the point is on the curve, and of order n."""
    x, y = point
    if not (0 < x < 2**curve.m and 0 <= y < 2**curve.m):
        return False
    times = curve.field_product
    if times(y, y ^ x) != times(times(x, x), x ^ curve.a) ^ curve.b:
        return False
    return kernel.ladder(curve.polynomial, curve.b, curve.n, x)[1] == 0


CURVES = tuple(Curve(terms[0], sum(1 << term for term in terms), a, b, n, (x, y)) for terms, a, b, n, x, y in STANDARD)


def standard_curve(m: int, polynomial: int, a: int, b: int, n: int, packed_base: int) -> Curve:
    """The standard's curve with these parameters. Raises ValueError for others, since a made-up curve may be weak."""
    for curve in CURVES:
        if (m, polynomial, a, b, n) == (curve.m, curve.polynomial, curve.a, curve.b, curve.n):
            if packed_base != _packed_base(curve):
                raise ValueError("the base point is not the standard's")
            return curve
    raise ValueError("the curve is not one of the standard's")


@lru_cache(maxsize=len(CURVES))
def _packed_base(curve: Curve) -> int:
    return curve.pack(curve.base)
