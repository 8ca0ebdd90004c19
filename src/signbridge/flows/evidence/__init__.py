"""Collects the proof that keeps filed signatures provable, and files it as a long-term file beside each filing.

`queueing` finds the documents, and `visits` does their jobs. `collecting` gets the proof, through `asking`.
`uploading` writes the entry. `claims` and `auditing` read it back, and take over an earlier database's entries.
"""

from dataclasses import replace

from signbridge.domain.plan import Kind, Priority
from signbridge.flows import LABARCHIVES, Flow, JobHandler, Poll, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.audit.verdicts import FiledVerdicts
from signbridge.flows.evidence.asking import Providers
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.collecting import Collector
from signbridge.flows.evidence.queueing import PLAN, Queue
from signbridge.flows.evidence.visits import Visits
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner

#: Several documents at once, so that a slow provider does not hold up the documents of the others.
_AT_ONCE = 4


def flow(resources: Resources, planner: Planner, search: NotebookSearch) -> Flow:
    config, verdicts, collector = resources.config.evidence, FiledVerdicts(resources), None
    if config and resources.providers:
        providers = Providers(resources.providers, verdicts.trusted)
        collector = Collector(providers, verdicts.trusted, str(config.timestamp_url or ""))
    claims = Claims(resources, Destinations(resources, planner))
    visits = Visits(resources, search, claims, verdicts, collector)
    auditing = Flow(
        handlers={
            Kind.EVIDENCE_VERIFY: JobHandler(search.before(visits.verify), (LABARCHIVES,)),
            Kind.EVIDENCE_REPAIR: JobHandler(search.before(visits.repair), (LABARCHIVES,)),
        },
        markers=claims,
        on_changes=visits.auditor.notice_changes,
        on_sweep=visits.auditor.queue_rechecks,
    )
    if collector is None:
        return auditing
    queue = Queue(resources, collector.settings, visits.learn_expiry)

    async def sweep() -> None:
        await visits.auditor.queue_rechecks()
        await queue.look_for_work()

    return replace(
        auditing,
        polls={"evidence": Poll(queue.poll, (), resources.config.schedule.labarchives, Priority.IDLE)},
        handlers={
            **auditing.handlers,
            PLAN: JobHandler(search.before(queue.plan), (LABARCHIVES,)),
            Kind.EVIDENCE: JobHandler(search.before(visits.collect), (LABARCHIVES,), at_once=_AT_ONCE),
        },
        on_planned=queue.on_planned,
        on_sweep=sweep,
        on_sync=queue.before_sync,
        preview=queue.preview,
    )
