"""Downloads an entry's file, in a way that does not mistake a download that was cut short for a changed file."""

from contextlib import suppress

from signbridge.domain.errors import TooLarge, Unreadable
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry
from signbridge.message import msg
from signbridge.services.labarchives import LabArchives
from signbridge.services.large_files import checksum

_ROOM_FOR_SIGNATURES = 2 * 2**20


class Downloads:
    def __init__(self, labarchives: LabArchives, max_document_size: int) -> None:
        self._labarchives = labarchives
        self._limit = max_document_size + _ROOM_FOR_SIGNATURES

    async def once(self, user: str, entry_id: str, expected_size: int) -> Buffer:
        """The result may be cut short. It is empty if the file is larger than any that signbridge would file."""
        with suppress(TooLarge):
            # The limit may have been lowered since the filing, and that must not make the file look changed.
            return await self._labarchives.attachment(user, entry_id, max(self._limit, expected_size))
        return b""

    async def whole(self, user: str, entry: Entry, expected_sha256: str, expected_size: int) -> tuple[Buffer, str]:
        """The file and its SHA-256. An unexpected file is believed only if a second download gives the same bytes."""
        data = await self.once(user, entry.id, expected_size)
        found = await checksum(data)
        if found != expected_sha256:
            del data
            data = await self.once(user, entry.id, expected_size)
            is_too_large = not data and (entry.size or 0) > expected_size + _ROOM_FOR_SIGNATURES
            if found != await checksum(data) or not (is_too_large or entry.size in (None, len(data))):
                raise Unreadable(msg("LabArchives did not give the whole file back"), service="labarchives")
        return data, found
