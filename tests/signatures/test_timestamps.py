"""A timestamp gives the time only if it is on this signature or content, and verifies."""

import pytest

from signbridge.sandbox import authority, der, envelopes
from signbridge.sandbox.authority import for_signing, for_stamping, gost, issue
from signbridge.sandbox.envelopes import CONTENT_TIMESTAMP, SIGNATURE_TIMESTAMP, make_timestamp
from signbridge.signatures import limits
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.errors import OverLimit
from signbridge.signatures.trust import NOBODY
from tests.signatures import kit
from tests.signatures.kit import ADA, SANDBOX, TEXT, THEN, YEAR, signed, usual, verdict

LATER = THEN + 3600
#: Bob's certificate ended between the two times.
BOB = issue("Bob", authority.issuing(), for_signing(), (THEN - YEAR, THEN + 60))
STRANGER = issue("Stamps", None, for_stamping())


def on_signature(make, holder=ADA, claimed=THEN):
    attributes = usual(at=claimed)
    token = make(gost(holder.sign(kit.signed_part(attributes))))
    return signed(holder, attributes, unsigned=[der.attribute(SIGNATURE_TIMESTAMP, token)])


def on_content(make, holder=ADA, claimed=THEN):
    return signed(holder, [*usual(at=claimed), der.attribute(CONTENT_TIMESTAMP, make(gost(TEXT)))])


def stamp(at=LATER, maker=None):
    return lambda imprint: make_timestamp(imprint, at, maker)


def rebuilt(imprint, *, certificates=True, signers=1):
    token = read_envelope(make_timestamp(imprint, LATER))
    records = (token.certificates if certificates else (), token.signer_records * signers)
    return envelopes.signed_data(bytes(token.whole_content()), *records, kind=token.content_type)


def as_a_document(imprint):
    return kit.wrapped(bytes(read_envelope(make_timestamp(imprint, LATER)).whole_content()), authority.stamping())


@pytest.mark.parametrize(("put", "source"), [(on_signature, "signature timestamp"), (on_content, "content timestamp")])
def test_a_stamp_gives_the_time(put, source):
    found = verdict(put(stamp()), SANDBOX)
    assert (found.integrity, found.signed_at, found.time_source, found.claimed_at) == ("intact", LATER, source, THEN)


def test_an_imprint_may_be_backwards():
    assert verdict(on_content(lambda imprint: make_timestamp(imprint[::-1], LATER)), SANDBOX).signed_at == LATER


@pytest.mark.parametrize("put", [on_signature, on_content])
@pytest.mark.parametrize(
    "make",
    [
        lambda imprint: make_timestamp(kit.flipped(imprint), LATER),
        lambda imprint: kit.flipped(make_timestamp(imprint, LATER)),
        lambda imprint: make_timestamp(imprint, LATER).replace(b"20231114", b"20201114"),
        lambda imprint: rebuilt(imprint, signers=0),
        as_a_document,
        lambda _: der.sequence(),
    ],
    ids=["on something else", "a broken value", "another time", "no signer", "not a stamp", "rubbish"],
)
def test_a_false_stamp_gives_no_time(put, make):
    found = verdict(put(make, claimed=None))
    assert (found.integrity, found.signed_at, found.stamped_at) == ("intact", None, None)


@pytest.mark.parametrize(
    "make",
    [
        stamp(maker=STRANGER),
        stamp(maker=ADA),
        stamp(maker=issue("Old stamps", authority.root(), for_stamping(), (0, THEN))),
        lambda imprint: rebuilt(imprint, certificates=False),
    ],
    ids=["a stranger", "not for stamping", "expired", "no certificate"],
)
def test_a_stamp_that_is_not_trusted_yields_to_the_claimed_time(make):
    claimed, unclaimed = (verdict(on_signature(make, claimed=each), SANDBOX) for each in (THEN, None))
    assert (claimed.signed_at, claimed.time_source, claimed.stamped_at) == (THEN, "claimed", LATER)
    assert (unclaimed.signed_at, unclaimed.time_source) == (LATER, "unverified timestamp")


@pytest.mark.parametrize("put", [on_signature, on_content])
@pytest.mark.parametrize("maker", [None, STRANGER])
def test_no_stamp_is_verified_when_nobody_is_trusted(put, maker):
    assert verdict(put(stamp(maker=maker)), NOBODY).time_source == "claimed"


@pytest.mark.parametrize(
    ("put", "at", "maker", "claimed", "trust"),
    [
        (on_signature, THEN, None, LATER, "trusted"),
        (on_content, THEN, None, None, "trusted"),
        (on_signature, LATER, None, THEN, "untrusted"),
        (on_content, LATER, None, THEN, "untrusted"),
        (on_content, THEN, None, LATER, "untrusted"),
        (on_signature, THEN, STRANGER, None, "untrusted"),
    ],
)
def test_trust_is_judged_at_the_time_that_is_proven(put, at, maker, claimed, trust):
    assert verdict(put(stamp(at, maker), BOB, claimed), SANDBOX).trust == trust


def test_stamps_have_a_limit():
    with pytest.raises(OverLimit, match="too many timestamps"):
        verdict(on_signature(lambda imprint: make_timestamp(imprint, LATER) * (limits.TIMESTAMPS + 1)))
