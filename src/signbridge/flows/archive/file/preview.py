"""The lines of `sync --dry-run` that say what the queued filings would write."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress

from signbridge.domain.advice import with_ids
from signbridge.domain.archive.next_step import Facts, Step, next_step, waiting_for_repair
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind
from signbridge.domain.text import counted
from signbridge.flows import Resources
from signbridge.flows.archive.audit.read_back import Auditor
from signbridge.flows.routing.planner import Planner
from signbridge.store.jobs import Trouble

ForDocument = Callable[[int], Awaitable[None]]


async def preview(
    resources: Resources, planner: Planner, auditor: Auditor, refresh_accounts: ForDocument, prove: ForDocument
) -> AsyncIterator[str]:
    store = resources.store
    stuck = await store.jobs.stuck_among(await store.jobs.stuck_documents())
    for doc_id in map(int, await store.jobs.keys(Kind.FILE)):
        try:
            await refresh_accounts(doc_id)
        except BridgeError as error:
            yield f"Could not file {doc_id}: {error.cause}"
            continue
        with suppress(BridgeError):  # it only reads, and an entry may turn out to hold the document already
            await prove(doc_id)
        if (tracked := await planner.replan(doc_id, None)) and tracked.standing == Standing.QUEUED:
            try:
                line = await _next_write(resources, planner, auditor, tracked)
                yield f"{line}, unless it must still wait because {stuck[doc_id].cause}" if doc_id in stuck else line
            except BridgeError as error:
                yield f"Could not file {_described(tracked)}: {error.cause}"
    for doc_id, job in stuck.items():
        if job.trouble == Trouble.PARKED and (tracked := await store.documents.get(doc_id)):
            yield _stuck(tracked, job.cause or "", job.advice or "")
    if claimed := len(await store.jobs.keys(Kind.EXAMINE)):
        yield f"Would examine {counted(claimed, 'earlier filing')}, and file any that is not what its marker says"


async def _next_write(resources: Resources, planner: Planner, auditor: Auditor, tracked: Tracked) -> str:
    document, what = tracked.document, _described(tracked)
    filing = await resources.store.filings.get(document.id)
    if filing and filing.is_proven:
        filing, _ = await auditor.inspect(filing)
    is_frozen = bool(filing and resources.pages.is_frozen(filing.place))
    step = next_step(Facts(is_queued=True, filing=filing, is_frozen=is_frozen))
    if filing and step == Step.WAIT:
        return _stuck(tracked, *waiting_for_repair(filing))
    if filing and step == Step.UPDATE:
        return f"Would update {what} at {filing.place.label}"
    if filing and filing.is_proven:
        return f"Would file {what} as a new entry, at or beside {filing.place.label}"
    if await resources.store.requests.for_document(document.id):
        return f"Would file {what} on the page that asked for it"
    notebook, path = await planner.destinations.routed(document)
    return f"Would file {what} at {' / '.join((notebook.name, *path))}"


def _stuck(tracked: Tracked, cause: str, advice: str) -> str:
    document = tracked.document
    return f"Stuck: {document.id} “{file_name(document)}”: {cause}. {with_ids(advice, [document.id])}"


def _described(tracked: Tracked) -> str:
    return f"{tracked.document.id} “{file_name(tracked.document)}” with {counted(len(tracked.signatures), 'signature')}"
