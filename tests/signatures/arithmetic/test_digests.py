import random
from array import array

import pytest

from signbridge.signatures.arithmetic.digests import gost34311, kupyna
from tests.signatures.arithmetic.conftest import VECTORS

pytestmark = pytest.mark.usefixtures("each_kernel")

DIGESTS = {
    "gost": gost34311,
    "gost-other-dke": lambda: gost34311(bytes.fromhex(VECTORS["other_dke"])),
    "kupyna-256": lambda: kupyna(256),
    "kupyna-384": lambda: kupyna(384),
    "kupyna-512": lambda: kupyna(512),
}


def digest_of(name, *pieces):
    digest = DIGESTS[name]()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()


@pytest.mark.parametrize("name", DIGESTS)
def test_digests_are_bouncy_castles(name):
    vectors = [vector for vector in VECTORS["digests"] if vector["name"] == name]
    assert vectors
    for vector in vectors:
        message = (bytes.fromhex(vector["pattern"]) * vector["length"])[: vector["length"]]
        assert digest_of(name, message).hex() == vector["digest"], vector


@pytest.mark.parametrize("name", ["gost", "kupyna-256", "kupyna-512"])
def test_it_does_not_matter_how_a_message_is_cut(name):
    chance = random.Random(name)
    for _ in range(15):
        sizes = chance.choices([0, 1, 2, 31, 32, 33, 63, 64, 127, 128, 200], k=chance.randrange(8))
        pieces = [chance.choice([bytes, bytearray, memoryview])(chance.randbytes(size)) for size in sizes]
        assert digest_of(name, *pieces) == digest_of(name, b"".join(pieces)), sizes


@pytest.mark.parametrize("name", ["gost", "kupyna-256"])
def test_asking_for_the_digest_does_not_end_the_message(name):
    digest = DIGESTS[name]()
    digest.update(b"a" * 70)
    assert digest.digest() == digest.digest() == digest_of(name, b"a" * 70)
    digest.update(b"b")
    assert digest.digest() == digest_of(name, b"a" * 70 + b"b")


def test_a_copy_goes_its_own_way():
    original = gost34311()
    original.update(b"a" * 40)
    copy = original.copy()
    original.update(b"b")
    copy.update(b"c")
    assert original.digest() == digest_of("gost", b"a" * 40 + b"b")
    assert copy.digest() == digest_of("gost", b"a" * 40 + b"c")


def test_a_buffer_is_read_as_bytes_and_may_be_reused_afterwards():
    words = array("I", range(10))
    expected = digest_of("gost", words.tobytes())
    digest = gost34311()
    digest.update(memoryview(words))
    del words[:]
    assert digest.digest() == expected


@pytest.mark.parametrize(("start", "argument"), [(gost34311, bytes(63)), (gost34311, bytes(128)), (kupyna, 224)])
def test_unknown_parameters_are_refused(start, argument):
    with pytest.raises(ValueError, match="not"):
        start(argument)
