"""Finds routes that can never match, because earlier ones take all of their documents.

For each filter of a route we make example values, in which every wildcard is filled with a character that only a
wildcard matches. If the earlier routes take every document made of those examples, they take all the others too.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from signbridge.domain.routing.routes import Route
from signbridge.domain.text import fold, matches
from signbridge.message import msg

#: Only a wildcard matches it, as no pattern holds a control character.
_ANY = "\0"
#: A pattern with more examples than this is assumed to match something that no earlier route does.
_MOST_EXAMPLES = 5000

#: The numbers of some routes, counted from 1.
Numbers = frozenset[int]


@dataclass(frozen=True, slots=True)
class DeadRoute:
    number: int
    #: The earlier routes that take its documents.
    behind: tuple[int, ...]
    skips: bool

    @property
    def key(self) -> str:
        return f"route[{self.number}]"

    @property
    def cause(self) -> str:
        *others, last = (f"route[{number}]" for number in self.behind)
        routes = msg("{first} and {last}", first=", ".join(others), last=last) if others else last
        cause = msg("can never match: every document that it would match goes to {routes} first", routes=routes)
        return msg("{cause}, so it skips nothing", cause=cause) if self.skips else cause

    @property
    def advice(self) -> str:
        return msg("The first route that matches decides. Move it above route[{n}], or remove it.", n=self.behind[0])


def dead_routes(routes: Sequence[Route], accounts: Collection[str]) -> list[DeadRoute]:
    return [
        DeadRoute(index + 1, behind, route.skip)
        for index, route in enumerate(routes)
        if (behind := _takers(route, routes[:index], accounts))
    ]


def _takers(route: Route, earlier: Sequence[Route], accounts: Collection[str]) -> tuple[int, ...]:
    """The earlier routes that take this route's documents. It is empty if any document gets past them."""

    def those(passes: Callable[[Route, str], bool], value: str) -> Numbers:
        return frozenset(number for number, other in enumerate(earlier, 1) if passes(other, value))

    def authors(other: Route, address: str) -> bool:
        return _passes(other.author, address)

    def parties(other: Route, address: str) -> bool:
        return _passes(other.counterparty, address)

    titles = _examples(route.title, [pattern for other in earlier for pattern in other.title])
    # Titles tell most long lists of routes apart, so they are tried first.
    if not any(_passes(other.title, title) for title in titles[:1] for other in earlier):
        return ()
    address_patterns = [pattern for other in earlier for pattern in (*other.author, *other.counterparty)]
    senders, recipients = _examples(route.author, address_patterns), _examples(route.counterparty, address_patterns)
    if not (senders and recipients):
        return ()
    # The author is a counterparty too.
    by_author = {(those(authors, sender), those(parties, sender)) for sender in senders}
    by_recipient = {those(parties, recipient) for recipient in recipients}
    left = {frozenset(range(1, len(earlier) + 1))}
    for options in (
        {those(lambda other, title: _passes(other.title, title), title) for title in titles},
        {author & (party | recipient) for author, party in by_author for recipient in by_recipient},
        {those(lambda other, tag: not other.tags or tag in _tags(other), tag) for tag in _tags(route) or [_ANY]},
        {those(lambda other, name: name in (other.account or accounts), name) for name in route.account or accounts},
    ):
        left = {numbers & option for numbers in left for option in options}
    return tuple(sorted({min(numbers) for numbers in left})) if all(left) else ()


def _passes(patterns: tuple[str, ...], value: str) -> bool:
    return not patterns or any(matches(pattern, value) for pattern in patterns)


def _tags(route: Route) -> list[str]:
    """Only Paperless knows which bit a name has, so a name and a number count as different tags."""
    return [f"bit {tag}" if isinstance(tag, int) else f"name {fold(tag)}" for tag in route.tags]


def _examples(patterns: tuple[str, ...], others: Iterable[str]) -> list[str]:
    """Each pattern, with its stars at every length that the other patterns can tell apart."""
    fillings = [_ANY * length for length in range(max((other.count("?") for other in others), default=0) + 2)]
    examples = []
    for pattern in patterns or ["*"]:
        first, *rest = re.split(r"\*+", pattern.replace("?", _ANY))
        if len(fillings) ** len(rest) > _MOST_EXAMPLES:
            return []
        for stars in product(fillings, repeat=len(rest)):
            examples.append(first + "".join(star + part for star, part in zip(stars, rest, strict=True)))
    return examples
