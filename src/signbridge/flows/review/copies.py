"""Makes a document's review copy, once, and lets its reviewers in."""

from collections.abc import Iterable
from functools import partial

from signbridge.domain.documents import Document
from signbridge.domain.reviews import Copy, Stage
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import FIRST_WAIT
from signbridge.services.annotate import Annotate
from signbridge.store.saved_values import Key
from signbridge.writing.safe_write import Plain, Scope

_ADOPTED = Key("adopted:annotate", bool)


class Copies:
    def __init__(self, resources: Resources, annotate: Annotate) -> None:
        self._resources = resources
        self._store = resources.store
        self._annotate = annotate
        self._accounts: set[str] = set()
        self._has_adopted = False

    async def adopt(self) -> None:
        """Once in each process, take over the copies that this database has not heard of."""
        if self._has_adopted:
            return
        store, wait = self._store, self._resources.writer.wait_from_start
        if not await store.saved.get(_ADOPTED):
            await wait(FIRST_WAIT)
            if await self._annotate.copies():
                await wait(float("inf"))
        listed = await self._annotate.copies()
        async with store.transaction():
            stages = await store.reviews.stages_with_copies()
            for each in listed:
                if each.doc_id not in stages or (each.closed and stages[each.doc_id] == Stage.OPEN):
                    stage = Stage.CLOSING if each.closed else Stage.NEW
                    await store.reviews.set(each.doc_id, copy=each.copy, stage=stage)
            await store.saved.set(_ADOPTED, True)
        self._has_adopted = True

    async def mirror(self, document: Document) -> Copy:
        async def look(_: Plain) -> Copy | None:
            return next((each.copy for each in await self._annotate.copies() if each.doc_id == document.id), None)

        async def keep(_: Plain, copy: Copy) -> None:
            await self._store.reviews.set(document.id, copy=copy)
            await self._store.journal.record("review.mirrored", document.id, link=self._annotate.link(copy))

        async with self._resources.writer.enter(Scope(f"copy:{document.id}", Plain, look, keep)) as write:
            if (review := await self._store.reviews.get(document.id)) and review.copy:
                return review.copy
            # Outside the memory budget, or a slow A.nnotate would hold up filing. Only one review runs at a time.
            data = await self._resources.paperless.original(document)
            return await write(Plain(), partial(self._annotate.upload, document.id, document.name, data))

    async def admit(self, copy: Copy, reviewers: Iterable[str]) -> None:
        for address in reviewers:
            if address != self._annotate.owner:
                await self._ensure_account(address)
                await self._annotate.admit_reader(copy, address)

    async def _ensure_account(self, address: str) -> None:
        async def look(_: Plain | None = None) -> bool | None:
            self._accounts = await self._annotate.users()
            return address in self._accounts or None

        async def keep(_: Plain, __: bool) -> None:
            self._accounts.add(address)
            await self._store.journal.record("reviewer.created", None, address=address)

        async def send() -> bool:
            await self._annotate.create_account(address)
            return True

        async with self._resources.writer.enter(Scope(f"account:{address}", Plain, look, keep)) as write:
            if address not in self._accounts and not await look():
                await write(Plain(), send)
