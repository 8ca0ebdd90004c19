"""The calls that signbridge makes to A.nnotate, one at a time."""

import asyncio
import base64
import hmac
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any, TypeVar

from yarl import URL

from signbridge.config.schema import AnnotateConfig, NetworkConfig
from signbridge.domain.advice import RETRY
from signbridge.domain.errors import BadCredentials, BridgeError, Oversized, Passing, Refused, TooLarge, Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf
from signbridge.domain.markers import CLOSED_TAG, copy_tag
from signbridge.domain.plan import DAY, MINUTE
from signbridge.domain.review.reviews import Copy, Note
from signbridge.domain.secrets import scrub
from signbridge.domain.text import inert, moment, one_line, portable, shorten
from signbridge.message import msg
from signbridge.services.annotate import replies
from signbridge.services.annotate.replies import Listed
from signbridge.services.limiter import Limiter
from signbridge.services.messages import REPLY_LIMIT, Body, Request, address, shape_of
from signbridge.services.transport import Transport

T = TypeVar("T")

_USERS = "listUsers"
#: A listing of several months that is longer than this is asked for again in two halves.
PART_LIMIT = 4 * 2**20
#: A month cannot be split.
MONTH_LIMIT = 40 * 2**20


class NoSuchCall(Refused):
    """The server is there and takes our key, but does not have this script."""


def sign(key: str, script: str, api_user: str, time: int, user: str) -> str:
    mac = hmac.digest(key.encode(), f"{script}\n{api_user}\n{time}\n{user}".encode(), "sha1")
    return base64.b64encode(mac).decode()


