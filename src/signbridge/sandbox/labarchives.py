"""The LabArchives stand-in."""

import base64
import hashlib
import hmac
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from urllib.parse import quote, urlencode
from xml.sax.saxutils import escape

from aiohttp import web

from signbridge.sandbox.notebooks import Branch, Item, Notebooks
from signbridge.sandbox.standin import Answer, Call, StandIn, form

Query = Mapping[str, str]

_CLASSES = {
    "users": ("user_access_info", "user_info_via_id", "max_file_size"),
    "utilities": ("epoch_time",),
    "tree_tools": ("get_tree_level", "insert_node", "get_entries_for_page"),
    "entries": ("add_attachment", "update_attachment", "entry_info", "entry_attachment", "add_comment"),
    "search_tools": ("modified_since",),
}
_ERRORS = {
    4501: (403, "no right to read"),
    4502: (403, "no right to modify"),
    4504: (401, "expires is too old"),
    4506: (401, "unknown access key id"),
    4507: (401, "unknown uid"),
    4509: (404, "notebook not found"),
    4512: (404, "entry not found"),
    4514: (404, "wrong login or token"),
    4517: (404, "page not found"),
    4518: (400, "the body must be application/octet-stream"),
    4520: (401, "the signature does not match"),
    4521: (400, "the file is too large"),
    4532: (400, "a virus was found"),
    4533: (401, "the session has timed out"),
    4999: (400, "the request could not be carried out"),
}
#: A file that holds these bytes is refused as infected.
VIRUS = b"SANDBOX-VIRUS"


class Failure(Exception):
    pass


