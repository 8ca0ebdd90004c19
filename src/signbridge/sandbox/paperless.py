"""The Paperless stand-in: both generations of the API."""

import base64
import binascii
import hashlib
import hmac
import json
import re
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from aiohttp import web

from signbridge.sandbox.documents import ACCOUNT, Documents, Paper
from signbridge.sandbox.envelopes import listed_form
from signbridge.sandbox.standin import Answer, Call, StandIn, form, multipart

_CALLS = {
    "login": r"POST /api/login",
    "authorize": r"POST /PplsService/oauth/authorize",
    "token": r"POST /PplsService/oauth/token",
    "account": r"GET /api(?:2/checked)?/login",
    "search": r"POST /api(?:2/checked)?/resource/search",
    "document": r"GET /api(?:2/checked)?/resource/(?P<id>\d+)",
    "signatures": r"GET /api(?:2/checked)?/sign/(?P<id>\d+)",
    "withsign": r"GET /api(?:/resource/withsign/(?P<id>\d+)|2/checked/resource/withsign/(?P<id2>\d+)/(?P<hash>.+))",
    "original": r"GET /(?:cdn/.+|api2/checked/resource/withoutsign/(?P<id>\d+))/(?P<hash>[^/]+)",
    "upload": r"POST /(?:api2/checked/)?upload",
    "share": r"POST /api(?:2/checked)?/share/(?P<id>\d+)",
}


def _refuse(status: int) -> Answer:
    return Answer(web.Response(status=status))


@dataclass
class Account:
    """An account that can log in to either generation of the API."""

    login: str
    password: str
    client_id: str
    client_secret: str
    totp_secret: str | None = None
    tags: dict[int, str] = field(default_factory=dict)


