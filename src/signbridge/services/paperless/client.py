"""The calls that signbridge makes to Paperless as one account."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from signbridge.config.schema import PaperlessAccount
from signbridge.domain.advice import RETRY
from signbridge.domain.documents import Document
from signbridge.domain.errors import Oversized, Refused, TooLarge, Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf
from signbridge.message import msg
from signbridge.services.health import patiently
from signbridge.services.limiter import Limiter
from signbridge.services.messages import Body, Request, address, shape_of
from signbridge.services.paperless import replies
from signbridge.services.paperless.paging import Listing, Window
from signbridge.services.paperless.replies import BadRow
from signbridge.services.paperless.server import Server
from signbridge.services.paperless.session import ACCOUNT_QUERY, SEARCH, Session
from signbridge.signatures.envelopes import Envelope

T = TypeVar("T")

_ROOM_FOR_SIGNATURES = 2 * 2**20
_UPLOAD, _SHARING = msg("an upload"), msg("sharing")


@dataclass(frozen=True, slots=True)
class Account:
    login: str
    tags: dict[str, list[int]]


class AccountClient:
    def __init__(self, config: PaperlessAccount, server: Server, now: Callable[[], float], *, is_sole: bool) -> None:
        self.name = config.name
        #: Its address, or "" until Paperless has told us.
        self.login = (config.login or "").lower()
        service, title = server.transport.health, msg("Paperless account {name}", name=self.name)
        #: A sole account shares the service's health, because nothing works once that account is refused.
        self.health = service if is_sole else service.add_user(self.name, title, self.account)
        self.session = Session(config, server, self.health, now)
        self._server = server
        self._transport = server.transport
        self._api = self.session.api
        self._sends_dates = True

    async def account(self) -> Account:
        def read(said: Any) -> Account:
            if not isinstance(said, dict):
                raise Unreadable(msg("it describes no account"))
            return Account(str(said.get("login") or "").lower(), replies.read_tags(said))

        account = await self._ask("login", ACCOUNT_QUERY, read)
        self.login = account.login or self.login
        return account

    def listings(
        self, since: float | None, unreadable: Callable[[BadRow], object] = lambda row: None
    ) -> list[AsyncIterator[list[Document]]]:
        """The documents created since then, page by page: first the main list, then any bin of its own."""
        return [Listing(self._searcher(which, since or 0, unreadable)).pages() for which in self._api.lists]

    async def document(self, doc_id: int) -> Document:
        read = partial(replies.read_document, account=self.name)
        document = await self._ask(f"resource/{doc_id}", msg("the document query"), read)
        if document.id != doc_id:
            raise Unreadable(msg("Paperless answered with another document than the one asked for"))
        return document

    async def signatures(self, doc_id: int) -> list[Envelope]:
        return await self._ask(f"sign/{doc_id}", msg("the signature list"), replies.read_signatures)

    async def signed_file(self, document: Document) -> Buffer:
        """Whatever `withsign` gives, which is often not the whole signed document."""
        return await self._download(document, self._api.signed_path(document), _ROOM_FOR_SIGNATURES)

    async def original(self, document: Document) -> Buffer:
        data = await self._download(document, self._api.original_path(document), 0)
        if not is_plain_pdf(data, document.size):
            raise Unreadable(
                msg(
                    "Paperless sent {size} bytes that are not the whole PDF ({listed} are listed)",
                    size=f"{len(data):,}",
                    listed=f"{document.size:,}",
                ),
                msg("signbridge will try again. If this lasts, see whether the document opens in Paperless."),
            )
        return data

    async def upload(self, name: str, data: Buffer) -> Document:
        reply = await self.session.call(self._api.upload(name, data), _UPLOAD, also=self._server.uploads)
        with self._transport.reading(_UPLOAD):
            return replies.read_document(_unless_refused(reply.json(), _UPLOAD), self.name)

    async def share(self, doc_id: int, addresses: list[str]) -> None:
        """Ask people to sign. The body has both the documented form and the one that the source reads."""
        wanted = [{"email": each, "comment": "", "mode": 0} for each in addresses]
        body = Body.json({"requestList": wanted, "comment": "", "emails": addresses})
        url = address(self._server.url, f"{self._api.prefix}/share/{doc_id}")
        reply = await self.session.call(Request(url, body), _SHARING)
        with self._transport.reading(_SHARING):
            if reply.body.strip():
                _unless_refused(reply.json(), _SHARING)

    async def shapes(self) -> dict[str, str]:
        """The shapes of some replies, for a bug report."""
        query = Body.json({**self._api.lists[0], "limit": 20, "page": 0, "offset": 0})
        return {
            "account": await self._ask("login", ACCOUNT_QUERY, shape_of),
            "search": await self._ask("resource/search", SEARCH, shape_of, query, self._server.searches),
        }

    def _searcher(
        self, which: dict[str, str], since: float, unreadable: Callable[[BadRow], object]
    ) -> Callable[[Window], Any]:
        """With `docList`, a dated search can answer [] whatever there is. An undated search checks that."""
        is_proven = "docList" not in which
        is_bin = which.get("docList") == "trash"  # The bin is mostly empty, so it is only searched without dates.

        async def ask(window: Window, **more: object) -> list[Document]:
            body = Body.json({**which, "limit": window.limit, "page": window.page, "offset": window.offset, **more})
            read = partial(replies.read_documents, account=self.name, unreadable=unreadable)
            return await patiently(lambda: self._ask("resource/search", SEARCH, read, body, self._server.searches))

        async def search(window: Window) -> list[Document]:
            nonlocal is_proven
            if since < 1:
                return await ask(window)
            if self._sends_dates and not is_bin:
                page = await ask(window, dateFrom=int(since * 1000))
                if is_proven := is_proven or bool(page):
                    return page
                self._sends_dates = False  # Otherwise every poll would need both searches.
            return [each for each in await ask(window) if each.created >= since or not each.created]

        return search

    async def _ask(
        self, path: str, what: str, read: Callable[[Any], T], body: Body | None = None, also: Limiter | None = None
    ) -> T:
        request = Request(address(self._server.url, f"{self._api.prefix}/{path}"), body)
        reply = await self.session.call(request, what, also=also)
        with self._transport.reading(self.session.named(what)):
            return read(reply.json())

    async def _download(self, document: Document, path: str, extra: int) -> Buffer:
        most = self._server.max_size
        if document.size <= most:
            try:
                request = Request(address(self._server.url, path))
                return (await self.session.call(request, msg("a download"), limit=most + extra, follow=True)).body
            except Oversized:
                pass
        raise TooLarge(
            msg("the document is larger than network.max_document_size ({size} bytes)", size=f"{most:,}"),
            msg("Raise that limit, reload signbridge, and run {retry}.", retry=RETRY),
        )


def _unless_refused(said: Any, what: str) -> Any:
    """The OAuth API can refuse with status 200."""
    if isinstance(said, dict) and said.get("state") == "err":
        raise Refused(msg("Paperless refused {call}: {cause}", call=what, cause=repr(str(said.get("desc"))[:100])))
    return said
