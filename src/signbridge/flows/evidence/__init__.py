"""Collects the proof that keeps filed signatures provable, and files it as a long-term file beside each filing.

`queueing` finds the documents, and `jobs` works on each. `coverage` has `collecting` get the proof, through `asking`.
`uploading` writes the entry, and `auditing` reads it back. `claims` and `adopting` take over an earlier database's.
"""

from dataclasses import replace

from signbridge.domain.plan import Kind, Priority
from signbridge.flows import LABARCHIVES, Flow, JobHandler, Poll, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.evidence.adopting import Adopter
from signbridge.flows.evidence.asking import Providers
from signbridge.flows.evidence.auditing import Auditor
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.collecting import Collector
from signbridge.flows.evidence.coverage import CoverageUpdater
from signbridge.flows.evidence.jobs import EvidenceJobs
from signbridge.flows.evidence.queueing import PLAN, Queue
from signbridge.flows.evidence.uploading import Uploader
from signbridge.flows.routing.planner import Planner

#: Several documents at once, so that a slow provider does not hold up the documents of the others.
_AT_ONCE = 4


def flow(resources: Resources, planner: Planner, search: NotebookSearch) -> Flow:
    config, trusted = resources.config.evidence, resources.verdicts.trusted
    collector = coverage = None
    if config and resources.providers:
        providers = Providers(resources.providers, trusted)
        collector = Collector(providers, trusted, str(config.timestamp_url or ""))
        coverage = CoverageUpdater(resources, collector)
    claims, adopter = Claims(resources, search, planner.destinations), Adopter(resources)
    auditor = Auditor(resources, claims, adopter)
    jobs = EvidenceJobs(resources, auditor, Uploader(resources, claims, adopter), coverage)
    auditing = Flow(
        handlers={
            Kind.EVIDENCE_VERIFY: JobHandler(search.before(jobs.verify), (LABARCHIVES,)),
            Kind.EVIDENCE_REPAIR: JobHandler(search.before(jobs.repair), (LABARCHIVES,)),
        },
        markers=claims,
        on_changes=auditor.read_backs.notice_changes,
        on_sweep=auditor.read_backs.queue_rechecks,
    )
    if collector is None:
        return auditing
    queue = Queue(resources, collector.settings, jobs.learn_expiry)

    async def sweep() -> None:
        await auditor.read_backs.queue_rechecks()
        await queue.look_for_work()

    return replace(
        auditing,
        polls={"evidence": Poll(queue.poll, (), resources.config.schedule.labarchives, Priority.IDLE)},
        handlers={
            **auditing.handlers,
            PLAN: JobHandler(search.before(queue.plan), (LABARCHIVES,)),
            Kind.EVIDENCE: JobHandler(search.before(jobs.collect), (LABARCHIVES,), at_once=_AT_ONCE),
        },
        on_planned=queue.on_planned,
        on_sweep=sweep,
        on_sync=queue.before_sync,
        preview=queue.preview,
    )