class Annotate:
    def __init__(self, config: AnnotateConfig, network: NetworkConfig, now: Callable[[], float]) -> None:
        self.limiters = {"annotate": Limiter(0, at_once=1)}
        self.transport = Transport("annotate", "A.nnotate", self.limiters["annotate"], network)
        self.transport.health.probe = self.users
        self.config = config
        self.owner = config.owner or config.api_user
        self._now = now
        self._max_size = network.max_document_size
        self._too_long: set[tuple[range, bool]] = set()

    async def close(self) -> None:
        await self.transport.close()

    def link(self, copy: Copy) -> str:
        """The plain link. A signed one would log its reader in."""
        return str(address(self.config.url, "php/pdfnotate.php", _about(copy)))

    async def users(self) -> set[str]:
        return await self._read(_USERS, {}, replies.read_users, user=self.config.api_user)

    def copies(self, first: str = "2000-01", last: str | None = None, *, notes: bool = False) -> AsyncIterator[Listed]:
        """The tagged documents that were uploaded between two dates, to the month.

        The listing comes in parts, so a copy is known to be absent only when the iteration has ended. With `notes`,
        a month whose listing is over the size limit is left out.
        """
        last = last or f"{moment(self._now() + 366 * DAY):%Y-%m}"
        return self._listing(range(_month_number(first), _month_number(last) + 1), notes)

    async def _listing(self, months: range, notes: bool) -> AsyncIterator[Listed]:
        if (body := await self._part(months, notes)) is not None:
            with self.transport.reading("listDocuments"):
                for listed in replies.read_long_listing(body, self.owner):
                    yield listed
                    await asyncio.sleep(0)  # so that a long listing holds nothing else up
        elif middle := len(months) // 2:
            for half in (months[:middle], months[middle:]):
                async for listed in self._listing(half, notes):
                    yield listed

    async def _part(self, months: range, notes: bool) -> bytearray | None:
        """The listing of these months, or None if it is too long. Listings only grow, so that is remembered."""
        if (months, notes) in self._too_long:
            return None
        query = {"from": _month_name(months[0]), "to": _month_name(months[-1]), "withmeta": 1}
        query |= {"withnotes": 1} if notes else {}
        limit = PART_LIMIT if len(months) > 1 else MONTH_LIMIT
        try:
            return await self._call(
                "listDocuments", {**query, "ws": self.config.workspace}, None, "", 0, Passing, limit
            )
        except Oversized:
            if len(months) == 1 and not notes:
                raise
            self._too_long.add((months, notes))
            return None

    async def notes(self, copy: Copy) -> list[Note]:
        return await self._read("listNotes", _about(copy), replies.read_notes)

    async def upload(self, doc_id: int, title: str, data: Buffer) -> Copy:
        tag = copy_tag(doc_id)
        fields = {"desc": portable(inert(title)), "tags": tag} | ({"ws": ws} if (ws := self.config.workspace) else {})
        body = Body.multipart(fields, "Filedata", f"{tag}.pdf", data)
        words = await self._write("uploadDocument", {"ws": self.config.workspace}, body, lead=30 * MINUTE)
        with self.transport.reading("uploadDocument"):
            return replies.read_copy(*[*words, "", ""][:2])

    async def set_up(self, copy: Copy, doc_id: int, title: str) -> None:
        """Name the copy, make it private, and make every note shared. Harmless to repeat."""
        settings = {"linkSharable": 0, "defaultNoteStatus": "shared", "allowNoteStatusChange": 0}
        fields = {"title": portable(inert(title)), "tags": f"signbridge,{copy_tag(doc_id)}", **settings}
        await self._write("updateDocumentMeta", _about(copy), Body.form(fields))

    async def close_for_comments(self, copy: Copy, doc_id: int) -> None:
        """The tag is what tells a new database that the review is over. Harmless to repeat."""
        fields = {"closedForComments": 1, "tags": f"signbridge,{copy_tag(doc_id)},{CLOSED_TAG}"}
        await self._write("updateDocumentMeta", _about(copy), Body.form(fields))

    async def create_account(self, user: str) -> None:
        await self._write("createAccount", {"sig": user.split("@")[0]}, Body.form({}), user=user)

    async def admit_reader(self, copy: Copy, user: str) -> None:
        """Harmless to repeat."""
        await self._write("authorizeReader", _about(copy), Body.form({}), user=user)

    async def add_note(self, copy: Copy, text: str) -> None:
        fields = {"notetext": text, "type": "note", "match": "page-1:0:0", "state": "live", "signed": "Notebook"}
        await self._write("addNote", _about(copy), Body.form(fields))

    async def export(self, copy: Copy) -> Buffer:
        """The PDF with its notes in the margin."""
        query = {**_about(copy), "subset": 0, "exportFormat": "margin", "ws": self.config.workspace}
        request = Request(self._own_url("".join((await self._write("apiExportPdf", query, None))[:1])))
        try:
            reply = await self.transport.send(lambda: request, msg("the export's download"), limit=self._max_size)
        except Oversized:
            raise TooLarge(msg("the annotated export is larger than network.max_document_size")) from None
        if reply.status != 200 or not is_plain_pdf(reply.body):
            cause = msg("A.nnotate's export is not a whole PDF (status {status})", status=str(reply.status))
            raise Unreadable(cause, service="annotate")
        return reply.body

    async def shapes(self) -> dict[str, str]:
        """The shapes of some replies, for a bug report."""
        months = {"from": f"{moment(self._now() - 366 * DAY):%Y_%m}", "to": f"{moment(self._now()):%Y_%m}"}
        query = {**months, "withmeta": 1, "withnotes": 1, "ws": self.config.workspace}
        shapes = {
            _USERS: await self._read(_USERS, {}, shape_of, user=self.config.api_user),
            "listDocuments": await self._read("listDocuments", query, shape_of),
        }
        for copy in [each.tagged.copy async for each in self.copies()][-1:]:
            shapes["listNotes"] = await self._read("listNotes", _about(copy), shape_of)
        return shapes

    def _own_url(self, given: str) -> URL:
        try:
            url = address(self.config.url, "php/").join(URL(given, encoded=True))
            if given and url.origin() == self.config.url.origin() and not url.user:
                return url
        except ValueError:
            pass
        raise Refused(
            msg("A.nnotate offered the export at an address that is not on the configured server"),
            msg("Set annotate.url to the address that the server calls itself, then run {retry}.", retry=RETRY),
        )

    async def _read(self, script: str, query: Mapping[str, object], read: Callable[[Any], T], user: str = "") -> T:
        text = _text(await self._call(script, query, None, user, 0, Passing))
        with self.transport.reading(script):
            return read(replies.parse(text))

    async def _write(
        self, script: str, query: Mapping[str, object], body: Body | None, *, user: str = "", lead: float = 0
    ) -> list[str]:
        """Returns the words after OK."""
        words = _text(await self._call(script, query, body, user, lead, Refused)).split()
        with self.transport.reading(script):
            if words[:1] != ["OK"]:
                raise Unreadable(msg("it is neither OK nor ERR"))
        return words[1:]

    async def _call(
        self,
        script: str,
        query: Mapping[str, object],
        body: Body | None,
        user: str,
        lead: float,
        refusal: type[BridgeError],
        limit: int = REPLY_LIMIT,
    ) -> bytearray:
        def build() -> Request:
            # Future times are accepted, so a little lead forgives a slow clock or a long upload.
            time, acting, admin = int(self._now() + MINUTE + lead), user or self.owner, self.config.api_user
            auth = sign(self.config.api_key.reveal(), f"{script}.php", admin, time, acting)
            signed = {"api-user": admin, "api-requesttime": time, "api-annotateuser": acting, "api-auth": auth}
            return Request(address(self.config.url, f"php/{script}.php", {**signed, **query}), body)

        reply = await self.transport.send(build, script, limit=limit, expects=200 if script == _USERS else 404)
        text = _text(reply.body[:4096])
        if reply.status == 200 and not text.startswith("ERR"):
            return reply.body
        if text.startswith("ERR") and reply.status < 429:
            detail = shorten(one_line(scrub(text[3:])), 200)
            cause: str = msg("A.nnotate refused {script}: {detail}", script=script, detail=detail)
        elif isinstance(error := self.transport.failure(reply, script), Refused):
            cause = error.cause
        else:
            raise error
        # The wording of errors is not documented. listUsers needs only the key, so it tests the key.
        if script != _USERS:
            await self.users()
            raise (NoSuchCall if refusal is Refused and reply.status in (404, 410) else refusal)(cause)
        advice = msg(
            "Check this machine's clock, and annotate.url, api_user and api_key; then {apply}.",
            apply=self.config.api_key.to_apply,
        )
        raise self.transport.health.lock_out(BadCredentials(cause, advice))


def _about(copy: Copy) -> dict[str, object]:
    return {"d": copy.date, "c": copy.code}


def _text(body: bytearray) -> str:
    return body.decode("utf-8-sig", errors="replace").strip()


def _month_number(date: str) -> int:
    return int(date[:4]) * 12 + int(date[5:7]) - 1


def _month_name(number: int) -> str:
    return f"{number // 12:04}_{number % 12 + 1:02}"
