"""The two writes to Paperless, upload and share, and how each is found again."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

from signbridge.domain.captions import without_pdf
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry
from signbridge.domain.orders import Request
from signbridge.domain.plan import DAY, Kind, Priority
from signbridge.domain.text import digest, inert
from signbridge.flows import Resources
from signbridge.services.large_files import checksum
from signbridge.writing.safe_write import Scope


@dataclass(frozen=True, slots=True)
class _Upload:
    name: str
    size: int
    sha256: str
    changed_by: str
    #: It cannot be listed with an earlier date than this.
    since: float
    #: The documents of this size that were there before.
    others: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class _Share:
    doc_id: int
    addresses: list[str]
    changed_by: str


class Outbox:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._store = resources.store
        self._paperless = resources.paperless
        self._remarks = resources.remarks

    async def settled(self, entry_id: str) -> Request:
        """The request, once the outcome of its earlier writes is known."""
        enter = self._resources.writer.enter
        async with enter(self._uploads(entry_id)), enter(self._shares(entry_id)):
            return await self._request(entry_id)

    async def upload(self, request: Request, entry: Entry, data: Buffer, sha256: str) -> None:
        name, now = f"{without_pdf(entry.filename) or 'Document'}.pdf", self._resources.now()
        # Paperless's newest date stands in for its clock, in case ours is ahead.
        since = min(now, await self._store.documents.newest_listed(now)) - DAY
        intent = _Upload(name, len(data), sha256, entry.changed_by, since)
        scope = self._uploads(entry.id)
        async with self._resources.writer.enter(scope) as write:
            if await self._may_predate_us(request, entry):  # a lost database may have sent it, and not said so
                earlier = replace(intent, since=min((entry.created or 0) - DAY, since))
                if document := await scope.look(earlier):
                    async with self._store.transaction():
                        return await scope.keep(earlier, document)
            intent = replace(intent, others=tuple(await self._store.documents.of_size(len(data), since)))
            await write(intent, partial(self._paperless.upload, name, data))
        return None

    async def sent_checksum(self, request: Request) -> str:
        """A request that was taken over from a lost database learns what it had sent, and to whom."""
        if request.sha256 or request.doc_id is None:
            return request.sha256
        document = await self._paperless.document(request.doc_id)
        sha256 = await checksum(await self._paperless.original(document))
        await self._store.requests.set(request.entry_id, sha256=sha256, recipients=sorted(document.shares))
        return sha256

    async def share(self, entry: Entry, addresses: Collection[str]) -> None:
        async with self._resources.writer.enter(self._shares(entry.id)) as write:
            request = await self._request(entry.id)
            doc_id, new = request.doc_id, [each for each in addresses if each not in request.recipients]
            assert doc_id is not None

            async def send() -> bool:
                await self._paperless.share(doc_id, new)
                return True

            if new:
                await write(_Share(doc_id, new, entry.changed_by), send)

    async def _may_predate_us(self, request: Request, entry: Entry) -> bool:
        """A clock that went back makes an old entry look new, so one that was passed over before counts too."""
        began = await self._store.requests.orders_count_from(request.notebook) or 0
        return request.version > 0 or not began < (entry.created or 0) <= await self._resources.labarchives.now() + 1

    def _uploads(self, entry_id: str) -> Scope[_Upload, Document]:
        async def keep(intent: _Upload, document: Document) -> None:
            sent = {"sha256": intent.sha256, "sent_at": self._resources.now(), "recipients": sorted(document.shares)}
            await self._store.requests.set(entry_id, doc_id=document.id, **sent)
            if await self._store.documents.get(document.id) is None:
                await self._store.documents.save(Tracked(document))
            await self._store.jobs.add(Kind.CHECK, document.id, Priority.POLL)
            await self._store.journal.record(
                "request.uploaded",
                document.id,
                entry_id=entry_id,
                name=intent.name,
                sha256=intent.sha256,
                changed_by=intent.changed_by,
            )
            if document.shares:
                await self._announce(entry_id, document.id, sorted(document.shares))

        return Scope(f"upload:{entry_id}", _Upload, self._find_upload, keep)

    async def _find_upload(self, intent: _Upload) -> Document | None:
        """By name, size and bytes, among our own documents that no other entry has sent."""
        login, wanted = (await self._paperless.account()).login, _plain(intent.name)
        for pages in self._paperless.listings(intent.since):
            async for page in pages:
                for document in page:
                    if (
                        document.size in (0, intent.size)
                        and document.id not in intent.others
                        and (not login or document.author in ("", login))
                        and _names_agree(_plain(document.title), wanted)
                        and await self._store.requests.for_document(document.id) is None
                        and await checksum(await self._paperless.original(document)) == intent.sha256
                    ):
                        return document
        return None

    def _shares(self, entry_id: str) -> Scope[_Share, bool]:
        async def look(intent: _Share) -> bool | None:
            document = await self._paperless.document(intent.doc_id)
            return all(address in document.shares for address in intent.addresses) or None

        async def keep(intent: _Share, _: bool) -> None:
            request, addresses = await self._request(entry_id), intent.addresses
            await self._store.requests.set(entry_id, recipients=sorted({*request.recipients, *addresses}))
            details = {"sha256": request.sha256, "recipients": addresses, "changed_by": intent.changed_by}
            await self._store.journal.record("request.sent", intent.doc_id, level="info", entry_id=entry_id, **details)
            await self._announce(entry_id, intent.doc_id, addresses)

        return Scope(f"share:{entry_id}", _Share, look, keep)

    async def _announce(self, entry_id: str, doc_id: int, addresses: list[str]) -> None:
        """This comment's key is also what tells a new database that the entry was sent."""
        text = f"Sent for signature to {inert(', '.join(addresses))}, as Paperless document {doc_id}."
        user = (await self._request(entry_id)).notebook.user
        await self._remarks.queue(user, entry_id, doc_id, f"sent-{doc_id}-{digest(*sorted(addresses))}", text)

    async def _request(self, entry_id: str) -> Request:
        request = await self._store.requests.get(entry_id)
        assert request, "a request is stored together with its job"
        return request


def _plain(name: str) -> str:
    """Paperless drops the extension and escapes some signs, so only letters and digits are compared."""
    return re.sub(r"[\W_]", "", without_pdf(name)).casefold()


def _names_agree(listed: str, sent: str) -> bool:
    return sent.startswith(listed) or listed.startswith(sent)  # a long name is cut
