"""Asks the signers, each once. Paperless drops addresses without a word, so only its record says who was asked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from signbridge.domain.documents import Document
from signbridge.domain.errors import Passing, Refused, Unpaid
from signbridge.domain.notebook import Entry
from signbridge.domain.signing.comments import Told, shared
from signbridge.domain.signing.requests import Request
from signbridge.flows import Resources
from signbridge.writing.safe_write import Scope

#: Paperless refuses an address that it was given less than ten seconds ago.
_GAP = 10.5


@dataclass(frozen=True, slots=True)
class _Share:
    doc_id: int
    addresses: list[str]
    changed_by: str
    #: Those whom a comment already names as asked, and as not asked.
    said_asked: tuple[str, ...] = ()
    said_dropped: tuple[str, ...] = ()
    unwrapped: bool = False


class Shares:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store

    async def settle(self, entry_id: str) -> None:
        """Learn the outcome of a share that was cut off."""
        async with self._resources.writer.enter(self._scope(entry_id)):
            pass

    async def request(self, entry_id: str) -> Request:
        request = await self._store.requests.get(entry_id)
        assert request, "a request is stored together with its job"
        return request

    async def share(self, entry: Entry, addresses: Sequence[str], *, unwrapped: bool, is_retry: bool) -> None:
        async with self._resources.writer.enter(self._scope(entry.id)) as write:
            request, told = await self.request(entry.id), Told(entry)
            doc_id, wanted = request.doc_id, [each for each in addresses if each not in request.recipients]
            assert doc_id is not None
            if not wanted:
                return
            said = tuple(told.asked(doc_id)), tuple(told.not_asked(doc_id))
            intent = _Share(doc_id, wanted, entry.changed_by, *said, unwrapped)
            # The account's owner may have asked them, or a database that is gone.
            document = await self._record(request, doc_id)
            if found := [each for each in wanted if each in document.shares]:
                async with self._store.transaction():
                    await self._keep(entry.id, replace(intent, addresses=found), document)
            # One who was asked, and is no longer listed, was taken off on purpose.
            if new := [each for each in wanted if each not in found and each not in intent.said_asked]:
                intent = replace(intent, addresses=new)
                await write(intent, partial(self._send, request, intent, is_retry=is_retry))

    async def _send(self, request: Request, intent: _Share, *, is_retry: bool) -> Document:
        try:
            await self._resources.paperless.of(request.account).share(intent.doc_id, intent.addresses)
        except Unpaid:
            raise
        except Refused:  # so it answers when it has dropped every address
            return await self._record(request, intent.doc_id)
        document = await self._record(request, intent.doc_id)
        if not is_retry and document.shares.keys().isdisjoint(intent.addresses):
            error = Passing("Paperless accepted the signers, but lists none of them", unsure=False)
            error.wait = _GAP
            raise error
        return document

    async def _record(self, request: Request, doc_id: int) -> Document:
        return await self._resources.paperless.of(request.account).document(doc_id)

    def _scope(self, entry_id: str) -> Scope[_Share, Document]:
        return Scope(f"share:{entry_id}", _Share, partial(self._look, entry_id), partial(self._keep, entry_id))

    async def _look(self, entry_id: str, intent: _Share) -> Document | None:
        document = await self._record(await self.request(entry_id), intent.doc_id)
        return None if document.shares.keys().isdisjoint(intent.addresses) else document

    async def _keep(self, entry_id: str, intent: _Share, document: Document) -> None:
        request, store, doc_id = await self.request(entry_id), self._store, intent.doc_id
        listed = [each for each in intent.addresses if each in document.shares]
        asked = [each for each in listed if each not in intent.said_asked]
        dropped = [each for each in intent.addresses if each not in {*listed, *intent.said_dropped, *request.dropped}]
        await store.requests.set(
            entry_id, recipients=sorted({*request.recipients, *listed}), dropped=[*request.dropped, *dropped]
        )
        details = {"entry_id": entry_id, "sha256": request.sha256, "changed_by": intent.changed_by}
        if asked:
            await store.journal.record("request.sent", doc_id, recipients=asked, **details)
        if dropped:
            cause, advice = "Paperless did not add these addresses", "A comment on the entry says what to do."
            await store.journal.record(
                "request.dropped", doc_id, dropped=dropped, cause=cause, advice=advice, **details
            )
        if asked or dropped:
            is_first = not request.recipients and (bool(asked) or not document.shares)
            message = shared(
                doc_id, asked, dropped, author=document.author, is_first=is_first, unwrapped=intent.unwrapped
            )
            await self._resources.remarks.queue(request.notebook.user, entry_id, doc_id, message.key, message.text)
