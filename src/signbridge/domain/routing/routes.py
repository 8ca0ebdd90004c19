"""Which notebook page a document belongs on."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo

from signbridge.domain.documents import Document
from signbridge.domain.notebook import DEFAULT_USER
from signbridge.domain.text import fold, inert, matches, moment, one_line, shorten

DEFAULT_PAGE = "Signed documents/{year}/{year}-{month}"
PLACEHOLDERS = ("year", "month", "day", "title", "id", "author")
_NAME_LIMIT = 128

#: The bit numbers of each tag name, in lower case. Paperless lets two tags share a name.
TagBits = Mapping[str, list[int]]
#: The tags of each account in the config.
TagNames = Mapping[str, TagBits]


@dataclass(frozen=True, slots=True)
class Route:
    """Every filter that is set must match; within a filter, any value will do."""

    notebook: str = ""
    page: str = DEFAULT_PAGE
    file_when: str = "first-signature"
    tags: tuple[str | int, ...] = ()
    title: tuple[str, ...] = ()
    author: tuple[str, ...] = ()
    counterparty: tuple[str, ...] = ()
    account: tuple[str, ...] = ()
    user: str = DEFAULT_USER
    reviewers: tuple[str, ...] = ()
    review: bool = True
    skip: bool = False

    def unknown_tags(self, bits: TagBits) -> list[str]:
        return [tag for tag in self.tags if isinstance(tag, str) and not bits_named(tag, bits)]

    @property
    def is_dated(self) -> bool:
        return any(f"{{{name}}}" in self.page for name in ("year", "month", "day"))

    def page_path(self, document: Document, zone: tzinfo) -> tuple[str, ...]:
        """Folder names, then the page's. The template is split first, so a title cannot add folders."""
        day = moment(document.created, zone)
        values = {
            "year": f"{day.year:04}",
            "month": f"{day.month:02}",
            "day": f"{day.day:02}",
            "title": inert(document.name),
            "id": str(document.id),
            "author": inert(document.author) or "unknown author",
        }
        names = (re.sub(r"\{(\w+)\}", lambda found: values[found[1]], part) for part in self.page.split("/"))
        return tuple(shorten(one_line(name), _NAME_LIMIT) for name in names if name.strip())


def choose(routes: Iterable[Route], document: Document, names: TagNames) -> Route | None:
    """The first route that matches. Only the accounts in `names` count.

    A tagged document stops at a route with an unknown tag name. It may be meant for that route,
    and a filing in the wrong notebook cannot be taken back.
    """
    seen = {account: each for account, each in document.holders.items() if account in names}
    for route in routes:
        if not _fits(route, document) or (route.account and not seen.keys() & route.account):
            continue
        if not route.tags or _taggers(route, document, names):
            return route
        tagged = [account for account, each in seen.items() if each.tags]
        is_nameless = route.unknown_tags({}) and not all(names[account] for account in tagged)
        if tagged and (is_nameless or route.unknown_tags(pooled(names))):
            return None
    return None


def deciders(routes: Iterable[Route], document: Document, names: TagNames, paused: Collection[str] = ()) -> set[str]:
    """The accounts whose answer could change the route, because they may see the document or may have tagged it.

    The `paused` accounts cannot be asked. Their tag names, and the tags that they gave, count as they were last seen.
    """
    found: set[str] = set()
    for route in routes:
        if not _fits(route, document):
            continue
        is_seen = not route.account or bool(document.holders.keys() & route.account)
        taggers = _taggers(route, document, names)
        if not is_seen:
            found.update(route.account)
        if route.tags:
            may_have_tagged = (
                each for each in names if each not in paused or not names[each] or _bits_of(route, names[each])
            )
            found.update(set(taggers).difference(paused) if taggers else may_have_tagged)
        if is_seen and (taggers or not route.tags):
            break
    return found


def bits_named(tag: str, bits: TagBits) -> list[int]:
    """The bit numbers of an account's tags that have this name, or a name that looks the same."""
    wanted = fold(tag)
    return [bit for name, numbers in bits.items() if fold(name) == wanted for bit in numbers]


def pooled(names: TagNames) -> TagBits:
    """Every name that any account has."""
    return {name: bits for each in names.values() for name, bits in each.items()}


def sequel(name: str) -> str:
    """The name of the page that continues a frozen one: "March", "March (2)", "March (3)"."""
    found = re.fullmatch(r"(.*) \(([2-9]|[1-9]\d)\)", name)
    return f"{found[1]} ({int(found[2]) + 1})" if found else f"{name} (2)"


def _fits(route: Route, document: Document) -> bool:
    """Whether the filters pass that do not depend on an account."""
    return (
        _any_match(route.title, [document.title])
        and _any_match(route.author, [document.author])
        and _any_match(route.counterparty, [document.author, *document.shares, *document.declined])
    )


def _taggers(route: Route, document: Document, names: TagNames) -> list[str]:
    """The accounts that have given it one of the route's tags."""
    return [
        account
        for account, each in document.holders.items()
        if account in names and any(each.tags >> bit & 1 for bit in _bits_of(route, names[account]))
    ]


def _any_match(patterns: tuple[str, ...], values: list[str]) -> bool:
    return not patterns or any(matches(pattern, value) for pattern in patterns for value in values)


def _bits_of(route: Route, bits: TagBits) -> list[int]:
    return [bit for tag in route.tags for bit in ([tag] if isinstance(tag, int) else bits_named(tag, bits))]
