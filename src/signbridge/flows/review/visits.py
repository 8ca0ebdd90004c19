"""One review from start to end. A visit is one run of its job, and works out the next step from what is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, HeldBack, Paused
from signbridge.domain.notebook import Filing, Place
from signbridge.domain.plan import Job, Kind, Priority, ReadBack
from signbridge.domain.review.reviews import COPY_DELETED, PRIVATE_NOTE, Copy, Note, Review, Stage
from signbridge.flows import Resources
from signbridge.flows.review.conversation import Conversation
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.export import Export
from signbridge.flows.review.opening import Opening, earlier_clock, end
from signbridge.message import msg
from signbridge.services.annotate import Annotate
from signbridge.store.jobs import details_of


@dataclass(frozen=True, slots=True)
class Visit:
    """The details of a `review` job."""

    #: The routes have changed, and may name other reviewers.
    rerouted: bool = False
    #: The entry is no longer on its page.
    moved: bool = False


class Visits:
    def __init__(
        self, resources: Resources, annotate: Annotate, copies: Copies, opening: Opening, export: Export
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._copies = copies
        self._opening = opening
        self._export = export
        self._conversation = Conversation(resources, annotate)

    async def visit(self, job: Job) -> None:
        await self._copies.list_once()
        tracked, filing = await self._store.documents.get(job.doc_id), await self._store.filings.proven(job.doc_id)
        if tracked is None or filing is None:
            return  # The job is queued again once the filing is proven.
        document, review = tracked.document, await self._store.reviews.get(job.doc_id) or Review(job.doc_id)
        if review.stage == Stage.NEW:
            review = await self._opening.open(document, filing, review)
        if review.stage not in (Stage.OPEN, Stage.CLOSING) or not (copy := review.copy):
            return
        why, review = details_of(job, Visit), await self._opening.on_own_entry(review, copy, filing)
        try:
            if review.stage == Stage.OPEN:
                if why.rerouted:
                    await self._opening.admit_reviewers(document, copy)
                await self._exchange(review, copy, both_ways=True)
                if why.moved:
                    await self._find_page(review)
                review = await self._stop_notes_if_over(review, copy)
            if review.stage == Stage.CLOSING:
                await self._close(document, filing, review, copy)
        except Gone:
            await self._wait_for_new_entry(review, filing)
        except BridgeError as error:
            if isinstance(error, Paused) or not review.close_wanted or await self._copies.is_listed(copy):
                raise
            await end(self._store, review, Stage.CLOSED, COPY_DELETED)

    async def is_over(self, review: Review) -> bool:
        now = await earlier_clock(self._resources)
        return review.close_wanted or now >= (review.opened_at or now) + self._annotate.config.open_for

    async def _exchange(self, review: Review, copy: Copy, *, both_ways: bool) -> Sequence[Note]:
        assert review.entry_id and review.place, "a review is opened on an entry"
        user = review.place.notebook.user
        return await self._conversation.exchange(review.doc_id, copy, user, review.entry_id, both_ways=both_ways)

    async def _find_page(self, review: Review) -> None:
        if review.entry_id and (last := review.place):
            found = await self._resources.pages.locate(last.notebook, review.entry_id, last=last)
            await self._store.reviews.set(review.doc_id, place=found or Place(last.notebook, "", "", ()))

    async def _stop_notes_if_over(self, review: Review, copy: Copy) -> Review:
        review = await self._store.reviews.get(review.doc_id) or review  # `review close` may have run meanwhile
        if not await self.is_over(review):
            return review
        await self._annotate.close_for_comments(copy, review.doc_id)
        # Release 0.1.0 may have stored the id of an entry that only had the export's marker.
        return await self._store.reviews.set(review.doc_id, stage=Stage.CLOSING, export_id=None)

    async def _close(self, document: Document, filing: Filing, review: Review, copy: Copy) -> None:
        """No more notes can come now, so these are the last."""
        notes, reason = await self._exchange(review, copy, both_ways=False), ""
        if any(not note.shared and not note.deleted for note in notes):
            reason = PRIVATE_NOTE
        elif any(note.visible for note in notes):
            await self._export.file(document, filing, copy)
        await end(self._store, review, Stage.CLOSED, reason)

    async def _wait_for_new_entry(self, review: Review, filing: Filing) -> None:
        """The conversation goes on at the document's new entry, once a repair or a signature has made one."""
        if review.entry_id != filing.entry_id:
            await self._store.reviews.set(review.doc_id, entry_id=filing.entry_id, place=filing.place)
            await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW)
            return
        await self._store.jobs.add(Kind.VERIFY, review.doc_id, Priority.REVIEW, ReadBack(reported=True))
        raise HeldBack(
            msg("the review's entry has been deleted"),
            msg("Run {repair}.", repair=f"`signbridge repair {review.doc_id}`"),
        )
