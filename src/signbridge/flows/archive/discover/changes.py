"""Stores what Paperless says about documents, and queues a check of each one that is new or has changed."""

from collections.abc import Callable
from dataclasses import replace

from signbridge.domain.documents import Document, Tracked
from signbridge.domain.plan import DAY, HOUR, Kind, Priority, needs_check
from signbridge.flows import Resources
from signbridge.flows.routing.planner import SET_ASIDE, Planner
from signbridge.flows.routing.tag_names import NEVER
from signbridge.services.clock import monotonic

#: More changes than this on one page are a backlog. They get a low priority, so that a fresh signature goes first.
BULK = 50


class RecentTimes:
    """When something happened to a document, by the event loop's clock. A time is forgotten after an hour."""

    def __init__(self) -> None:
        self._times: dict[int, float] = {}

    def note(self, doc_id: int, at: float) -> None:
        self._times.pop(doc_id, None)
        self._times[doc_id] = at
        while self._times[oldest := next(iter(self._times))] < at - HOUR:
            del self._times[oldest]

    def get(self, doc_id: int) -> float:
        return self._times.get(doc_id, NEVER)


class Changes:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._store = resources.store
        self._planner = planner
        #: Documents in a backlog are left out of these.
        self.first_listed_at, self.changed_at = RecentTimes(), RecentTimes()

    async def store_page(self, account: str, page: list[Document], *, is_sweep: bool, is_first: bool) -> int:
        """Store a page of a listing, queue its checks, and move the account's cursor. Returns how many rows changed."""
        arrived, now, store = monotonic(), self._store.now(), self._store
        if self._planner.tags.are_used:
            # Tag names are read before the bits are stored, so that a stored bit is never newer than its name.
            tagged = [each for each in page if each.seen[account].tags]
            if any(await self._compare(account, tagged, is_sweep=is_sweep)):
                await self._planner.read_tags(account, after=arrived)
        async with store.transaction():
            new, updated = await self._compare(account, page, is_sweep=is_sweep)
            await store.documents.save(*map(Tracked, new), *(replace(old, document=doc) for old, doc in updated))
            changed = [document for before, document in updated if needs_check(before, document)]
            recent = [each for each in new if each.created > now - DAY]
            old = [each for each in new if each.created <= now - DAY]
            for group in (changed, recent, old):
                priority = Priority.SURVEY if group is old or len(group) > BULK else Priority.FRESH
                await store.jobs.add_all(Kind.CHECK, (each.id for each in group), priority)
                if len(group) <= BULK and not (group is old and is_first):
                    for document in group:
                        self.changed_at.note(document.id, arrived)
                        if group is not changed:
                            self.first_listed_at.note(document.id, arrived)
            if updated:
                await self._resume(account, updated)
            if new or any(account not in before.document.seen for before, _ in updated):
                newest = max(await store.documents.newest_listed(0, account), *(each.created for each in page))
                await store.documents.listed_up_to(min(newest, now), account)  # a date can be in the future
        return len(new) + len(updated)

    async def update(self, doc_id: int, change: Callable[[Document], Document]) -> None:
        """Store something that was learnt about a document outside a listing."""
        async with self._store.transaction():
            known = (await self._store.documents.among([doc_id]))[doc_id]
            await self._store.documents.save(replace(known, document=change(known.document)))

    async def read_tag_names(self, record: Document) -> None:
        """Read an account's tag names again if the record shows a tag that is new on this document."""
        arrived, known = monotonic(), await self._store.documents.get(record.id)
        for account, sighting in record.seen.items():
            stored = known.document.seen.get(account) if known else None
            if sighting.tags & ~(stored.tags if stored else 0):
                await self._planner.read_tags(account, after=arrived)

    async def _compare(
        self, account: str, page: list[Document], *, is_sweep: bool
    ) -> tuple[list[Document], list[tuple[Tracked, Document]]]:
        """The new documents, and each changed document as it was and as it is now. The newest come first."""
        known, rows = (
            await self._store.documents.among(each.id for each in page),
            sorted(page, key=lambda d: -d.created),
        )
        pairs = ((known[row.id], known[row.id].document.updated_by(row)) for row in rows if row.id in known)
        # Paperless can list a document that it refuses to open. Only a sweep tries such a document again.
        return [row for row in rows if row.id not in known], [
            (before, after)
            for before, after in pairs
            if after != before.document and (is_sweep or after.lost_to(account) != before.document)
        ]

    async def _resume(self, account: str, updated: list[tuple[Tracked, Document]]) -> None:
        """Any change gives a stuck document another try. An account that newly sees it may also change its route."""
        stuck = await self._store.jobs.stuck_among(document.id for _, document in updated)
        for before, document in updated:
            if document.id in stuck and document.lost_to(account) == before.document:
                await self._store.jobs.try_once_more([document.id])  # it is listed again, but may still be refused
            elif document.id in stuck:
                await self._store.jobs.resume(document.id)
            if before.standing in SET_ASIDE and account not in before.document.holders:
                await self._planner.replan(document.id, Priority.BACKFILL if len(updated) > BULK else Priority.FRESH)