class PaperlessStandIn(StandIn):
    """The attributes `password`, `tags` and so on belong to the first account."""

    writes = frozenset({"upload", "share"})

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__(now)
        self.documents = self.drawer = Documents(self.now)
        self.password, self.client_id, self.client_secret = ("sandbox-password", "sandbox-client", "sandbox-secret")
        self.totp_secret: str | None = None
        self.tags: dict[int, str] = {}
        #: The further accounts, by their addresses.
        self.accounts: dict[str, Account] = {}
        self.sessions: dict[str, float] = {}
        self.enforces_rates = True
        #: How the search pages: "offset" (as in the published source), "page" (as documented) or "neither".
        self.pages_by = "offset"
        self.most_rows = 1000
        self.shuffles_ties = False
        self.oldest_first = False
        #: Whether a search with both `docList` and `dateFrom` answers [], as the published build can.
        self.misbinds_dates = False
        #: Whether a dead OAuth token gets a 403 with no body.
        self.refuses_barely = False
        #: Rows that are put in front of the first page of every search.
        self.stray_rows: list[object] = []
        #: Whether an OAuth upload's name is read as Latin-1 even when the request says that it is UTF-8.
        self.ignores_charset = False
        self.unpaid = False
        self.largest_upload = 10 * 2**20
        self._codes: set[str] = set()
        self._logins: dict[str, deque[float]] = {}
        self._holders: dict[str, str] = {}
        self._last_search = float("-inf")
        self._by_url: dict[str, deque[float]] = {}

    def add_account(self, name: str) -> Account:
        """Add the account NAME@example.org. It sees its own documents and those that are shared with it."""
        login = f"{name}@example.org"
        self.accounts[login] = Account(login, f"{name}-password", f"{name}-client", f"{name}-secret")
        self.documents.logins.add(login)
        return self.accounts[login]

    def caller(self, request: web.Request) -> str | None:
        """The address of the account whose session a request carries, for a fault's `only_if`."""
        bearer = re.search(r"Bearer (\w+)", request.headers.get("Cookie", ""))
        return self._holders.get(bearer[1] if bearer else request.headers.get("sessionId", ""))

    def _find(self, **wanted: object) -> Account | None:
        first = Account(ACCOUNT, self.password, self.client_id, self.client_secret, self.totp_secret, self.tags)
        return next((each for each in (first, *self.accounts.values()) if wanted.items() <= vars(each).items()), None)

    def name_of(self, request: web.Request) -> str:
        return next((name for name, shape in _CALLS.items() if _match(shape, request)), "unknown")

    def police(self, call: Call, request: web.Request) -> str | None:
        if not self.enforces_rates:
            return None
        same_url = self._by_url.setdefault(request.path, deque(maxlen=31))
        same_url.append(call.began)
        if call.name == "search":
            gap, self._last_search = call.began - self._last_search, call.began
            if gap < 2:
                return f"searches {gap:.3f} s apart"
        if len(self.calls) >= 10 and call.began - self.calls[-10].began < 1:
            return f"11 requests in {call.began - self.calls[-10].began:.3f} s"
        return f"31 calls of {call.name} in a minute" if len(same_url) == 31 and call.began - same_url[0] < 60 else None

    def act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        if name == "unknown":
            return web.Response(status=404)
        if name == "login":
            return self._login(_json(body))
        if name in ("authorize", "token"):
            said = self._authorize(form(body)) if name == "authorize" else self._token(form(body))
            as_json = "application/json" in request.headers.get("Accept", "")
            return web.json_response(said) if as_json else web.Response(text="<result/>", content_type="text/xml")
        is_oauth = request.path.startswith("/api2/")
        account = self._authenticate(request, is_oauth)
        login = account.login
        if name == "account":
            return web.json_response(_described(account))
        if name == "search":
            return web.json_response(self._search(_json(body), login))
        if name == "upload":
            row = self._upload(request, body, is_oauth, login).row(login)
            return web.json_response({"state": "ok", "resourceDTO": [row]} if is_oauth else row)
        return self._about(name, self._paper(name, request, login), body, login)

    def _about(self, name: str, paper: Paper, body: bytes, login: str) -> web.Response:
        if name == "document":
            return web.json_response(paper.record(login))
        if name == "signatures":
            encode = base64.urlsafe_b64encode if paper.id % 2 else base64.b64encode
            return web.json_response([encode(signature).decode() for signature in paper.signatures])
        if name == "share":
            said = _json(body)
            addresses = [each["email"] for each in said.get("requestList", [])] + said.get("emails", [])
            return web.Response(status=200 if self.documents.share(paper, addresses, login) else 403)
        if name == "withsign":
            return web.Response(body=paper.signed_file(), content_type="application/json")
        return web.Response(body=paper.pdf, content_type="application/pdf")

    def _paper(self, name: str, request: web.Request, login: str) -> Paper:
        found = _match(_CALLS[name], request)
        said = found.groupdict() if found else {}
        if doc_id := said.get("id") or said.get("id2"):
            paper = self.documents.papers.get(int(doc_id))
        else:
            stored = (
                p for p in self.documents.papers.values() if request.path == f"/cdn/{p.src}/{listed_form(p.digest)}"
            )
            if (paper := max(stored, key=lambda each: _sees(login, each), default=None)) is None:
                raise Answer(web.Response(text="<!doctype html><title>Paperless</title>", content_type="text/html"))
        if paper is None or paper.deleted or said.get("hash") not in (None, listed_form(paper.digest)):
            raise _refuse(404)
        if not _sees(login, paper):
            raise _refuse(403)
        return paper

    def _login(self, said: dict[str, Any]) -> web.Response:
        attempts = self._logins.setdefault(str(said.get("login")), deque(maxlen=11))
        attempts.append(self.now())
        if self.enforces_rates and len(attempts) == 11 and 0 <= self.now() - attempts[0] < 300:
            raise _refuse(429)
        if (account := self._find(login=said.get("login"))) is None:
            raise _refuse(404)
        if said.get("password") != account.password:
            raise _refuse(401)
        if (key := account.totp_secret) and said.get("otp") not in [_otp(key, self.now() + s) for s in (-30, 0, 30)]:
            raise _refuse(423)
        return web.json_response({**_described(account), "sessionId": self._new_session(account)})

    def _authorize(self, said: dict[str, str]) -> dict[str, str]:
        is_proper = (said.get("response_type"), said.get("agentCheck")) == ("code", "true")
        if not is_proper or self._find(client_id=said.get("client_id")) is None:
            return {"state": "err", "desc": "unknown client"}
        self._codes.add(code := secrets.token_hex(8))
        return {"state": "ok", "code": code}

    def _token(self, said: dict[str, str]) -> dict[str, str]:
        code, account = said.get("code", ""), self._find(client_id=said.get("client_id"))
        if (
            account is None
            or code not in self._codes
            or said.get("grant_type") != "authorization_code"
            or said.get("client_secret")
            != hashlib.sha512((account.client_id + account.client_secret + code).encode()).hexdigest()
        ):
            return {"error": "invalid_client", "error_description": "wrong secret"}
        self._codes.remove(code)
        return {"access_token": self._new_session(account)}

    def _new_session(self, account: Account) -> str:
        self.sessions[session := secrets.token_hex(16)] = self.now() + 86400
        self._holders[session] = account.login
        return session

    def _authenticate(self, request: web.Request, is_oauth: bool) -> Account:
        found = re.fullmatch(r'sessionId="Bearer (\w+), Id (.+)"', request.headers.get("Cookie", ""))
        session = (found[1] if found else "") if is_oauth else request.headers.get("sessionId", "")
        account = self._find(login=self._holders.get(session)) if self.sessions.get(session, 0) >= self.now() else None
        if account and (not is_oauth or (found and found[2] == account.client_id)):
            return account
        if is_oauth and not self.refuses_barely:
            raise Answer(web.json_response({"error": "invalid_token"}, status=401))
        raise _refuse(423 if request.path == "/upload" else 403)

    def _search(self, said: dict[str, Any], login: str) -> list[object]:
        if said.get("dateFrom", 1) <= 0:
            raise _refuse(400)
        if self.misbinds_dates and "docList" in said and "dateFrom" in said:
            return []
        limit = min(said.get("limit", 20), self.most_rows)
        start = {"offset": said.get("offset", 0), "page": said.get("page", 0) * limit}.get(self.pages_by, 0)
        found = self.documents.newest_first(
            said.get("dateFrom", -1), said.get("docList"), shuffle_ties=self.shuffles_ties, login=login
        )
        if "dateTo" in said:
            found = [paper for paper in found if paper.row(login)["time"] <= said["dateTo"] + 86_400_000]
        rows = [paper.row(login) for paper in found[start : start + limit] if _sees(login, paper)]
        return [*(() if start else self.stray_rows), *(rows[::-1] if self.oldest_first else rows)]

    def _upload(self, request: web.Request, body: bytes, is_oauth: bool, login: str) -> Paper:
        name = unquote(request.headers.get("filename", ""))
        if is_oauth:
            name, encoded = multipart(request, body).get("file", ("", b""))
            if self.ignores_charset or (request.charset or "").lower() != "utf-8":
                name = name.encode().decode("latin-1")
            try:
                body = base64.b64decode(encoded, validate=True)
            except binascii.Error:
                raise _refuse(415) from None
        if not name or request.content_length is None:
            raise _refuse(400)
        if self.unpaid:
            raise _refuse(402)
        if len(body) > self.largest_upload:
            raise _refuse(413)
        if not body.startswith(b"%PDF-"):
            raise _refuse(415)
        return self.documents.add(re.sub(r"(?i)\.pdf$", "", name)[:100], body, author=login)


def _sees(login: str, paper: Paper) -> bool:
    view = paper.view(login)
    return view is not None and view.accessible


def _described(account: Account) -> dict[str, Any]:
    tags = [{"id": bit, "text": text, "color": "#888888"} for bit, text in account.tags.items()]
    return {"login": account.login, "description": json.dumps({"tagList": json.dumps(tags)}) if tags else None}


def _match(shape: str, request: web.Request) -> re.Match[str] | None:
    return re.fullmatch(shape, f"{request.method} {request.path}")


def _json(body: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(body))
    except (ValueError, TypeError):
        raise _refuse(400) from None


def _otp(secret: str, at: float) -> int:
    key = base64.b32decode(secret.upper() + "=" * (-len(secret) % 8))
    mac = hmac.digest(key, int(at // 30).to_bytes(8), "sha1")
    start = mac[-1] & 15
    return (int.from_bytes(mac[start : start + 4]) & 0x7FFFFFFF) % 10**6
