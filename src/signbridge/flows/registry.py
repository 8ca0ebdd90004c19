"""Puts the flows together. A new one is added to `FLOWS`."""

from collections.abc import AsyncIterator

from signbridge.domain.plan import Kind, Priority
from signbridge.domain.text import counted
from signbridge.flows import LABARCHIVES, PAPERLESS, JobHandler, Poll, Resources, archive, evidence, review, signing
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.routing.planner import Planner

FLOWS = (archive.flow, signing.flow, review.flow, evidence.flow)


class Flows:
    def __init__(self, resources: Resources) -> None:
        schedule, planner, search = resources.config.schedule, Planner(resources), NotebookSearch(resources)
        self._store = resources.store
        self._flows = flows = [flow(resources, planner, search) for flow in FLOWS]
        planner.followers += [flow.on_planned for flow in flows if flow.on_planned]
        search.examiners += [flow.before_filing for flow in flows if flow.before_filing]
        search.subscribers.marker_readers += [flow.markers for flow in flows if flow.markers]
        search.subscribers.watchers += [flow.watcher for flow in flows if flow.watcher]
        search.subscribers.listeners += [flow.on_changes for flow in flows if flow.on_changes]
        self.polls = {
            **{name: poll for flow in flows for name, poll in flow.polls.items()},
            "sweep": Poll(self._sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL),
            "labarchives": Poll(search.poll, (LABARCHIVES,), schedule.labarchives),
        }
        self.handlers = {
            **{kind: handler for flow in flows for kind, handler in flow.handlers.items()},
            Kind.SURVEY: JobHandler(search.before(search.close_gap), (LABARCHIVES,), at_once=2),
            Kind.COMMENT: JobHandler(search.before(resources.remarks.comment), (LABARCHIVES,)),
        }

    async def start(self) -> None:
        for flow in self._flows:
            if flow.on_start:
                await flow.on_start()

    async def before_sync(self, *, full: bool) -> None:
        for flow in self._flows:
            if flow.on_sync:
                await flow.on_sync(full)

    async def preview(self) -> AsyncIterator[str]:
        for flow in self._flows:
            if flow.preview:
                async for line in flow.preview():
                    yield line
        if comments := len(await self._store.jobs.keys(Kind.COMMENT)):
            yield f"Would add {counted(comments, 'comment')}"

    async def _sweep(self) -> None:
        for flow in reversed(self._flows):  # the archive's sweep goes last, since it is long and can fail
            if flow.on_sweep:
                await flow.on_sweep()
