"""Real long-term signatures, OCSP answers, lists and timestamps. Without the samples these tests skip."""

from copy import copy
from datetime import datetime
from functools import cache

import pytest

from signbridge.domain.text import iso
from signbridge.signatures.certificates import is_issued_by
from signbridge.signatures.content import Content
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.revocation.evidence import NO_EVIDENCE, evidence_in, read_evidence
from signbridge.signatures.revocation.lists import read_list
from signbridge.signatures.revocation.status import status_of
from signbridge.signatures.timestamps.proof import check_stamp
from signbridge.signatures.timestamps.tokens import Stamp, StampKind, read_token, token_in_reply
from signbridge.signatures.trust import certificates_in
from signbridge.signatures.trust_files import load_authorities
from signbridge.signatures.verify import verify_file
from tests.signatures import kit
from tests.signatures.test_samples import FOX, SAMPLES

pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples are not there")

UKRAINE, CZO, CZO_ROOT = "authorities", "long-term/cades", "long-term/cades/czo-test-root.cer"


def read(name):
    return (SAMPLES / "long-term" / name).read_bytes()


def seconds(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


@cache
def trusted(name, now="2025-01-01T00:00"):
    return load_authorities([SAMPLES / name]).with_clock(lambda: seconds(now))


def evidence(*names):
    return sum((read_evidence(read(name)) for name in names), NO_EVIDENCE)


def status(certificate, at, authorities, *names):
    issuer = next(each for each in authorities.issuers_of(certificate) if is_issued_by(certificate, each))
    return status_of(certificate, issuer, seconds(at), authorities, evidence(*names)).revocation


@pytest.mark.parametrize(
    ("name", "trust", "signed_at", "validity", "until"),
    [
        ("uapki-t", UKRAINE, "2023-01-30T13:20:36Z", "indeterminate", "2025-06-03"),
        ("uapki-c", UKRAINE, "2023-01-30T13:20:39Z", "indeterminate", "2025-06-03"),
        ("uapki-x-long", UKRAINE, "2023-01-30T13:20:39Z", "valid", "2025-06-03"),
        ("uapki-a", UKRAINE, "2023-01-30T13:20:39Z", "valid", "2025-06-03"),
        ("czo-t", CZO, "2024-03-04T08:26:05Z", "indeterminate", "2027-01-13"),
        ("czo-x-long", CZO_ROOT, "2024-03-04T08:20:41Z", "valid", "2027-01-13"),
    ],
)
def test_envelopes(name, trust, signed_at, validity, until):
    (found,) = verify_file(read(f"cades/{name}.p7s"), None, trusted(trust))
    assert (found.integrity, found.trust, found.validity, found.broken_timestamps) == ("intact", "trusted", validity, 0)
    assert (iso(found.signed_at), iso(found.provable_until)[:10]) == (signed_at, until)
    assert found.revocation == ("good" if validity == "valid" else "unknown")


def test_diias_proof_ended_with_its_timestamp_servers_certificate():
    (found,) = verify_file(read("cades/uapki-x-long.p7s"), None, trusted(UKRAINE, "2025-07-01T00:00"))
    assert (found.validity, found.revocation, "2025-06-03" in found.reason) == ("indeterminate", "good", True)


def test_an_answer_given_beside_the_file_completes_it():
    (found,) = verify_file(read("cades/uapki-t.p7s"), None, trusted(UKRAINE), evidence("ocsp/diia-good.der"))
    assert found.validity == "valid"


def test_uapkis_archive_timestamp_covers_the_stored_answers():
    data = read("cades/uapki-a.p7s")
    answer = evidence_in(read_envelope(data)).answers[0].raw
    (found,) = verify_file(data.replace(answer, kit.flipped(answer)), None, trusted(UKRAINE))
    assert found.broken_timestamps == 1


def test_etsis_archive_timestamp_matches():
    (found,) = verify_file(read("asic/cades-archive-v3.asics"))
    assert (found.integrity, found.broken_timestamps) == ("intact", 0)


def test_answers():
    signer = next(each for each in evidence_in(read_envelope(read("cades/czo-t.p7s"))).certificates if each.may_sign)
    (kupyna,) = certificates_in(read("ocsp/czo-kupyna-signer.cer"))
    assert status(signer, "2024-03-04T08:15:31", trusted(CZO), "ocsp/czo-gost-good.der") == "good"
    assert status(kupyna, "2024-03-04T09:03:32", trusted(CZO), "ocsp/czo-kupyna-good.der") == "good"
    assert status(kupyna, "2024-03-04T09:03:32", trusted(CZO), "ocsp/czo-gost-good.der") == "unknown"


@pytest.mark.parametrize(
    ("at", "wanted"),
    [
        ("2020-08-26T20:30:00", "revoked"),
        ("2020-08-26T20:33:00", "good"),
        ("2020-08-31T16:00:30", "revoked"),
        ("2020-08-31T16:01:30", "good"),
        ("2021-07-28T19:00:00", "good"),
        ("2021-09-06T14:29:04", "unknown"),
    ],
)
def test_a_certificate_that_was_held_and_released_twice(at, wanted):
    (augusto,) = certificates_in((SAMPLES / "more-cms/augusto.cer").read_bytes())
    assert status(augusto, at, trusted("more-cms/augusto-root.cer"), "crl/3da-full.crl", "crl/3da-delta.crl") == wanted


def test_a_server_in_the_published_list_was_put_on_hold():
    (server,) = trusted(UKRAINE).find(0x3004751DEF2C78AE02000000010000001B000000)
    lists = "crl/czo-2016-full.crl", "crl/czo-2016-delta.crl"
    found = [status(server, at, trusted(UKRAINE), *lists) for at in ("2014-11-04T10:09:29", "2014-11-04T10:09:30")]
    assert found == ["good", "revoked"]


def test_a_delta_needs_its_own_base():
    def continues(delta, full):
        return read_list(read(f"crl/{delta}.crl")).continues(read_list(read(f"crl/{full}.crl")))

    names = ("3da", "czo-2016", "cryptonite")
    assert [continues(f"{each}-delta", f"{each}-full") for each in names] == [True, True, False]
    diia = next(each for each in evidence_in(read_envelope(read("cades/uapki-t.p7s"))).certificates if each.may_sign)
    assert status(diia, "2023-09-19T17:00:00", trusted(UKRAINE), "crl/diia-delta.crl") == "unknown"


def test_an_answer_that_says_revoked():
    (root,) = certificates_in(read("ocsp/cryptonite-root.cer"))
    stand_in = copy(root)  # the revoked certificate itself is not among the samples
    stand_in.serial = 0x33343638
    answer = evidence("ocsp/cryptonite-revoked.der")
    found = status_of(stand_in, root, seconds("2016-09-27T00:00"), trusted(UKRAINE), answer)
    assert (found.revocation, iso(found.since)) == ("revoked", "2016-09-26T14:18:54Z")


def test_timestamps():
    token = token_in_reply(read("timestamps/diia-reply.tsr"))
    checked = check_stamp(Stamp(token.raw, StampKind.CONTENT, Content(FOX)), trusted(UKRAINE))
    assert (iso(checked.time), token.nonce) == ("2023-01-30T13:20:39Z", 0x38A6366CC82477CF)
    assert checked.chain[0].serial == 0x05E19E2CD92EA2990200000001000000E4000000

    token = read_token(read("timestamps/czo-kupyna-token.tst"))
    checked = check_stamp(Stamp(token.raw, StampKind.SIGNATURE, lambda _: token.imprint), trusted(CZO))
    assert (checked.is_trusted, token.algorithm.name, token.policy) == (True, "Kupyna-256", "1.2.804.2.1.1.1.2.3.4.1.1")
