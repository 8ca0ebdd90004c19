"""From Paperless to the notebook: `listing` and `discovery` find signatures, `filing` files, `audit` reads back."""

from functools import partial

from signbridge.domain.plan import Kind
from signbridge.flows import LABARCHIVES, PAPERLESS, Flow, JobHandler, Planned, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.adopt.adopting import Adopting
from signbridge.flows.archive.adopt.markers import FilingMarkers
from signbridge.flows.archive.audit.read_back import Audit
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.discover import Discovery
from signbridge.flows.archive.file.filing import Archive
from signbridge.flows.archive.file.preview import preview
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner


def flow(resources: Resources, planner: Planner, adoption: NotebookSearch) -> Flow:
    discovery, destinations, judge = Discovery(resources, planner), Destinations(resources, planner), Judge(resources)
    copy, markers = LocalCopy(resources, judge), FilingMarkers(resources, planner, adoption)
    audit = Audit(resources, planner, judge, copy)
    adopting = Adopting(resources, planner, adoption, markers, audit, judge)
    archive, both = Archive(resources, planner, adoption, adopting, audit, judge, copy), (PAPERLESS, LABARCHIVES)

    async def sweep() -> None:
        await audit.queue_stalest()
        await markers.queue_unexamined()
        await judge.queue_due()
        await discovery.sweep()

    async def before_sync(full: bool) -> None:
        await judge.queue_due(everything=True)
        await discovery.before_sync(full)

    async def on_planned(planned: Planned) -> None:
        await markers.queue_examination(planned)
        await copy.on_planned(planned)

    return Flow(
        polls={**discovery.polls, **copy.polls},
        handlers={
            Kind.CHECK: JobHandler(discovery.check, (PAPERLESS,), at_once=4),
            Kind.FILE: JobHandler(adoption.before(discovery.before_filing(archive.file)), both, at_once=3),
            Kind.REPAIR: JobHandler(adoption.before(archive.repair), (LABARCHIVES,) if copy.is_on else both),
            Kind.EXAMINE: JobHandler(adoption.before(archive.examine), both),
            Kind.VERIFY: JobHandler(adoption.before(archive.verify), (LABARCHIVES,)),
            **copy.handlers,
        },
        markers=markers,
        on_changes=audit.notice_changes,
        on_planned=on_planned,
        on_start=copy.start,
        on_sweep=sweep,
        on_sync=before_sync,
        preview=partial(preview, resources.store, planner, destinations, discovery, archive.prove),
    )
