"""From Paperless to the notebook: `listing` and `discovery` find signatures, `filing` files, `audit` reads back."""

from functools import partial

from signbridge.domain.documents import DEFAULT_ACCOUNT
from signbridge.domain.plan import Kind, Priority
from signbridge.flows import LABARCHIVES, PAPERLESS, Flow, JobHandler, Planned, Poll, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.adopt.adopting import Adopting
from signbridge.flows.archive.adopt.markers import FilingMarkers
from signbridge.flows.archive.audit.read_back import Audit
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.discover.accounts import Hearing
from signbridge.flows.archive.discover.changes import News
from signbridge.flows.archive.discover.discovery import Discovery
from signbridge.flows.archive.discover.listing import Lister
from signbridge.flows.archive.file.filing import Archive
from signbridge.flows.archive.file.preview import preview
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner


def flow(resources: Resources, planner: Planner, adoption: NotebookSearch) -> Flow:
    news, destinations, judge = News(resources, planner), Destinations(resources, planner), Judge(resources)
    discovery, schedule = Discovery(resources, planner, news), resources.config.schedule
    listers = {name: Lister(resources, planner, news, client) for name, client in resources.paperless.accounts.items()}
    hearing = Hearing(resources, planner, discovery, news, listers)
    copy, markers = LocalCopy(resources, judge), FilingMarkers(resources, planner, adoption)
    audit = Audit(resources, planner, judge, copy)
    adopting = Adopting(resources, planner, adoption, markers, audit, judge)
    archive, both = Archive(resources, planner, adoption, adopting, audit, judge, copy), (PAPERLESS, LABARCHIVES)

    # Each of several accounts has polls of its own, so that one that is slow or refused holds up no other.
    sole, own_polls = listers[DEFAULT_ACCOUNT] if len(listers) == 1 else None, {}
    for name, lister in () if sole else listers.items():
        own_polls[f"paperless:{name}"] = Poll(lister.poll, (PAPERLESS,), schedule.paperless)
        own_polls[f"sweep:{name}"] = Poll(lister.sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL)

    async def poll() -> None:
        await discovery.queue_due()
        if sole:
            await sole.poll()

    async def sweep() -> None:
        await audit.queue_stalest()
        await markers.queue_unexamined()
        await judge.queue_due()
        await discovery.keep_house()
        if sole:
            await sole.sweep()

    async def before_sync(full: bool) -> None:
        await judge.queue_due(everything=True)
        await discovery.recheck(full)

    async def on_planned(planned: Planned) -> None:
        await markers.queue_examination(planned)
        await copy.on_planned(planned)

    return Flow(
        polls={"paperless": Poll(poll, (PAPERLESS,), schedule.paperless), **own_polls, **copy.polls},
        handlers={
            Kind.CHECK: JobHandler(discovery.check, (PAPERLESS,), at_once=4),
            Kind.FILE: JobHandler(adoption.before(hearing.before(archive.file)), both, at_once=3),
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
        preview=partial(preview, resources.store, planner, destinations, hearing, archive.prove),
    )
