"""Asks each signer once, and answers every change of the signers in a caption.

Paperless drops some addresses without saying so. Only the document's record, read afterwards, shows who was asked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from signbridge.domain.documents import Document
from signbridge.domain.errors import Passing, Refused, Unpaid
from signbridge.domain.notebook import Entry
from signbridge.domain.signing import comments
from signbridge.domain.signing.history import History
from signbridge.domain.signing.orders import Order
from signbridge.domain.signing.requests import Request
from signbridge.domain.signing.signers import signer_changes
from signbridge.flows import Resources
from signbridge.flows.signing.entries import answer
from signbridge.message import msg
from signbridge.services.paperless import AccountClient
from signbridge.services.paperless.accounts import UNSEEN
from signbridge.writing.safe_write import Scope

#: Paperless refuses an address that it was given less than ten seconds ago.
_GAP = 10.5


@dataclass(frozen=True, slots=True)
class _Share:
    doc_id: int
    addresses: list[str]
    changed_by: str
    #: The addresses that a comment already names as not asked.
    said_dropped: tuple[str, ...] = ()
    unwrapped: bool = False
    #: The keys of the earlier answers on the entry.
    answers: tuple[str, ...] = ()


class Shares:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store

    async def settle(self, entry_id: str) -> None:
        """Learn the outcome of a share that was cut off."""
        async with self._resources.writer.enter(self._scope(entry_id)):
            pass

    async def share(
        self,
        entry: Entry,
        named: Sequence[str],
        *,
        unwrapped: bool = False,
        is_late: bool = False,
        is_retry: bool = False,
    ) -> None:
        """`named` are the addresses in the caption. For a late order, a comment takes the place of any e-mail."""
        async with self._resources.writer.enter(self._scope(entry.id)) as write:
            request, answers = await self._store.requests.of_job(entry.id), tuple(History(entry).answers)
            try:
                document = await self._record(request)
            except UNSEEN:
                if not request.recipients:
                    raise
                if entry.caption != request.caption:
                    gone = comments.no_longer_shown(request.doc_id or 0, entry.caption)
                    await answer(self._resources, request, gone, answers)
                return
            changes = signer_changes(request, entry, named, document, is_late=is_late)
            intent = _Share(document.id, changes.to_ask, entry.changed_by, changes.said_dropped, unwrapped, answers)
            async with self._store.transaction():
                await self._keep(entry.id, replace(intent, addresses=changes.already_listed), document)
                for each in changes.answers:
                    await answer(self._resources, request, each, answers)
            if changes.to_ask:
                await write(intent, partial(self._send, request, intent, is_retry=is_retry))

    async def would_ask(self, request: Request, entry: Entry, order: Order) -> Sequence[str]:
        if request.doc_id is None:
            return () if order.is_late else order.addresses
        return signer_changes(
            request, entry, order.addresses, await self._record(request), is_late=order.is_late
        ).to_ask

    async def _send(self, request: Request, intent: _Share, *, is_retry: bool) -> Document:
        client = await self._sender(request)
        try:
            await client.share(intent.doc_id, intent.addresses)
        except Unpaid:
            raise
        except Refused:  # Paperless also refuses when it has dropped every address.
            return await client.document(intent.doc_id)
        document = await client.document(intent.doc_id)
        if not is_retry and document.shares.keys().isdisjoint(intent.addresses):
            error = Passing(msg("Paperless accepted the signers, but lists none of them"), unsure=False)
            error.wait = _GAP
            raise error
        return document

    async def _sender(self, request: Request) -> AccountClient:
        """The account that uploaded the document. It may have another name in the config by now."""
        assert request.doc_id is not None, "a document is uploaded before it is shared"
        tracked, paperless = await self._store.documents.get(request.doc_id), self._resources.paperless
        document = tracked.document if tracked else await paperless.document(request.doc_id)
        return await paperless.logged_in_as(document.author, request.account)

    async def _record(self, request: Request) -> Document:
        client = await self._sender(request)
        return await client.document(request.doc_id or 0)

    def _scope(self, entry_id: str) -> Scope[_Share, Document]:
        return Scope(f"share:{entry_id}", _Share, partial(self._look, entry_id), partial(self._keep, entry_id))

    async def _look(self, entry_id: str, intent: _Share) -> Document | None:
        document = await self._record(await self._store.requests.of_job(entry_id))
        return None if document.shares.keys().isdisjoint(intent.addresses) else document

    async def _keep(self, entry_id: str, intent: _Share, document: Document) -> None:
        store, doc_id = self._store, intent.doc_id
        request = await store.requests.of_job(entry_id)
        asked = [each for each in intent.addresses if each in document.shares]
        dropped = [each for each in intent.addresses if each not in {*asked, *intent.said_dropped}]
        if not asked and not dropped:
            return
        await store.requests.set(
            entry_id, recipients=sorted({*request.recipients, *asked}), dropped=sorted({*request.dropped, *dropped})
        )
        details = {"entry_id": entry_id, "sha256": request.sha256, "changed_by": intent.changed_by}
        if asked:
            await store.journal.record("request.sent", doc_id, recipients=asked, **details)
        if dropped:
            cause, advice = msg("Paperless did not add these addresses"), msg("A comment on the entry says what to do.")
            await store.journal.record(
                "request.dropped", doc_id, dropped=dropped, cause=cause, advice=advice, **details
            )
        is_first = not request.recipients and (bool(asked) or not document.shares)
        sent = comments.shared(document, asked, dropped, is_first=is_first, unwrapped=intent.unwrapped)
        await answer(self._resources, request, sent, intent.answers)
