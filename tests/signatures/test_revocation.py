"""Evidence counts only if it is authentic, is about this certificate, and speaks for the proven time."""

import base64
from dataclasses import replace

import pytest

from signbridge.sandbox import authority, der, envelopes, revocation
from signbridge.sandbox.authority import extension, for_answering, for_issuing, for_signing, issue
from signbridge.sandbox.revocation import HOLD, RELEASE, SUPERSEDED
from signbridge.signatures.errors import Malformed
from signbridge.signatures.revocation import lists
from signbridge.signatures.revocation.evidence import read_evidence
from tests.signatures import kit
from tests.signatures.kit import THEN, YEAR
from tests.signatures.long_term import (
    BOB,
    CA,
    DAY,
    HOUR,
    RESPONDER,
    ROOT,
    STAMPED,
    STAMPS,
    X_LONG,
    Signed,
    all_judged,
    answer,
    crl,
    judged,
)

OTHERS = [answer(CA), answer(STAMPS)]
OTHER_CA = issue("Other CA", ROOT, for_issuing(0))
BEFORE, AFTER = THEN - DAY, THEN + DAY
GOOD, UNKNOWN = ("valid", "good", "trusted"), ("indeterminate", "unknown", "trusted")
REVOKED = ("invalid", "revoked", "untrusted")


def standing(found):
    return found.validity, found.revocation, found.trust


def about_id(change, **said):
    named = der.sequence(*change(kit.parts(revocation.certificate_id(BOB))))
    return revocation.basic_response(RESPONDER, [revocation.single_answer(named, THEN, **said)], THEN)


#: Each maker takes what the answer says. The second item is a part of the reason.
FALSE_ANSWERS = {
    "a changed signature": (lambda **said: kit.flipped(answer(by=CA, with_certificate=False, **said)), "authorised"),
    "another key": (lambda **said: answer(by=replace(RESPONDER, secret=5), **said), "authorised"),
    "a self-made responder": (lambda **said: answer(by=issue("Own", None, for_answering()), **said), "authorised"),
    "the signer": (lambda **said: answer(by=BOB, **said), "authorised"),
    "another authority": (lambda **said: answer(by=OTHER_CA, **said), "authorised"),
    "another's responder": (lambda **said: answer(by=issue("R", ROOT, for_answering()), **said), "authorised"),
    "a forged responder": (
        lambda **said: answer(by=issue("R", replace(CA, secret=5), for_answering()), **said),
        "authorised",
    ),
    "an expired responder": (
        lambda **said: answer(by=issue("R", CA, for_answering(), (0, BEFORE)), **said),
        "authorised",
    ),
    "an expired responder that backdates": (
        lambda **said: revocation.basic_response(
            issue("R", CA, for_answering(), (0, BEFORE)), [revocation.single_answer(BOB, THEN, **said)], BEFORE - 1
        ),
        "authorised",
    ),
    "a responder that is not at hand": (lambda **said: answer(with_certificate=False, **said), "authorised"),
    "another serial": (lambda **said: answer(issue("Eve", CA, for_signing()), **said), "No OCSP answer"),
    "another issuer's name": (lambda **said: about_id(lambda p: [p[0], p[2], *p[2:]], **said), "No OCSP answer"),
    "another issuer's key": (lambda **said: about_id(lambda p: [*p[:2], p[1], p[3]], **said), "No OCSP answer"),
    "a blank key hash with GOST": (
        lambda **said: about_id(lambda p: [*p[:2], der.octets(bytes(32)), p[3]], **said),
        "No OCSP answer",
    ),
    "a date in the future": (lambda **said: answer(at=THEN + 4 * YEAR, **said), "in the future"),
}


@pytest.mark.parametrize("said", [{}, {"revoked_at": BEFORE}], ids=["good", "revoked"])
@pytest.mark.parametrize("case", FALSE_ANSWERS)
def test_a_false_answer_counts_neither_way(case, said):
    make, why = FALSE_ANSWERS[case]
    found = judged(STAMPED, [make(**said), *OTHERS])
    assert standing(found) == UNKNOWN
    assert why in found.reason


