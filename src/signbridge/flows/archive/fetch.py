"""Gets the whole signed document from Paperless and verifies it, even if Paperless's own signed file is faulty."""

import structlog

from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Passing, Paused, Refused, TooLarge
from signbridge.domain.signed_file import SignedFile, as_offered, assembled, better
from signbridge.flows import Resources
from signbridge.services.large_files import in_thread_if_large
from signbridge.signatures.content import Content

log = structlog.get_logger()


async def fetch_signed(resources: Resources, tracked: Tracked, *, failed_before: bool) -> SignedFile:
    offered = await _offered(resources, tracked, failed_before)
    file = await _best(resources, tracked, offered, failed_before)
    if file is not offered:
        cause = "Paperless's signed file was missing, incomplete or not intact, so it was built from the signature list"
        log.info("document.assembled", doc_id=tracked.document.id, cause=cause)
    return file


async def _best(resources: Resources, tracked: Tracked, offered: SignedFile | None, failed_before: bool) -> SignedFile:
    if offered is None:
        return await _assembled(resources, tracked, None)
    if offered.leaves_no_doubt(tracked.signatures):
        return offered
    # Only this download may be damaged, so build the file from the signature list too, and compare.
    try:
        return better(offered, await _assembled(resources, tracked, offered.original))
    except (Passing, Refused) as error:
        if offered.broken or _deserves_another_try(error, failed_before):
            raise
        return offered


async def _offered(resources: Resources, tracked: Tracked, failed_before: bool) -> SignedFile | None:
    try:
        data = await resources.paperless.signed_file(tracked.document)
    except (Passing, Refused) as error:
        # Paperless's own file is the better record, so a passing fault first gets another try.
        if isinstance(error, TooLarge) or _deserves_another_try(error, failed_before):
            raise
        return None
    trusted = resources.verdicts.trusted
    return await in_thread_if_large(data, lambda: as_offered(data, tracked.document, tracked.signatures, trusted))


async def _assembled(resources: Resources, tracked: Tracked, downloaded: Content | None) -> SignedFile:
    detached, trusted = await resources.paperless.signatures(tracked.document), resources.verdicts.trusted
    original = downloaded or Content(await resources.paperless.original(tracked.document))
    return await in_thread_if_large(
        original.data, lambda: assembled(original, detached, tracked.document, tracked.signatures, trusted)
    )


def _deserves_another_try(error: Passing | Refused, failed_before: bool) -> bool:
    return isinstance(error, Paused) or (isinstance(error, Passing) and not failed_before)
