"""Which notebook page a document belongs on."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo

from signbridge.domain.documents import DEFAULT_ACCOUNT as DEFAULT_ACCOUNT
from signbridge.domain.documents import Document
from signbridge.domain.notebook import DEFAULT_USER
from signbridge.domain.text import inert, matches, moment, one_line, shorten

DEFAULT_PAGE = "Signed documents/{year}/{year}-{month}"
PLACEHOLDERS = ("year", "month", "day", "title", "id", "author")
_NAME_LIMIT = 128

#: The bit numbers of each tag name, in lower case. Paperless lets two tags share a name.
TagBits = Mapping[str, list[int]]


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
        return [tag for tag in self.tags if isinstance(tag, str) and tag.casefold() not in bits]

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


def choose(routes: Iterable[Route], document: Document, bits: TagBits) -> Route | None:
    """The first route that matches.

    A tagged document stops at a route with an unknown tag name. It may be meant for that route,
    and a filing in the wrong notebook cannot be taken back.
    """
    for route in routes:
        if not (
            _any_match(route.title, [document.title])
            and _any_match(route.author, [document.author])
            and _any_match(route.counterparty, [document.author, *document.shares])
        ):
            continue
        if not route.tags or any(document.tags >> bit & 1 for bit in _bits_of(route, bits)):
            return route
        if document.tags and route.unknown_tags(bits):
            return None
    return None


def sequel(name: str) -> str:
    """The name of the page that continues a frozen one: "March", "March (2)", "March (3)"."""
    found = re.fullmatch(r"(.*) \(([2-9]|[1-9]\d)\)", name)
    return f"{found[1]} ({int(found[2]) + 1})" if found else f"{name} (2)"


def _any_match(patterns: tuple[str, ...], values: list[str]) -> bool:
    return not patterns or any(matches(pattern, value) for pattern in patterns for value in values)


def _bits_of(route: Route, bits: TagBits) -> list[int]:
    return [bit for tag in route.tags for bit in ([tag] if isinstance(tag, int) else bits.get(tag.casefold(), []))]
