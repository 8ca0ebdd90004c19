"""The A.nnotate stand-in."""

import base64
import hashlib
import hmac
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from aiohttp import web

from signbridge.sandbox.pdfs import make_pdf
from signbridge.sandbox.standin import Answer, Call, StandIn, form, multipart

ADMIN = "admin@example.org"
Query = Mapping[str, str]


@dataclass(eq=False)
class Upload:
    date: str
    code: str
    name: str
    owner: str
    pdf: bytes
    meta: dict[str, Any]
    readers: set[str] = field(default_factory=set)
    notes: list[dict[str, Any]] = field(default_factory=list)


def _error(text: str) -> Answer:
    return Answer(web.Response(text=f"ERR {text}"))


class AnnotateStandIn(StandIn):
    writes = frozenset({"uploadDocument", "updateDocumentMeta", "createAccount", "authorizeReader", "addNote"})

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__(now)
        self.api_key = "sandbox-api-key"
        self.uploads: list[Upload] = []
        self.members, self.annotators = [ADMIN], list[str]()
        #: If this is set, the server acts like version 5 and later, which require a workspace.
        self.workspace: str | None = None
        #: The server that export links name, if not this one.
        self.export_host = ""
        #: The scripts that this server does not have. One with workspaces may lack "authorizeReader".
        self.lacks = set[str]()
        #: What the server does to a note that comes through the API.
        self.reshape_note: Callable[[str], str] = str
        self._made = 0

    def note(
        self, upload: Upload, author: str, text: str, *, reply_to: dict[str, Any] | None = None, **more: Any
    ) -> dict[str, Any]:
        """Someone writes a note, or a reply."""
        self._made += 1
        when = datetime.fromtimestamp(self.now(), UTC).strftime("%Y-%m-%d %H:%M:%S")
        note = {"gid": self._made, "type": "note", "notetext": text, "author": author, "date": when}
        if reply_to is None:
            upload.notes.append(note | {"signed": author[:3], "pagenum": "1", "match": "page-1:0:0", **more})
            return upload.notes[-1]
        reply = note | {"gid": reply_to["gid"], "type": "reply", "replyid": str(self._made), **more}
        reply_to.setdefault("replies", []).append(reply)
        return reply

    def name_of(self, request: web.Request) -> str:
        return (
            "export" if request.path.startswith("/exports/") else request.path.rpartition("/")[2].removesuffix(".php")
        )

    def shown_to_people(self, request: web.Request) -> list[str] | None:
        asked = (request.query.get("d"), request.query.get("c")) if self.name_of(request) == "pdfnotate" else None
        for upload in self.uploads if asked else ():
            if (upload.date, upload.code) == asked:
                notes = [f"{each['author']}: {each.get('notetext', '')}" for each in upload.notes]
                return [f"A.nnotate (sandbox): {upload.name}", *notes]
        return None

    def police(self, call: Call, request: web.Request) -> str | None:
        return f"{call.name} overlapped another call" if self.calls and self.calls[-1].ended is None else None

    def act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        if name == "export":
            upload = next(each for each in self.uploads if request.path == f"/exports/{each.code}.pdf")
            notes = "; ".join(str(note["notetext"]) for note in upload.notes)  # private ones too: the worst case
            return web.Response(body=make_pdf(f"Review copy. {notes}"), content_type="application/pdf")
        reads = ("listUsers", "listDocuments", "listNotes", "apiExportPdf")
        if request.path != f"/php/{name}.php" or name not in (*self.writes, *reads) or name in self.lacks:
            return web.Response(status=404, text="<h1>Not Found</h1>", content_type="text/html")
        user = self._authenticate(name, request.query)
        if name == "uploadDocument":
            return web.Response(text=self._upload(user, request.query, multipart(request, body)))
        said = self._answer(name, user, {**request.query, **form(body)})
        return web.Response(text=said if isinstance(said, str) else json.dumps(said), content_type="text/html")

    def _authenticate(self, name: str, query: Query) -> str:
        admin, time, user = (query.get(f"api-{key}", "") for key in ("user", "requesttime", "annotateuser"))
        mac = hmac.new(self.api_key.encode(), "\n".join([f"{name}.php", admin, time, user]).encode(), hashlib.sha1)
        if admin != ADMIN or query.get("api-auth") != base64.b64encode(mac.digest()).decode():
            raise _error("invalid api-auth")
        if not time.isdigit() or int(time) < self.now() - 180:
            raise _error("the request has expired")
        if name != "createAccount" and user not in (*self.members, *self.annotators):
            raise _error("no such user")
        return user

    def _answer(self, name: str, user: str, query: Query) -> object:
        if name == "listUsers":  # with bare keys, as documented
            return f"{{ members : {json.dumps(self.members)}, annotators : {json.dumps(self.annotators)} }}"
        if name == "listDocuments":
            return self._listing(user, query)
        if name == "createAccount":
            if user in (*self.members, *self.annotators):
                raise _error("the account exists")
            self.annotators.append(user)
            return "OK"
        upload = next((u for u in self.uploads if (u.date, u.code) == (query.get("d"), query.get("c"))), None)
        if upload is None:
            raise _error("no such document")
        if name == "listNotes":
            return {"meta": upload.meta, "notes": upload.notes or None}
        if name == "apiExportPdf":
            self._check_workspace(query)
            return f"OK {self.export_host or self.url}/exports/{upload.code}.pdf {int(self.now())}"
        if name == "addNote":
            if upload.meta.get("closedForComments") == "1" or not query.get("match"):
                raise _error("the note cannot be added")
            text = self.reshape_note(query.get("notetext", ""))
            return f"OK {self.note(upload, user, text, match=query['match'])['gid']}"
        if name == "authorizeReader":
            upload.readers.add(user)
        else:
            upload.meta |= {k: v for k, v in query.items() if k not in ("d", "c") and not k.startswith("api-")}
        return "OK"

    def _listing(self, user: str, query: Query) -> list[list[dict[str, Any]]]:
        months: dict[str, list[dict[str, Any]]] = {}
        for upload in self.uploads:
            month = upload.date[:7].replace("-", "_")
            if query.get("from", "z") <= month <= query.get("to", "") and user in (upload.owner, *upload.readers):
                row: dict[str, Any] = {
                    "code": upload.code,
                    "date": upload.date,
                    "name": upload.name,
                    "owner": upload.owner,
                }
                row |= {"meta": upload.meta} if query.get("withmeta") == "1" else {}
                row |= {"notes": upload.notes or None} if query.get("withnotes") == "1" else {}
                months.setdefault(month, []).append({**row, "type": "pdf"})
        return list(months.values())

    def _upload(self, user: str, query: Query, parts: dict[str, tuple[str, bytes]]) -> str:
        fields = {key: content.decode(errors="replace") for key, (filename, content) in parts.items() if not filename}
        self._check_workspace({**query, **fields})
        name, pdf = parts.get("Filedata", ("", b""))
        if user not in self.members:
            raise _error("the user is not licensed")
        if not pdf.startswith(b"%PDF-") or b"/Encrypt" in pdf:
            raise _error("the file cannot be converted")
        self._made += 1
        date, code = datetime.fromtimestamp(self.now(), UTC).strftime("%Y-%m-%d"), f"c{self._made:05}"
        meta = {"srcname": name, "tags": fields.get("tags", ""), "title": name, "linkSharable": "1"}
        self.uploads.append(Upload(date, code, name, user, pdf, meta))
        return f"OK {date} {code}"

    def _check_workspace(self, query: Query) -> None:
        if self.workspace and query.get("ws") != self.workspace:
            raise _error("no such workspace")
