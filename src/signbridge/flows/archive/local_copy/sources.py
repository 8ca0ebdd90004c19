"""Gets a filed file again: from either service for the local copy, or from the local copy for the notebook."""

from contextlib import suppress
from dataclasses import replace

from signbridge.domain.archive.kept_file import kept_file
from signbridge.domain.archive.local_copy import KnownFolder, signatures_in, signed_files
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import BridgeError, Refused, StateError, TooLarge, Unreadable
from signbridge.domain.files import Buffer, sha256
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import Resources
from signbridge.flows.archive.fetch import fetch_signed
from signbridge.message import msg
from signbridge.services.health import patiently
from signbridge.services.large_files import checksum
from signbridge.signatures.trust import Authorities
from signbridge.store.local_copy.folders import Folders


async def from_notebook(resources: Resources, filing: Filing) -> Buffer:
    async def download() -> Buffer:
        with suppress(TooLarge):
            data = await resources.labarchives.attachment(filing.user, filing.entry_id, limit)
            if await checksum(data) == filing.sha256:
                return data
            if len(data) < filing.size and filing.verdict != Verdict.CHANGED:
                cause = msg("LabArchives gave a shorter file than was filed, so it was cut off or has been replaced")
                raise Unreadable(cause, service="labarchives")
        raise Refused(msg("the notebook no longer holds the file that was filed"))

    limit = filing.size or 2 * resources.config.network.max_document_size
    return await patiently(download)


async def from_either_service(resources: Resources, filing: Filing) -> Buffer:
    """The very bytes that were filed. The notebook goes first, as Paperless may build another file each time."""
    try:
        return await from_notebook(resources, filing)
    except StateError:
        raise
    except BridgeError as error:
        first = error
    try:
        if (tracked := await resources.store.documents.get(filing.doc_id)) and tracked.signatures:
            file = await fetch_signed(resources, tracked, failed_before=True)
            if file.sha256 == filing.sha256:
                return file.data
    except StateError:
        raise
    except BridgeError:
        pass  # the notebook's failure is the one to report
    if isinstance(first, Refused):
        cause = msg("the local copy cannot be made: {why}, and Paperless does not give that file", why=first.cause)
        raise Refused(cause, msg("Run `signbridge repair {id}`.", id=str(filing.doc_id)))
    raise first


def from_copy(
    folders: Folders, known: KnownFolder, tracked: Tracked | None, filing: Filing | None, trusted: Authorities
) -> tuple[Tracked, SignedFile] | None:
    """The filed file, or with no filing the newest, if its bytes verify. It blocks, and may raise OSError."""
    if (seen := folders.look(folder := folders.current_name(known.folder))) is None:
        return None
    contents, facts = seen
    listed = signed_files(contents, known)
    name = contents.name_of(filing.sha256) if filing else max(listed, key=signatures_in, default=None)
    if not (tracked and tracked.signatures):
        tracked = Tracked(facts.document.lost_to(*facts.document.seen), standing=Standing.FILED) if facts else None
    if name is None or name not in contents.found or tracked is None:
        return None
    data = folders.read(folder, name)
    if sha256(data) != (filing.sha256 if filing else listed[name]):
        return None
    file = kept_file(data, tracked, trusted, is_proven=bool(filing and filing.version))
    return (replace(tracked, signatures=tracked.signatures or file.signatures), file) if file else None
