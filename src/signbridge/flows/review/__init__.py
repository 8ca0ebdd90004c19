"""Review in A.nnotate. `polls` queues a job for each review that has changed, and `visits` runs those jobs."""

from functools import partial

from signbridge.domain.plan import Kind, Priority
from signbridge.flows import ANNOTATE, LABARCHIVES, PAPERLESS, Flow, JobHandler, Planned, Poll, Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.export import Export
from signbridge.flows.review.markers import ExportMarkers, OurNames
from signbridge.flows.review.opening import Opening
from signbridge.flows.review.polls import ReviewPolls
from signbridge.flows.review.preview import preview
from signbridge.flows.review.reviewers import REVIEWERS_NOTICE
from signbridge.flows.review.visits import Visits
from signbridge.flows.routing.planner import Planner
from signbridge.store import Store


def flow(resources: Resources, planner: Planner, search: NotebookSearch) -> Flow:
    annotate, every, markers = resources.annotate, resources.config.schedule.annotate, ExportMarkers(resources.store)
    if annotate is None:
        return Flow(markers=markers, on_start=partial(resources.store.notices.clear, REVIEWERS_NOTICE))
    copies, our_names = Copies(resources, annotate), OurNames(resources.labarchives)
    opening = Opening(resources, annotate, planner, copies, our_names)
    export = Export(resources, annotate, planner.destinations, our_names, search)
    visits = Visits(resources, annotate, copies, opening, export)
    polls = ReviewPolls(resources, annotate, opening, visits)
    return Flow(
        polls={
            "annotate": Poll(polls.notes, (ANNOTATE,), every, Priority.REVIEW),
            "comments": Poll(polls.comments, (LABARCHIVES,), every, Priority.REVIEW),
        },
        handlers={Kind.REVIEW: JobHandler(search.before(visits.visit), (PAPERLESS, LABARCHIVES, ANNOTATE))},
        markers=markers,
        on_planned=partial(_queue_once_filed, resources.store),
        on_sweep=polls.catch_up,
        preview=partial(preview, resources.store, copies, opening),
    )


async def _queue_once_filed(store: Store, planned: Planned) -> None:
    if planned.is_newly_filed:
        await store.jobs.add(Kind.REVIEW, planned.tracked.document.id, Priority.REVIEW)