ANSWERS = {
    "good": (lambda: [answer()], GOOD),
    "from the issuer itself": (lambda: [answer(by=CA, with_certificate=False)], GOOD),
    "a responder named by its key": (lambda: [answer(by_key=True)], GOOD),
    "seconds before the stamp": (lambda: [answer(at=THEN - 3)], GOOD),
    "months after the stamp": (lambda: [answer(at=THEN + 200 * DAY)], GOOD),
    "earlier, with a next update that covers it": (lambda: [answer(at=BEFORE, next_update=AFTER)], GOOD),
    "revoked afterwards": (lambda: [answer(at=AFTER, revoked_at=THEN + 1)], GOOD),
    "beside a forged revocation": (lambda: [answer(by=BOB, revoked_at=BEFORE), answer()], GOOD),
    "none": (list, UNKNOWN),
    "the responder does not know": (lambda: [answer(unknown=True)], UNKNOWN),
    "an hour too early": (lambda: [answer(at=THEN - HOUR)], UNKNOWN),
    "past its next update": (lambda: [answer(at=BEFORE, next_update=THEN - HOUR)], UNKNOWN),
    "after the certificate expired": (lambda: [answer(at=THEN + 2 * YEAR)], UNKNOWN),
    "an old hold": (lambda: [answer(at=BEFORE, revoked_at=BEFORE, reason=HOLD)], UNKNOWN),
    "a hold that had ended": (lambda: [answer(at=BEFORE, revoked_at=BEFORE, reason=HOLD), answer()], GOOD),
    "a hold that ended at an unknown time": (
        lambda: [answer(at=BEFORE, revoked_at=BEFORE, reason=HOLD), answer(at=AFTER)],
        UNKNOWN,
    ),
    "revoked": (lambda: [answer(revoked_at=BEFORE)], REVOKED),
    "revoked long before": (lambda: [answer(at=BEFORE, revoked_at=BEFORE)], REVOKED),
    "revoked, beside a good one": (lambda: [answer(), answer(at=AFTER, revoked_at=BEFORE)], REVOKED),
    "on hold, and good later": (lambda: [answer(revoked_at=BEFORE, reason=HOLD), answer(at=AFTER)], REVOKED),
}


@pytest.mark.parametrize("case", ANSWERS)
def test_answers(case):
    make, wanted = ANSWERS[case]
    found = judged(STAMPED, [*make(), *OTHERS])
    assert standing(found) == wanted
    assert bool(found.reason) == (wanted != GOOD)


def scope(url="", *flags):
    point = kit.parts(authority.distribution_point(url)) if url else []
    return [extension("2.5.29.28", der.sequence(*point, *flags))]


LISTS = {
    "empty": (lambda: [crl(AFTER)], GOOD),
    "earlier, and still current": (lambda: [crl(BEFORE)], GOOD),
    "revoked afterwards": (lambda: [crl(AFTER, [(THEN + 1, SUPERSEDED)])], GOOD),
    "held and released before": (lambda: [crl(AFTER, [(BEFORE + 9, RELEASE), (BEFORE, HOLD)])], GOOD),
    "released in a delta": (
        lambda: [crl(BEFORE, [(BEFORE, HOLD)]), crl(AFTER, [(THEN - 9, RELEASE)], number=3, base=1)],
        GOOD,
    ),
    "an old list with its delta": (lambda: [crl(THEN - 9 * DAY), crl(number=3, base=1)], GOOD),
    "revoked": (lambda: [crl(AFTER, [(BEFORE, SUPERSEDED)])], REVOKED),
    "revoked in a delta": (lambda: [crl(BEFORE), crl(AFTER, [(THEN - 9, 1)], number=3, base=1)], REVOKED),
    "released only afterwards": (lambda: [crl(AFTER, [(BEFORE, HOLD), (THEN + 9, RELEASE)])], REVOKED),
    "held a second time": (lambda: [crl(AFTER, [(BEFORE, HOLD), (BEFORE + 1, RELEASE), (THEN, HOLD)])], REVOKED),
    "held, and revoked afterwards": (lambda: [crl(AFTER, [(BEFORE, HOLD), (THEN + 9, 1)])], REVOKED),
    "a release of what was revoked": (lambda: [crl(AFTER, [(BEFORE, 1), (BEFORE + 1, RELEASE)])], REVOKED),
    "released by a delta of another base": (
        lambda: [crl(BEFORE, [(BEFORE, HOLD)]), crl(AFTER, [(THEN - 9, RELEASE)], number=9, base=5)],
        REVOKED,
    ),
    "out of date": (lambda: [crl(THEN - 9 * DAY)], UNKNOWN),
    "after the certificate expired": (lambda: [crl(THEN + 2 * YEAR)], UNKNOWN),
    "a delta alone": (lambda: [crl(AFTER, number=3, base=1)], UNKNOWN),
    "a delta of a newer base": (lambda: [crl(THEN - 9 * DAY), crl(number=9, base=5)], UNKNOWN),
    "another authority's": (lambda: [crl(about=replace(BOB, issuer=OTHER_CA))], UNKNOWN),
    "forged good": (lambda: [kit.flipped(crl())], UNKNOWN),
    "forged revoked": (lambda: [crl(THEN, [(BEFORE, 1)], replace(BOB, issuer=replace(CA, secret=5)))], UNKNOWN),
    "an unknown condition": (lambda: [crl(extensions=[extension("1.2.3", b"\5\0")])], UNKNOWN),
    "only for authorities": (lambda: [crl(extensions=scope("", b"\x82\1\xff"))], UNKNOWN),
    "only for some reasons": (lambda: [crl(extensions=scope("", b"\x83\2\6\x40"))], UNKNOWN),
    "indirect": (lambda: [crl(THEN, [(BEFORE, 1)], extensions=scope("", b"\x84\1\xff"))], UNKNOWN),
    "a part that the certificate does not name": (lambda: [crl(extensions=scope("http://example.org/a"))], UNKNOWN),
}


