"""Uploads an entry's PDF to Paperless, once, and finds it again."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass, replace
from functools import partial

from signbridge.domain.captions import without_pdf
from signbridge.domain.documents import DEFAULT_ACCOUNT, Document, Tracked
from signbridge.domain.notebook import Entry
from signbridge.domain.plan import DAY, Kind, Priority
from signbridge.domain.signing.files import Outgoing
from signbridge.flows import Resources
from signbridge.flows.signing.claims import Claims
from signbridge.services.large_files import checksum
from signbridge.writing.safe_write import Scope

_SCOPE = "upload:"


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
    account: str = DEFAULT_ACCOUNT


class Uploads:
    def __init__(self, resources: Resources, account: str, claims: Claims) -> None:
        self._resources = resources
        self._store = resources.store
        self._account = account
        self._claims = claims

    async def settle(self, entry_id: str) -> None:
        """Learn the outcome of an upload that was cut off."""
        async with self._resources.writer.enter(self._scope(entry_id)):
            pass

    async def under_way(self) -> int:
        return await self._store.intents.count(_SCOPE)

    async def earlier(self, entry: Entry, file: Outgoing) -> list[Document]:
        """The documents that a lost or restored database may have made of this entry, without saying so."""
        intent = await self._intent(entry, file)
        intent = replace(intent, since=min((entry.created or 0) - DAY, intent.since))
        return [document async for document in self._matches(intent)]

    async def take_over(self, entry: Entry, file: Outgoing, document: Document) -> None:
        async with self._store.transaction():
            await self._keep(entry.id, await self._intent(entry, file), document)

    async def upload(self, entry: Entry, file: Outgoing, unrelated: list[Document]) -> None:
        intent = await self._intent(entry, file)
        others = {*await self._store.documents.of_size(intent.size, intent.since), *(each.id for each in unrelated)}
        send = partial(self._resources.paperless.of(self._account).upload, intent.name, file.data)
        async with self._resources.writer.enter(self._scope(entry.id)) as write:
            await write(replace(intent, others=tuple(others)), send)

    async def _intent(self, entry: Entry, file: Outgoing) -> _Upload:
        name, now = f"{without_pdf(entry.filename) or 'Document'}.pdf", self._resources.now()
        # Paperless's newest date stands in for its clock, in case ours is ahead.
        since = min(now, await self._store.documents.newest_listed(now, self._account)) - DAY
        return _Upload(name, len(file.data), file.sha256, entry.changed_by, since, account=self._account)

    def _scope(self, entry_id: str) -> Scope[_Upload, Document]:
        return Scope(_SCOPE + entry_id, _Upload, self._look, partial(self._keep, entry_id))

    async def _look(self, intent: _Upload) -> Document | None:
        return next(iter([document async for document in self._matches(intent)]), None)

    async def _matches(self, intent: _Upload) -> AsyncIterator[Document]:
        """By name, size and bytes, among the account's own documents that no other entry has sent."""
        client, wanted = self._resources.paperless.of(intent.account), _plain(intent.name)
        for pages in client.listings(intent.since):
            async for page in pages:
                for document in page:
                    if (
                        document.size in (0, intent.size)
                        and document.id not in intent.others
                        and _names_agree(_plain(document.title), wanted)
                        and await self._is_unspoken_for(document)
                        and await self._is_own(document, intent.account)
                        and await checksum(await client.original(document)) == intent.sha256
                    ):
                        yield document

    async def _is_unspoken_for(self, document: Document) -> bool:
        await self._claims.examine(document.id)
        return await self._store.requests.for_document(document.id) is None

    async def _is_own(self, document: Document, account: str) -> bool:
        login = (await self._resources.paperless.of(account).account()).login
        return not login or document.author in ("", login)

    async def _keep(self, entry_id: str, intent: _Upload, document: Document) -> None:
        store, now = self._store, self._resources.now()
        sent = {"account": intent.account, "sha256": intent.sha256, "sent_at": now, "recipients": []}
        await store.requests.set(entry_id, doc_id=document.id, **sent)
        if await store.documents.get(document.id) is None:
            await store.documents.save(Tracked(document))
        await store.jobs.add(Kind.CHECK, document.id, Priority.POLL)
        details = {"name": intent.name, "sha256": intent.sha256, "changed_by": intent.changed_by}
        await store.journal.record("request.uploaded", document.id, entry_id=entry_id, **details)


def _plain(name: str) -> str:
    """Paperless drops the extension and escapes some signs, so only letters and digits are compared."""
    return re.sub(r"[\W_]", "", without_pdf(name)).casefold()


def _names_agree(listed: str, sent: str) -> bool:
    return sent.startswith(listed) or listed.startswith(sent)  # a long name is cut
