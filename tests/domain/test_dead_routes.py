"""Routes that can never match."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from signbridge.domain.routing.dead_routes import dead_routes
from signbridge.domain.routing.routes import Route
from signbridge.domain.text import matches


def behind(*filters, accounts=("default", "ada", "bob")):
    """Which earlier routes take all of the last one's documents."""
    routes = [Route(**{key: tuple(values.split("|")) for key, values in each.items()}) for each in filters]
    return next((dead.behind for dead in dead_routes(routes, accounts) if dead.number == len(routes)), ())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {}),
        ({}, {"title": "Private *"}),
        ({"title": "*"}, {"tags": "HR"}),
        ({"counterparty": "*"}, {}),
        ({"title": "mta*"}, {"title": "MTA ?? *|MTA"}),
        ({"title": "*?"}, {"title": "?*"}),
        ({"title": "*угода*"}, {"title": "Нова УГОДА *", "author": "ada@example.org"}),
        ({"author": "*@example.org"}, {"author": "hr-*@example.org"}),
        ({"counterparty": "*@example.org"}, {"author": "ada@example.org"}),
        ({"tags": "HR|Contracts"}, {"tags": "hr"}),
        ({"account": "ada|bob"}, {"account": "bob", "tags": "HR"}),
        ({"account": "default|ada|bob"}, {}),
    ],
)
def test_a_route_behind_a_wider_one_is_dead(first, second):
    assert behind(first, second) == (1,)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"title": "Private *"}, {}),
        ({"title": "MTA ?"}, {"title": "MTA *"}),
        ({"title": "MTA *"}, {"title": "MTA *|NDA *"}),
        ({"title": "MTA *", "tags": "HR"}, {"title": "MTA *"}),
        ({"author": "*@example.org"}, {"counterparty": "ada@example.org"}),
        ({"author": "*@*"}, {}),
        ({"tags": "HR"}, {"tags": "HR|Contracts"}),
        ({"account": "ada"}, {"account": "bob"}),
        ({"account": "ada|bob"}, {}),
        ({"title": "?" * 30}, {"title": "*a" * 30}),
    ],
)
def test_a_route_with_any_document_of_its_own_is_not(first, second):
    assert behind(first, second) == ()


def test_several_routes_can_take_everything_between_them():
    assert behind({"title": "A*"}, {"tags": "HR"}, {"title": "B*"}, {"title": "B1|A1"}) == (1, 3)
    assert behind({"account": "ada"}, {"account": "default"}, {}, accounts=["default", "ada"]) == (1, 2)
    assert behind({"title": "A", "tags": "x"}, {"title": "B", "tags": "y"}, {"title": "A|B", "tags": "x|y"}) == ()


def test_a_tags_number_is_not_its_name():
    assert dead_routes([Route(tags=(3,)), Route(tags=("3",))], ["default"]) == []


TITLES = ["".join(letters) for length in range(7) for letters in product("abc", repeat=length)]


@given(st.lists(st.text("ab*?", min_size=1, max_size=3), min_size=2, max_size=4))
def test_it_agrees_with_trying_every_title(patterns):
    *earlier, last = patterns
    is_dead = all(any(matches(each, title) for each in earlier) for title in TITLES if matches(last, title))
    assert bool(behind(*({"title": each} for each in patterns))) == is_dead
