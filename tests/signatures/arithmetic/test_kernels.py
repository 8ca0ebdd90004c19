"""The C extension against its twin, and against callers that break its rules."""

import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from signbridge.signatures.arithmetic import twin
from signbridge.signatures.arithmetic.curves import CURVES

# `make sanitize` raises this.
TRIALS = int(os.environ.get("ARITHMETIC_TRIALS", "1"))
USUAL = CURVES[6].polynomial


def element(chance, bits):
    """Random, or with the long runs of ones and zeros that find a lost carry."""
    run = (1 << chance.randrange(bits + 1)) - 1
    return chance.choice([chance.getrandbits(bits)] * 3 + [run, (1 << bits) - 1 - run, run + 1 >> 1])


def blocks(chance, size):
    """At any alignment, and ending where their memory does."""
    offset, length = chance.randrange(8), size * chance.randrange(4)
    return memoryview(bytes(offset) + element(chance, 8 * length).to_bytes(length))[offset:]


def agree(native, name, *arguments):
    assert getattr(native, name)(*arguments) == getattr(twin, name)(*arguments), (name, arguments)


def test_the_digests_agree(native):
    chance = random.Random(34311)
    for _ in range(40 * TRIALS):
        agree(native, "gost_absorb", chance.randbytes(64), element(chance, 512).to_bytes(64), blocks(chance, 32))
        for size in (64, 128):
            agree(native, "kupyna_absorb", chance.randbytes(size), blocks(chance, size))
            agree(native, "kupyna_finish", chance.randbytes(size))


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.m)
def test_the_fields_agree(native, curve):
    chance, m, polynomial = random.Random(curve.m), curve.m, curve.polynomial
    for a in (0, 1, 2**m - 1, *(element(chance, m) for _ in range(5 * TRIALS))):
        agree(native, "field_inverse", polynomial, a)
        agree(native, "half_trace", polynomial, a)
        for b in (0, 1, 2**m - 1, *(element(chance, m) for _ in range(20))):
            agree(native, "field_product", polynomial, a, b)
    for k in (0, 1, 2, *(element(chance, m) for _ in range(TRIALS))):
        agree(native, "ladder", polynomial, curve.b, k, element(chance, m))


def test_they_agree_on_every_polynomial_that_c_accepts(native):
    chance = random.Random(4145)
    for m in list(range(129, 448, 2)) * TRIALS:
        polynomial = 1 << m | 1 << 31 | 1 << chance.randrange(31) | 1 << chance.randrange(31) | 1
        agree(native, "field_product", polynomial, element(chance, m), 2**m - 1)
        agree(native, "ladder", polynomial, element(chance, m), 5, element(chance, m))


class Liar(int):
    def to_bytes(self, *_):
        return b""


def test_a_subclass_of_int_cannot_shorten_what_c_reads(native):
    assert native.field_product(Liar(USUAL), Liar(3), Liar(3)) == 5


MISUSES = [
    ("gost_absorb", bytes(63), bytes(64), b""),
    ("gost_absorb", bytes(64), bytes(65), b""),
    ("gost_absorb", bytes(64), bytes(64), bytes(33)),
    ("gost_absorb", bytes(64), bytes(64), memoryview(bytes(64))[::2]),
    ("gost_absorb", bytearray(64), bytes(64), b""),
    ("kupyna_absorb", b"", b""),
    ("kupyna_absorb", bytes(256), bytes(256)),
    ("kupyna_absorb", bytes(128), bytes(64)),
    ("kupyna_absorb", bytes(64), "text"),
    ("kupyna_finish", bytes(129)),
    ("field_product", USUAL, 1 << 257, 1),
    ("field_product", USUAL, 1, 1 << 257),
    ("field_product", USUAL, -1, 1),
    ("field_product", USUAL, 1.0, 1),
    ("field_product", USUAL, 1),
    ("half_trace", USUAL, 1 << 300),
    ("ladder", USUAL, 1, 1 << 448, 1),
    ("ladder", USUAL, 1 << 257, 1, 1),
    ("ladder", USUAL, 1, 1, 1 << 257),
    *(
        ("field_inverse", polynomial, 0)
        for polynomial in (0, 1, 1 << 127 | 3, 1 << 256 | 3, 1 << 449 | 3, USUAL | 1 << 32, USUAL | 1 << 64, USUAL | 14)
    ),
]


def test_c_refuses_what_it_was_not_made_for(native):
    for name, *arguments in MISUSES:
        with pytest.raises((ValueError, TypeError, OverflowError, BufferError)):
            getattr(native, name)(*arguments)


def test_threads_do_not_disturb_each_other(native):
    def work(seed):
        chance = random.Random(seed)
        curve, data = chance.choice(CURVES), chance.randbytes(65536)
        return (
            native.gost_absorb(chance.randbytes(64), bytes(64), data),
            native.kupyna_absorb(bytes(chance.choice([64, 128])), data),
            native.ladder(curve.polynomial, curve.b, chance.getrandbits(curve.m), curve.base[0]),
        )

    seeds = range(24 * TRIALS)
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, seeds)) == list(map(work, seeds))


@pytest.mark.parametrize(("choice", "expected"), [("", "True"), ("portable", "True"), ("python", "False")])
def test_the_environment_can_choose_the_twin(choice, expected):
    pytest.importorskip("signbridge.signatures.arithmetic._native")
    program = "from signbridge.signatures.arithmetic import IS_NATIVE; print(IS_NATIVE)"
    environment = {**os.environ, "SIGNBRIDGE_ARITHMETIC": choice}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).strip() == expected