class LabArchivesStandIn(StandIn):
    writes = frozenset({"insert_node", "add_attachment", "update_attachment", "add_comment"})

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__(now)
        self.notebooks = self.shelf = Notebooks(self.now)
        self.access_key_id, self.access_password = "sandbox-key-id", "sandbox-access-password"
        self.token = "sandbox-token"
        #: The rule to enforce: "stagger", "serial", or "either" as the vendor allows.
        self.pacing = "either"
        self.max_file_size = 250 * 2**20
        self.most_results = 5000
        #: Where downloads are redirected to, as to S3. The entry's id is appended.
        self.file_store = ""
        #: The element that holds a comment's text. The real one's name is unknown.
        self.comment_element = "the-comment"
        #: How the server changes a caption or a comment, without saying so.
        self.reshape_caption: Callable[[str], str] = str
        self.reshape_comment: Callable[[str], str] = str
        #: Which entries the search leaves out, without saying so.
        self.search_omits: Callable[[Item], bool] = lambda item: False
        #: The uids whose session has timed out.
        self.timed_out: set[str] = set()
        self._last: tuple[Call, str] | None = None

    def name_of(self, request: web.Request) -> str:
        return request.path.rpartition("/")[2]

    def involved(self, request: web.Request) -> set[str]:
        query, found = request.query, super().involved(request)
        item = self.notebooks.items.get(query.get("eid", ""))
        if item and item.page:
            found.add(item.page.book.id)
        if self.name_of(request) == "modified_since" and "nbid" not in query:
            found.update(book.id for book in self.notebooks.books if _is_listed(book, query))
        return found | set(
            re.findall(r"\[sb1 paperless:(\d+) ", query.get("caption") or (item.caption if item else ""))
        )

    def shown_to_people(self, request: web.Request) -> list[str] | None:
        item = request.path.startswith("/entry/") and self.notebooks.items.get(request.path.removeprefix("/entry/"))
        if not item:
            return None
        comments = [f"{each.author}: {each.text}" for each in item.comments]
        return [
            f"LabArchives (sandbox): {item.page.path if item.page else 'Inbox'}",
            item.filename,
            item.caption,
            *comments,
        ]

    def police(self, call: Call, request: web.Request) -> str | None:
        asked = str([each for each in request.query.items() if each[0] not in ("expires", "sig")]) + call.name
        last, self._last = self._last, (call, asked)
        if last is None or call.name == "api_user_login":
            return None
        before, gap = last[0], call.began - last[0].began
        overlaps = before.ended is None
        if {"stagger": gap < 1, "serial": overlaps}.get(self.pacing, gap < 1 and overlaps):
            return f"{call.name} began {gap:.3f} s after {before.name}{', which had not ended' * overlaps}"
        if asked == last[1] and before.status >= 429 and call.began - (before.ended or 0) < 1:
            return f"{call.name} was retried within a second"
        return None

    def act(self, name: str, request: web.Request, body: bytes) -> web.Response:
        group, query = request.path.removeprefix("/api/").partition("/")[0], request.query
        if request.path != "/api_user_login" and name not in _CLASSES.get(group, ()):
            return web.Response(status=404)
        try:
            self._authenticate(name, query)
            if name == "api_user_login":
                back = urlencode({"auth_code": self.token, "email": next(iter(self.notebooks.people.values()))[0]})
                return web.Response(status=302, headers={"Location": f"{query['redirect_uri']}?{back}"})
            if name in self.writes - {"insert_node"} and request.method != "POST":
                raise Failure(4999)
            if name.endswith("_attachment") and request.method == "POST":
                self._scan(request, body)
            status, content = 200, getattr(self, f"_{name}")(query, body)
        except Failure as failure:
            code = failure.args[0]
            status, description = _ERRORS[code]
            content = _xml("error", _fields({"error-code": code, "error-description": description}))
        root = re.sub(r"\W", "", group).replace("_", "-")
        return web.Response(status=status, text=_document(root, content, query), content_type="application/xml")

    def _authenticate(self, name: str, query: Query) -> None:
        if query.get("akid") != self.access_key_id:
            raise Failure(4506)
        if name == "epoch_time":
            return
        expires = query.get("expires", "")
        if not expires.isdigit() or abs(int(expires) / 1000 - self.now()) > 120:
            raise Failure(4504)
        signed = self.access_key_id + (query.get("redirect_uri", "") if name == "api_user_login" else name) + expires
        mac = hmac.new(self.access_password.encode(), signed.encode(), hashlib.sha512)
        if query.get("sig") != base64.b64encode(mac.digest()).decode():
            raise Failure(4520)
        if name not in ("user_access_info", "api_user_login") and query.get("uid") not in self.notebooks.people:
            raise Failure(4507)
        if query.get("uid") in self.timed_out:
            raise Failure(4533)

    def _scan(self, request: web.Request, body: bytes) -> None:
        if request.content_type != "application/octet-stream" and "Content-Type" in request.headers:
            raise Failure(4518)
        if len(body) > self.max_file_size:
            raise Failure(4521)
        if VIRUS in body:
            raise Failure(4532)

    # One method for each call. Each returns what goes inside the reply's root.

    def _epoch_time(self, query: Query, body: bytes) -> str:
        return _fields({"epoch-time": int(self.now() * 1000)})

    def _user_access_info(self, query: Query, body: bytes) -> str:
        uid = next(
            (uid for uid, (email, _) in self.notebooks.people.items() if email == query.get("login_or_email")), None
        )
        if uid is None or query.get("password") != self.token:
            raise Failure(4514)
        return self._user_info_via_id({"uid": uid}, body)

    def _user_info_via_id(self, query: Query, body: bytes) -> str:
        email, name = self.notebooks.people[query["uid"]]
        books = [book for book in self.notebooks.books if _is_listed(book, query)]
        listed = (_xml("notebook", _fields({"name": b.name, "id": b.id, "is-default": b is books[0]})) for b in books)
        return _fields({"fullname": name, "id": query["uid"], "email": email}) + _xml("notebooks", *listed)

    def _max_file_size(self, query: Query, body: bytes) -> str:
        return _fields({"max-file-size": self.max_file_size})

    def _get_tree_level(self, query: Query, body: bytes) -> str:
        children = self._folder(query).children
        return _xml("level-nodes", *(_xml("level-node", _node(child, query["uid"])) for child in children))

    def _insert_node(self, query: Query, body: bytes) -> str:
        folder, is_page = self._folder(query, writing=True), query.get("is_folder") != "true"
        return _xml(
            "node", _node(self.notebooks.add_branch(folder, query["display_text"], is_page=is_page), query["uid"])
        )

    def _get_entries_for_page(self, query: Query, body: bytes) -> str:
        page = self._page(query, "page_tree_id")
        entries = _xml("entries", *(self._entry(item, query) for item in page.items))
        return _fields({"is-page-locked": page.frozen}) + entries

    def _add_attachment(self, query: Query, body: bytes) -> str:
        page = self._page(query, "pid", writing=True) if "pid" in query else None
        by = self.notebooks.people[query["uid"]][1]
        return self._entry(
            self.notebooks.attach(page, query["filename"], body, self.reshape_caption(query.get("caption", "")), by),
            query,
        )

    def _update_attachment(self, query: Query, body: bytes) -> str:
        item = self._item(query, writing=True)
        item.filename = query.get("filename", item.filename)
        self.notebooks.edit(
            item,
            data=body,
            caption=self.reshape_caption(query["caption"]) if "caption" in query else None,
            by=self.notebooks.people[query["uid"]][1],
        )
        return self._entry(item, query)

    def _entry_info(self, query: Query, body: bytes) -> str:
        return self._entry(self._item(query), query)

    def _entry_attachment(self, query: Query, body: bytes) -> str:
        item = self._item(query)
        if self.file_store:
            location = f"{self.file_store}/{quote(item.id, safe='')}?X-Amz-Signature=a%2Fb%3D"
            raise Answer(web.Response(status=302, headers={"Location": location}))
        altered = re.sub(r"[^\w.]", "_", item.filename, flags=re.ASCII)
        raise Answer(web.Response(body=item.data, headers={"Content-Disposition": f'attachment; filename="{altered}"'}))

    def _add_comment(self, query: Query, body: bytes) -> str:
        item = self._item(query)  # a frozen page still takes comments
        self.notebooks.comment(
            item, self.reshape_comment(form(body).get("comment_data", "")), self.notebooks.people[query["uid"]][1]
        )
        return self._entry(item, {})

    def _modified_since(self, query: Query, body: bytes) -> str:
        """With no `nbid`, it covers all of the user's notebooks."""
        books = {b for b in ([self._book(query)] if "nbid" in query else self.notebooks.books) if _is_listed(b, query)}
        since = datetime.fromisoformat(query["since_time"]).timestamp()
        found = [
            (item, item.page)
            for item in self.notebooks.items.values()
            if int(item.updated) > since and item.page and item.page.book in books
            if not item.is_trashed and not self.search_omits(item)
        ]
        if not found:
            raise Answer(web.Response(status=404))
        found.sort(key=lambda each: -each[0].updated)
        shown = found[: min(int(query.get("max_to_return", 25)), self.most_results)]
        entries = (self._entry(item, query, {"nbid": page.book.id, "tree-path": page.path}) for item, page in shown)
        counts = _fields({"total-found": len(found), "total-returned": len(shown)})
        return _xml("results", counts) + _xml("entries", *entries)

    def _book(self, query: Query, *, writing: bool = False) -> Branch:
        book = next((book for book in self.notebooks.books if book.id == query.get("nbid")), None)
        if book is None:
            raise Failure(4509)
        _check_rights(book, query["uid"], writing=writing)
        return book

    def _folder(self, query: Query, *, writing: bool = False) -> Branch:
        book, wanted = self._book(query, writing=writing), query.get("parent_tree_id", "")
        folder = book if wanted == "0" else self.notebooks.branches.get(wanted)
        if folder is None or folder.is_page or folder.book is not book:
            raise Failure(4999)
        return folder

    def _page(self, query: Query, key: str, *, writing: bool = False) -> Branch:
        book, page = self._book(query), self.notebooks.branches.get(query.get(key, ""))
        if page is None or not page.is_page or page.book is not book:
            raise Failure(4517)
        _check_rights(page, query["uid"], writing=writing)
        return page

    def _item(self, query: Query, *, writing: bool = False) -> Item:
        item = self.notebooks.items.get(query.get("eid", ""))
        if item is None:
            raise Failure(4512)
        if item.page:
            _check_rights(item.page, query["uid"], writing=writing)
        return item

    def _entry(self, item: Item, query: Query, more: Mapping[str, object] | None = None) -> str:
        fields = {
            "version": item.version,
            "part-type": "Attachment" if item.is_attachment else "text entry",
            "eid": item.id,
            "created-at": _stamp(item.created),
            "updated-at": _stamp(item.updated),
            "last-modified-by": item.changed_by,
            "caption": item.caption or None,
            "attach-file-name": item.filename,
            "attach-file-size": len(item.data),
            "attach-content-type": "application/octet-stream",
            "entry-url": f"{self.url}/entry/{quote(item.id, safe='')}",
            "number-comments": len(item.comments),
        }
        comments = (
            _xml(
                "comment",
                _fields(
                    {"cid": c.id, "creator-name": c.author, "created-at": _stamp(c.at), self.comment_element: c.text}
                ),
            )
            for c in item.comments
        )
        shown = _xml("comments", *comments) if query.get("comment_data") == "true" else ""
        return _xml("entry", _fields({**fields, **(more or {})}), shown)


