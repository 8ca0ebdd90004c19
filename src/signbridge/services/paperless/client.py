"""The calls that signbridge makes to Paperless."""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from signbridge.config.schema import NetworkConfig, PaperlessConfig
from signbridge.domain.documents import Document
from signbridge.domain.errors import BadCredentials, Oversized, Refused, TooLarge, Unacceptable, Unpaid, Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf
from signbridge.domain.plan import MINUTE
from signbridge.services.health import patiently
from signbridge.services.limiter import Limiter
from signbridge.services.messages import REPLY_LIMIT, Body, Reply, Request, address, shape_of
from signbridge.services.paperless import replies
from signbridge.services.paperless.generations import JSON, generation
from signbridge.services.paperless.paging import Listing, Window
from signbridge.services.transport import Transport
from signbridge.services.urgency import UrgentLock
from signbridge.signatures.envelopes import Envelope

T = TypeVar("T")

#: Room for jitter between us and the server, as a share of each gap.
_MARGIN = 1.04
_ROOM_FOR_SIGNATURES = 2 * 2**20
_ACCOUNT, _SEARCH = "the account query", "a search"
_REFUSALS: dict[int, tuple[type[Refused], str, str]] = {
    402: (Unpaid, "the account has an unpaid bill", "Pay it"),
    403: (Refused, "this account has no right to the document", "Have it shared with this account again"),
    413: (TooLarge, "the file is too large", "Use a smaller file"),
    415: (Unacceptable, "the file is not a PDF", "Use a PDF"),
}


@dataclass(frozen=True, slots=True)
class Account:
    login: str
    tags: dict[str, list[int]]


