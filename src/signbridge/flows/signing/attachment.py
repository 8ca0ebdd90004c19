"""Reads the entry that holds an order: its file, and whether its notebook may give orders."""

from signbridge.domain.errors import Postponed, TooLarge, Unreadable
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.signing.files import Outgoing, outgoing
from signbridge.flows import Resources
from signbridge.services.large_files import in_thread_if_large


async def file_of(resources: Resources, notebook: Notebook, entry: Entry) -> Outgoing:
    limit = resources.config.network.max_document_size
    if (entry.size or 0) > limit:
        raise TooLarge("the file is larger than network.max_document_size")
    data = await resources.labarchives.attachment(notebook.user, entry.id, limit)
    if entry.size not in (None, len(data)):
        raise Unreadable("LabArchives did not give the whole file", service="labarchives")
    return await in_thread_if_large(data, lambda: outgoing(data))


async def may_send_from(resources: Resources, notebook: Notebook) -> bool:
    """Raises Postponed if that hangs on a name in the config that cannot be found."""
    unknown: Postponed | None = None
    for name in resources.config.signing.notebooks if resources.config.signing else ():
        try:
            if (await resources.notebooks.named(None, name)).id == notebook.id:
                return True
        except Postponed as error:
            unknown = error
    if unknown:
        raise unknown
    return False