@pytest.mark.parametrize("case", LISTS)
def test_lists(case):
    make, wanted = LISTS[case]
    assert standing(judged(STAMPED, OTHERS, make())) == wanted


def test_a_part_of_a_list_speaks_only_for_its_own_certificates():
    own, other = (f"http://example.org/CA-Full-S{number}.crl" for number in (17, 18))
    holder = issue("Bob", CA, [*for_signing(), *authority.addresses(crl=own)])
    signed = Signed(holder).stamped()
    found = [judged(signed, OTHERS, [crl(extensions=each)]).validity for each in (scope(own), scope(other), [])]
    assert found == ["valid", "indeterminate", "indeterminate"]
    named = [lists.read_list(crl(), name) for name in (own, "CA-Full-S17.crl", "CA-Full-S18.crl")]
    (certificate,) = kit.trusting(holder).find(holder.serial)
    assert [bool(each.history_of(certificate).gap) for each in named] == [False, False, True]


def test_where_deltas_are_published_an_earlier_full_list_is_not_enough():
    holder = issue("Bob", CA, [*for_signing(), *authority.addresses(delta_crl="http://example.org/delta.crl")])
    full, delta = crl(BEFORE), crl(THEN - HOUR, number=2, base=1, lasts=2 * HOUR)
    found = [judged(Signed(holder).stamped(), OTHERS, each).validity for each in ([full], [full, delta])]
    assert found == ["indeterminate", "valid"]


def test_the_authority_is_checked_too():
    rest = [answer(), answer(STAMPS)]
    assert standing(judged(STAMPED, rest)) == UNKNOWN
    assert standing(judged(STAMPED, rest, trusted=[ROOT, CA])) == GOOD
    for trusted in ([ROOT], [ROOT, CA]):
        found = judged(STAMPED, [*rest, answer(CA, revoked_at=BEFORE)], trusted=trusted)
        assert (standing(found), "“Lab CA” was revoked" in found.reason) == (REVOKED, True)


def test_a_revoked_responder_counts_only_if_it_is_excused_from_checks():
    for no_check, wanted in ((False, UNKNOWN), (True, GOOD)):
        responder = issue("R", CA, for_answering(no_check=no_check))
        assert standing(judged(STAMPED, [answer(by=responder), *OTHERS])) == GOOD
        evidence = [answer(by=responder), answer(responder, by=CA, revoked_at=BEFORE), *OTHERS]
        assert standing(judged(STAMPED, evidence)) == wanted


