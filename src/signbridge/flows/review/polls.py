"""Finds the reviews that need a visit, with a call for each page and not for each document."""

from collections import defaultdict
from contextlib import suppress

from signbridge.domain.errors import Refused
from signbridge.domain.notebook import Entry, Place
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.reviews import Review, fingerprint
from signbridge.domain.text import digest
from signbridge.flows import Resources
from signbridge.flows.review.lifecycle import NOT_WANTED, Lifecycle, Visit
from signbridge.services.annotate import Annotate
from signbridge.store.saved_values import Key

_ROUTES = Key("routes", str)


class ReviewPolls:
    def __init__(self, resources: Resources, annotate: Annotate, lifecycle: Lifecycle) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._pages = resources.pages
        self._lifecycle = lifecycle

    async def catch_up(self) -> None:
        """Queue what was filed before [annotate] was set up, or under other routes."""
        routes = digest(self._resources.config.routes)
        async with self._store.transaction():
            if await self._store.saved.get(_ROUTES) != routes:
                await self._store.reviews.reconsider(NOT_WANTED)
                under_way = [review.doc_id for review in await self._store.reviews.open()]
                await self._store.jobs.add_all(Kind.REVIEW, under_way, Priority.REVIEW, Visit(rerouted=True))
                await self._store.saved.set(_ROUTES, routes)
            await self._store.jobs.add_all(Kind.REVIEW, await self._store.reviews.unattended(), Priority.REVIEW)

    async def notes(self) -> None:
        """One listing shows the notes of every open review."""
        reviews = await self._store.reviews.open()
        if dates := [review.copy.date for review in reviews if review.copy]:
            listed = await self._annotate.copies(min(dates), max(dates), notes=True)
            now = {each.copy: fingerprint(each.notes) for each in listed}
            changed = [review.doc_id for review in reviews if review.copy and now.get(review.copy) != review.notes_seen]
            await self._store.jobs.add_all(Kind.REVIEW, changed, Priority.REVIEW)
        else:
            await self._annotate.users()  # so that a wrong key shows before the first review needs it

    async def comments(self) -> None:
        """`modified_since` may not show comments, so the pages are read."""
        pages: dict[tuple[str, str], list[Review]] = defaultdict(list)
        for review in await self._store.reviews.open():
            if await self._lifecycle.is_over(review):
                await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW)
            elif review.place:
                pages[review.place.notebook.id, review.place.page_id or f"?{review.entry_id}"].append(review)
        for reviews in pages.values():
            assert reviews[0].place
            entries = await self._entries_at(reviews[0].place, reviews[0].entry_id or "")
            for review in reviews:
                entry = entries.get(review.entry_id or "")
                if entry is None:
                    await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW, Visit(moved=True))
                elif entry.odd_comment or fingerprint(entry.comments) != review.comments_seen:
                    await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW)

    async def _entries_at(self, place: Place, entry_id: str) -> dict[str, Entry]:
        if place.page_id:
            return {entry.id: entry for entry in (await self._pages.read_if_there(place)).entries}
        with suppress(Refused):  # its page is unknown, so it is read by itself
            return {entry_id: await self._resources.labarchives.entry(place.notebook.user, entry_id)}
        return {}
