"""Attachments as safe writes: how to add or update one, and how to find it if the reply is lost."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import inert
from signbridge.message import msg
from signbridge.services.labarchives import LabArchives
from signbridge.writing.locator import Locator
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
    def __init__(self, labarchives: LabArchives, pages: Pages, locator: Locator) -> None:
        self._labarchives = labarchives
        self._pages = pages
        self._locator = locator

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

    async def update(
        self, write: Write[U, Entry], intent: U, entry: Entry, name: str, caption: str, data: Buffer
    ) -> Entry | None:
        """Upload a new version of an entry. None if the entry turns out to be on a frozen page."""
        user = intent.place.notebook.user
        await self._labarchives.check_size(user, len(data))
        send = partial(self._labarchives.update_attachment, user, entry.id, name, caption, data)
        try:
            return await write(intent, send)
        except Refused:
            if (place := await self._locator.find(intent.place, entry)) and self._pages.is_frozen(place):
                return None
            raise

    async def find_added(
        self, intent: Upload, is_it: Callable[[Entry], bool], confirm: Callable[[Entry], Awaitable[bool]] | None = None
    ) -> Entry | None:
        """Look on the intended page, and then in the notebook's changes, since someone may have moved the entry."""
        place, gone, tried = intent.place, None, set()

        async def first_of(entries: Iterable[Entry]) -> Entry | None:
            for entry in sorted(filter(is_it, entries), key=lambda each: each.created or 0):  # a copy is newer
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
    """Comment on a frozen entry, to say which entry has the later signatures."""
    text = msg(
        "This entry is on a signed page, so it cannot be updated. "
        "The document with all its signatures is filed at {place}. {url}",
        place=inert(new.place.label),
        url=inert(new.url),
    )
    await remarks.queue(old.user, old.entry_id, old.doc_id, "moved", text)
