"""Reads the entry that holds an order, and answers it with a comment."""

from collections.abc import Sequence

from signbridge.domain.errors import Postponed, TooLarge, Unreadable
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.signing.comments import Answer, of_a_change
from signbridge.domain.signing.files import Outgoing, outgoing
from signbridge.domain.signing.history import numbered
from signbridge.domain.signing.requests import Request
from signbridge.flows import Resources
from signbridge.message import msg
from signbridge.services.large_files import in_thread_if_large


async def file_of(resources: Resources, notebook: Notebook, entry: Entry) -> Outgoing:
    limit = resources.config.network.max_document_size
    if (entry.size or 0) > limit:
        raise TooLarge(msg("the file is larger than network.max_document_size"))
    data = await resources.labarchives.attachment(notebook.user, entry.id, limit)
    if entry.size not in (None, len(data)):
        raise Unreadable(msg("LabArchives did not give the whole file"), service="labarchives")
    return await in_thread_if_large(data, lambda: outgoing(data))


async def may_send_from(resources: Resources, notebook: Notebook) -> bool:
    """Raises Postponed if the answer depends on a notebook name in the config that cannot be found."""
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


async def answer(resources: Resources, request: Request, comment: Answer, earlier: Sequence[str] = ()) -> None:
    """Queue a comment on the entry. `earlier` has the keys of its earlier answers: see `numbered`."""
    entry_id, doc_id = request.entry_id, request.doc_id
    if comment.reason and request.recipients:
        comment = of_a_change(comment)
    async with resources.store.transaction():
        key = numbered(comment.key, earlier)
        await resources.remarks.queue(request.notebook.user, entry_id, doc_id, key, comment.text)
        if comment.reason:
            details = {"entry_id": entry_id, "reason": comment.reason, "cause": comment.text}
            await resources.store.journal.record("request.refused", doc_id, level="info", **details)
