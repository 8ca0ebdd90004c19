"""One review from start to end. Each visit works out the next step from what is stored."""

from dataclasses import dataclass

from signbridge.domain.captions import export_caption, file_name
from signbridge.domain.documents import Document
from signbridge.domain.errors import BridgeError, Gone, HeldBack, Paused
from signbridge.domain.markers import read_export_marker
from signbridge.domain.notebook import Entry, Filing, Place
from signbridge.domain.plan import Job, Kind, Priority, ReadBack
from signbridge.domain.reviews import Copy, Review, Stage
from signbridge.flows import Resources
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.exchange import Exchange, Thread
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.services.annotate import Annotate
from signbridge.store.jobs import details_of
from signbridge.writing.attachments import Upload
from signbridge.writing.safe_write import Scope

NOT_WANTED = "its route says review = false"


@dataclass(frozen=True, slots=True)
class Visit:
    """The details of a `review` job."""

    #: The routes have changed, and may name other reviewers.
    rerouted: bool = False
    #: The entry is no longer on its page.
    moved: bool = False


class Lifecycle:
    def __init__(
        self,
        resources: Resources,
        annotate: Annotate,
        planner: Planner,
        destinations: Destinations,
        copies: Copies,
        exchange: Exchange,
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._planner = planner
        self._pages = resources.pages
        self._destinations = destinations
        self._attachments = resources.attachments
        self._copies = copies
        self._exchange = exchange

    async def visit(self, job: Job) -> None:
        await self._copies.adopt()
        tracked, filing = (await self._store.documents.get(job.doc_id), await self._store.filings.get(job.doc_id))
        if tracked is None or filing is None:
            return
        review = await self._store.reviews.get(job.doc_id) or Review(job.doc_id)
        if review.stage == Stage.NEW:
            review = await self._open(tracked.document, filing, review)
        if review.stage not in (Stage.OPEN, Stage.CLOSING):
            return
        why = details_of(job, Visit)
        try:
            if review.stage == Stage.OPEN:
                if why.rerouted:
                    await self._admit_reviewers(tracked.document, _thread(review, filing).copy)
                review = await self._converse(review, filing, moved=why.moved)
            if review.stage == Stage.CLOSING:
                await self._close(tracked.document, filing, review)
        except Gone:
            await self._lose_entry(review, filing)
        except BridgeError as error:
            if isinstance(error, Paused) or not review.close_wanted or await self._is_listed(review):
                raise
            await self._end(review, Stage.CLOSED, "its copy has been deleted from A.nnotate")

    async def is_over(self, review: Review) -> bool:
        now = await self._now()
        return review.close_wanted or now >= (review.opened_at or now) + self._annotate.config.open_for

    async def _open(self, document: Document, filing: Filing, review: Review) -> Review:
        await self._planner.learn_tags()
        route = self._planner.route(document)
        if review.copy is None:
            if review.entry_id:
                return await self._end(review, Stage.CLOSED, "its copy has been deleted from A.nnotate")
            if route and not route.review:
                return await self._end(review, Stage.SKIPPED, NOT_WANTED)
            if document.protected:
                return await self._end(review, Stage.SKIPPED, "A.nnotate cannot convert a password-protected PDF")
        copy = await self._copies.mirror(document)
        await self._annotate.set_up(copy, document.id, document.name)
        await self._admit_reviewers(document, copy)
        opened_at = review.opened_at or await self._now()
        async with self._store.transaction():
            await self._store.journal.record("review.opened", document.id, link=self._annotate.link(copy))
            return await self._store.reviews.set(
                document.id,
                stage=Stage.OPEN,
                entry_id=review.entry_id or filing.entry_id,
                place=review.place or filing.place,
                opened_at=opened_at,
            )

    async def _admit_reviewers(self, document: Document, copy: Copy) -> None:
        await self._planner.learn_tags()
        if route := self._planner.route(document):
            await self._copies.admit(copy, route.reviewers)

    async def _now(self) -> float:
        """Closing cannot be undone, so the earlier of two clocks decides."""
        return min(self._resources.now(), await self._resources.labarchives.now())

    async def _converse(self, review: Review, filing: Filing, *, moved: bool) -> Review:
        thread = _thread(review, filing)
        await self._exchange.run(thread, takes_notes=True)
        if moved:
            found = await self._pages.locate(thread.place.notebook, thread.entry_id, last=thread.place)
            await self._store.reviews.set(review.doc_id, place=found or Place(thread.place.notebook, "", "", ()))
        review = await self._store.reviews.get(review.doc_id) or review
        if not await self.is_over(review):
            return review
        await self._annotate.close_for_comments(thread.copy, review.doc_id)
        return await self._store.reviews.set(review.doc_id, stage=Stage.CLOSING)

    async def _close(self, document: Document, filing: Filing, review: Review) -> None:
        """No more notes can come now, so these are the last."""
        notes = await self._exchange.run(_thread(review, filing), takes_notes=False)
        reason = ""
        if any(not note.shared and not note.deleted for note in notes):
            reason = "the annotated export was not filed, because it could show a private note"
        elif any(note.visible for note in notes):
            await self._file_export(document, filing, review)
        await self._end(review, Stage.CLOSED, reason)

    async def _file_export(self, document: Document, filing: Filing, review: Review) -> None:
        async def look(intent: Upload) -> Entry | None:
            return await self._attachments.find_added(intent, lambda e: read_export_marker(e.caption) == document.id)

        async def keep(_: Upload, entry: Entry) -> None:
            await self._store.reviews.set(document.id, export_id=entry.id)
            await self._store.journal.record("review.exported", document.id, entry_id=entry.id)

        async def beside_the_document() -> Place:
            page = await self._pages.locate(filing.place.notebook, filing.entry_id, last=filing.place)
            return await self._pages.unfrozen(page) if page else await self._destinations.of(document)

        async with self._resources.writer.enter(Scope(f"export:{document.id}", Upload, look, keep)) as write:
            if not (await self._store.reviews.get(document.id) or review).export_id:
                data = await self._annotate.export(_thread(review, filing).copy)
                name, caption = file_name(document, " (review copy)"), export_caption(document.id)
                await self._attachments.add(write, Upload, beside_the_document, name, caption, data)

    async def _lose_entry(self, review: Review, filing: Filing) -> None:
        """The conversation goes on at the document's new entry, once a repair or a signature has made one."""
        if review.entry_id not in (None, filing.entry_id):
            await self._store.reviews.set(review.doc_id, entry_id=filing.entry_id, place=filing.place)
            await self._store.jobs.add(Kind.REVIEW, review.doc_id, Priority.REVIEW)
            return
        await self._store.jobs.add(Kind.VERIFY, review.doc_id, Priority.REVIEW, ReadBack(reported=True))
        raise HeldBack("the review's entry has been deleted", f"Run `signbridge repair {review.doc_id}`.")

    async def _is_listed(self, review: Review) -> bool:
        return any(each.copy == review.copy for each in await self._annotate.copies())

    async def _end(self, review: Review, stage: Stage, reason: str) -> Review:
        async with self._store.transaction():
            level = "debug" if reason == NOT_WANTED else "info"
            why = {"reason": reason} if reason else {}
            await self._store.journal.record(f"review.{stage}", review.doc_id, level=level, **why)
            return await self._store.reviews.set(review.doc_id, stage=stage, reason=reason)


def _thread(review: Review, filing: Filing) -> Thread:
    assert review.copy, "a review is opened by making its copy"
    return Thread(review.doc_id, review.copy, review.entry_id or filing.entry_id, review.place or filing.place)