class Paperless:
    def __init__(self, config: PaperlessConfig, network: NetworkConfig, now: Callable[[], float]) -> None:
        limiter = Limiter(_MARGIN / config.requests_per_second, at_once=8)
        self.transport = Transport("paperless", "Paperless", limiter, network)
        self.transport.health.probe = self.account
        # One URL may be asked 30 times a minute, and all searches share one, as do all uploads.
        self._searches = Limiter(config.search_gap * _MARGIN, at_once=2)
        self._uploads = Limiter(config.search_gap * _MARGIN, at_once=1)
        self.limiters = {"paperless": limiter, "paperless-search": self._searches, "paperless-upload": self._uploads}
        self._api = generation(config, self.transport, now)
        self._base = config.url
        self._max_size = network.max_document_size
        self._session: dict[str, str] | None = None
        self._renewed_at: float | None = None
        self._login_lock = UrgentLock()

    async def close(self) -> None:
        await self.transport.close()
        await self._searches.close()
        await self._uploads.close()

    async def account(self) -> Account:
        def read(said: Any) -> Account:
            if not isinstance(said, dict):
                raise Unreadable("it describes no account")
            return Account(str(said.get("login") or "").lower(), replies.read_tags(said))

        return await self._ask("login", _ACCOUNT, read)

    def listings(self, since: float | None) -> list[AsyncIterator[list[Document]]]:
        """The documents created since then, page by page: first the main list, then any bin of its own."""
        return [Listing(self._searcher(which, since)).pages() for which in self._api.lists]

    async def document(self, doc_id: int) -> Document:
        document = await self._ask(f"resource/{doc_id}", "the document query", replies.read_document)
        if document.id != doc_id:
            raise Unreadable("Paperless answered with another document than the one asked for")
        return document

    async def signatures(self, doc_id: int) -> list[Envelope]:
        return await self._ask(f"sign/{doc_id}", "the signature list", replies.read_signatures)

    async def signed_file(self, document: Document) -> Buffer:
        """Whatever `withsign` gives, which is often not the whole signed document."""
        return await self._download(document, self._api.signed_path(document), _ROOM_FOR_SIGNATURES)

    async def original(self, document: Document) -> Buffer:
        data = await self._download(document, self._api.original_path(document), 0)
        if not is_plain_pdf(data, document.size):
            raise Unreadable(
                f"Paperless sent {len(data):,} bytes that are not the whole PDF ({document.size:,} are listed)",
                "signbridge will try again. If this lasts, see whether the document opens in Paperless.",
            )
        return data

    async def upload(self, name: str, data: Buffer) -> Document:
        reply = await self._call(self._api.upload(name, data), "an upload", also=self._uploads)
        with self.transport.reading("an upload"):
            return replies.read_document(_unless_refused(reply.json(), "the upload"))

    async def share(self, doc_id: int, addresses: list[str]) -> None:
        """Ask people to sign. The body has both the documented form and the one that the source reads."""
        wanted = [{"email": each, "comment": "", "mode": 0} for each in addresses]
        body = Body.json({"requestList": wanted, "comment": "", "emails": addresses})
        reply = await self._call(Request(address(self._base, f"{self._api.prefix}/share/{doc_id}"), body), "sharing")
        with self.transport.reading("sharing"):
            if reply.body.strip():
                _unless_refused(reply.json(), "sharing")

    async def shapes(self) -> dict[str, str]:
        """The shapes of some replies, for a bug report."""
        query = Body.json({**self._api.lists[0], "limit": 20, "page": 0, "offset": 0})
        return {
            "account": await self._ask("login", _ACCOUNT, shape_of),
            "search": await self._ask("resource/search", _SEARCH, shape_of, query, self._searches),
        }

    def _searcher(self, which: dict[str, str], since: float | None) -> Callable[[Window], Any]:
        async def search(window: Window) -> list[Document]:
            query: dict[str, object] = {**which, "limit": window.limit, "page": window.page, "offset": window.offset}
            if since and since >= 1:
                query["dateFrom"] = int(since * 1000)
            body = Body.json(query)
            return await patiently(
                lambda: self._ask("resource/search", _SEARCH, replies.read_documents, body, self._searches)
            )

        return search

    async def _ask(
        self, path: str, what: str, read: Callable[[Any], T], body: Body | None = None, also: Limiter | None = None
    ) -> T:
        reply = await self._call(Request(address(self._base, f"{self._api.prefix}/{path}"), body), what, also=also)
        with self.transport.reading(what):
            return read(reply.json())

    async def _download(self, document: Document, path: str, extra: int) -> Buffer:
        if document.size <= self._max_size:
            try:
                request = Request(address(self._base, path))
                return (await self._call(request, "a download", limit=self._max_size + extra, follow=True)).body
            except Oversized:
                pass
        raise TooLarge(
            f"the document is larger than network.max_document_size ({self._max_size:,} bytes)",
            "Raise that limit, restart signbridge, and run `signbridge retry`.",
        )

    async def _call(
        self,
        request: Request,
        what: str,
        *,
        limit: int = REPLY_LIMIT,
        also: Limiter | None = None,
        follow: bool = False,
    ) -> Reply:
        """Send with a session, and once more with a new one if the first has expired."""

        async def attempt(session: dict[str, str]) -> Reply:
            signed = replace(request, headers={**JSON, **request.headers, **session})
            return await self.transport.send(lambda: signed, what, limit=limit, also=also, follow=follow)

        session = await self._logged_in()
        reply = await attempt(session)
        if self._api.is_expired(reply) and reply.status != 429:
            if reply.status >= 500:  # a write may have landed, so this is no time to resend
                self._session = None
            elif not await self._still_good(session, what):
                reply = await attempt(await self._logged_in(stale=session))
        if reply.status == 200 and not self._api.is_expired(reply):
            return reply
        if self._api.is_expired(reply) and reply.status < 429 and what in (_ACCOUNT, _SEARCH):
            error = BadCredentials(
                f"Paperless refuses {what} even after a new login",
                "Ask Paperless whether this account may use the API, then restart signbridge.",
            )
            raise self.transport.health.lock_out(error)
        if reply.status in _REFUSALS:
            kind, cause, advice = _REFUSALS[reply.status]
            raise kind(f"Paperless refused {what}: {cause}", f"{advice}, then run `signbridge retry`.")
        raise self.transport.failure(reply, what)

    async def _still_good(self, session: dict[str, str], what: str) -> bool:
        """403 also means "not yours". Logins are rationed, so a run of such documents must not each cause one."""
        recent = self._renewed_at is not None and asyncio.get_running_loop().time() - self._renewed_at < 5 * MINUTE
        if not recent or session is not self._session or what in (_ACCOUNT, _SEARCH):
            return False
        request = Request(address(self._base, f"{self._api.prefix}/login"), headers={**JSON, **session})
        reply = await self.transport.send(lambda: request, _ACCOUNT)
        return reply.status == 200 and not self._api.is_expired(reply)

    async def _logged_in(self, stale: dict[str, str] | None = None) -> dict[str, str]:
        async with self._login_lock:
            if self._session is None or self._session is stale:
                self._session = None
                self._session = await self._api.log_in()
                if stale:
                    self._renewed_at = asyncio.get_running_loop().time()
            return self._session


def _unless_refused(said: Any, what: str) -> Any:
    """The OAuth API can refuse with status 200."""
    if isinstance(said, dict) and said.get("state") == "err":
        raise Refused(f"Paperless refused {what}: {str(said.get('desc'))[:100]!r}")
    return said
