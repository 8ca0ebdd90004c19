"""Queues the documents whose evidence needs work, those whose certificates end soonest first."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable

from signbridge.domain.evidence.records import State
from signbridge.domain.plan import HOUR, Job, Kind, Priority
from signbridge.domain.text import counted
from signbridge.flows import Planned, Resources

#: The job that finds the documents to visit.
PLAN = "evidence-plan"
#: Its keys. The second is for new filings, so that each of them does not cost a pass over the whole history.
_ALL, _RECENT = "all", "recent"
_DOWNLOADS_AT_A_TIME = 25


class Queue:
    def __init__(self, resources: Resources, settings: str, learn_expiry: Callable[[int], Awaitable[float]]) -> None:
        self._store, self._now = resources.store, resources.now
        self._settings = settings
        self._learn_expiry = learn_expiry
        #: For filings whose verdicts were made by a release that did not note when certificates end.
        self._learned: dict[int, float] = {}

    async def poll(self) -> None:
        """Renewals and second tries."""
        await self._store.jobs.add_all(Kind.EVIDENCE, await self._store.evidence.due(self._now()), Priority.IDLE)

    async def look_for_work(self) -> None:
        if await self._store.evidence.not_looked_at(self._settings):
            await self._plan_soon(_ALL)

    async def before_sync(self, full: bool) -> None:
        """A sync tries again whatever waits for a provider. A renewal waits out its day, unless the sync is full."""
        waiting = sorted(await self._store.evidence.in_state(State.WAITING), key=lambda each: each.deadline or math.inf)
        await self._store.jobs.add_all(Kind.EVIDENCE, [w.doc_id for w in waiting if full or not w.pause], Priority.IDLE)
        await self.look_for_work()

    async def on_planned(self, planned: Planned) -> None:
        if planned.is_newly_filed and (filing := await self._store.filings.get(planned.tracked.document.id)):
            await self._plan_soon(_RECENT if filing.filed_at > self._now() - HOUR else _ALL)

    async def plan(self, job: Job) -> None:
        filed_after = job.queued_at - 2 * HOUR if job.key == _RECENT else -math.inf
        found = await self._store.evidence.not_looked_at(self._settings, filed_after)
        unknown = [doc_id for doc_id, _, end in found if end is None and doc_id not in self._learned]
        for doc_id in unknown[:_DOWNLOADS_AT_A_TIME]:
            self._learned[doc_id] = await self._learn_expiry(doc_id)
        if unknown[_DOWNLOADS_AT_A_TIME:]:
            await self._plan_soon(job.key)  # documents that wait to be filed go in between
            return
        ends = {doc_id: self._learned.pop(doc_id) if end is None else end for doc_id, _, end in found}
        now = self._now()
        found.sort(key=lambda each: (ends[each[0]] < now, ends[each[0]]))  # nothing can be saved of those that ended
        async with self._store.transaction():
            for priority, is_new in ((Priority.READ_BACK, True), (Priority.IDLE, False)):
                ids = [doc_id for doc_id, filed_at, _ in found if (filed_at > now - HOUR) == is_new]
                await self._store.jobs.add_all(Kind.EVIDENCE, ids, priority)

    async def preview(self) -> AsyncIterator[str]:
        waiting = len(await self._store.evidence.not_looked_at(self._settings))
        if count := waiting + len(await self._store.jobs.keys(Kind.EVIDENCE)):
            yield f"Would ask providers for the proof of {counted(count, 'filed document')}, and file it"

    async def _plan_soon(self, key: str) -> None:
        await self._store.jobs.add(PLAN, key, Priority.READ_BACK)
