"""ASiC containers, and other ZIP files."""

import zipfile
from io import BytesIO

import pytest

from signbridge.signatures import limits
from signbridge.signatures.errors import Malformed, OverLimit
from signbridge.signatures.revocation.evidence import evidence_from
from tests.signatures import kit
from tests.signatures.formats import pdf_kit
from tests.signatures.formats.container_kit import (
    BOB,
    FILES,
    detached,
    examined,
    manifest,
    token,
    with_archive_manifest,
    with_cades,
    with_xades,
    zipped,
)

SIMPLE = {"contract.txt": kit.TEXT, "META-INF/signature.p7s": detached(kit.TEXT)}
KINDS = pytest.mark.parametrize("entries", [SIMPLE, with_cades(), with_xades()], ids=["simple", "cades", "xades"])
PDF = pdf_kit.signed(pdf_kit.contract())


def without(entries, name):
    return {key: data for key, data in entries.items() if key != name}


@KINDS
def test_a_sound_container(entries):
    report = examined(zipped(entries))
    (found,) = report.signatures
    assert (found.signer, found.integrity, found.trust, found.claimed_at) == ("Ada", "intact", "trusted", kit.THEN)
    assert (set(found.covers), report.uncovered, report.has_failure) == (FILES.keys() & entries, [], False)


@KINDS
def test_a_changed_or_missing_file_breaks_the_signature(entries):
    for changed in (entries | {"contract.txt": b"Pay 900."}, without(entries, "contract.txt")):
        report = examined(zipped(changed))
        assert [(each.integrity, each.validity) for each in report.signatures] == [("broken", "invalid")]
        assert report.has_failure


@KINDS
def test_entries_that_no_signature_covers_are_named(entries):
    added = {"a.txt": b"Pay 900.", "META-INF/terms.pdf": b"Pay 900."}
    orphan = {"META-INF/ASiCManifest0.xml": manifest(added, "META-INF/signature1.p7s")}
    report = examined(zipped(added | orphan | entries))
    assert ([each.integrity for each in report.signatures], report.uncovered) == (["intact"], list(added))


def test_an_envelope_with_content_of_its_own_does_not_vouch_for_the_document():
    (found,) = examined(zipped({"contract.txt": b"Pay 900.", "META-INF/signature.p7s": kit.signed()})).signatures
    assert found.integrity == "broken"


def test_a_manifest_that_cannot_be_checked_proves_nothing():
    (found,) = examined(zipped(with_cades(method="urn:md5"))).signatures
    assert (found.integrity, found.validity, "urn:md5" in found.reason) == ("unchecked", "indeterminate", True)


def test_a_damaged_signature_file_is_broken():
    (found,) = examined(zipped(SIMPLE | {"META-INF/signature.p7s": detached(kit.TEXT)[:-9]})).signatures
    assert (found.validity, "is damaged" in found.reason) == ("invalid", True)


@pytest.mark.parametrize("own", [{}, {"META-INF/signatures.xml": b"<all/>"}, {"META-INF/timestamp.tst": token(b"x")}])
def test_a_container_with_no_signature(own):
    report = examined(zipped({"mimetype": b"application/vnd.etsi.asic-s+zip", "a.txt": b"x", **own}))
    assert (report.signatures, report.uncovered, report.has_failure) == ([], ["a.txt"], False)


@pytest.mark.parametrize("entries", [with_cades(), with_xades()], ids=["cades", "xades"])
def test_archive_manifests_prove_a_signatures_age(entries):
    sealed = with_archive_manifest(with_archive_manifest(entries), 2)
    report = examined(zipped(sealed), evidence_from(lists=pdf_kit.lists()))
    assert [(each.validity, each.signed_at) for each in report.signatures] == [("valid", kit.THEN + 60)]
    assert [(each.is_trusted, each.is_broken) for each in report.timestamps] == [(True, False)] * 2


