"""Gets the whole signed document out of Paperless, whatever `withsign` answers."""

from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Passing, Paused, Refused, TooLarge
from signbridge.domain.signed_file import SignedFile, as_offered, assembled
from signbridge.services.large_files import in_thread_if_large
from signbridge.services.paperless import Paperless


async def fetch_signed(paperless: Paperless, tracked: Tracked, *, failed_before: bool) -> SignedFile:
    return await _offered(paperless, tracked, failed_before) or await _assembled(paperless, tracked)


async def _offered(paperless: Paperless, tracked: Tracked, failed_before: bool) -> SignedFile | None:
    try:
        data = await paperless.signed_file(tracked.document)
    except (Passing, Refused) as error:
        # Paperless's own file is the better record, so a passing fault first gets another try.
        if isinstance(error, TooLarge | Paused) or (isinstance(error, Passing) and not failed_before):
            raise
        return None
    return await in_thread_if_large(data, lambda: as_offered(data, tracked.document, tracked.signatures))


async def _assembled(paperless: Paperless, tracked: Tracked) -> SignedFile:
    detached = await paperless.signatures(tracked.document.id)
    original = await paperless.original(tracked.document)
    return await in_thread_if_large(
        original, lambda: assembled(original, detached, tracked.document, tracked.signatures)
    )
