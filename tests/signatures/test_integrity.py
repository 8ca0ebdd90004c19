"""When a signer record is intact, when it is broken, and when nobody can tell."""

from itertools import count

import pytest

from signbridge.sandbox import authority, der, envelopes
from signbridge.sandbox.authority import DSTU, GOST, gost
from signbridge.signatures.arithmetic.curves import CURVES
from signbridge.signatures.arithmetic.digests import DEFAULT_DKE, gost34311, kupyna
from tests.signatures import kit
from tests.signatures.kit import ADA, SANDBOX, TEXT, UKRAINE, UNKNOWN, flipped, signed, signed_with, usual, verdict

CURVE, NAMED = CURVES[6], der.oid(f"{UKRAINE}.3.1.1.2.6")
VALUE = ADA.sign(kit.signed_part(usual()))
R, S = (int.from_bytes(half, "little") for half in (VALUE[:32], VALUE[32:]))
PACKED = CURVE.pack(CURVE.multiply(CURVE.n - ADA.secret, CURVE.base)).to_bytes(33, "little")
OTHER_TYPE, OTHER_BOXES = der.oid("1.2.3"), DEFAULT_DKE[::-1]
TYPE, DIGEST, TIME = usual()
BOUND = envelopes.attributes_for(ADA, gost(TEXT))
#: Ada's key and key identifier, in a later certificate.
RENEWED = authority.issue("Ada", authority.issuing(), authority.for_signing())
BY_KEY_ID = der.element(0x80, ADA.key_id)


def pair(r, s):
    return r.to_bytes(33, "little") + s.to_bytes(33, "little")


def keyed(*parameters, packed=PACKED, **kind):
    return signed(kit.with_key(ADA, kit.dstu_key(parameters, packed, **kind)))


def spelled_out(m=257, b=CURVE.b, base=CURVE.base, order="little"):
    numbers = (
        der.octets(b.to_bytes(33, order)),
        der.integer(CURVE.n),
        der.octets(CURVE.pack(base).to_bytes(33, order)),
    )
    return der.sequence(der.sequence(der.integer(m), der.integer(12)), der.integer(CURVE.a), *numbers)


def off_the_curve():
    for x in range(2, 99):
        try:
            CURVE.unpack(x)
        except ValueError as error:
            if "not on the curve" in str(error):
                return x.to_bytes(33, "little")
    raise AssertionError("half of all numbers are off it")


def protecting(digest):
    return [*usual(), der.attribute("1.2.840.113549.1.9.52", der.sequence(digest, b"\xa1" + DSTU[1:]))]


def digest_by(state, data):
    state.update(data)
    return state.digest()


def sign_digest(digest):
    """With Ada's key."""
    r = CURVE.field_product(int.from_bytes(digest, "little"), CURVE.multiply(12345, CURVE.base)[0]) % 2**255
    return pair(r, (12345 + ADA.secret * r) % CURVE.n)


def with_kupyna():
    attributes = [TYPE, der.attribute(envelopes.MESSAGE_DIGEST, der.octets(digest_by(kupyna(256), TEXT)))]
    value = sign_digest(digest_by(kupyna(256), kit.signed_part(attributes)))
    digest, scheme = kit.algorithm(f"{UKRAINE}.2.2.1"), kit.algorithm(f"{UKRAINE}.3.6.1.1")
    return signed(ADA, attributes, value=value, digest=digest, scheme=scheme)


def with_own_boxes():
    holder = kit.with_key(ADA, kit.dstu_key([NAMED, der.octets(OTHER_BOXES)], PACKED))
    attributes = [TYPE, der.attribute(envelopes.MESSAGE_DIGEST, der.octets(digest_by(gost34311(OTHER_BOXES), TEXT)))]
    return signed(holder, attributes, value=sign_digest(digest_by(gost34311(OTHER_BOXES), kit.signed_part(attributes))))


def big_endian():
    kind = f"{UKRAINE}.3.1.1.1.1"
    holder = kit.with_key(ADA, kit.dstu_key([spelled_out(order="big")], PACKED[::-1], kind))
    return signed(holder, value=VALUE[::-1], scheme=kit.algorithm(kind))


def rsa_key(modulus):
    numbers = der.sequence(der.integer(modulus), der.integer(65537))
    key = der.sequence(kit.algorithm("1.2.840.113549.1.1.1", b"\5\0"), der.bits(numbers))
    return kit.with_key(kit.international("rsa"), key)


def elliptic_key(change):
    holder = kit.international("ecdsa")
    return kit.with_key(holder, change(kit.key_of(holder)))


