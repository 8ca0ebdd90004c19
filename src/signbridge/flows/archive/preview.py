"""What the queued filings would write."""

from collections.abc import AsyncIterator

from signbridge.domain.captions import file_name
from signbridge.domain.documents import Standing
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.text import plural
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.store import Store


async def preview(store: Store, planner: Planner, destinations: Destinations) -> AsyncIterator[str]:
    for key in await store.jobs.keys(Kind.FILE):
        tracked = await planner.replan(int(key), Priority.BACKFILL)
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
                notebook, path = await destinations.routed(document)
                yield f"Would file {what} at {' / '.join((notebook.name, *path))}"
            except BridgeError as error:
                yield f"Could not file {what}: {error.cause}"