def test_a_responder_of_the_providers_newer_authority_must_be_in_the_trust_list(monkeypatch):
    responder = issue("R", OTHER_CA, for_answering())
    evidence = [answer(by=responder, with_certificate=False), *OTHERS]
    assert standing(judged(STAMPED, evidence, trusted=[ROOT, OTHER_CA, responder])) == GOOD
    assert standing(judged(STAMPED, [answer(by=responder), *OTHERS], trusted=[ROOT, OTHER_CA])) == UNKNOWN

    name = authority._name
    monkeypatch.setattr(authority, "_name", lambda text: name(text).replace(b"Example Lab", b"Another Lab"))
    rival = issue("R", OTHER_CA, for_answering())
    assert standing(judged(STAMPED, [answer(by=rival), *OTHERS], trusted=[ROOT, OTHER_CA, rival])) == UNKNOWN


@pytest.mark.parametrize(
    ("claimed", "validity"), [(BEFORE - 1, "indeterminate"), (None, "indeterminate"), (THEN, "invalid")]
)
def test_with_no_stamp_a_revocation_makes_it_invalid_only_if_the_signer_admits_a_later_time(claimed, validity):
    found = judged(Signed(attributes=kit.usual(at=claimed)), [answer(revoked_at=BEFORE)], now=AFTER)
    assert standing(found) == (validity, "revoked", "untrusted")


def test_a_backdated_claim_does_not_escape_a_revocation():
    signed = Signed(attributes=kit.usual(at=BEFORE - DAY)).stamped()
    assert standing(judged(signed, [answer(revoked_at=BEFORE), *OTHERS])) == REVOKED


@pytest.mark.parametrize("scheme", ["kupyna", "rsa", "ecdsa"])
def test_evidence_in_every_algorithm(scheme):
    root = issue("Root", None, for_issuing(0), scheme=scheme)
    holder = issue("Bob", root, for_signing(), scheme="gost")
    for said, events, wanted in (({}, [], GOOD), ({"revoked_at": BEFORE}, [(BEFORE, 1)], REVOKED)):
        for evidence in ([[answer(holder, **said)]], [[], [crl(THEN, events, holder)]]):
            assert standing(judged(Signed(holder), *evidence, now=THEN, trusted=[root])) == wanted


def test_evidence_is_found_wherever_an_envelope_can_carry_it():
    assert standing(judged(X_LONG)) == GOOD
    in_attribute = "1.2.840.113549.1.9.16.2.24", der.sequence(der.element(0xA0, der.sequence(crl(), crl(about=CA))))
    assert standing(judged(STAMPED.plus(in_attribute))) == GOOD
    kind, wrapped = kit.parts(STAMPED.data)
    *head, signers = kit.parts(kit.parts(wrapped)[0])
    other = der.element(0xA1, der.oid("1.3.6.1.5.5.7.16.2"), revocation.ocsp_response(answer()))
    inside = der.sequence(*head, der.element(0xA1, crl(about=CA), other), signers)
    assert standing(judged(der.sequence(kind, der.element(0xA0, inside)))) == GOOD


def test_a_long_list_is_read_once_for_all_the_signers(monkeypatch):
    calls, index = [], lists._index
    monkeypatch.setattr(lists, "_index", lambda entries: calls.append(1) or index(entries))
    people = [Signed(issue(f"Signer {number}", CA, for_signing())) for number in range(3)]
    data = envelopes.make_envelope(kit.TEXT, [each.data for each in people])
    found = all_judged(data, [], [crl(THEN, [(BEFORE, 1)], people[1].holder)], now=THEN, trusted=[CA])
    assert ([each.validity for each in found], len(calls)) == (["valid", "invalid", "valid"], 1)


def test_an_evidence_file_is_der_or_pem():
    def pem(label, data):
        return b"-----BEGIN %s-----\n%s-----END %s-----\n" % (label, base64.encodebytes(data), label)

    whole = revocation.ocsp_response(answer())
    files = (whole, answer(), crl(), pem(b"X509 CRL", crl()) * 2 + pem(b"OCSP RESPONSE", whole))
    assert [(len(each.answers), len(each.lists)) for each in map(read_evidence, files)] == [
        (1, 0),
        (1, 0),
        (0, 1),
        (1, 2),
    ]


@pytest.mark.parametrize(
    ("data", "why"),
    [(b"", "neither"), (BOB.certificate, "neither"), (crl()[:-9], "cut short"), (revocation.ocsp_refusal(3), "later")],
    ids=["empty", "a certificate", "cut short", "a refusal"],
)
def test_another_file_is_refused_as_evidence(data, why):
    with pytest.raises(Malformed, match=why):
        read_evidence(data)
