"""Once a certificate has expired, only a trusted timestamp on the signature keeps the signature valid."""

import hashlib
from dataclasses import replace

import pytest

from signbridge.sandbox import der, envelopes
from signbridge.sandbox.authority import for_signing, for_stamping, gost, issue
from signbridge.sandbox.envelopes import CONTENT_TIMESTAMP, SIGNATURE_TIMESTAMP, make_timestamp
from signbridge.sandbox.revocation import KEY_COMPROMISE, SUPERSEDED
from signbridge.signatures.content import Content
from signbridge.signatures.timestamps.tokens import Stamp, StampKind
from tests.signatures import kit
from tests.signatures.kit import TEXT, THEN, YEAR
from tests.signatures.long_term import (
    CA,
    COUNTER_SIGNATURE,
    DAY,
    HOUR,
    ROOT,
    STAMPED,
    STAMPS,
    X_LONG,
    Signed,
    all_judged,
    answer,
    judged,
    server,
    stored,
)

EVIDENCE = [answer(), answer(CA), answer(STAMPS)]
SECOND, THIRD = server(9), server(13)
FOUR, EIGHT, TWELVE = (THEN + years * YEAR for years in (4, 8, 12))
ONCE = X_LONG.renewed(FOUR, SECOND)
TWICE = ONCE.plus(stored(answer(SECOND, EIGHT))).renewed(EIGHT, THIRD)


def test_a_stamp_with_evidence_outlives_the_certificate():
    found = judged(X_LONG)
    assert (found.validity, found.reason, found.provable_until) == ("valid", "", THEN + 5 * YEAR)


def test_with_no_stamp_it_is_valid_only_while_the_evidence_is_fresh():
    evidence = [answer(next_update=THEN + DAY), answer(CA, next_update=THEN + 2 * DAY)]
    found = judged(Signed(), evidence, now=THEN + HOUR)
    assert (found.validity, found.provable_until, found.valid_until) == ("valid", THEN + YEAR, THEN + DAY)
    assert judged(Signed(), evidence, now=THEN + DAY + 1).validity == "indeterminate"


def with_token(token):
    return Signed().plus((SIGNATURE_TIMESTAMP, token))


NO_PROOF = {
    "a claimed time": (Signed, "no trusted timestamp"),
    "a stamp on the content": (
        lambda: Signed(
            attributes=[*kit.usual(), der.attribute(CONTENT_TIMESTAMP, make_timestamp(gost(TEXT), THEN, STAMPS))]
        ),
        "no trusted timestamp",
    ),
    "SHA-1": (
        lambda: with_token(make_timestamp(hashlib.sha1(Signed().value).digest(), THEN, STAMPS, algorithm=kit.SHA1)),
        "SHA-1",
    ),
    "a self-made server": (lambda: Signed().stamped(by=issue("Own", None, for_stamping())), "not among the trusted"),
    "a person's key": (lambda: Signed().stamped(by=issue("Eve", CA, for_signing())), "not meant for timestamps"),
    "a stamp from the future": (lambda: Signed().stamped(FOUR), "in the future"),
    "a stamp on another signature": (lambda: with_token(make_timestamp(gost(b"other"), THEN, STAMPS)), "damaged"),
    "a stamp after the certificate ended": (lambda: Signed().stamped(THEN + 2 * YEAR), "had expired"),
    "a server whose certificate has ended": (lambda: Signed().stamped(by=server(2)), "stopped counting on 2025-11-13"),
    "a server with no evidence": (lambda: Signed().stamped(by=SECOND), "“Stamps 9” was not revoked"),
}


@pytest.mark.parametrize("case", NO_PROOF)
def test_what_does_not_prove_the_age(case):
    make, why = NO_PROOF[case]
    found = judged(make(), [*EVIDENCE, answer(server(2))])
    assert (found.integrity, found.validity) == ("intact", "indeterminate")
    assert why in found.reason
    assert found.broken_timestamps == (why == "damaged")


@pytest.mark.parametrize(
    ("revoked_at", "reason", "validity"),
    [
        (THEN - DAY, SUPERSEDED, "indeterminate"),
        (THEN + DAY, KEY_COMPROMISE, "indeterminate"),
        (THEN + DAY, SUPERSEDED, "valid"),
    ],
)
@pytest.mark.parametrize("trusted", [[ROOT], [ROOT, STAMPS]], ids=["under the root", "listed itself"])
def test_a_revoked_server(revoked_at, reason, validity, trusted):
    late = answer(STAMPS, THEN + 2 * DAY, revoked_at=revoked_at, reason=reason)
    assert judged(X_LONG, [late], trusted=trusted).validity == validity


def test_a_renewal_protects_a_stamp_from_a_later_theft_of_its_key():
    thefts = [answer(STAMPS, FOUR + DAY, revoked_at=FOUR + hours * HOUR) for hours in (1, -1)]
    assert [judged(ONCE, [each], now=EIGHT).validity for each in thefts] == ["valid", "indeterminate"]


