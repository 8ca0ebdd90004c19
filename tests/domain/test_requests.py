"""Whether an order is new, whether it has gone out before, and when it is complete."""

from dataclasses import replace

import pytest

from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.signing.claims import Claim, ClaimFacts, Finding, examine
from signbridge.domain.signing.requests import (
    Precedent,
    Request,
    WatchStart,
    is_early_copy,
    may_predate_state,
    precedent,
    wait_for_room,
    watch_start,
)
from signbridge.domain.signing.signers import all_have_signed
from tests.support.world import ADA, BOB, DAY

BOOK, LAB, NOW = Notebook("", "n", "N"), "lab@example.org", 100 * DAY


@pytest.mark.parametrize(
    ("saved", "turned_on_for", "start", "back_to"),
    [
        (None, 30, WatchStart(NOW - 30, is_catching_up=True), 0),
        (None, -30, WatchStart(NOW, is_catching_up=True), 0),
        (None, 7300 * DAY, WatchStart(NOW, is_catching_up=True), 0),
        (NOW + 60, 30, WatchStart(NOW + 60), None),
        (NOW + 61, 30, WatchStart(NOW, former=NOW + 61), NOW),
    ],
)
def test_where_orders_begin(saved, turned_on_for, start, back_to):
    assert (watch_start(saved, NOW, turned_on_for), start.back_to) == (start, back_to)


@pytest.mark.parametrize(
    ("updated", "start", "is_late"),
    [
        (99, WatchStart(100.5), True),
        (100, WatchStart(100.5), False),
        (100, WatchStart(100.5, is_catching_up=True), True),
        (100, WatchStart(100, former=101), True),
        (101, WatchStart(100, former=101), False),
        (260, WatchStart(100, is_catching_up=True), False),
        (261, WatchStart(100, is_catching_up=True), True),
        (261, WatchStart(100), False),
    ],
)
def test_whether_an_order_is_late(updated, start, is_late):
    assert start.is_after(Entry("e", 2, updated=updated), now=200) == is_late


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
    facts, document = ClaimFacts(claim, entry, case["same"], case["may_send"]), Document(1, author=LAB, created=1000)
    assert examine(facts, document, case["login"], is_skipped=case["skipped"], clock_ahead=case["ahead"]) == finding
