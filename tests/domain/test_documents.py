"""What a listing, and what the document's own record, may change about its recipients."""

import pytest

from signbridge.domain.documents import Document

A, B = "ada@example.org", "bob@example.org"


@pytest.mark.parametrize(
    ("known", "said", "by_listing", "by_record"),
    [
        ({A: False}, {}, {A: False}, {}),
        ({A: False, B: False}, {A: False}, {A: False, B: False}, {A: False}),
        ({A: True, B: False}, {}, {A: True, B: False}, {A: True}),
        ({A: True}, {A: False, B: False}, {A: True, B: False}, {A: True, B: False}),
    ],
)
def test_only_the_record_can_say_that_nobody_is_asked(known, said, by_listing, by_record):
    known, said = Document(1, shares=known), Document(1, shares=said)
    assert (known.updated_by(said).shares, known.corrected_by(said).shares) == (by_listing, by_record)


def test_listings_that_never_show_recipients_count_as_a_change_only_once():
    record = Document(1, shares={A: False}, declined=[A])
    doubted = record.updated_by(Document(1))
    assert (doubted.shares_in_doubt, doubted.declined) == (True, [A])
    assert doubted.corrected_by(record).updated_by(Document(1)) == doubted
    assert not doubted.corrected_by(Document(1)).shares_in_doubt
    assert not doubted.updated_by(record).shares_in_doubt
