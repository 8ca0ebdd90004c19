"""Which bytes from the local copy may go back into a notebook, and what is said of a file that is already filed."""

from dataclasses import replace

import pytest

from signbridge.domain.archive.kept_file import kept_file, plain_pdf
from signbridge.domain.archive.local_copy import signed_name
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.signatures import verdicts_for
from signbridge.domain.signed_file import assembled, holds, signatures_of, verdicts_in
from signbridge.sandbox import envelopes, pdfs
from signbridge.signatures.envelopes import read_envelope
from tests.signatures.kit import SANDBOX, THEN, flipped

PDF = pdfs.make_pdf("MTA")
DIGEST = envelopes.fingerprint(PDF)
DOCUMENT = Document(7, size=len(PDF), hash=envelopes.listed_form(DIGEST))
ADA, BOB, EVE = (envelopes.make_signature(name, DIGEST, THEN, "", stamped=True) for name in ("Ada", "Bob", "Eve"))
LISTED = [read_envelope(each) for each in (ADA, BOB)]
KNOWN = signatures_of(LISTED)
FORMS = {"p7s": envelopes.make_envelope, "pdf": pdfs.with_embedded_signatures}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("known", [KNOWN, ()], ids=["known", "new database"])
def test_a_sound_file_goes_back_on_its_bytes_alone(form, known):
    data = FORMS[form](PDF, [ADA, BOB])
    file = kept_file(data, Tracked(DOCUMENT, known), SANDBOX, is_proven=False)
    assert (file.data, file.mismatch, bytes(plain_pdf(data, len(PDF)))) == (data, False, PDF)
    assert sorted((each.signer, each.integrity, each.trust) for each in file.verdicts) == [
        (name, "intact", "trusted") for name in ("Ada", "Bob")
    ]
    assert signed_name(2, file.sha256, data) == f"signed-2-{file.sha256[:12]}.{form}"


@pytest.mark.parametrize("form", FORMS)
def test_a_file_that_is_not_proven_must_hold_only_known_signatures_of_this_document(form):
    for data in (FORMS[form](PDF, [ADA, EVE]), FORMS[form](pdfs.damaged(PDF), [ADA]), PDF):
        assert kept_file(data, Tracked(DOCUMENT, KNOWN), SANDBOX, is_proven=False) is None


def test_the_very_bytes_that_were_filed_go_back_even_if_they_do_not_verify():
    broken = envelopes.make_envelope(PDF, [flipped(envelopes.make_signature("Ada", DIGEST, THEN, ""))])
    assert kept_file(broken, Tracked(DOCUMENT), SANDBOX, is_proven=False) is None
    assert kept_file(broken, Tracked(DOCUMENT), SANDBOX, is_proven=True).broken == 1
    chunked = envelopes.make_envelope(PDF, [ADA, BOB], indefinite=True)
    file = kept_file(chunked, Tracked(DOCUMENT, KNOWN), SANDBOX, is_proven=True)
    assert (file.data, file.mismatch, file.is_intact) == (chunked, False, True)


def test_embedded_signatures_answer_to_the_listed_ones():
    data = pdfs.with_embedded_signatures(PDF, [ADA, BOB])
    assert {each.id for each in verdicts_in(data, KNOWN, SANDBOX)} == {each.id for each in KNOWN}
    assert [each.trust for each in holds(data, DOCUMENT, LISTED, SANDBOX).verdicts] == ["trusted"] * 2


def test_a_listed_hash_that_is_not_the_signed_one_is_flagged():
    relisted = replace(DOCUMENT, hash=envelopes.listed_form(envelopes.fingerprint(b"other")))
    assert [assembled(PDF, LISTED, each, KNOWN).mismatch for each in (DOCUMENT, relisted)] == [False, True]


def test_a_signature_that_is_not_yet_judged_keeps_its_times_and_is_not_intact():
    verdict = verdicts_for(KNOWN, None)[0]
    assert (verdict.integrity, verdict.claimed_at, verdict.stamped_at) == ("unchecked", THEN, THEN)
