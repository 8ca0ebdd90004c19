"""Lists a whole history through a search that cannot be trusted to page."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from signbridge.domain.documents import Document
from signbridge.domain.errors import Refused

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
        """The next window that overlaps this one. Shrinking the limit is what makes a page start early."""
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
        """Rows with equal times have no fixed order. Where that shows, list again until nothing turns up."""
        fruitless = 0
        for _ in range(_MAX_PASSES):
            before = len(self._seen)
            async for page in self._one_pass():
                news = list({each.id: each for each in page if each.id not in self._seen}.values())
                self._seen.update(each.id for each in news)
                yield news
            fruitless = fruitless + 1 if len(self._seen) == before else 0
            if not self._shuffled or fruitless == 3:
                return

    async def _one_pass(self) -> AsyncIterator[list[Document]]:
        size, window, covered, barren = PAGE_SIZE, Window(0, PAGE_SIZE), 0, 0
        seen: set[int] = set()
        # Neither a short page nor one empty page is the end: access is filtered after the limit.
        while barren < 2:
            page = await self._search(window)
            yield page
            if not page and not barren:  # a database error also gives an empty page
                page = await self._search(window)
                yield page
            ids = {document.id for document in page}
            repeats, overlap = len(ids & seen), covered - window.offset
            if ids <= seen and repeats > overlap + size // 10:
                raise Refused(
                    "Paperless's search repeats its first page, so older documents cannot be listed",
                    "Report this to Paperless's support. Until then, only the newest documents are seen.",
                )
            self._shuffled |= repeats > overlap
            barren = barren + 1 if ids <= seen else 0
            seen |= ids
            if window.page == 0 and _SMALLEST_CAP <= len(page) < size:
                # The server may allow fewer rows than we asked for. If so, there are more right behind.
                behind = await self._search(Window(1, len(page)))
                yield behind
                if any(document.id not in seen for document in behind):
                    size, window = len(page), Window(0, len(page))
            covered, window = window.end, window.next(size)
