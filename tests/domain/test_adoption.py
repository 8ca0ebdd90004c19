"""What to adopt, and what a search has left unseen."""

import math
from dataclasses import replace

import pytest

from signbridge.domain.archive.claims import Claim, ClaimRanking, Examined, claim_of, could_hold, earliest_filing
from signbridge.domain.archive.renames import counterparts
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.gaps import Gap, Takeover
from signbridge.domain.notebook import Entry, Notebook, Place
from signbridge.domain.signatures import Signature

DAY, SIGNED = 86400, 1_000_000
TRACKED = Tracked(
    Document(7, "MTA", created=SIGNED - 60, size=1000), (Signature("a", signed_at=SIGNED), Signature("b"))
)
ROUTED, ELSEWHERE, OTHER_BOOK = (
    Place.along(Notebook("", book, book), path) for book, path in (("R", "A/B"), ("R", "C"), ("X", "A/B"))
)
RANKING = ClaimRanking(TRACKED, "R", ("A", "B"))
OURS = Claim(
    entry_id="ours",
    place=ROUTED,
    version=2,
    filename="MTA.pdf",
    size=3000,
    doc_id=7,
    created=SIGNED + 10,
    updated=SIGNED + 500,
    is_marked=True,
    is_by_us=True,
    is_inherited=True,
)


def other(**changes):
    return replace(OURS, entry_id="other", **changes)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"created": SIGNED + 11}),
        ({"created": SIGNED + 99}, {"place": OTHER_BOOK}),
        ({"place": ELSEWHERE}, {"created": SIGNED + 11}),
        ({"place": OTHER_BOOK}, {"is_marked": False, "is_by_us": False}),
        ({"place": OTHER_BOOK}, {"is_marked": False, "filename": "x.pdf"}),
        ({"place": OTHER_BOOK}, {"is_marked": False}),
        ({"place": OTHER_BOOK}, {"created": SIGNED + 11, "version": 1, "is_by_us": False}),
        ({"place": ELSEWHERE}, {"is_by_us": False}),
        ({}, {"place": ELSEWHERE}),
    ],
)
def test_claims_are_examined_in_order(first, second):
    first, second = replace(OURS, **first), other(**second)
    assert RANKING.in_order([second, first]) == RANKING.in_order([first, second]) == [first, second]


@pytest.mark.parametrize(
    ("changes", "is_reported"),
    [
        ({}, True),
        ({"version": 1}, False),
        ({"doc_id": None}, False),
        ({"is_inherited": False}, False),
        ({"place": OTHER_BOOK}, False),
        ({"filename": "mine.pdf"}, False),
        ({"created": SIGNED - 60}, False),
        ({"created": SIGNED - 2}, True),
    ],
)
def test_an_entry_without_the_document_is_a_finding_only_if_it_looks_like_ours(changes, is_reported):
    assert bool(RANKING.better(None, Examined(replace(OURS, **changes), 0))) == is_reported


@pytest.mark.parametrize(
    ("best", "rival", "wins"),
    [
        (Examined(OURS, 1), Examined(other(), 2), True),
        (Examined(OURS, 1), Examined(other(), 1), False),
        (Examined(OURS, 1), Examined(other(), 0), False),
        # A person's copy from before the file was replaced does not clear the finding. A repair does.
        (Examined(OURS, 0), Examined(other(created=SIGNED + 20, is_by_us=False), 1), False),
        (Examined(OURS, 0), Examined(other(created=SIGNED + 20), 1), False),
        (Examined(OURS, 0), Examined(other(created=SIGNED + 501), 1), True),
        (Examined(OURS, 0), Examined(other(created=SIGNED, is_by_us=False), 1), True),
        (Examined(replace(OURS, place=ELSEWHERE), 0), Examined(other(is_by_us=False), 1), True),
    ],
)
def test_who_wins(best, rival, wins):
    assert RANKING.better(best, rival) is (rival if wins else best)


@pytest.mark.parametrize(
    ("best", "is_decided"),
    [
        (None, False),
        (Examined(OURS, 0), False),
        (Examined(OURS, 1), True),
        (Examined(OURS, 1, is_frozen=True), False),
        (Examined(OURS, 2, is_frozen=True), True),
        (Examined(other(is_marked=False, is_by_us=False), 1), False),
    ],
)
def test_when_no_further_claim_need_be_examined(best, is_decided):
    assert RANKING.is_decided(best) == is_decided


