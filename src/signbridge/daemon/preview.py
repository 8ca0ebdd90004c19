"""`sync --dry-run`: what a sync would write, worked out with reads alone on a copy of the state."""

from collections.abc import AsyncIterator

from signbridge.daemon.engine import Engine
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Standing
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.reviews import Stage
from signbridge.domain.text import plural


async def preview(engine: Engine, *, full: bool) -> list[str]:
    engine.limit_to(Kind.CHECK)
    await engine.sync(full=full)
    return [line for lines in (_filings, _orders, _remarks) async for line in lines(engine)]


async def _filings(engine: Engine) -> AsyncIterator[str]:
    store = engine.store
    for key in await store.jobs.keys(Kind.FILE):
        tracked = await engine.flows.planner.replan(int(key), Priority.BACKFILL)
        if tracked is None or tracked.standing != Standing.QUEUED:
            continue
        document = tracked.document
        what = f"{document.id} “{file_name(document)}” with {plural(len(tracked.signatures), 'signature')}"
        if filing := await store.filings.get(document.id):
            yield f"Would update {what} at {filing.place.label}"
        elif await store.requests.for_document(document.id):
            yield f"Would file {what} on the page that asked for it"
        else:
            try:
                notebook, path = await engine.flows.homes.routed(document)
                yield f"Would file {what} at {' / '.join((notebook.name, *path))}"
            except BridgeError as error:
                yield f"Could not file {what}: {error.cause}"


async def _orders(engine: Engine) -> AsyncIterator[str]:
    sending, uploads = engine.flows.sending, 0
    for entry_id in await engine.store.jobs.keys(Kind.SEND) if sending else ():
        assert sending
        entry, addresses, why_not = await sending.preview(entry_id, uploads)
        if addresses:
            request = await engine.store.requests.get(entry_id)
            uploads += not (request and request.doc_id)
            yield f"Would send “{entry.filename}” for signature to {', '.join(addresses)}"
        else:
            yield f"Would not send “{entry.filename}”. {why_not}"


async def _remarks(engine: Engine) -> AsyncIterator[str]:
    store = engine.store
    for key in await store.jobs.keys(Kind.REVIEW) if engine.bridge.annotate else ():
        review = await store.reviews.get(int(key))
        if review is None or review.stage in (Stage.NEW, Stage.OPEN, Stage.CLOSING):
            yield f"Would bring the review of {key} up to date"
    if comments := len(await store.jobs.keys(Kind.COMMENT)):
        yield f"Would add {plural(comments, 'comment')}"