INTACT = {
    "the usual": signed,
    "naming its certificate": lambda: signed(ADA, BOUND),
    "naming its algorithms": lambda: signed(ADA, protecting(GOST)),
    "no attributes": lambda: signed(ADA, [], value=ADA.sign(TEXT)),
    "an implicit key identifier": lambda: signed(who=BY_KEY_ID),
    "an explicit key identifier": lambda: signed(who=der.element(0xA0, der.octets(ADA.key_id))),
    "a wrapped value": lambda: signed(value=der.octets(VALUE)),
    "a curve that is spelled out": lambda: keyed(spelled_out()),
    "rubbish that nobody signed": lambda: signed(unsigned=[der.integer(1)]),
    "a certificate in an attribute": lambda: signed(
        certificates=[], unsigned=[der.attribute("1.2.840.113549.1.9.16.2.23", der.sequence(ADA.certificate))]
    ),
    "Kupyna": with_kupyna,
    "the key's own S-boxes": with_own_boxes,
    "big-endian": big_endian,
    **{how: lambda how=how: signed_with(how) for how in ("rsa", "pss", "ecdsa")},
}

NO_MATCH, DAMAGED, NO_KEY = "value does not match", "is damaged", "not a valid one"
BROKEN = {
    "other content": (lambda: signed(content=TEXT + b"0"), "not what was signed"),
    "other content, no attributes": (lambda: signed(ADA, [], value=ADA.sign(b"other")), NO_MATCH),
    "other content, no certificate": (lambda: signed(content=b"", certificates=[]), "not what was signed"),
    "another time": (lambda: signed(ADA, usual(at=0), value=VALUE), NO_MATCH),
    "another's value": (lambda: signed(value=authority.person("Eve").sign(kit.signed_part(usual()))), NO_MATCH),
    "r is 0": (lambda: signed(value=pair(0, S)), NO_MATCH),
    "s is 0": (lambda: signed(value=pair(R, 0)), NO_MATCH),
    "r is past n": (lambda: signed(value=pair(R + CURVE.n, S)), NO_MATCH),
    "s is past n": (lambda: signed(value=pair(R, S + CURVE.n)), NO_MATCH),
    "a byte after the value": (lambda: signed(value=VALUE + b"\0"), NO_MATCH),
    "no value": (lambda: signed(value=b""), NO_MATCH),
    "a key off the curve": (lambda: keyed(NAMED, packed=off_the_curve()), NO_KEY),
    "a key of zero": (lambda: keyed(NAMED, packed=bytes(33)), NO_KEY),
    "half the S-boxes": (lambda: keyed(NAMED, der.octets(DEFAULT_DKE[:32])), NO_KEY),
    "a key with no parameters": (keyed, DAMAGED),
    "a key of another kind": (lambda: signed(scheme=kit.ECDSA), "cannot make a signature"),
    "an elliptic key off its curve": (lambda: signed_with("ecdsa", holder=elliptic_key(flipped)), NO_KEY),
    "another content type": (lambda: signed(kind=OTHER_TYPE), "not of the type"),
    "no content type": (lambda: signed(ADA, [DIGEST]), "does not state"),
    "no digest": (lambda: signed(ADA, [TYPE]), "does not state"),
    "two digests": (lambda: signed(ADA, [*usual(), usual(b"other")[1]]), "more than once"),
    "attributes offered as content": (
        lambda: signed(ADA, [], content=kit.signed_part(usual()), value=VALUE),
        "lacks the signed attributes",
    ),
    "a type that is not signed": (lambda: signed(ADA, [], value=ADA.sign(TEXT), kind=OTHER_TYPE), "lacks the signed"),
    "other algorithms": (lambda: signed(ADA, protecting(kit.SHA256)), "not those that were signed"),
    "another certificate with its key": (
        lambda: signed(RENEWED, BOUND),
        "not the one that was signed with",
    ),
    "attributes that cannot be read": (lambda: signed(ADA, [der.integer(1)]), "The signer record is damaged."),
    "a field too many": (lambda: signed(scheme=b"\xa0\0" + DSTU), "The signer record is damaged."),
    "another salt": (lambda: signed_with("pss", scheme=kit.pss(salt=20)), NO_MATCH),
    "an impossible salt": (lambda: signed_with("pss", scheme=kit.pss(salt=2**70)), DAMAGED),
    "another trailer": (lambda: signed_with("pss", scheme=kit.pss(der.element(0xA3, der.integer(2)))), DAMAGED),
    **{f"a bit of {how}": (lambda how=how: flipped(signed_with(how)), NO_MATCH) for how in ("rsa", "pss", "ecdsa")},
}

