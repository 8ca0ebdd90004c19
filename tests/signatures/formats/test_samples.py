"""The PDFs, containers and XML files beside the project give what their READMEs say. Without them these skip."""

import pytest

from signbridge.domain.text import iso
from signbridge.signatures.revocation.evidence import NO_EVIDENCE
from signbridge.signatures.trust import NOBODY
from signbridge.signatures.trust_files import load_authorities
from signbridge.signatures.verify import examine_file
from tests.signatures.test_samples import SAMPLES, pytestmark  # noqa: F401

SOUND, CHANGED = ("intact", "trusted", "indeterminate"), ("intact", "trusted", "invalid")
CITIZEN, NOTARY = "CIUDADANO FICTICIO ACTIVO", "NOTARIO FICTICIO ESPAÑOL PRUEBAS"
BOTH = ("test.text", "test2.text")


def report(name, *trust):
    trusted = load_authorities([SAMPLES / each for each in trust]) if trust else NOBODY
    return examine_file((SAMPLES / name).read_bytes(), None, trusted, NO_EVIDENCE)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("signed.pdf", [SOUND]),
        ("two-signers.pdf", [SOUND, SOUND]),
        ("document-timestamp.pdf", [SOUND]),
        ("page-replaced.pdf", [CHANGED]),
        ("page-replaced-then-signed.pdf", [CHANGED, ("intact", "untrusted", "indeterminate")]),
        ("web-server-key.pdf", [("intact", "untrusted", "indeterminate")]),
        ("signed-pdf-stored.zip", [SOUND]),
    ],
)
def test_pdfs(name, expected):
    found = report(f"pdf/{name}", "pdf/root.pem")
    assert [(each.integrity, each.trust, each.validity) for each in found.signatures] == expected
    assert found.has_failure == (CHANGED in expected)
    assert "unknown" not in {each.pdf_changes for each in found.signatures}
    assert (found.signatures[0].time_source == "signature timestamp") == (name == "document-timestamp.pdf")


@pytest.mark.parametrize(
    ("name", "signer", "covers", "field", "times"),
    [
        ("cades-two-files.asice", "good-user", BOTH, "stamped_at", ["2019-07-30T06:39:07Z"]),
        ("cades-archive-v3.asics", CITIZEN, ("TEST-DOC.txt",), "stamped_at", ["2020-02-13T21:10:44Z"]),
        ("cades-archive-manifest.asice", CITIZEN, ("TEST-DOC.txt",), "stamped_at", ["2020-12-20T17:11:42Z"]),
        (
            "xades-two-signatures.asice",
            "good-user",
            BOTH,
            "claimed_at",
            ["2018-03-16T08:32:45Z", "2018-03-16T08:32:47Z"],
        ),
        ("xades-lta.asics", NOTARY, ("data2sign.xml",), "claimed_at", ["2024-07-29T21:43:11Z"]),
    ],
)
def test_sound_containers(name, signer, covers, field, times):
    found = report(f"long-term/asic/{name}")
    assert [iso(getattr(each, field)) for each in found.signatures] == times
    assert {(each.signer, each.integrity, each.covers) for each in found.signatures} == {(signer, "intact", covers)}
    assert (found.has_failure, found.uncovered) == (False, [])
    assert [iso(each.time) for each in found.timestamps] == ["2020-12-20T17:11:43Z"] * ("manifest" in name)


def test_a_changed_container_and_an_unsigned_one():
    (changed,) = report("long-term/asic/cades-changed-file.asice").signatures
    assert (changed.integrity, changed.validity, "“test.text”" in changed.reason) == ("broken", "invalid", True)
    unsigned = report("long-term/asic/no-signature.asics")
    assert (unsigned.signatures, unsigned.uncovered) == ([], ["test.text"])


@pytest.mark.parametrize(
    ("name", "claimed", "stamped"),
    [("czo-gost-lt", "08:15:30", "08:15:31"), ("czo-kupyna-lta", "09:03:31", "09:03:32")],
)
def test_the_states_xades_examples(name, claimed, stamped):
    (found,) = report(f"long-term/xades/{name}.xml", "long-term/cades/czo-test-root.cer").signatures
    assert (found.signer, found.integrity, found.trust) == ("ТЕСТ Тестовий Тест Тестович", "intact", "trusted")
    assert (iso(found.claimed_at), iso(found.signed_at)) == (f"2024-03-04T{claimed}Z", f"2024-03-04T{stamped}Z")
    assert (found.time_source, found.broken_timestamps) == ("signature timestamp", 0)
