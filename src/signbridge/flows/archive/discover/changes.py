"""Stores what a listing shows, and queues a check of whatever is new in it."""

from dataclasses import dataclass, replace

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.plan import DAY, HOUR, Kind, Priority, needs_check
from signbridge.flows import Resources
from signbridge.flows.routing.planner import Planner
from signbridge.flows.routing.tag_names import NEVER
from signbridge.services.clock import monotonic

#: More changes than this on one page are a backlog, and must not crowd out the one that someone waits for.
BULK = 50


class Moments:
    """When something happened to each of a few documents, by the event loop's clock. It forgets after a while."""

    def __init__(self) -> None:
        self._times: dict[int, float] = {}

    def note(self, doc_id: int, at: float) -> None:
        self._times.pop(doc_id, None)
        self._times[doc_id] = at
        while self._times[oldest := next(iter(self._times))] < at - HOUR:
            del self._times[oldest]

    def get(self, doc_id: int) -> float:
        return self._times.get(doc_id, NEVER)


@dataclass(frozen=True, slots=True)
class _Change:
    before: Tracked | None
    after: Tracked


class Changes:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._store = resources.store
        self._now = resources.now
        self._planner = planner
        #: Outside a backlog: when a document was first listed, and when it was last seen to change.
        self.first_listed_at, self.changed_at = Moments(), Moments()

    async def record(self, account: str, page: list[Document], *, is_sweep: bool, is_first: bool) -> int:
        """Store a page, queue what it calls for, and move the account's cursor. Returns how many rows were news."""
        arrived, now, store = monotonic(), self._now(), self._store
        if self._planner.tags.are_used:
            # Names are read before the bits are stored, so that no stored bit is ever newer than its name.
            tagged = [each for each in page if each.seen[account].tags]
            if await self._changes(account, tagged, is_sweep=is_sweep):
                await self._planner.read_tags(account, after=arrived)
        async with store.transaction():
            changes = await self._changes(account, page, is_sweep=is_sweep)
            await store.documents.save(*(change.after for change in changes))
            known = [(each.before, each.after) for each in changes if each.before]
            changed = [after.document for before, after in known if needs_check(before, after.document)]
            new = [each.after.document for each in changes if each.before is None]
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
            await self._follow_up(account, [before for before, _ in known])
            if any(each.before is None or account not in each.before.document.seen for each in changes):
                # A date in the future must not carry the cursor with it.
                newest = max(await store.documents.newest_listed(0, account), *(each.created for each in page))
                await store.documents.listed_up_to(min(newest, now), account)
        return len(changes)

    async def _changes(self, account: str, page: list[Document], *, is_sweep: bool) -> list[_Change]:
        """Newest first."""
        known, changes = await self._store.documents.among(each.id for each in page), []
        for document in sorted(page, key=lambda each: -each.created):
            if (before := known.get(document.id)) is None:
                changes.append(_Change(None, Tracked(document)))
                continue
            updated = before.document.updated_by(document)
            # One that is listed, though it could not be opened, is tried again at a sweep and not at every poll.
            if updated != before.document and (is_sweep or updated.lost_to(account) != before.document):
                changes.append(_Change(before, replace(before, document=updated)))
        return changes

    async def _follow_up(self, account: str, earlier: list[Tracked]) -> None:
        """A further account's first word costs no call. It may change the route, or open a way to the document."""
        gained = {
            each.document.id: each.standing
            for each in earlier
            if account not in each.document.seen or each.document.seen[account].is_lost
        }
        for doc_id, standing in gained.items():
            if standing in (Standing.UNROUTED, Standing.SKIPPED, Standing.AWAITING):
                await self._planner.replan(doc_id, Priority.BACKFILL if len(gained) > BULK else Priority.FRESH)
        for kind in (Kind.CHECK, Kind.FILE) if gained else ():
            for doc_id in gained.keys() & await self._store.documents.stuck(kind):
                await self._store.jobs.revive(str(doc_id), kind)
