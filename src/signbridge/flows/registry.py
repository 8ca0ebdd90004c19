"""Puts the stories together. A new one is added to `STORIES`."""

from collections.abc import AsyncIterator

from signbridge.domain.plan import Kind, Priority
from signbridge.domain.text import plural
from signbridge.flows import LABARCHIVES, PAPERLESS, Lane, Poll, Resources, archive, review, signing
from signbridge.flows.adoption.survey import Adoption
from signbridge.flows.routing.planner import Planner

STORIES = (archive.story, signing.story, review.story)


class Flows:
    def __init__(self, resources: Resources) -> None:
        schedule, planner, adoption = resources.config.schedule, Planner(resources), Adoption(resources)
        self._store = resources.store
        self._stories = stories = [story(resources, planner, adoption) for story in STORIES]
        planner.followers += [story.on_planned for story in stories if story.on_planned]
        adoption.examiners += [story.before_filing for story in stories if story.before_filing]
        adoption.audience.adopters += [story.markers for story in stories if story.markers]
        adoption.audience.watchers += [story.watcher for story in stories if story.watcher]
        adoption.audience.listeners += [story.on_changes for story in stories if story.on_changes]
        self.polls = {
            **{name: poll for story in stories for name, poll in story.polls.items()},
            "sweep": Poll(self._sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL),
            "labarchives": Poll(adoption.poll, (LABARCHIVES,), schedule.labarchives),
        }
        self.lanes = {
            **{kind: lane for story in stories for kind, lane in story.lanes.items()},
            Kind.SURVEY: Lane(adoption.before(adoption.survey), (LABARCHIVES,), at_once=2),
            Kind.COMMENT: Lane(adoption.before(resources.remarks.comment), (LABARCHIVES,)),
        }

    async def start(self) -> None:
        for story in self._stories:
            if story.on_start:
                await story.on_start()

    async def before_sync(self, *, full: bool) -> None:
        for story in self._stories:
            if story.on_sync:
                await story.on_sync(full)

    async def preview(self) -> AsyncIterator[str]:
        for story in self._stories:
            if story.preview:
                async for line in story.preview():
                    yield line
        if comments := len(await self._store.jobs.keys(Kind.COMMENT)):
            yield f"Would add {plural(comments, 'comment')}"

    async def _sweep(self) -> None:
        for story in reversed(self._stories):  # the archive's is last, since it is long and can fail
            if story.on_sweep:
                await story.on_sweep()
