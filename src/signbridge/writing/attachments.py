"""Attachments as safe writes: how to add or update one, and how to find it if the reply is lost."""

from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from signbridge.domain.errors import Gone, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.markers import FilingMarker
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import MINUTE
from signbridge.domain.text import inert
from signbridge.message import msg
from signbridge.services.labarchives import LabArchives
from signbridge.writing.downloads import Downloads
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


@dataclass(frozen=True, slots=True, kw_only=True)
class SignedUpload(Upload):
    """The intent to upload a filing or a long-term file. Each has one entry, which later uploads update."""

    size: int
    repair: bool
    #: The entry that has held the file so far.
    former: str | None
    #: Set for an update: the version that the entry had before it.
    above_version: int | None = None
    #: The other entries that looked like this one before the upload. A copy may have the very same bytes.
    copies: tuple[str, ...] = ()

    def may_have_added(self, entry: Entry) -> bool:
        return entry.is_attachment and entry.id not in (self.former, *self.copies)

    def landed_in(self, entry: Entry, before: Filing | None, new: FilingMarker, now: float) -> Filing:
        """What to store of the entry. After an update it keeps its page and its date of filing."""
        place, filed_at = (
            (before.place, before.filed_at) if before and before.entry_id == entry.id else (self.place, now)
        )
        return Filing(
            new.doc_id, place, entry.id, entry.version, new.sha256, self.size, new.signatures, entry.url, filed_at
        )


U = TypeVar("U", bound=Upload)


class Attachments:
    def __init__(self, labarchives: LabArchives, pages: Pages, locator: Locator, downloads: Downloads) -> None:
        self._labarchives = labarchives
        self._pages = pages
        self._locator = locator
        self._downloads = downloads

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

    async def find_signed(
        self,
        intent: SignedUpload,
        sha256: str,
        is_alike: Callable[[Entry], bool],
        may_be_ours: Callable[[Entry], Awaitable[bool]] | None = None,
    ) -> Entry | None:
        """Only the bytes show whether an upload landed: the server may change a caption, and anyone can copy one."""
        user = intent.place.notebook.user

        async def has_the_bytes(entry: Entry) -> bool:
            return (await self._downloads.whole(user, entry, sha256, intent.size))[1] == sha256

        async def is_it(entry: Entry) -> bool:
            with suppress(Gone):
                return (may_be_ours is None or await may_be_ours(entry)) and await has_the_bytes(entry)
            return False

        if intent.above_version is None or intent.former is None:
            return await self.find_added(intent, lambda each: intent.may_have_added(each) and is_alike(each), is_it)
        entry = await self._labarchives.entry(user, intent.former)
        return entry if entry.version != intent.above_version and await has_the_bytes(entry) else None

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
