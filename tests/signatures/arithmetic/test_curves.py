from typing import NamedTuple

import pytest

from signbridge.signatures.arithmetic import twin
from signbridge.signatures.arithmetic.curves import CURVES, standard_curve
from tests.signatures.arithmetic.conftest import VECTORS

pytestmark = pytest.mark.usefixtures("each_kernel")


class Signed(NamedTuple):
    key: tuple[int, int]
    digest: bytes
    r: int
    s: int


def read(vector):
    x, y, r, s = (int(vector[name], 16) for name in "xyrs")
    return CURVES[vector["curve"]], Signed((x, y), bytes.fromhex(vector["digest"]), r, s)


# The usual curve has four times as many points as keys, so it has some to refuse.
USUAL, SIGNED = read(next(vector for vector in VECTORS["signatures"] if vector["curve"] == 6))
SMALL = CURVES[0]


def signature_by(curve, secret, nonce, digest):
    x, _ = curve.multiply(nonce, curve.base)
    r = curve.field_product(int.from_bytes(digest, "little"), x) % 2 ** (curve.n.bit_length() - 1)
    return Signed(curve.multiply(-secret, curve.base), digest, r, (nonce + secret * r) % curve.n)


def point_of_order_two(curve):
    root = curve.b
    for _ in range(curve.m - 1):
        root = twin.field_product(curve.polynomial, root, root)
    return 0, root


@pytest.mark.parametrize("vector", VECTORS["signatures"], ids=lambda vector: CURVES[vector["curve"]].m)
def test_bouncy_castles_keys_and_signatures_hold(vector):
    curve, signed = read(vector)
    packed = int(vector["packed"], 16)
    assert curve.multiply(-int(vector["secret"], 16), curve.base) == signed.key
    assert curve.pack(signed.key) == packed
    assert curve.unpack(packed) == signed.key
    assert curve.verify(*signed)


def test_an_altered_signature_does_not_hold():
    x, y = SIGNED.key
    changes = [
        {"r": SIGNED.r ^ 1},
        {"s": SIGNED.s ^ 1 << 200},
        {"r": SIGNED.s, "s": SIGNED.r},
        {"digest": SIGNED.digest[::-1]},
        {"digest": SIGNED.digest[:-1] + bytes([SIGNED.digest[-1] ^ 128])},
        {"key": (x, x ^ y)},
        {"key": USUAL.base},
    ]
    assert [change for change in changes if USUAL.verify(*SIGNED._replace(**change))] == []


@pytest.mark.parametrize("name", ["r", "s"])
def test_r_or_s_out_of_range_is_refused_even_if_right_modulo_n(name):
    right = getattr(SIGNED, name)
    for wrong in (0, USUAL.n, right + USUAL.n, right - USUAL.n, right + (USUAL.n << 4000)):
        assert not USUAL.verify(*SIGNED._replace(**{name: wrong}))


def test_a_sum_at_infinity_is_refused():
    assert not SMALL.verify(SMALL.base, b"\1", 5, SMALL.n - 5)


def test_a_sum_of_two_equal_points_holds():
    nonce = 12345
    r = signature_by(SMALL, 1, nonce, b"\7").r
    signed = signature_by(SMALL, -nonce * pow(2 * r, -1, SMALL.n), nonce, b"\7")
    assert SMALL.multiply(signed.s, SMALL.base) == SMALL.multiply(signed.r, signed.key)
    assert SMALL.verify(*signed)


def test_multiples_at_the_ends_of_the_group():
    x, y = base = SMALL.base
    multiples = [SMALL.multiply(k, base) for k in (0, 1, SMALL.n - 1, SMALL.n, SMALL.n + 1)]
    assert multiples == [None, base, (x, x ^ y), None, base]


def test_a_key_off_the_curve_is_refused():
    x, y = SIGNED.key
    for key in ((x, y ^ 1), (x ^ 2, y), (x | 1 << USUAL.m, y), (x, y | 1 << USUAL.m), (-x, y), (0, 0)):
        assert not USUAL.verify(*SIGNED._replace(key=key))


def test_a_key_with_a_part_of_small_order_is_refused():
    # An even r cancels that part, so the equation alone would hold.
    signed = next(made for nonce in range(2, 99) if (made := signature_by(SMALL, 7, nonce, b"\7")).r % 2 == 0)
    assert SMALL.verify(*signed)
    small = point_of_order_two(SMALL)
    assert not SMALL.verify(*signed._replace(key=SMALL._add(signed.key, small)))
    assert not SMALL.verify(*signed._replace(key=small))


def test_unpacking_says_why_a_number_is_no_key():
    def outcome(packed):
        try:
            return "a key" if USUAL.pack(USUAL.unpack(packed)) == packed else "another key"
        except ValueError as error:
            return str(error)

    assert {outcome(packed) for packed in (-2, 0, 1, 1 << USUAL.m, 1 << 9999)} == {"the point is out of range"}
    assert {outcome(packed) for packed in range(2, 26)} == {
        "a key",
        "the point is not on the curve",
        "the point is not in the curve's group of prime order",
    }


def spelled_out(curve):
    return [curve.m, curve.polynomial, curve.a, curve.b, curve.n, curve.pack(curve.base)]


def test_the_standards_curves_are_recognised():
    assert [curve.m for curve in CURVES] == [163, 167, 173, 179, 191, 233, 257, 307, 367, 431]
    assert tuple(standard_curve(*spelled_out(curve)) for curve in CURVES) == CURVES


def test_a_made_up_curve_is_refused():
    for place in range(6):
        for change in (1, 2, 1 << 5000):
            parameters = spelled_out(USUAL)
            parameters[place] ^= change
            with pytest.raises(ValueError, match="the standard's"):
                standard_curve(*parameters)
