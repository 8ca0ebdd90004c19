"""Verdicts on PDFs that go on after a signature, through the real child process."""

import subprocess
import sys

import pytest

from signbridge.sandbox import pdfs
from signbridge.sandbox.revocation import Event
from signbridge.signatures import limits
from tests.signatures import kit
from tests.signatures.formats.container_kit import examined, token
from tests.signatures.formats.pdf_kit import (
    PRICE,
    catalog,
    contract,
    lists,
    signed,
    stamped,
    stream,
    updated,
    with_validation_data,
)

SIGNED = signed(contract())


def test_a_replaced_page_is_invalid_for_those_who_signed_before_it_also_in_an_envelope():
    pdf = signed(updated(SIGNED, {4: stream(PRICE.replace(b"100", b"900"))}), "Bob")
    for data in (pdf, kit.wrapped(pdf)):
        seller, buyer = examined(data).signatures[-2:]
        assert (seller.integrity, seller.validity, seller.pdf_changes) == ("intact", "invalid", "changed")
        assert seller.reason == "A page of the PDF was changed after this signature."
        assert (buyer.validity, buyer.pdf_changes) == ("indeterminate", "none")


@pytest.mark.parametrize(("events", "validity"), [([], "valid"), ([Event(kit.ADA.serial, kit.THEN - 5)], "invalid")])
def test_a_document_timestamp_and_validation_data_are_used(events, validity):
    report = examined(with_validation_data(stamped(SIGNED), [b"damaged", *lists(*events)]))
    (found,) = report.signatures
    assert (found.validity, found.pdf_changes, found.signed_at) == (validity, "harmless", kit.THEN + 60)
    assert [(each.time, each.is_trusted) for each in report.timestamps] == [(kit.THEN + 60, True)]


def test_certificates_are_taken_from_the_validation_data():
    def sign(covered):
        return kit.signed(kit.ADA, kit.usual(covered), content=None, certificates=[])

    pdf = with_validation_data(contract(), certificates=[kit.ADA.certificate, *kit.ADA.issuers])
    assert [each.trust for each in examined(pdfs.with_signature(pdf, sign)).signatures] == ["trusted"]


def test_a_timestamp_dates_only_the_signatures_before_it():
    assert examined(signed(stamped(contract()))).signatures[0].time_source == "claimed"


def test_a_broken_document_timestamp_is_a_failure():
    report = examined(pdfs.with_signature(contract(), lambda _: token(b"other")))
    assert (report.signatures, report.has_failure) == ([], True)


@pytest.mark.parametrize(("limit", "value"), [("PDF_SECONDS", 0.01), ("PDF_MEMORY", 0)])
def test_a_comparison_that_passes_a_limit_is_indeterminate(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    (found,) = examined(updated(SIGNED, {4: stream(limit.encode() * 500_000)})).signatures
    assert (found.integrity, found.validity, found.pdf_changes) == ("intact", "indeterminate", "unknown")
    assert "too much time or memory" in found.reason


@pytest.mark.parametrize("spelling", [b"/Byte#52ange ", b"/#42yteRa#6ege", b"/ByteRange%x\n"])
def test_another_spelling_does_not_hide_a_signature(spelling):
    found = kit.verdict(SIGNED.replace(b"/ETSI.CAdES.detached /ByteRange ", spelling.rjust(32)))
    assert (found.signer, found.integrity) == ("Ada", "broken")


def test_a_usage_rights_signature_is_not_a_signer():
    inline = SIGNED.replace(b"/Filter /Adobe.PPKLite", b"/TransformMethod  /UR3")
    named = signed(contract({1: catalog(b"/Perms << /UR3 42 0 R >>")}))
    assert examined(inline).signatures == examined(named).signatures == []
    assert kit.verdict(updated(SIGNED, {1: catalog(b"/Perms << /UR3 42 0 R >>")})).signer == "Ada"


def test_a_pdf_that_ends_with_its_only_signature_needs_no_child(monkeypatch):
    monkeypatch.delattr(subprocess, "run")
    assert kit.verdict(SIGNED).pdf_changes == "none"


def test_the_verifier_does_not_import_pyhanko():
    code = "import sys, signbridge.signatures.verify; sys.exit('pyhanko' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
