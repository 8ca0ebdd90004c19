"""Reading and building signature envelopes."""

import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest
from asn1crypto import cms
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.serialization import pkcs7

from signbridge.domain.documents import Document
from signbridge.domain.signed_file import as_offered, assembled, listed_hash, signatures_of
from signbridge.domain.text import iso
from signbridge.sandbox import envelopes, pdfs
from signbridge.signatures.envelopes import build_envelope, read_envelope
from signbridge.signatures.errors import Malformed
from tests.support.pki import certificate

SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "cms"
FOX = b"The quick brown fox jumps over the lazy dog"
PDF = pdfs.make_pdf("A contract")
real = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the real signatures are kept outside the project")


@real
@pytest.mark.parametrize(
    ("name", "content", "signed", "stamped"),
    [
        ("attached.p7s", FOX, "2023-09-19T18:17:18Z", None),
        ("attached-timestamped.p7s", FOX, "2023-09-19T18:17:18Z", "2023-09-19T18:17:19Z"),
        ("attached-custom-attributes.p7s", FOX, "2023-09-19T17:55:34Z", None),
        ("detached.p7s", b"", "2023-09-19T18:17:18Z", None),
    ],
)
def test_real_ukrainian_signatures_are_read(name, content, signed, stamped):
    envelope = read_envelope((SAMPLES / name).read_bytes())
    (signature,) = signatures_of([envelope])
    assert b"".join(envelope.content_pieces()) == content
    assert (iso(signature.signed_at), iso(signature.stamped_at)) == (signed, stamped)
    assert signature.name == signature.organisation == "ДП ДІЯ (Тестування)"
    assert signature.issuer == '"Дія". Кваліфікований надавач електронних довірчих послуг'
    assert signature.serial == "3ed5083160dbc59b04000000a91e060073a57600"
    assert signature.digest_algorithm == "1.2.804.2.1.1.1.1.2.1"
    assert signature.signature_algorithm == "1.2.804.2.1.1.1.1.3.1.1"
    assert signature.digest == "0f1355130b4a820a1e4e3f6474f6bdecc718a4a73345595edc1c1809832b2333"
    assert listed_hash(signature.digest) == "MyMrgwkYHNxeWUUzp6QYx-y99nRkP04eCoJKCxNVEw8"


@real
def test_attaching_content_leaves_a_real_signer_record_unchanged():
    detached = (SAMPLES / "detached.p7s").read_bytes()
    before = cms.ContentInfo.load(detached)["content"]
    after = cms.ContentInfo.load(build_envelope(FOX, [read_envelope(detached)]), strict=True)["content"]
    assert after["encap_content_info"]["content"].native == FOX
    assert after["signer_infos"].dump() == before["signer_infos"].dump()
    assert after["certificates"].dump() == before["certificates"].dump()


def real_signature(name, content):
    key, cert = certificate(name)
    builder = pkcs7.PKCS7SignatureBuilder().set_data(content).add_signer(cert, key, hashes.SHA256())
    options = [pkcs7.PKCS7Options.DetachedSignature, pkcs7.PKCS7Options.Binary]
    return read_envelope(builder.sign(serialization.Encoding.DER, options))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_openssl_verifies_an_envelope_that_we_assembled():
    file = assembled(PDF, [real_signature("Ada", PDF), real_signature("Bob", PDF)], Document(1), ())
    command = ["openssl", "cms", "-verify", "-noverify", "-binary", "-inform", "DER"]
    assert subprocess.run(command, input=file.data, capture_output=True, check=True).stdout == PDF
    assert sorted(each.name for each in file.signatures) == ["Ada", "Bob"]
    assert not file.mismatch


def test_a_sha256_signature_over_other_content_is_a_mismatch():
    assert assembled(PDF, [real_signature("Ada", b"other")], Document(1), ()).mismatch


def test_the_same_signatures_always_give_the_same_file():
    now = datetime(2027, 1, 1, tzinfo=UTC).timestamp()
    one, two = (read_envelope(envelopes.make_signature(name, bytes(32), now, "")) for name in "AB")
    assert build_envelope(PDF, [one, two]) == build_envelope(PDF, [two, one, two])


def test_an_envelope_around_part_of_the_document_is_not_taken():
    signature = envelopes.make_signature("Ada", envelopes.fingerprint(PDF), 0, "")
    known = signatures_of([read_envelope(signature)])
    envelope = envelopes.make_envelope(PDF, [signature])
    assert as_offered(envelope, Document(1, size=len(PDF)), known)
    assert as_offered(envelope, Document(1, size=len(PDF) + 100), known) is None
    assert as_offered(pdfs.with_embedded_signatures(PDF, 1)[:-5], Document(1, size=len(PDF)), known) is None


def test_endless_nesting_is_refused():
    with pytest.raises(Malformed, match="nested too deeply"):
        read_envelope(b"\x30\x80" * 100_000)
