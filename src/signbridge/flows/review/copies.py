"""Makes a document's review copy, once."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from signbridge.domain.documents import Document
from signbridge.domain.review.reviews import Copy, TaggedCopy
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import FIRST_WAIT
from signbridge.services.annotate import Annotate
from signbridge.store.saved_values import Key
from signbridge.writing.safe_write import Scope

_HAS_LISTED = Key("adopted:annotate", bool)


@dataclass(frozen=True, slots=True)
class _Uploading:
    #: The documents that already had its tag, and are not ours.
    others: tuple[Copy, ...] = ()


class Copies:
    def __init__(self, resources: Resources, annotate: Annotate) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._has_listed = False

    async def list_once(self) -> None:
        """List the copies once in each process. The database may be new, or a backup that lacks some of them."""
        if self._has_listed:
            return
        wait, is_new = self._resources.writer.wait_from_start, not await self._store.saved.get(_HAS_LISTED)
        if is_new:
            await wait(FIRST_WAIT)
        tagged = await self._tagged()
        if is_new and tagged:  # there was an earlier database, and its last upload may still appear
            await wait(float("inf"))
            tagged = await self._tagged()
        async with self._store.transaction():
            await self._store.reviews.take_listing(tagged)
            await self._store.saved.set(_HAS_LISTED, True)
        self._has_listed = True

    async def is_listed(self, copy: Copy) -> bool:
        return any(each.copy == copy for each in await self._tagged(copy.date, copy.date))

    async def look_again(self, doc_id: int, linked: Collection[Copy]) -> list[TaggedCopy]:
        """List the linked copies again. One listing that lacks a copy does not prove that it was deleted."""
        dates = [copy.date for copy in linked]
        return [each for each in await self._tagged(min(dates), max(dates)) if each.doc_id == doc_id]

    async def uploaded(self, doc_id: int) -> Copy | None:
        """The document's copy, if it has one. An upload whose reply was lost is looked for first."""
        async with self._resources.writer.enter(self._scope(doc_id)):
            review = await self._store.reviews.get(doc_id)
            return review.copy if review else None

    async def upload(self, document: Document) -> Copy:
        async with self._resources.writer.enter(self._scope(document.id)) as write:
            # Outside the memory budget, or a slow A.nnotate would hold up filing. Only one review runs at a time.
            data = await self._resources.paperless.original(document)
            others = tuple(each.copy for each in await self._store.reviews.tagged_copies(document.id))
            return await write(_Uploading(others), partial(self._annotate.upload, document.id, document.name, data))

    def _scope(self, doc_id: int) -> Scope[_Uploading, Copy]:
        async def look(intent: _Uploading) -> Copy | None:
            new = [each for each in await self._tagged() if each.doc_id == doc_id]
            new = [each for each in new if each.is_named or each.copy not in intent.others]
            return max(new, key=lambda each: each.is_named).copy if new else None

        async def keep(_: _Uploading, copy: Copy) -> None:
            await self._store.reviews.set(doc_id, copy=copy)
            await self._store.journal.record("review.mirrored", doc_id, link=self._annotate.link(copy))

        return Scope(f"copy:{doc_id}", _Uploading, look, keep)

    async def _tagged(self, *dates: str) -> list[TaggedCopy]:
        return [each.tagged async for each in self._annotate.copies(*dates)]