@pytest.mark.parametrize(("ahead", "trust"), [(HOUR, "trusted"), (DAY, "untrusted")])
def test_a_claimed_time_in_the_future_is_refused(ahead, trust):
    found = judged(Signed(attributes=kit.usual(at=THEN + ahead)), EVIDENCE, now=THEN)
    assert (found.validity, found.trust, "in the future" in found.reason) == ("indeterminate", trust, True)


@pytest.mark.parametrize(
    ("signed", "now", "until"),
    [(ONCE, EIGHT, 9), (X_LONG.renewed_by_uapki(FOUR, SECOND), EIGHT, 9), (TWICE, TWELVE, 13)],
    ids=["ETSI", "UAPKI", "twice"],
)
def test_each_renewal_extends_the_proof(signed, now, until):
    found = judged(signed, now=now)
    assert (found.validity, found.signed_at, found.provable_until) == ("valid", THEN, THEN + until * YEAR)
    assert judged(signed, now=THEN + until * YEAR + 1).validity == "indeterminate"


def test_the_order_of_the_attributes_does_not_matter():
    assert judged(replace(TWICE, unsigned=TWICE.unsigned[::-1]), now=TWELVE).validity == "valid"


@pytest.mark.parametrize(
    "make",
    [
        lambda: X_LONG.renewed(THEN + 6 * YEAR, THIRD),
        lambda: X_LONG.renewed(FOUR, THIRD, leave_out=SIGNATURE_TIMESTAMP),
        lambda: X_LONG.renewed(FOUR, issue("Own", None, for_stamping())),
        lambda: ONCE.renewed(EIGHT, THIRD),
        lambda: X_LONG.renewed_by_uapki(FOUR, THIRD).plus(stored(answer())),
    ],
    ids=["too late", "not over the stamp", "self-made", "no evidence for the middle server", "added to UAPKI's"],
)
def test_a_renewal_that_does_not_count(make):
    found = judged(make(), now=TWELVE)
    assert (found.validity, bool(found.reason)) == ("indeterminate", True)


@pytest.mark.parametrize("layer", range(len(TWICE.unsigned)))
def test_one_changed_byte_in_any_layer_ends_the_proof(layer):
    oid, value = TWICE.unsigned[layer]
    for at in (len(value) // 3, len(value) // 2, len(value) - 1):
        unsigned = (*TWICE.unsigned[:layer], (oid, kit.flipped(value, at)), *TWICE.unsigned[layer + 1 :])
        found = judged(replace(TWICE, unsigned=unsigned), now=TWELVE)
        assert (found.integrity, found.validity, found.broken_timestamps > 0) == ("intact", "indeterminate", True)


def test_a_damaged_stamp_that_is_not_needed_is_still_reported():
    found = judged(X_LONG.plus((SIGNATURE_TIMESTAMP, der.sequence())))
    assert (found.validity, found.broken_timestamps, "damaged" in found.reason) == ("valid", 1, True)


def test_a_stamp_around_the_whole_file_proves_the_age():
    data = Signed().data
    token = make_timestamp(gost(data), THEN, STAMPS)
    found = [judged(data, EVIDENCE, outer=[Stamp(token, StampKind.ARCHIVE, Content(each))]) for each in (data, TEXT)]
    assert [(each.validity, each.broken_timestamps) for each in found] == [("valid", 0), ("indeterminate", 1)]


def counter_signature(value):
    witness = issue("Witness", CA, for_signing(), (THEN - YEAR, THEN + YEAR))
    signed = Signed(witness, [der.attribute(envelopes.MESSAGE_DIGEST, der.octets(gost(value)))]).stamped()
    chain = "1.2.840.113549.1.9.16.2.23", der.sequence(witness.certificate)
    return signed.plus(chain, stored(answer(witness))).record


@pytest.mark.parametrize(
    ("record", "integrity", "validity"),
    [
        (counter_signature(STAMPED.value), "intact", "valid"),
        (counter_signature(b"another signature"), "broken", "invalid"),
        (der.sequence(), "broken", "invalid"),
    ],
    ids=["sound", "of another signature", "unreadable"],
)
def test_a_counter_signature_is_shown_and_judged(record, integrity, validity):
    parent, counter = all_judged(X_LONG.plus((COUNTER_SIGNATURE, record)))
    assert (parent.validity, parent.countersigns) == ("valid", "")
    assert (counter.integrity, counter.validity, counter.countersigns) == (integrity, validity, parent.id)


def test_a_renewal_covers_the_counter_signatures_that_were_there():
    counter = COUNTER_SIGNATURE, counter_signature(STAMPED.value)
    covered, added_later = X_LONG.plus(counter).renewed(FOUR, SECOND), ONCE.plus(counter)
    assert [all_judged(each, now=EIGHT)[1].validity for each in (covered, added_later)] == ["valid", "indeterminate"]
