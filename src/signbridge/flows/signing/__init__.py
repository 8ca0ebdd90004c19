"""From the notebook to Paperless: `sending` follows a "#sign" caption, `progress` reports back."""

from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial

from signbridge.domain.plan import Kind
from signbridge.flows import LABARCHIVES, PAPERLESS, Lane, Resources, Story, Watcher
from signbridge.flows.adoption.survey import Adoption
from signbridge.flows.routing.planner import Planner
from signbridge.flows.signing.markers import RequestMarkers
from signbridge.flows.signing.outbox import Outbox
from signbridge.flows.signing.progress import Progress
from signbridge.flows.signing.sending import Sending
from signbridge.flows.signing.watching import OrderWatch
from signbridge.store import Store


def story(resources: Resources, planner: Planner, adoption: Adoption) -> Story:
    progress, config = Progress(resources), resources.config.signing
    # What was sent is followed to its end, even once [signing] is taken out.
    following = Story(
        lanes={Kind.PROGRESS: Lane(progress.report, ())},
        markers=RequestMarkers(resources.store, planner),
        on_planned=progress.queue,
    )
    if config is None:
        return following
    sending, watch = Sending(resources, config, Outbox(resources)), OrderWatch(resources, config.notebooks)
    return replace(
        following,
        lanes={**following.lanes, Kind.SEND: Lane(adoption.before(sending.send), (PAPERLESS, LABARCHIVES))},
        watcher=Watcher([(None, name) for name in config.notebooks], watch.begin),
        on_start=watch.start,
        preview=partial(_preview, resources.store, sending),
    )


async def _preview(store: Store, sending: Sending) -> AsyncIterator[str]:
    uploads = 0
    for entry_id in await store.jobs.keys(Kind.SEND):
        entry, addresses, why_not = await sending.preview(entry_id, uploads)
        if addresses:
            request = await store.requests.get(entry_id)
            uploads += not (request and request.doc_id)
            yield f"Would send “{entry.filename}” for signature to {', '.join(addresses)}"
        else:
            yield f"Would not send “{entry.filename}”. {why_not}"
