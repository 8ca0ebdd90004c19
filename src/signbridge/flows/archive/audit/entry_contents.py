"""Downloads an entry, and says whether its bytes are a document with signatures that Paperless lists for it."""

from contextlib import suppress

from signbridge.domain.documents import Tracked
from signbridge.domain.errors import BridgeError, Passing, Refused, TooLarge, Unreadable
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry
from signbridge.domain.signed_file import SignedFile, as_offered, holds, signatures_of
from signbridge.flows import Resources
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.services.large_files import checksum, in_thread_if_large

_ROOM_FOR_SIGNATURES = 2 * 2**20


class NoWitness(Exception):
    """Paperless no longer has the document, so nobody can say what its bytes should be."""


class Evidence:
    def __init__(self, resources: Resources, judge: Judge) -> None:
        self._resources = resources
        self._judge = judge

    async def download(self, user: str, entry_id: str, expected_size: int) -> Buffer:
        """Empty if it is larger than anything that we would have filed. It may be cut short."""
        usual = self._resources.config.network.max_document_size + _ROOM_FOR_SIGNATURES
        with suppress(TooLarge):
            # The limit may have been lowered since, which must not turn an intact filing into a changed one.
            return await self._resources.labarchives.attachment(user, entry_id, max(usual, expected_size))
        return b""

    async def whole_file(self, user: str, entry: Entry, expected: str, expected_size: int) -> tuple[Buffer, str]:
        """With its SHA-256. A surprise must come twice, whole, since downloads get cut short."""
        data = await self.download(user, entry.id, expected_size)
        found = await checksum(data)
        if found != expected:
            del data
            data = await self.download(user, entry.id, expected_size)
            is_too_large = not data and (entry.size or 0) > expected_size + _ROOM_FOR_SIGNATURES
            if found != await checksum(data) or not (is_too_large or entry.size in (None, len(data))):
                raise Unreadable("LabArchives did not give the whole file back", service="labarchives")
        return data, found

    async def signed_file_in(self, data: Buffer, tracked: Tracked) -> SignedFile | None:
        """None if the bytes are something else."""
        document, known, trusted = tracked.document, tracked.signatures, self._judge.trusted
        try:
            listed, refusal = await self._resources.paperless.signatures(document), None
        except BridgeError as error:
            if not isinstance(error, Refused) and not document.is_gone:
                raise
            listed, refusal = [], error
        file = await in_thread_if_large(data, lambda: holds(data, document, listed, trusted))
        if file or (not refusal and len(signatures_of(listed)) >= len(known)):
            return file
        # The list is short or gone, which proves nothing. What it once held is still known, by id.
        file = await in_thread_if_large(data, lambda: as_offered(data, document, (), trusted))
        if file and file.data is data and file.is_intact and {s.id for s in file.signatures} <= {s.id for s in known}:
            return file
        if refusal:
            raise NoWitness from None
        raise Passing("Paperless now lists fewer signatures than it did")

    async def later_version_in(self, data: Buffer, tracked: Tracked, filed: int) -> SignedFile | None:
        """The document with more signatures than were filed, or with all: a write that a backup has not heard of."""
        offered = await in_thread_if_large(data, lambda: as_offered(data, tracked.document, ()))
        if offered is None or len(offered.signatures) < filed:  # Paperless need not be up to tell most tampering
            return None
        try:
            file = await self.signed_file_in(data, tracked)
        except NoWitness:
            return None
        return file if file and len(file.signatures) >= min(filed + 1, max(filed, len(tracked.signatures))) else None


async def fetch_tracked(resources: Resources, doc_id: int) -> Tracked | None:
    """A document with its signatures, even if discovery has not come to it. None if Paperless does not have it."""
    tracked = await resources.store.documents.get(doc_id)
    if tracked and tracked.signatures:
        return tracked
    with suppress(Refused):
        document = tracked.document if tracked else await resources.paperless.document(doc_id)
        return Tracked(document, signatures_of(await resources.paperless.signatures(doc_id)))
    return None
