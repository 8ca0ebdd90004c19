"""Whether an order is new, whether it has gone out before, and when it is complete."""

from dataclasses import replace

import pytest

from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.signing.claims import Claim, Evidence, Finding, weigh
from signbridge.domain.signing.requests import (
    Novelty,
    Precedent,
    Request,
    StartingLine,
    all_have_signed,
    is_early_copy,
    may_predate_state,
    novelty,
    precedent,
    starting_line,
    wait_for_room,
)
from tests.support.world import ADA, BOB, DAY

BOOK, LAB, NOW = Notebook("", "n", "N"), "lab@example.org", 100 * DAY


@pytest.mark.parametrize(
    ("saved", "turned_on_for", "line"),
    [
        (None, 30, StartingLine(NOW - 30, NOW - 30, is_first=True)),
        (None, -30, StartingLine(NOW, NOW, is_first=True)),
        (None, 7300 * DAY, StartingLine(NOW, NOW, is_first=True)),
        (NOW + 60, 30, StartingLine(NOW + 60)),
        (NOW + 61, 30, StartingLine(NOW, NOW + 61)),
    ],
)
def test_where_orders_begin(saved, turned_on_for, line):
    assert starting_line(saved, NOW, turned_on_for) == line


@pytest.mark.parametrize(
    ("updated", "known_version", "line", "expected"),
    [
        (99, None, StartingLine(100.5), Novelty.NO_NEWS),
        (100, None, StartingLine(100.5), Novelty.NEW),
        (100, None, StartingLine(100.5, 100.5), Novelty.OLD),
        (101, None, StartingLine(100, 101), Novelty.NEW),
        (150, 2, StartingLine(100), Novelty.NO_NEWS),
        (150, 1, StartingLine(100), Novelty.NEW),
        (260, None, StartingLine(100, 100, is_first=True), Novelty.NEW),
        (261, None, StartingLine(100, 100, is_first=True), Novelty.OLD),
        (261, None, StartingLine(100), Novelty.NEW),
    ],
)
def test_whether_an_order_is_new(updated, known_version, line, expected):
    known = known_version and Request("e", BOOK, version=known_version)
    assert novelty(Entry("e", 2, updated=updated), known, line, now=200) == expected


def test_which_entries_an_earlier_database_may_have_sent():
    cases = [(0, 100), (0, 101), (0, 201), (0, 202), (1, 150)]
    old = [may_predate_state(Request("e", BOOK, version=v), Entry("e", created=at), 100, 200) for v, at in cases]
    assert old == [True, False, False, True, True]


@pytest.mark.parametrize(
    ("document", "is_old_entry", "expected"),
    [
        ({"created": 101}, False, Precedent.OUR_UPLOAD),
        ({"created": 100.5}, False, Precedent.UNRELATED),
        ({"created": 50}, True, Precedent.OUR_UPLOAD),
        ({"created": 101, "signed_by_us": True}, False, Precedent.UNRELATED),
        ({"created": 101, "shares": {ADA: False}}, False, Precedent.OUR_UPLOAD),
        ({"created": 101, "shares": {ADA: False, BOB: False}}, False, Precedent.SENT_OTHERWISE),
        ({"created": 101, "shares": {BOB: False}}, False, Precedent.UNRELATED),
        ({"created": 50, "shares": {ADA: False}}, True, Precedent.SENT_OTHERWISE),
    ],
)
def test_what_a_document_with_the_same_bytes_is_to_an_order(document, is_old_entry, expected):
    assert precedent(Document(1, **document), Entry("e", created=100), [ADA], is_old_entry=is_old_entry) == expected


def test_a_copy_from_before_the_comment():
    sent = Entry("e", caption="#sign", filename="a.pdf", created=100)
    cases = [(sent, None), (sent, 101), (sent, 100), (replace(sent, filename="b.pdf"), None)]
    assert [is_early_copy(entry, sent, announced) for entry, announced in cases] == [True, True, False, False]


@pytest.mark.parametrize(
    ("sent_at", "under_way", "wait"),
    [([NOW], 0, None), ([NOW], 1, 60), ([NOW - 10, NOW], 0, DAY - 10), ([NOW + 50, NOW + 60], 0, DAY)],
)
def test_when_the_daily_limit_has_room(sent_at, under_way, wait):
    assert wait_for_room(sent_at, under_way, 2, NOW) == wait


@pytest.mark.parametrize(
    ("signed_by_us", "signatures", "wanted", "is_complete"),
    [
        (False, 1, [ADA], True),
        (False, 0, [ADA], False),
        (False, 1, [], False),
        (False, 2, [ADA, BOB], False),
        (False, 2, [ADA, LAB], False),
        (True, 2, [ADA, LAB], True),
    ],
)
def test_complete_takes_both_the_listing_and_the_signatures(signed_by_us, signatures, wanted, is_complete):
    document = Document(1, author=LAB, shares={ADA: True, BOB: False}, signed_by_us=signed_by_us)
    assert all_have_signed(document, signatures, wanted) == is_complete


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ({}, Finding.PROVEN),
        ({"login": ""}, Finding.UNPROVEN),
        ({"login": ADA}, Finding.UNPROVEN),
        ({"login": ADA, "same": False}, Finding.FALSE),
        ({"same": False}, Finding.REPLACED),
        ({"created": 1002}, Finding.PROVEN),
        ({"created": 1003}, Finding.COPY),
        ({"created": 1003, "ahead": 5}, Finding.PROVEN),
        ({"created": 1002, "ahead": -5}, Finding.PROVEN),
        ({"said": 940}, Finding.PROVEN),
        ({"said": 939}, Finding.UNPROVEN),
        ({"said": 939, "ahead": -5}, Finding.PROVEN),
        ({"skipped": True}, Finding.PROVEN),
        ({"may_send": False}, Finding.PROVEN),
        ({"skipped": True, "may_send": False}, Finding.UNPROVEN),
    ],
)
def test_what_a_sent_comment_proves(changes, finding):
    case = {"login": LAB, "same": True, "created": 900, "said": 1010, "ahead": 0, "skipped": False, "may_send": True}
    case |= changes
    claim, entry = Claim(1, "e", BOOK, said_at=case["said"]), Entry("e", created=case["created"])
    evidence, document = Evidence(claim, entry, case["same"], case["may_send"]), Document(1, author=LAB, created=1000)
    assert weigh(evidence, document, case["login"], is_skipped=case["skipped"], clock_ahead=case["ahead"]) == finding
