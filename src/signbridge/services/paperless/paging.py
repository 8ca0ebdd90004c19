"""Lists a whole history through a search that cannot be trusted to page."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from signbridge.domain.documents import Document
from signbridge.domain.errors import Refused
from signbridge.message import msg

PAGE_SIZE = 1000
_SMALLEST_CAP = 20
_MAX_PASSES = 20


@dataclass(frozen=True, slots=True)
class Window:
    """Rows of the search. Its offset is always page × limit, so it is the same whichever the server reads."""

    page: int
    limit: int

    @property
    def offset(self) -> int:
        return self.page * self.limit

    @property
    def end(self) -> int:
        return self.offset + self.limit

    def next(self, size: int) -> "Window":
        """The next window that overlaps this one. A smaller limit makes the page start earlier."""
        start = self.end - size // 10
        page = -(-start // size)
        following = Window(page, start // page)
        return following if following.end > self.end else Window(self.end // size, size)


Search = Callable[[Window], Awaitable[list[Document]]]


class Listing:
    """Yields each document once, a page at a time, newest pages first. A page may be empty."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._seen: set[int] = set()
        self._shuffled = False

    async def pages(self) -> AsyncIterator[list[Document]]:
        """Rows with equal times have no fixed order. If pages show that, list again until nothing new is found."""
        passes_without_new = 0
        for _ in range(_MAX_PASSES):
            before = len(self._seen)
            async for page in self._one_pass():
                unseen = list({each.id: each for each in page if each.id not in self._seen}.values())
                self._seen.update(each.id for each in unseen)
                yield unseen
            passes_without_new = passes_without_new + 1 if len(self._seen) == before else 0
            if not self._shuffled or passes_without_new == 3:
                return

    async def _one_pass(self) -> AsyncIterator[list[Document]]:
        size, window, covered, pages_without_new = PAGE_SIZE, Window(0, PAGE_SIZE), 0, 0
        seen: set[int] = set()
        # Neither a short page nor one empty page is the end: access is filtered after the limit.
        while pages_without_new < 2:
            page = await self._search(window)
            yield page
            if not page and not pages_without_new:  # a database error also gives an empty page
                page = await self._search(window)
                yield page
            ids = {document.id for document in page}
            repeats, overlap = len(ids & seen), covered - window.offset
            if ids <= seen and repeats > overlap + size // 10:
                raise Refused(
                    msg("Paperless's search repeats its first page, so older documents cannot be listed"),
                    msg("Report this to Paperless's support. Until then, only the newest documents are seen."),
                )
            self._shuffled |= repeats > overlap
            pages_without_new = pages_without_new + 1 if ids <= seen else 0
            seen |= ids
            if window.page == 0 and _SMALLEST_CAP <= len(page) < size:
                # The server may allow fewer rows than we asked for. If so, the next page has more.
                next_page = await self._search(Window(1, len(page)))
                yield next_page
                if any(document.id not in seen for document in next_page):
                    size, window = len(page), Window(0, len(page))
            covered, window = window.end, window.next(size)
