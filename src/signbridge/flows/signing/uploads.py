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
    #: The earliest date that Paperless can give the upload.
    since: float
    #: The documents of this size that were there before.
    others: tuple[int, ...] = ()
    #: The sending account's name in the config, and its address, which stays the same if it is renamed.
    account: str = DEFAULT_ACCOUNT
    login: str = ""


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
        intent = await self._intent(entry, file)
        async with self._store.transaction():
            await self._keep(entry.id, intent, document)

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
        client = self._resources.paperless.of(self._account)
        login = client.login or (await client.account()).login
        return _Upload(name, len(file.data), file.sha256, entry.changed_by, since, account=self._account, login=login)

    def _scope(self, entry_id: str) -> Scope[_Upload, Document]:
        return Scope(_SCOPE + entry_id, _Upload, self._look, partial(self._keep, entry_id))

    async def _look(self, intent: _Upload) -> Document | None:
        found = [document async for document in self._matches(intent)]
        return max(found, key=lambda each: _names_agree(each.title, intent.name), default=None)

    async def _matches(self, intent: _Upload) -> AsyncIterator[Document]:
        """The account's own documents that have these bytes, and that no other entry has sent."""
        client = await self._resources.paperless.logged_in_as(intent.login, intent.account)
        for pages in client.listings(intent.since):
            async for page in pages:
                for document in page:
                    # Without a size, the name keeps this from downloading every document.
                    is_alike = (
                        document.size == intent.size if document.size else may_be_named_after(document, intent.name)
                    )
                    if (
                        is_alike
                        and document.id not in intent.others
                        and (not client.login or document.author in ("", client.login))
                        and await self._is_unlinked(document)
                        and await checksum(await client.original(document)) == intent.sha256
                    ):
                        yield document

    async def _is_unlinked(self, document: Document) -> bool:
        await self._claims.examine(document.id)
        return await self._store.requests.for_document(document.id) is None

    async def _keep(self, entry_id: str, intent: _Upload, document: Document) -> None:
        store, now = self._store, self._resources.now()
        sent = {"account": intent.account, "sha256": intent.sha256, "sent_at": now, "recipients": []}
        await store.requests.set(entry_id, doc_id=document.id, **sent)
        if await store.documents.get(document.id) is None:
            await store.documents.save(Tracked(document))
        await store.jobs.add(Kind.CHECK, document.id, Priority.POLL)
        details = {"name": intent.name, "sha256": intent.sha256, "changed_by": intent.changed_by}
        await store.journal.record("request.uploaded", document.id, entry_id=entry_id, **details)


def may_be_named_after(document: Document, name: str) -> bool:
    """Paperless can garble any name that is not ASCII, so such a name rules no title out."""
    return not name.isascii() or _names_agree(document.title, name)


def _names_agree(title: str, name: str) -> bool:
    """Paperless drops the extension, escapes some signs and cuts a long name short."""
    listed, sent = (re.sub(r"[\W_]", "", without_pdf(each)).casefold() for each in (title, name))
    return sent.startswith(listed) or listed.startswith(sent)
