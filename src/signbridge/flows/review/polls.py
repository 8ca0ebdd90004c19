"""Finds the reviews that need a visit, with a call for each page and not for each document."""

from contextlib import suppress
from typing import NamedTuple

from signbridge.domain.errors import BridgeError, Paused, Refused
from signbridge.domain.notebook import Entry, Place
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.review.note_exchange import fingerprint
from signbridge.domain.review.reviews import Copy
from signbridge.domain.text import digest
from signbridge.flows import Resources
from signbridge.flows.review.opening import Opening
from signbridge.flows.review.reviewers import REVIEWERS_NOTICE
from signbridge.flows.review.visits import Visit, Visits
from signbridge.services.annotate import Annotate
from signbridge.store.saved_values import Key

_ROUTES = Key("routes", str)


class _Watched(NamedTuple):
    doc_id: int
    entry_id: str
    comments_seen: str


class ReviewPolls:
    def __init__(self, resources: Resources, annotate: Annotate, opening: Opening, visits: Visits) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._pages = resources.pages
        self._opening = opening
        self._visits = visits

    async def catch_up(self) -> None:
        """Queue what was filed before [annotate] was set up, or under other routes or another `since`."""
        await self._opening.reconsider_skipped()
        routes = digest(self._resources.config.routes)
        async with self._store.transaction():
            if await self._store.saved.get(_ROUTES) != routes:
                under_way = [review.doc_id async for review in self._store.reviews.each_open()]
                await self._store.jobs.add_all(Kind.REVIEW, under_way, Priority.REVIEW, Visit(rerouted=True))
                await self._store.notices.clear(REVIEWERS_NOTICE)  # those jobs post it again if it still holds
                await self._store.saved.set(_ROUTES, routes)
            await self._store.jobs.add_all(Kind.REVIEW, await self._store.reviews.unattended(), Priority.REVIEW)

    async def notes(self) -> None:
        """One listing shows the notes of every open review. A copy that it leaves out is read by itself."""
        unlisted = {r.copy: (r.doc_id, r.notes_seen) async for r in self._store.reviews.each_open() if r.copy}
        if not unlisted:
            await self._annotate.users()  # so that a wrong key shows before the first review needs it
            return
        dates = [copy.date for copy in unlisted]
        async for listed in self._annotate.copies(min(dates), max(dates), notes=True):
            if (known := unlisted.pop(listed.tagged.copy, None)) and fingerprint(listed.notes) != known[1]:
                await self._store.jobs.add(Kind.REVIEW, known[0], Priority.REVIEW)
        for copy, (doc_id, seen) in unlisted.items():
            if await self._fingerprint_of(copy) != seen:
                await self._store.jobs.add(Kind.REVIEW, doc_id, Priority.REVIEW)

    async def comments(self) -> None:
        """`modified_since` may not show comments, so the pages are read."""
        pages: dict[tuple[str, str], tuple[Place, list[_Watched]]] = {}
        async for review in self._store.reviews.each_open():
            if await self._visits.is_over(review):
                await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW)
            elif (place := review.place) and review.entry_id:
                _, on_page = pages.setdefault((place.notebook.id, place.page_id or f"?{review.entry_id}"), (place, []))
                on_page.append(_Watched(review.doc_id, review.entry_id, review.comments_seen))
        for place, on_page in pages.values():
            entries = await self._entries_at(place, on_page[0].entry_id)
            for watched in on_page:
                entry = entries.get(watched.entry_id)
                if entry is None:
                    await self._store.jobs.add(Kind.REVIEW, watched.doc_id, Priority.REVIEW, Visit(moved=True))
                elif entry.odd_comment or fingerprint(entry.comments) != watched.comments_seen:
                    await self._store.jobs.add(Kind.REVIEW, watched.doc_id, Priority.REVIEW)

    async def _fingerprint_of(self, copy: Copy) -> str | None:
        try:
            return fingerprint(await self._annotate.notes(copy))
        except Paused:
            raise
        except BridgeError:
            return None  # the review job meets the same error, and reports it for this document alone

    async def _entries_at(self, place: Place, entry_id: str) -> dict[str, Entry]:
        if place.page_id:
            return {entry.id: entry for entry in (await self._pages.read_if_there(place)).entries}
        with suppress(Refused):  # its page is unknown, so it is read by itself
            return {entry_id: await self._resources.labarchives.entry(place.notebook.user, entry_id)}
        return {}
