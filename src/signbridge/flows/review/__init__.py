"""Review in A.nnotate: `lifecycle` takes a review from open to closed, and `polls` say which need a visit."""

from collections.abc import AsyncIterator
from functools import partial

from signbridge.domain.plan import Kind, Priority
from signbridge.domain.reviews import Stage
from signbridge.flows import ANNOTATE, LABARCHIVES, PAPERLESS, Lane, Planned, Poll, Resources, Story
from signbridge.flows.adoption.survey import Adoption
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.exchange import Exchange
from signbridge.flows.review.lifecycle import Lifecycle
from signbridge.flows.review.markers import ReviewMarkers
from signbridge.flows.review.polls import ReviewPolls
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.store import Store


def story(resources: Resources, planner: Planner, adoption: Adoption) -> Story:
    annotate, every, markers = resources.annotate, resources.config.schedule.annotate, ReviewMarkers(resources.store)
    if annotate is None:
        return Story(markers=markers)
    copies, exchange = Copies(resources, annotate), Exchange(resources, annotate)
    lifecycle = Lifecycle(resources, annotate, planner, Destinations(resources, planner), copies, exchange)
    polls = ReviewPolls(resources, annotate, lifecycle)
    return Story(
        polls={
            "annotate": Poll(polls.notes, (ANNOTATE,), every, Priority.REVIEW),
            "comments": Poll(polls.comments, (LABARCHIVES,), every, Priority.REVIEW),
        },
        lanes={Kind.REVIEW: Lane(adoption.before(lifecycle.visit), (PAPERLESS, LABARCHIVES, ANNOTATE))},
        markers=markers,
        on_planned=partial(_queue_once_filed, resources.store),
        on_sweep=polls.catch_up,
        preview=partial(_preview, resources.store),
    )


async def _queue_once_filed(store: Store, planned: Planned) -> None:
    if planned.is_newly_filed:
        await store.jobs.add(Kind.REVIEW, planned.tracked.document.id, Priority.REVIEW)


async def _preview(store: Store) -> AsyncIterator[str]:
    for key in await store.jobs.keys(Kind.REVIEW):
        review = await store.reviews.get(int(key))
        if review is None or review.stage in (Stage.NEW, Stage.OPEN, Stage.CLOSING):
            yield f"Would bring the review of {key} up to date"
