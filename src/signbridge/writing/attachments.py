"""Attachments as safe writes: how to add one to a page, and how to find it if the reply is lost."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import inert
from signbridge.services.labarchives import LabArchives
from signbridge.writing.pages import Pages
from signbridge.writing.remarks import Remarks
from signbridge.writing.safe_write import Write

_MAX_PAGES = 100


@dataclass(frozen=True, slots=True, kw_only=True)
class Upload:
    """The intent to put a file on a page. A flow may add fields of its own."""

    place: Place
    #: By LabArchives' clock.
    at: float = 0


U = TypeVar("U", bound=Upload)


class Attachments:
    def __init__(self, labarchives: LabArchives, pages: Pages) -> None:
        self._labarchives = labarchives
        self._pages = pages

    async def add(
        self,
        write: Write[U, Entry],
        intent: Callable[..., U],
        where: Callable[[], Awaitable[Place | None]],
        name: str,
        caption: str,
        data: Buffer,
    ) -> Entry | None:
        """Add an attachment. If the page proves to be frozen or deleted, ask `where` again. None stops it."""
        tried: list[str] = []
        while place := await where():
            await self._labarchives.check_size(place.notebook.user, len(data))
            send = partial(self._labarchives.add_attachment, place.notebook, place.page_id, name, caption, data)
            try:
                return await write(intent(place=place, at=await self._labarchives.now()), send)
            except Refused:
                if place.page_id in tried or len(tried) > _MAX_PAGES or await self._pages.takes_entries(place):
                    raise
                tried.append(place.page_id)
        return None

    async def find_added(
        self, intent: Upload, is_it: Callable[[Entry], bool], confirm: Callable[[Entry], Awaitable[bool]] | None = None
    ) -> Entry | None:
        """On its page, or else among the notebook's changes, since someone may have moved it already."""
        place, gone, tried = intent.place, None, set()

        async def first_of(entries: Iterable[Entry]) -> Entry | None:
            for entry in filter(is_it, entries):
                if entry.id not in tried and (confirm is None or await confirm(entry)):
                    return entry
                tried.add(entry.id)
            return None

        try:
            if found := await first_of((await self._pages.read(place)).entries):
                return found
        except Gone as error:
            gone = error
        changes = await self._labarchives.changes(place.notebook, intent.at - 5 * MINUTE)
        found = await first_of(reversed(changes.entries))
        if found is None and gone:
            raise gone
        return found


async def point_onward(remarks: Remarks, old: Filing, new: Filing) -> None:
    """Tell readers of a frozen entry where the document goes on."""
    text = (
        "This entry is on a signed page, so it cannot be updated. The document with all its signatures "
        f"is filed at {inert(new.place.label)}. {inert(new.url)}"
    )
    await remarks.queue(old.user, old.entry_id, old.doc_id, "moved", text.strip())