@pytest.mark.parametrize(
    "change",
    [
        {"META-INF/signature1.p7s": detached(with_cades()["META-INF/ASiCManifest1.xml"], BOB)},
        {"META-INF/timestamp1.tst": token(b"other")},
        {"META-INF/timestamp1.tst": b"junk"},
    ],
    ids=["another signature", "another token", "no token"],
)
def test_a_broken_archive_timestamp_proves_nothing(change):
    report = examined(zipped(with_archive_manifest(with_cades()) | change))
    assert [(each.integrity, each.time_source) for each in report.signatures] == [("intact", "claimed")]
    assert ([each.is_broken for each in report.timestamps], report.has_failure) == ([True], True)


def test_a_timestamp_on_the_document_alone_does_not_date_the_signature():
    report = examined(zipped(SIMPLE | {"META-INF/timestamp.tst": token(kit.TEXT)}))
    assert (report.signatures[0].time_source, report.timestamps[0].is_trusted) == ("claimed", True)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_signed_files_in_a_plain_zip(method):
    entries = {"a.pdf": PDF, "a.pdf.p7s": detached(PDF, BOB), "b.txt": b"b", "b.txt.p7s": detached(b"c"), "c.txt": b""}
    report = examined(zipped(entries, method))
    assert [(each.entry, each.signer, each.integrity, each.covers) for each in report.signatures] == [
        ("a.pdf", "Ada", "intact", ("a.pdf",)),
        ("a.pdf.p7s", "Bob", "intact", ("a.pdf",)),
        ("b.txt.p7s", "Ada", "broken", ("b.txt",)),
    ]
    assert report.uncovered == ["c.txt"]


def test_an_envelope_around_a_zip_is_not_taken_for_a_pdf():
    assert kit.verdict(kit.wrapped(zipped({"a.pdf": PDF}, zipfile.ZIP_STORED))).integrity == "intact"


def with_a_hidden_entry():
    with zipfile.ZipFile(output := BytesIO(), "w") as archive:
        for name, data in {"hidden.txt": b"Pay 900.", **SIMPLE}.items():
            archive.writestr(name, data)
        del archive.filelist[0]
    return output.getvalue()


def with_a_false_size():
    data = zipped({"a": bytes(100_000)})
    return data.replace((100_000).to_bytes(4, "little"), (10).to_bytes(4, "little"))


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (zipped([*SIMPLE.items(), ("contract.txt", b"Pay 900.")]), "duplicate entry name"),
        (zipped(SIMPLE | {"Contract.TXT": b"Pay 900."}), "duplicate entry name"),
        (zipped(SIMPLE | {"../contract.txt": b""}), "not a plain path"),
        (zipped(SIMPLE | {"/contract.txt": b""}), "not a plain path"),
        (zipped(SIMPLE, zipfile.ZIP_BZIP2), "other than Deflate"),
        (zipped(SIMPLE)[:-30], "damaged ZIP"),
        (with_a_false_size(), "damaged ZIP"),
        (with_a_hidden_entry(), "does not list"),
        (
            zipped(with_cades() | {"META-INF/ASiCManifest1.xml": b"<a>"}),
            "ASiCManifest1.xml', its XML is not well formed",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(data, why):
    with pytest.raises(Malformed, match=why):
        examined(data)


@pytest.mark.parametrize(
    ("limit", "entries"),
    [
        ("ZIP_ENTRIES", SIMPLE),
        ("ZIP_BYTES", SIMPLE),
        ("SIGNED_ENTRIES", {"a.pdf": PDF, "b.pdf": PDF}),
        ("XML_BYTES", with_cades()),
        ("XML_WORK_BYTES", with_xades()),
        ("ARCHIVE_TIMESTAMPS", with_archive_manifest(with_archive_manifest(with_cades()), 2)),
    ],
)
def test_limits(monkeypatch, limit, entries):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(OverLimit, match=r"the limit is 1$"):
        examined(zipped(entries))
