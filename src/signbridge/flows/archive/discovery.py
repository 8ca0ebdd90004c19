"""Finds documents and their signatures. Signing changes no timestamp, so no cursor is trusted alone."""

from collections.abc import AsyncIterator
from dataclasses import replace
from datetime import datetime, time

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.errors import Passing, Refused
from signbridge.domain.plan import DAY, Job, Kind, Priority
from signbridge.domain.signatures import Signature, merged
from signbridge.domain.signed_file import signatures_of
from signbridge.domain.text import iso, plural
from signbridge.flows import Resources
from signbridge.flows.routing.planner import Planner

SEARCHES_PER_POLL = 3
CHECKS_PER_POLL = 20
_LOOK_BACK = 30 * DAY
#: More changes than this on one page are a backlog, and must not crowd out the one that someone waits for.
_BULK = 50


class Discovery:
    def __init__(self, resources: Resources, planner: Planner) -> None:
        self._store = resources.store
        self._paperless = resources.paperless
        self._now = resources.now
        self._planner = planner
        day = resources.config.paperless.since
        self._since = datetime.combine(day, time(), resources.config.timezone).timestamp() if day else 0

    async def poll(self) -> None:
        """List the recent and the awaited documents, and ask about a few others."""
        await self._planner.learn_tags(again=bool(self._planner.unknown_tags))
        now = self._now()
        await self._store.jobs.add_all(Kind.CHECK, await self._store.documents.due(now, CHECKS_PER_POLL), Priority.POLL)
        recent = min(await self._store.documents.newest_listed(now), now) - _LOOK_BACK
        awaited = await self._store.documents.oldest_awaited()
        start = max(min(recent, now if awaited is None else awaited - 1), self._since)
        main, *bins = self._paperless.listings(start)
        await self._skim(main, SEARCHES_PER_POLL - len(bins), awaited)
        for pages in bins:
            await self._skim(pages, 1, awaited)

    async def sweep(self) -> None:
        """List the whole history."""
        await self._planner.learn_tags(again=True)
        await self._store.documents.forget_future(self._now())
        await self._planner.reconsider()
        for pages in self._paperless.listings(self._since):
            async for page in pages:
                await self._record(page)

    async def recheck(self, everything: bool) -> None:
        """Queue every check that is due, past the budget of a poll."""
        async for ids in self._store.documents.ids(None if everything else self._now()):
            await self._store.jobs.add_all(Kind.CHECK, ids, Priority.SURVEY)

    async def check(self, job: Job) -> None:
        """Ask for a document's signature list."""
        await self._planner.learn_tags()
        before = await self._store.documents.get(job.doc_id)
        assert before, "only listed documents are queued"
        document = before.document
        try:
            found = signatures_of(await self._paperless.signatures(document.id))
        except Refused:
            # A document can be withdrawn. That matters only if it may take an unseen signature with it.
            is_unseen = before.standing == Standing.UNCHECKED or document.signatures_shown > len(before.signatures)
            if is_unseen and not ((route := self._planner.route(document)) and route.skip):
                raise
            async with self._store.transaction():
                await self._store.documents.checked(await self._note(document, document, ()), self._now())
            return
        is_news = len(merged(before.signatures, found)) > len(before.signatures)
        if is_news and document.awaited and len(found) > document.signatures_shown:
            document = await self._refreshed(document)
        # The first look at an old document finds old signatures. Any other finds one that was just made.
        is_fresh = job.priority == Priority.FRESH or (job.priority == Priority.POLL and is_news)
        async with self._store.transaction():
            tracked = await self._note(before.document, document, found)
            await self._store.documents.checked(tracked, self._now())
            await self._planner.replan(document.id, Priority.FRESH if is_fresh else Priority.BACKFILL)
        if (shown := document.signatures_shown) > len(tracked.signatures):
            raise Passing(f"Paperless shows {plural(shown, 'signer')} but gave {plural(len(found), 'signature')}")

    async def _refreshed(self, document: Document) -> Document:
        """The listing is behind the signatures, and the caption says who is still awaited."""
        try:
            return await self._paperless.document(document.id)
        except Refused:
            return document

    async def _note(self, old: Document, new: Document, found: tuple[Signature, ...]) -> Tracked:
        known = await self._store.documents.get(old.id)
        assert known
        tracked = Tracked(
            known.document if new is old else known.document.updated_by(new),
            merged(known.signatures, found),
            Standing.UNSIGNED if known.standing == Standing.UNCHECKED else known.standing,
        )
        if tracked != known:
            await self._store.documents.save(tracked)
        for signature in tracked.signatures:
            if all(signature.id != each.id for each in known.signatures):
                details = {"signer": signature.name, "signed_at": iso(signature.time)}
                await self._store.journal.record("signature.found", old.id, level="debug", **details)
        return tracked

    async def _skim(self, pages: AsyncIterator[list[Document]], searches: int, awaited: float | None) -> None:
        async for page in pages:
            changes, searches = await self._record(page), searches - 1
            reached = min((document.created for document in page), default=None)
            more_awaited = awaited is not None and reached is not None and awaited < reached
            if not searches or not (changes > _BULK or more_awaited):
                return

    async def _record(self, page: list[Document]) -> int:
        """Store a page, queue a check of what is new or changed, and move the cursor. Returns how many."""
        page = sorted((each for each in page if each.created >= self._since or not each.created), key=_newest_first)
        now = self._now()
        changed, recent, old = list[Tracked](), list[Tracked](), list[Tracked]()
        async with self._store.transaction():
            known = await self._store.documents.among(document.id for document in page)
            for document in page:
                if (before := known.get(document.id)) is None:
                    (recent if document.created > now - DAY else old).append(Tracked(document))
                elif (updated := before.document.updated_by(document)) != before.document:
                    changed.append(replace(before, document=updated))
            await self._store.documents.save(*changed, *recent, *old)
            for group in (changed, recent, old):
                priority = Priority.SURVEY if group is old or len(group) > _BULK else Priority.FRESH
                await self._store.jobs.add_all(Kind.CHECK, (each.document.id for each in group), priority)
            if recent or old:  # a date in the future must not carry the cursor with it
                newest = max(page[0].created, await self._store.documents.newest_listed(0))
                await self._store.documents.listed_up_to(min(newest, now))
        return len(changed) + len(recent) + len(old)


def _newest_first(document: Document) -> float:
    return -document.created
