"""From the notebook to Paperless: `sending` follows a "#sign" caption, `progress` reports back."""

from dataclasses import replace

from signbridge.domain.plan import Kind
from signbridge.flows import LABARCHIVES, PAPERLESS, Flow, JobHandler, Planned, Resources, Watcher
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.routing.planner import Planner
from signbridge.flows.signing.claims import CLAIM, Claims
from signbridge.flows.signing.markers import RequestMarkers
from signbridge.flows.signing.progress import Progress
from signbridge.flows.signing.sending import Sending
from signbridge.flows.signing.watching import OrderWatch


def flow(resources: Resources, planner: Planner, search: NotebookSearch) -> Flow:
    config, both = resources.config.signing, (PAPERLESS, LABARCHIVES)
    claims, progress, watch = Claims(resources, planner), Progress(resources), OrderWatch(resources)

    async def on_start() -> None:
        await claims.start()
        await watch.start()

    async def on_planned(planned: Planned) -> None:
        await claims.hurry(planned)
        await progress.queue(planned)

    # What was sent is followed to its end, even once [signing] is taken out.
    following = Flow(
        handlers={
            Kind.PROGRESS: JobHandler(progress.report, both),
            CLAIM: JobHandler(search.before(claims.work), both),
        },
        markers=RequestMarkers(resources.store, claims),
        on_planned=on_planned,
        on_start=on_start,
        before_filing=claims.examine,
    )
    if config is None:
        return following
    sending = Sending(resources, config, claims, watch)
    return replace(
        following,
        handlers={**following.handlers, Kind.SEND: JobHandler(search.before(sending.send), both)},
        watcher=Watcher([(None, name) for name in config.notebooks], watch.begin),
        preview=sending.preview,
    )
