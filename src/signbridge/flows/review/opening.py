"""Opens a review: with a new copy, or with the one that an earlier database made."""

from contextlib import suppress
from datetime import datetime, time

from signbridge.domain.documents import Document
from signbridge.domain.errors import Gone, Refused
from signbridge.domain.gaps import was_created_by
from signbridge.domain.notebook import Filing, Place
from signbridge.domain.review.reviews import (
    COPY_DELETED,
    NO_ROUTE,
    NOT_WANTED,
    TOO_OLD,
    Copy,
    Invitation,
    Review,
    Stage,
    could_be_us,
    invitations_on,
    own_copy,
    reason_for_no_copy,
)
from signbridge.flows import Resources
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.markers import LINKED_ENTRY, OurNames
from signbridge.flows.review.reviewers import Reviewers
from signbridge.flows.routing.planner import Planner
from signbridge.services.annotate import Annotate
from signbridge.store import Store
from signbridge.writing.remarks import comments_of


class Opening:
    def __init__(
        self, resources: Resources, annotate: Annotate, planner: Planner, copies: Copies, our_names: OurNames
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._planner = planner
        self._copies = copies
        self._our_names = our_names
        self._reviewers = Reviewers(resources, annotate)
        day = annotate.config.since
        self._since = datetime.combine(day, time(), resources.config.timezone).timestamp() if day else 0

    async def reason_for_no_copy(self, document: Document) -> str:
        await self._planner.learn_tags()
        return reason_for_no_copy(document, self._planner.route(document), self._since)

    async def reconsider_skipped(self) -> None:
        """The routes, a document's tags or `annotate.since` may have changed since its review was skipped."""
        async for reasons in self._store.reviews.skipped():
            for doc_id, tracked in (await self._store.documents.among(reasons)).items():
                if await self.reason_for_no_copy(tracked.document) != reasons[doc_id]:
                    await self._store.reviews.set(doc_id, stage=Stage.NEW, reason="")

    async def open(self, document: Document, filing: Filing, review: Review) -> Review:
        """Open the review, unless it turns out that it must be skipped or is already over."""
        tagged = await self._store.reviews.tagged_copies(document.id)
        uploaded = await self._copies.uploaded(document.id)
        if not uploaded:
            document = await self._planner.confirm_route(document)
        reason = "" if uploaded else await self.reason_for_no_copy(document)
        invitations = await self._invitations(filing) if tagged or not reason else []

        found = own_copy([each for each in tagged if uploaded in (None, each.copy)], invitations)
        if not found and reason:
            return await end(self._store, review, Stage.SKIPPED, reason)
        if not found and not uploaded and await self._is_any_ours(invitations):
            tagged = await self._copies.look_again(document.id, [each.copy for each in invitations])
            if not (found := own_copy(tagged, invitations)):
                return await end(self._store, review, Stage.CLOSED, COPY_DELETED)

        if found:
            await self._store.reviews.set(document.id, copy=found.copy)
        copy = found.copy if found else uploaded or await self._copies.upload(document)
        is_closed = bool(found and found.is_closed)
        if not is_closed:
            await self._annotate.set_up(copy, document.id, document.name)
            await self.admit_reviewers(document, copy)
        now = await earlier_clock(self._resources)
        async with self._store.transaction():
            if not is_closed:
                await self._store.journal.record("review.opened", document.id, link=self._annotate.link(copy))
            await self._choose_entry(filing, copy, invitations, now)
            stage = Stage.CLOSING if is_closed else Stage.OPEN
            return await self._store.reviews.set(document.id, stage=stage, found_closed=is_closed)

    async def admit_reviewers(self, document: Document, copy: Copy) -> None:
        await self._planner.learn_tags()
        if (route := self._planner.route(document)) and route.review and not route.skip:
            await self._reviewers.admit(copy, route.reviewers)

    async def on_own_entry(self, review: Review, copy: Copy, filing: Filing) -> Review:
        """Release 0.1.0 took any entry with a "review" comment for the review's own, even a copy of it."""
        is_proven = review.entry_id in await self._store.filings.entries_of(review.doc_id)
        if is_proven or f"review-{review.doc_id}" in await self._store.remarks.on(f"entry:{review.entry_id}"):
            return review
        return await self._choose_entry(filing, copy, await self._invitations(filing), review.opened_at)

    async def _choose_entry(
        self, filing: Filing, copy: Copy, invitations: list[Invitation], otherwise_at: float | None
    ) -> Review:
        """The conversation stays on the entry where it began, even if a late signature has made another."""
        first = min((each for each in invitations if each.copy == copy), key=lambda each: each.at or 0, default=None)
        entry_id = first.entry_id if first else filing.entry_id
        place = filing.place if entry_id == filing.entry_id else Place(filing.place.notebook, "", "", ())
        opened_at = (first and first.at) or otherwise_at
        return await self._store.reviews.set(filing.doc_id, entry_id=entry_id, place=place, opened_at=opened_at)

    async def _invitations(self, filing: Filing) -> list[Invitation]:
        """The comments with a link to a review copy, on the entries that are proven to hold the document."""
        found = []
        for entry_id in sorted(await self._store.filings.entries_of(filing.doc_id)):
            with suppress(Gone):
                entry = await self._resources.labarchives.entry(filing.user, entry_id)
                found += invitations_on(entry, filing.doc_id) if comments_of(entry) else []
        return found or await self._invitations_on_earlier_entries(filing)

    async def _invitations_on_earlier_entries(self, filing: Filing) -> list[Invitation]:
        """A review can begin on a person's entry. If a late signature has made another, a new database adopts that.

        A comment that was copied along with its entry does not count: it is no newer than the entry.
        """
        found = []
        for entry_id, user in (await self._store.saved.family(LINKED_ENTRY.of(filing.doc_id))).items():
            with suppress(Refused):
                entry = await self._resources.labarchives.entry(user, entry_id)
                now = await self._resources.labarchives.now()
                is_earlier = was_created_by(filing.filed_at, created=entry.created, now=now)
                for each in invitations_on(entry, filing.doc_id):
                    if is_earlier and (entry.created or 0) < (each.at or 0) and await self._is_any_ours([each]):
                        found.append(each)
        return found

    async def _is_any_ours(self, invitations: list[Invitation]) -> bool:
        return any([could_be_us(each.author, await self._our_names.all()) for each in invitations])


async def end(store: Store, review: Review, stage: Stage, reason: str) -> Review:
    async with store.transaction():
        level = "debug" if reason in (NO_ROUTE, NOT_WANTED, TOO_OLD) else "info"
        why = {"reason": reason} if reason else {}
        await store.journal.record(f"review.{stage}", review.doc_id, level=level, **why)
        return await store.reviews.set(review.doc_id, stage=stage, reason=reason)


async def earlier_clock(resources: Resources) -> float:
    """Closing cannot be undone, so it goes by the earlier of this machine's clock and LabArchives'."""
    return min(resources.now(), await resources.labarchives.now())