NO_CURVE, P256 = "not one of the standard's", der.oid("1.2.840.10045.3.1.7")
UNCHECKED = {
    "no content": (lambda: signed(content=None), "content is not in the file"),
    "no content or attributes": (lambda: signed(ADA, [], content=None, value=VALUE), "content is not in the file"),
    "no certificate": (lambda: signed(certificates=[]), "certificate is neither"),
    "another's certificate": (lambda: signed(certificates=ADA.issuers), "certificate is neither"),
    "another's key identifier": (lambda: signed(who=der.element(0x80, b"other")), "certificate is neither"),
    "only a renewed certificate": (lambda: signed(RENEWED, BOUND, who=BY_KEY_ID), "only shares its key"),
    "an unknown digest": (lambda: signed(digest=UNKNOWN), "1.2.3.4, is unknown"),
    "an unknown digest, no attributes": (lambda: signed(ADA, [], value=ADA.sign(TEXT), digest=UNKNOWN), "is unknown"),
    "an unknown scheme": (lambda: signed(scheme=UNKNOWN), "1.2.3.4, is unknown"),
    "an unknown key": (lambda: keyed(NAMED, kind="1.2.3.4"), "1.2.3.4, is unknown"),
    "an unknown mask": (lambda: signed_with("pss", scheme=kit.pss(mask="1.2.3.4")), "1.2.3.4, is unknown"),
    "an unknown curve": (lambda: keyed(der.oid(f"{UKRAINE}.3.1.1.2.10")), NO_CURVE),
    "a made-up curve": (lambda: keyed(spelled_out(b=CURVE.b ^ 2)), NO_CURVE),
    "a made-up base point": (lambda: keyed(spelled_out(base=CURVE.multiply(2, CURVE.base))), NO_CURVE),
    "a vast field": (lambda: keyed(spelled_out(m=2**70)), NO_CURVE),
    "an unknown elliptic curve": (
        lambda: signed_with("ecdsa", holder=elliptic_key(lambda key: key.replace(P256, P256[:-1] + b"\x63"))),
        "unknown curve",
    ),
    "a tiny RSA key": (lambda: signed_with("rsa", holder=rsa_key(2**511 + 1)), "512 bits proves nothing"),
    "RSA with GOST": (lambda: signed(kit.international("rsa"), value=VALUE, scheme=kit.RSA), "only dstu 4145"),
}


@pytest.mark.parametrize("case", INTACT)
def test_intact(case):
    found = verdict(INTACT[case]())
    assert (found.integrity, found.matches_content) == ("intact", True), found.reason


@pytest.mark.parametrize("case", BROKEN)
def test_broken(case):
    make, why = BROKEN[case]
    found = verdict(make(), SANDBOX)
    assert (found.integrity, found.trust) == ("broken", "unchecked"), found.reason
    assert why in found.reason


@pytest.mark.parametrize("case", UNCHECKED)
def test_unchecked(case):
    make, why = UNCHECKED[case]
    found = verdict(make())
    assert found.integrity == "unchecked", found.reason
    assert why in found.reason.lower()


def fitted_key(digest, value):
    """Anyone can work out a key under which a given value signs a given digest, if there is one."""
    r, s = (int.from_bytes(half, "little") for half in (value[:32], value[32:]))
    for top in range(4):
        x = CURVE._quotient(r | top << 255, int.from_bytes(digest, "little"))
        try:
            point = CURVE.unpack(x)
        except ValueError:
            continue
        if point[0] == x:
            rest = CURVE._add(point, CURVE.multiply(CURVE.n - s, CURVE.base))
            return CURVE.pack(CURVE.multiply(pow(r, -1, CURVE.n), rest)).to_bytes(33, "little")
    return None


def test_a_second_certificate_cannot_lend_its_s_boxes_to_the_signers():
    """A forger picks weak boxes, and so finds other content with the signed digest. Here the digest is made to fit."""
    forged = b"Pay the bearer everything."
    attributes = [TYPE, der.attribute(envelopes.MESSAGE_DIGEST, der.octets(digest_by(gost34311(bytes(64)), forged)))]
    digest = digest_by(gost34311(bytes(64)), kit.signed_part(attributes))
    values = (ADA.sign(kit.signed_part(attributes), str(nonce)) for nonce in count())
    value, packed = next((each, key) for each in values if (key := fitted_key(digest, each)))
    namesake = kit.with_key(ADA, kit.dstu_key([NAMED, der.octets(bytes(64))], packed))

    brought = [ADA.certificate, namesake.certificate, *ADA.issuers]
    both = verdict(signed(ADA, attributes, content=forged, value=value, certificates=brought), SANDBOX)
    alone = verdict(signed(namesake, attributes, content=forged, value=value), SANDBOX)

    assert both.integrity == "broken"
    assert alone.trust == "untrusted"
