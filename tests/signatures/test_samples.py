"""Real signatures from other implementations, which are kept beside the project. Without them these skip."""

from pathlib import Path

import pytest

from signbridge.domain.text import iso
from signbridge.signatures.arithmetic import IS_NATIVE
from signbridge.signatures.certificates import is_issued_by
from signbridge.signatures.content import Content
from signbridge.signatures.trust import Authorities, certificates_in
from signbridge.signatures.trust_files import load_authorities
from signbridge.signatures.verify import verify_file

SAMPLES = Path(__file__).parents[3] / "shared/samples"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples are not there")

FOX, DIIA, AUGUSTO = b"The quick brown fox jumps over the lazy dog", "ДП ДІЯ (Тестування)", "Serpen Augusto"


@pytest.fixture(scope="module")
def ukraine():
    return load_authorities([SAMPLES / "authorities"])


def verdicts(name, trusted=None, content=None):
    return verify_file((SAMPLES / f"{name}.p7s").read_bytes(), content and Content(content), trusted or Authorities())


def augusto(*names):
    return load_authorities(SAMPLES / f"more-cms/{name}.cer" for name in names)


@pytest.mark.parametrize(
    ("name", "signer", "integrity", "claimed", "stamped"),
    [
        ("cms/attached", DIIA, "intact", "2023-09-19T18:17:18Z", None),
        ("cms/attached-timestamped", DIIA, "intact", "2023-09-19T18:17:18Z", "2023-09-19T18:17:19Z"),
        ("cms/attached-custom-attributes", DIIA, "intact", "2023-09-19T17:55:34Z", None),
        ("cms/detached", DIIA, "unchecked", "2023-09-19T18:17:18Z", None),
        ("more-cms/two-timestamps", "Тест", "intact", "2021-07-08T15:34:02Z", "2021-07-08T16:34:02Z"),
        ("more-cms/detached", "Тест", "unchecked", "2021-08-26T14:40:00Z", None),
        ("more-cms/key-identifier", "unknown signer", "unchecked", "2021-09-06T14:29:04Z", None),
        ("more-cms/kupyna-detached", "unknown signer", "unchecked", None, None),
        ("more-cms/privatbank", "Ivanov0 Ivan Ivanovich0", "intact", None, "2016-06-15T13:51:46Z"),
    ],
)
def test_each_sample_alone(name, signer, integrity, claimed, stamped):
    (found,) = verdicts(name)
    assert (found.signer, found.integrity, found.trust) == (signer, integrity, "unchecked")
    assert (iso(found.claimed_at), iso(found.stamped_at)) == (claimed, stamped)
    assert iso(found.signed_at) == (claimed or stamped), "no sample carries the certificate of its stamp's maker"


@pytest.mark.parametrize("name", ["attached", "attached-timestamped", "attached-custom-attributes", "detached"])
def test_diias_signatures_chain_to_the_published_list(name, ukraine):
    (found,) = verdicts(f"cms/{name}", ukraine, FOX)
    assert (found.integrity, found.trust, found.validity) == ("intact", "trusted", "indeterminate")
    assert found.serial == "3ed5083160dbc59b04000000a91e060073a57600"
    assert found.issuer == '"Дія". Кваліфікований надавач електронних довірчих послуг'


def test_real_timestamps_verify_with_the_published_list(ukraine):
    (diia,), (privat,) = verdicts("cms/attached-timestamped", ukraine), verdicts("more-cms/privatbank", ukraine)
    assert (iso(diia.signed_at), diia.time_source) == ("2023-09-19T18:17:19Z", "signature timestamp")
    assert (iso(privat.signed_at), privat.time_source) == ("2016-06-15T13:51:46Z", "content timestamp")
    assert (privat.integrity, privat.trust) == ("intact", "untrusted")
    assert "expired on 2016-01-16" in privat.reason


def test_a_detached_signature_holds_only_with_its_content():
    content = (SAMPLES / "more-cms/detached.txt").read_bytes()
    found = [verdicts("more-cms/detached", None, each)[0].integrity for each in (content, content + b" ")]
    assert found == ["intact", "broken"]


def test_a_signer_named_by_key_identifier_is_judged_at_the_time_of_signing():
    (alone,) = verdicts("more-cms/key-identifier", augusto("augusto"))
    (rooted,) = verdicts("more-cms/key-identifier", augusto("augusto", "augusto-root"))
    assert (alone.signer, alone.integrity, alone.trust) == (AUGUSTO, "intact", "untrusted")
    assert (rooted.signer, rooted.integrity, rooted.trust) == (AUGUSTO, "intact", "trusted")


def test_the_kupyna_signature_holds_but_not_for_any_content_that_we_have():
    (alone,), (other,) = (verdicts("more-cms/kupyna-detached", augusto("augusto"), each) for each in (None, FOX))
    assert (alone.signer, alone.integrity, alone.algorithm) == (AUGUSTO, "unchecked", "DSTU 4145 with Kupyna-256")
    assert "content" in alone.reason
    assert other.integrity == "broken"


def test_two_ecdsa_signers_with_empty_names():
    assert [(each.integrity, each.signed_at) for each in verdicts("more-cms/ecdsa-two-signers")] == [
        ("intact", None)
    ] * 2


def test_every_authority_whose_issuer_is_listed_verifies(ukraine):
    listed = certificates_in((SAMPLES / "authorities/CACertificates.p7b").read_bytes())
    assert len(listed) == 806
    issued = [each for each in listed if ukraine.issuers_of(each)]
    tried = issued if IS_NATIVE else issued[::40]
    failed = [each for each in tried if not any(is_issued_by(each, above) for above in ukraine.issuers_of(each))]
    assert [(each.holder.name, each.serial) for each in failed] == []
