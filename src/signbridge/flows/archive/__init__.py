"""From Paperless to the notebook: `discovery` finds signatures, `filing` files them, `audit` reads them back."""

from functools import partial

from signbridge.domain.plan import Kind
from signbridge.flows import LABARCHIVES, PAPERLESS, Lane, Poll, Resources, Story
from signbridge.flows.adoption.survey import Adoption
from signbridge.flows.archive.audit import Audit
from signbridge.flows.archive.discovery import Discovery
from signbridge.flows.archive.filing import Archive
from signbridge.flows.archive.markers import FilingMarkers
from signbridge.flows.archive.preview import preview
from signbridge.flows.archive.verdicts import Judge
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner


def story(resources: Resources, planner: Planner, adoption: Adoption) -> Story:
    discovery, destinations, judge = Discovery(resources, planner), Destinations(resources, planner), Judge(resources)
    audit, markers = Audit(resources, planner, judge), FilingMarkers(resources, planner, adoption)
    archive, both = Archive(resources, planner, adoption, markers, audit, judge), (PAPERLESS, LABARCHIVES)

    async def sweep() -> None:
        await audit.queue_stalest()
        await markers.queue_unexamined()
        await judge.queue_due()
        await discovery.sweep()

    async def before_sync(full: bool) -> None:
        await judge.queue_due(everything=True)
        await discovery.recheck(full)

    return Story(
        polls={"paperless": Poll(discovery.poll, (PAPERLESS,), resources.config.schedule.paperless)},
        lanes={
            Kind.CHECK: Lane(discovery.check, (PAPERLESS,), at_once=4),
            Kind.FILE: Lane(adoption.before(archive.file), both, at_once=3),
            Kind.REPAIR: Lane(adoption.before(archive.repair), both),
            Kind.EXAMINE: Lane(adoption.before(archive.examine), both),
            Kind.VERIFY: Lane(adoption.before(archive.verify), (LABARCHIVES,)),
        },
        markers=markers,
        on_changes=audit.notice_changes,
        on_planned=markers.queue_examination,
        on_sweep=sweep,
        on_sync=before_sync,
        preview=partial(preview, resources.store, planner, destinations, archive.prove),
    )
