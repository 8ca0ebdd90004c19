"""What a filing or a repair does next."""

import pytest

from signbridge.domain.archive.next_step import Facts, Step, next_step
from signbridge.domain.notebook import Filing, Notebook, Origin, Place, Verdict

PAGE = Place.along(Notebook("", "book", "Lab records"), "Signed")


def filing(origin="ours", verdict="intact"):
    return Filing(7, PAGE, "entry", 1, "", 0, 1, "", 0, verdict=Verdict(verdict), origin=Origin(origin))


@pytest.mark.parametrize(
    ("facts", "for_a_new_signature", "for_a_repair"),
    [
        ({}, Step.ADD, Step.DONE),
        ({"is_gone_from_paperless": True}, Step.ADD, Step.ADD),
        ({"has_unexamined_entries": True}, Step.EXAMINE, Step.EXAMINE),
        ({"filing": filing(), "has_unexamined_entries": True}, Step.EXAMINE, Step.EXAMINE),
        ({"filing": filing()}, Step.UPDATE, Step.DONE),
        ({"filing": filing(), "broken_signatures": 1}, Step.UPDATE, Step.UPDATE),
        ({"filing": filing(), "is_frozen": True}, Step.ADD, Step.DONE),
        ({"filing": filing(verdict="unverified")}, Step.UPDATE, Step.UPDATE),
        ({"filing": filing(verdict="changed")}, Step.WAIT, Step.UPDATE),
        ({"filing": filing(verdict="changed"), "is_frozen": True}, Step.WAIT, Step.ADD),
        ({"filing": filing(verdict="missing")}, Step.ADD, Step.ADD),
        ({"filing": filing("theirs")}, Step.ADD, Step.DONE),
        ({"filing": filing("theirs"), "broken_signatures": 1}, Step.ADD, Step.ADD),
        ({"filing": filing("theirs", "changed")}, Step.WAIT, Step.ADD),
        ({"filing": filing("claimed", "unverified")}, Step.WAIT, Step.ADD),
        ({"filing": filing("claimed", "changed")}, Step.WAIT, Step.ADD),
        ({"filing": filing("claimed", "missing")}, Step.ADD, Step.ADD),
    ],
)
def test_the_next_step(facts, for_a_new_signature, for_a_repair):
    assert next_step(Facts(is_queued=True, **facts)) == for_a_new_signature
    assert next_step(Facts(is_repair=True, **facts)) == for_a_repair
    assert next_step(Facts(**facts)) == Step.DONE