@pytest.mark.parametrize(
    ("changes", "is_worth_it"),
    [
        ({"size": 5}, True),
        ({"filename": "x.pdf"}, True),
        ({"filename": "x.pdf", "size": 0}, True),
        ({"filename": "x.pdf", "size": 1000}, False),
        ({"filename": "x.pdf", "size": 1001}, True),
        ({"filename": "x.pdf", "size": 190_000}, True),
        ({"filename": "x.pdf", "size": 200_000}, False),
        ({"updated": SIGNED - 2 * DAY}, False),
        ({"updated": 0}, True),
        ({"carries": ("z",)}, False),
        ({"carries": ("b",), "filename": "x.pdf", "size": 5}, True),
        ({"doc_id": 8}, True),
        ({"doc_id": 8, "version": 1}, False),
        ({"doc_id": 8, "size": 5}, False),
    ],
)
def test_which_unmarked_entry_is_worth_a_download(changes, is_worth_it):
    assert could_hold(other(**{"doc_id": None, **changes}), TRACKED, SIGNED + DAY) == is_worth_it


def test_no_filing_is_older_than_its_document_whatever_the_clocks_say():
    assert [earliest_filing(TRACKED, now) for now in (SIGNED, 5 * DAY)] == [SIGNED - 60 - DAY, 4 * DAY]


def test_a_claim_keeps_what_its_entry_says_even_of_a_marker_cut_short():
    entry = Entry("e", 3, True, f"x [sb1 paperless:7 sigs:2 sha256:{'0' * 64}]", "a.pdf", 9, "https://x", 5, 6)
    said = {"entry_id": "e", "place": ROUTED, "version": 3, "filename": "a.pdf", "size": 9, "url": "https://x"}
    whole = Claim(**said, created=5, updated=6, doc_id=7, signatures=2, sha256="0" * 64, is_marked=True, is_by_us=True)
    claims = [
        claim_of(ROUTED, replace(entry, caption=entry.caption[:end]), is_by_us=True, is_inherited=False)
        for end in (None, 24, 2)
    ]
    assert claims == [whole, cut := replace(whole, signatures=0, sha256=""), replace(cut, doc_id=None, is_marked=False)]
    filing = whole.as_filing(7)
    assert (filing.is_proven, filing.version, filing.url, filing.filed_at, filing.size) == (False, 0, "https://x", 5, 9)


@pytest.mark.parametrize(
    ("seen", "left"),
    [
        (Gap(10, 20), None),
        (Gap(0, 15), Gap(15, 20)),
        (Gap(15, 20), Gap(10, 15)),
        (Gap(12, 15), Gap(10, 20)),
        (Gap(0, 5), Gap(10, 20)),
        (Gap(25, 30), Gap(10, 20)),
    ],
)
def test_what_is_left_of_a_gap(seen, left):
    assert Gap(10, 20).less(seen) == left


def test_only_the_pages_close_a_gap_in_which_the_search_misleads():
    gap = Gap(10, 20).joined(Gap(0, 15, needs_pages=True))
    assert (gap, gap.less(Gap(0, 99)), gap.less(Gap(0, 99, needs_pages=True))) == (Gap(0, 20, True), gap, None)


@pytest.mark.parametrize(
    ("since", "taken_over_at", "may_hide"),
    [(19, None, True), (20, None, False), (14, 15, True), (15, 15, False), (0, 10, False)],
)
def test_which_writes_wait_for_a_gap(since, taken_over_at, may_hide):
    assert Gap(10, 20).may_hide(since, Takeover(taken_over_at)) == may_hide


def test_what_an_earlier_database_may_have_made():
    assert [Takeover(10).is_after(created, 20) for created in (None, 10, 11, 20, 21)] == [
        True,
        True,
        False,
        False,
        True,
    ]
    assert Takeover().until == math.inf


@pytest.mark.parametrize(
    ("actual", "levels"),
    [
        ("X/B/C", {0: 0, 1: 1, 2: 2}),
        ("A/B/X", {0: 0, 1: 1, 2: 2}),
        ("X/A/B/C", {0: 1, 1: 2, 2: 3}),
        ("B/C", {1: 0, 2: 1}),
        ("A/X/Y", {}),
        ("Notes", {}),
    ],
)
def test_what_became_of_our_folders(actual, levels):
    assert counterparts(["A", "B", "C"], actual.split("/")) == levels
