"""From Paperless to the notebook.

`discover` finds signatures, and `file` puts the signed document into the notebook. `adopt` takes over the entries
that an earlier database made, `audit` reads filings back, and `local_copy` keeps them on this machine too.
"""

from functools import partial

from signbridge.domain.plan import Job, Kind
from signbridge.flows import LABARCHIVES, PAPERLESS, Flow, JobHandler, Planned, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.adopt.adopter import Adopter
from signbridge.flows.archive.adopt.claim_finder import ClaimFinder
from signbridge.flows.archive.audit.read_back import Auditor
from signbridge.flows.archive.discover import Discovery
from signbridge.flows.archive.file.filer import Filer
from signbridge.flows.archive.file.preview import preview
from signbridge.flows.archive.file.uploader import Uploader
from signbridge.flows.archive.local_copy import LocalCopy
from signbridge.flows.routing.planner import Planner


def flow(resources: Resources, planner: Planner, search: NotebookSearch) -> Flow:
    discovery = Discovery(resources, planner)
    copy = LocalCopy(resources)
    auditor = Auditor(resources, planner, copy.keep)
    uploader = Uploader(resources, planner, copy)
    claims = ClaimFinder(resources, planner, search)
    adopter = Adopter(resources, planner, claims, auditor, uploader.lock)
    filer = Filer(resources, planner, adopter, auditor, uploader)

    async def verify(job: Job) -> None:
        async with uploader.lock(job.doc_id):
            await auditor.verify(job)

    async def start() -> None:
        await resources.verdicts.start()
        await copy.start()

    async def sweep() -> None:
        await auditor.read_backs.queue_rechecks()
        await claims.queue_unexamined()
        await resources.verdicts.queue_due()
        await discovery.sweep()

    async def before_sync(full: bool) -> None:
        await resources.verdicts.queue_due(everything=True)
        await discovery.before_sync(full)

    async def on_planned(planned: Planned) -> None:
        await claims.queue_examination(planned)
        await copy.on_planned(planned)

    both = (PAPERLESS, LABARCHIVES)
    return Flow(
        polls={**discovery.polls, **copy.polls},
        handlers={
            Kind.CHECK: JobHandler(discovery.check, (PAPERLESS,), at_once=4),
            Kind.FILE: JobHandler(search.before(discovery.before_filing(filer.file)), both, at_once=3),
            Kind.REPAIR: JobHandler(search.before(filer.repair), (LABARCHIVES,) if copy.is_on else both),
            Kind.EXAMINE: JobHandler(search.before(adopter.examine), both),
            Kind.VERIFY: JobHandler(search.before(verify), (LABARCHIVES,)),
            **copy.handlers,
        },
        markers=claims,
        on_changes=auditor.read_backs.notice_changes,
        on_planned=on_planned,
        on_start=start,
        on_sweep=sweep,
        on_sync=before_sync,
        preview=partial(preview, resources, planner, auditor, discovery.refresh_accounts, adopter.prove),
    )
