"""Says whether an entry's bytes are a document, with signatures that Paperless lists for that document."""

from contextlib import suppress

from signbridge.domain.documents import Tracked
from signbridge.domain.errors import BridgeError, Passing, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.signed_file import SignedFile, as_offered, holds, signatures_of
from signbridge.flows import Resources
from signbridge.message import msg
from signbridge.services.large_files import in_thread_if_large


class GoneFromPaperless(Exception):
    """Paperless no longer has the document, so there is nothing to compare an entry's bytes with."""


async def signed_file_in(resources: Resources, data: Buffer, tracked: Tracked) -> SignedFile | None:
    """None if the bytes are not the signed document."""
    document, known, trusted = tracked.document, tracked.signatures, resources.verdicts.trusted
    try:
        listed, is_refused = await resources.paperless.signatures(document), False
    except BridgeError as error:
        if not isinstance(error, Refused) and not document.is_gone:
            raise
        listed, is_refused = [], True
    file = await in_thread_if_large(data, lambda: holds(data, document, listed, trusted))
    if file or (not is_refused and len(signatures_of(listed)) >= len(known)):
        return file
    # A short or refused list proves nothing, so compare with the ids of the signatures that it once had.
    file = await in_thread_if_large(data, lambda: as_offered(data, document, (), trusted))
    if file and file.data is data and file.is_intact and {s.id for s in file.signatures} <= {s.id for s in known}:
        return file
    if is_refused:
        raise GoneFromPaperless
    raise Passing(msg("Paperless now lists fewer signatures than it did"))


async def later_version_in(resources: Resources, data: Buffer, tracked: Tracked, filed: int) -> SignedFile | None:
    """The document with more than the `filed` signatures, or with all: an update that a restored backup missed."""
    offered = await in_thread_if_large(data, lambda: as_offered(data, tracked.document, ()))
    if offered is None or len(offered.signatures) < filed:  # so most tampering is found without asking Paperless
        return None
    with suppress(GoneFromPaperless):
        file = await signed_file_in(resources, data, tracked)
        if file and len(file.signatures) >= min(filed + 1, max(filed, len(tracked.signatures))):
            return file
    return None


async def fetch_tracked(resources: Resources, doc_id: int) -> Tracked | None:
    """A document with its signatures, even if no listing has shown it yet. None if Paperless does not have it."""
    tracked = await resources.store.documents.get(doc_id)
    if tracked and tracked.signatures:
        return tracked
    with suppress(Refused):
        document = tracked.document if tracked else await resources.paperless.document(doc_id)
        return Tracked(document, signatures_of(await resources.paperless.signatures(doc_id)))
    return None
