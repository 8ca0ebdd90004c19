"""What the queued filings would write."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress

from signbridge.domain.captions import file_name
from signbridge.domain.documents import Standing
from signbridge.domain.errors import BridgeError
from signbridge.domain.plan import Kind
from signbridge.domain.text import plural
from signbridge.flows import Resources
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner


async def preview(
    resources: Resources,
    planner: Planner,
    refresh_accounts: Callable[[int], Awaitable[None]],
    prove: Callable[[int], Awaitable[None]],
) -> AsyncIterator[str]:
    store, destinations = resources.store, Destinations(resources, planner)
    for key in await store.jobs.keys(Kind.FILE):
        try:
            await refresh_accounts(int(key))
        except BridgeError as error:
            yield f"Could not file {key}: {error.cause}"
            continue
        with suppress(BridgeError):  # it only reads, and an entry may prove to hold the document already
            await prove(int(key))
        tracked = await planner.replan(int(key), None)
        if tracked is None or tracked.standing != Standing.QUEUED:
            continue
        document = tracked.document
        what = f"{document.id} “{file_name(document)}” with {plural(len(tracked.signatures), 'signature')}"
        if filing := await store.filings.proven(document.id):
            yield f"Would update {what} at {filing.place.label}"
        elif await store.requests.for_document(document.id):
            yield f"Would file {what} on the page that asked for it"
        else:
            try:
                notebook, path = await destinations.routed(document)
                yield f"Would file {what} at {' / '.join((notebook.name, *path))}"
            except BridgeError as error:
                yield f"Could not file {what}: {error.cause}"
    if claimed := len(await store.jobs.keys(Kind.EXAMINE)):
        yield f"Would examine {plural(claimed, 'earlier filing')}, and file any that is not what its marker says"
