"""GF(2^m) in a polynomial basis, and Montgomery's ladder over it. An element is an integer, a bit for each term."""

from functools import lru_cache


def field_product(polynomial: int, a: int, b: int, /) -> int:
    multiples = [0, a]
    for bit in (1, 2, 3):
        multiples += [multiple ^ a << bit for multiple in multiples]
    product = 0
    for byte in b.to_bytes((b.bit_length() + 7) // 8):
        product = product << 8 ^ multiples[byte >> 4] << 4 ^ multiples[byte & 15]
    return _reduce(polynomial, product)


def field_inverse(polynomial: int, a: int, /) -> int:
    """By Euclid's algorithm, in which u = a·g and v = a·h throughout."""
    u, v, g, h = a, polynomial, 1, 0
    while u > 1:
        shift = u.bit_length() - v.bit_length()
        if shift < 0:
            u, v, g, h, shift = v, u, h, g, -shift
        u ^= v << shift
        g ^= h << shift
    return g if u else 0


def half_trace(polynomial: int, a: int, /) -> int:
    z = a
    for _ in range((polynomial.bit_length() - 1) // 2):
        z = _square(polynomial, _square(polynomial, z)) ^ a
    return z


def ladder(polynomial: int, b: int, k: int, x: int, /) -> tuple[int, int, int, int]:
    """In López and Dahab's coordinates. The two points always differ by P, so adding them needs no y."""

    def add_and_double(x1: int, z1: int, x2: int, z2: int) -> tuple[tuple[int, int], tuple[int, int]]:
        left, right = field_product(polynomial, x1, z2), field_product(polynomial, x2, z1)
        sum_z = _square(polynomial, left ^ right)
        sum_x = field_product(polynomial, x, sum_z) ^ field_product(polynomial, left, right)
        xx, zz = _square(polynomial, x1), _square(polynomial, z1)
        double_x = _square(polynomial, xx) ^ field_product(polynomial, b, _square(polynomial, zz))
        return (sum_x, sum_z), (double_x, field_product(polynomial, xx, zz))

    low, high = (1, 0), (x, 1)
    for place in reversed(range(k.bit_length())):
        if k >> place & 1:
            low, high = add_and_double(*high, *low)
        else:
            high, low = add_and_double(*low, *high)
    return *low, *high


def _square(polynomial: int, a: int) -> int:
    # Squaring puts a zero between the bits, and so does reading them in base 4.
    return _reduce(polynomial, int(f"{a:b}", 4))


def _reduce(polynomial: int, value: int) -> int:
    m, terms = _shape(polynomial)
    while excess := value >> m:
        for term in terms:
            value ^= excess << term
    return value


@lru_cache(maxsize=16)
def _shape(polynomial: int) -> tuple[int, tuple[int, ...]]:
    m = polynomial.bit_length() - 1
    return m, tuple(term for term in range(m + 1) if polynomial >> term & 1)
