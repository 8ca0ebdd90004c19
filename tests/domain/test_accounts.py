"""What several accounts' views of one document add up to, and whose word a route needs."""

from functools import reduce
from itertools import permutations

import pytest

from signbridge.domain.documents import Document, Sighting, Standing, Tracked
from signbridge.domain.plan import is_wanted, needs_check
from signbridge.domain.routing.routes import Route, choose, deciders

NAMES = {"default": {"hr": [0], "grants": [1]}, "ada": {"hr": [1]}, "bob": {"other": [0]}}
X, Y = "x@example.org", "y@example.org"


def tagged(**tags):
    return Document(1).as_seen({name: Sighting(tags=bits) for name, bits in tags.items()})


def row(account, created=5, shares=None, **more):
    return Document(1, shares=shares or {}).as_seen({account: Sighting(created, **more)})


@pytest.mark.parametrize(
    ("first", "document", "chosen", "needed"),
    [
        (Route(account=("ada",)), tagged(default=0), "rest", {"ada"}),
        (Route(account=("ada", "bob")), tagged(default=0, bob=0), "first", set()),
        (Route(account=("ada",), title=("No",)), tagged(default=0), "rest", set()),
        (Route(tags=("HR",)), tagged(default=1), "first", {"default"}),
        (Route(tags=("HR",)), tagged(default=2), "rest", {"default", "ada", "bob"}),
        (Route(tags=("HR",)), tagged(default=0, ada=2), "first", {"ada"}),
        (Route(tags=("HR",)), tagged(bob=1), "rest", {"default", "ada", "bob"}),
        (Route(tags=("HR",)), tagged(default=0, removed=3), "rest", {"default", "ada", "bob"}),
        (Route(tags=(0,)), tagged(bob=1), "first", {"bob"}),
        (Route(tags=("HR",), account=("bob",)), tagged(ada=2), "rest", {"ada", "bob"}),
        (Route(tags=("Nowhere",)), tagged(bob=1), None, {"default", "ada", "bob"}),
    ],
)
def test_the_route_and_those_who_could_change_it(first, document, chosen, needed):
    routes = {"first": first, "rest": Route(notebook="rest")}
    assert choose(routes.values(), document, NAMES) is routes.get(chosen)
    assert deciders(routes.values(), document, NAMES) == needed


def test_a_paused_account_decides_only_what_it_may_yet_have_tagged():
    def needed(tag, document):
        return deciders([Route(tags=(tag,))], document, NAMES, paused=["ada"])

    assert "ada" in needed("HR", tagged(default=0))
    assert "ada" not in needed("Grants", tagged(default=0))
    assert not needed("HR", tagged(ada=2))


def test_bits_whose_names_are_unknown_stop_at_a_route_that_names_a_tag():
    assert choose([Route(tags=("HR",)), Route()], tagged(ada=1), {**NAMES, "ada": {}}) is None


def test_the_order_of_the_listings_does_not_matter_and_none_counts_as_a_change_twice():
    rows = [row("default", 9, {X: False}, tags=1), row("ada", 3, {X: False}, has_signed=True), row("bob", 7)]
    (whole, *others) = (reduce(Document.updated_by, order) for order in permutations(rows))
    assert all(other == whole for other in others)
    assert (whole.created, whole.signed_by_us, whole.accounts) == (3, True, ["ada", "bob", "default"])
    assert all(whole.updated_by(each) == whole for each in rows)


def test_it_has_gone_only_when_every_account_has_lost_it():
    both = row("default").updated_by(row("ada"))
    assert [both.lost_to(*names).is_gone for names in (["ada"], ["ada", "default"])] == [False, True]
    assert not both.lost_to("ada", "default").updated_by(row("ada")).is_gone


@pytest.mark.parametrize(
    ("since", "is_begun", "wanted"),
    [
        ({"default": 0}, False, True),
        ({"default": 6}, False, False),
        ({"default": 6}, True, True),
        ({"default": 6, "ada": 6}, False, True),
        ({"bob": 0}, True, False),
    ],
)
def test_a_document_is_wanted_by_any_account_from_its_date_on(since, is_begun, wanted):
    assert is_wanted(row("default", 5).updated_by(row("ada", 7)), since, is_begun=is_begun) == wanted


@pytest.mark.parametrize(
    ("listed", "checked"),
    [
        (row("ada", 7, {X: False}, tags=4), False),
        (row("ada", 7, {X: False}, has_signed=True), True),
        (row("ada", 7, {X: False, Y: False}), True),
        (row("default", 5, {X: False}, tags=4), True),
    ],
)
def test_a_further_account_alone_costs_no_check(listed, checked):
    before = Tracked(row("default", 5, {X: False}), standing=Standing.UNSIGNED)
    assert needs_check(before, before.document.updated_by(listed)) == checked
