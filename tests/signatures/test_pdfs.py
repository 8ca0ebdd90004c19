"""Signatures that are embedded in a PDF."""

import hashlib
import re

import pytest

from signbridge.sandbox import der, envelopes, pdfs
from signbridge.signatures import limits
from signbridge.signatures.errors import OverLimit
from signbridge.signatures.verify import verify_file
from tests.signatures import kit
from tests.signatures.kit import ADA, SANDBOX, signed, usual, verdict

PDF = pdfs.make_pdf("Contract")
ONCE, TWICE = (pdfs.with_embedded_signatures(PDF, count) for count in (1, 2))
UPDATE = b"4 0 obj\n<< /Length 0 >>\nstream\n\nendstream\nendobj\n%%EOF\n"
GAP_START, GAP_END, REST = map(int, re.search(rb"/ByteRange \[0 (\d+) (\d+) (\d+)", ONCE).groups())


def detached(covered):
    return signed(ADA, usual(covered), content=None)


def covering(start=0, gap_start=GAP_START, gap_end=GAP_END, rest=REST, after=b""):
    """A sound signature of just these bytes."""
    numbers = b"[%d %012d %012d %012d]" % (start, gap_start, gap_end, rest)
    pdf = re.sub(rb"(?<=/ByteRange )\[.*?\]", numbers, ONCE) + after
    digits = detached(pdf[:gap_start] + pdf[gap_end : gap_end + rest]).hex().encode()
    return pdf[: GAP_START + 1] + digits.ljust(GAP_END - GAP_START - 2, b"0") + pdf[GAP_END - 1 :]


def test_each_signature_is_found_in_order():
    found = [(each.signer, each.integrity, each.trust, each.pdf_changes) for each in verify_file(TWICE, None, SANDBOX)]
    assert found == [("Signer 1", "intact", "trusted", "harmless"), ("Signer 2", "intact", "trusted", "none")]
    assert verdict(covering()).integrity == "intact"


def test_a_signature_may_cover_a_comment_after_the_end_marker():
    comment = b"% written by some program\n"
    found = verdict(covering(rest=REST + len(comment), after=comment))
    assert (found.integrity, found.pdf_changes) == ("intact", "none")


def test_a_pdf_inside_an_envelope_has_its_own_signatures():
    found = [(each.signer, each.integrity, each.layer, each.embedded) for each in verify_file(kit.wrapped(ONCE))]
    assert found == [("Ada", "intact", 1, False), ("Signer 1", "intact", 2, True)]


@pytest.mark.parametrize(
    ("pdf", "added"),
    [(ONCE + UPDATE, [True]), (TWICE + UPDATE, [False, True]), (ONCE + b"\r\n", [False])],
    ids=["one", "two", "only a line break"],
)
def test_content_after_the_last_signature_is_reported(pdf, added):
    found = verify_file(pdf, None, SANDBOX)
    assert [(each.integrity, each.content_added) for each in found] == [("intact", each) for each in added]
    assert ["was added" in each.reason for each in found] == [any(added)] * len(added)


def test_a_broken_signature_does_not_cover_what_was_added():
    found = verify_file(pdfs.with_signature(ONCE + UPDATE, lambda _: detached(b"other")))
    assert [(each.integrity, each.content_added) for each in found] == [("intact", True), ("broken", False)]


@pytest.mark.parametrize(
    ("pdf", "why"),
    [
        (ONCE.replace(b"Contract", b"Contrast"), "not what was signed"),
        (covering(start=1), "does not cover all"),
        (covering(gap_start=GAP_START - 200), "does not cover all"),
        (covering(gap_start=GAP_START - 5, gap_end=GAP_END - 5, rest=REST + 5), "does not cover all"),
        (covering(gap_end=GAP_END + 20, rest=REST - 20), "does not cover all"),
        (covering(rest=REST + 1), "shorter than"),
        (covering(rest=REST - 20), "stops before the end"),
        (ONCE.replace(b"/ByteRange [0", b"/ByteRange [x"), "does not cover all"),
        (pdfs.with_signature(PDF, lambda _: b"\x30\x03abc"), "is damaged"),
        (pdfs.with_signature(PDF, lambda _: envelopes.signed_data(None, [], [])), "names no signer"),
        (pdfs.with_signature(PDF, lambda _: signed()), "not what was signed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken(pdf, why):
    found = verdict(pdf)
    assert (found.integrity, why in found.reason) == ("broken", True), found.reason


def test_the_oldest_kinds_are_never_trusted():
    over_sha1 = verdict(pdfs.with_signature(PDF, lambda covered: kit.wrapped(hashlib.sha1(covered).digest())), SANDBOX)
    bare = verdict(pdfs.with_signature(PDF, lambda _: der.octets(b"value")), SANDBOX)
    assert (over_sha1.integrity, over_sha1.trust) == ("intact", "untrusted")
    assert (bare.integrity, bare.trust) == ("unchecked", "unchecked")


@pytest.mark.parametrize(
    "pdf",
    [
        PDF,
        pdfs.make_pdf("/ByteRange [0 1 2 3]"),
        pdfs.with_signature(PDF, lambda _: b""),
        pdfs.with_signature(PDF, lambda covered: envelopes.make_timestamp(envelopes.fingerprint(covered), kit.THEN)),
        PDF + b"9 0 obj\n<< /Type /EmbeddedFile >>\nstream\n" + ONCE + b"endstream\nendobj\n%%EOF\n",
    ],
    ids=["plain", "only words", "an empty field", "a timestamp", "a signed attachment"],
)
def test_what_is_nobodys_signature_of_this_pdf(pdf):
    assert verify_file(pdf) == []


def test_signatures_in_a_pdf_have_limits(monkeypatch):
    with pytest.raises(OverLimit, match="too many embedded signatures"):
        verify_file(PDF + b"/ByteRange [0 1 2 3]" * (limits.PDF_SIGNATURES + 1))
    crowded = pdfs.with_signature(PDF, lambda _: envelopes.signed_data(None, [], [b"\x30\0"] * (limits.SIGNERS + 1)))
    with pytest.raises(OverLimit, match="too many signers"):
        verify_file(crowded)
    monkeypatch.setattr(limits, "SIGNERS", 1)
    with pytest.raises(OverLimit, match="too many signers"):
        verify_file(TWICE)
