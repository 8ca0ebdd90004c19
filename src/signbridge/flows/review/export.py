"""Files the copy with its notes in the margin beside the signed document, once."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from signbridge.domain.captions import export_caption, file_name
from signbridge.domain.documents import Document
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.markers import read_export_marker
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.review.reviews import EXPORT_SUFFIX, Copy, is_export
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.review.markers import OurNames
from signbridge.flows.routing.destinations import Destinations
from signbridge.services.annotate import Annotate
from signbridge.services.large_files import checksum
from signbridge.writing.attachments import Upload
from signbridge.writing.safe_write import Scope


@dataclass(frozen=True, slots=True, kw_only=True)
class _Exporting(Upload):
    #: The entries that already had its marker or its name, and are not ours.
    others: tuple[str, ...] = ()
    #: Of the file. Releases before 0.3.0 did not store these.
    size: int = 0
    sha256: str = ""


class Export:
    def __init__(
        self,
        resources: Resources,
        annotate: Annotate,
        destinations: Destinations,
        our_names: OurNames,
        search: NotebookSearch,
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._pages = resources.pages
        self._annotate = annotate
        self._destinations = destinations
        self._our_names = our_names
        self._search = search

    async def file(self, document: Document, filing: Filing, copy: Copy) -> None:
        name, limit = file_name(document, EXPORT_SUFFIX), self._resources.config.network.max_document_size
        is_ours = partial(is_export, doc_id=document.id, name=name, our_names=await self._our_names.all())

        async def look(intent: _Exporting) -> Entry | None:
            def may_be_it(entry: Entry) -> bool:
                is_alike = entry.size in (None, intent.size) if intent.sha256 else is_ours(entry, found_closed=True)
                return is_alike and entry.is_attachment and entry.id not in intent.others

            async def has_its_bytes(entry: Entry) -> bool:
                if entry.size is None and not is_ours(entry, found_closed=True):
                    return False
                data = await self._resources.labarchives.attachment(intent.place.notebook.user, entry.id, limit)
                return await checksum(data) == intent.sha256

            return await self._resources.attachments.find_added(
                intent, may_be_it, has_its_bytes if intent.sha256 else None
            )

        async def keep(_: _Exporting, entry: Entry) -> None:
            await self._store.reviews.set(document.id, export_id=entry.id)
            await self._store.journal.record("review.exported", document.id, entry_id=entry.id)

        async with self._resources.writer.enter(Scope(f"export:{document.id}", _Exporting, look, keep)) as write:
            review = await self._store.reviews.get(document.id)
            if review is None or review.export_id:
                return
            where = partial(self._beside, document, filing)
            claims = await self._claims(document.id, name, await where())
            # An entry that is newer than this database is not an earlier database's export, whatever it looks like.
            takeover, now = self._search.takeover, await self._resources.labarchives.now()
            old = [each for each in claims if review.found_closed or takeover.is_after(each.created, now)]
            if earlier := next((each for each in old if is_ours(each, found_closed=review.found_closed)), None):
                await self._store.reviews.set(document.id, export_id=earlier.id)
                return
            data = await self._annotate.export(copy)
            others = tuple(each.id for each in claims)
            intent = partial(_Exporting, others=others, size=len(data), sha256=await checksum(data))
            caption = export_caption(document.id, self._resources.config.language)
            await self._resources.attachments.add(write, intent, where, name, caption, data)

    async def _claims(self, doc_id: int, name: str, place: Place) -> list[Entry]:
        """The entries with this export's marker or name. The page is read too, since a search can leave things out."""
        entries: dict[str, Entry] = {}
        with suppress(Gone):
            entries = {each.id: each for each in (await self._pages.read(place)).entries}
        for entry_id, user in (await self._store.reviews.claimed_exports(doc_id)).items():
            if entry_id not in entries:
                with suppress(Refused):  # A deleted or unreadable entry must not hold the export up.
                    entries[entry_id] = await self._resources.labarchives.entry(user, entry_id)
        return [
            each for each in entries.values() if read_export_marker(each.caption) == doc_id or each.filename == name
        ]

    async def _beside(self, document: Document, filing: Filing) -> Place:
        page = await self._pages.locate(filing.place.notebook, filing.entry_id, last=filing.place)
        return await self._pages.unfrozen(page) if page else await self._destinations.of(document)