def _is_listed(book: Branch, query: Query) -> bool:
    return query["uid"] in book.rights and (not book.hidden or query.get("hidden_notebooks") == "true")


def _check_rights(branch: Branch, uid: str, *, writing: bool) -> None:
    if uid not in branch.book.rights:
        raise Failure(4501)
    if writing and (branch.frozen or not branch.book.rights[uid]):
        raise Failure(4502)


def _node(branch: Branch, uid: str) -> str:
    access = _xml("user-access", _fields({"can-read": True, "can-write": branch.book.rights[uid]}))
    return _fields({"display-text": branch.name, "tree-id": branch.id, "is-page": branch.is_page}) + access


def _document(root: str, content: str, query: Query) -> str:
    """The request is echoed first, credentials and all, under the same names as the real fields."""
    echo = _fields({re.sub(r"[^a-z]", "-", key): value for key, value in query.items() if key[:1].islower()})
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + _xml(root, _xml("request", echo), content)


def _fields(values: Mapping[str, object]) -> str:
    def one(name: str, value: object) -> str:
        text = str(value).lower() if isinstance(value, bool) else str(value)  # control characters and all
        return f'<{name} nil="true"/>' if value is None else _xml(name, escape(text))

    return "".join(one(name, value) for name, value in values.items())


def _xml(name: str, *content: str) -> str:
    return f"<{name}>{''.join(content)}</{name}>"


def _stamp(seconds: float) -> str:
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
