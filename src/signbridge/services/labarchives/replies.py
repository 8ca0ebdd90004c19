"""Reads LabArchives' XML.

Every reply echoes the request, credentials included, under the same names as the real fields. So
fields are read by exact path, and no part of a reply is ever logged.
"""

import re
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime

from lxml import etree

from signbridge.domain.errors import Unreadable
from signbridge.domain.notebook import Comment, Entry, Node
from signbridge.domain.secrets import holds_secret
from signbridge.domain.text import from_html, one_line
from signbridge.message import msg

Element = etree._Element

_MAX_DEPTH = 32
_FEED = 2**16
_ENTRY_PATHS = (["entry"], ["entries", "entry"])
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REFERENCE = re.compile(r"&#(?:x([0-9a-fA-F]{1,16})|([0-9]{1,16}));")


@dataclass(frozen=True, slots=True)
class Answer:
    """A reply, with its entries taken out of the tree."""

    root: Element
    entries: list[Entry] = field(default_factory=list)

    def text(self, path: str) -> str:
        return _text(self.root, path)

    def number(self, path: str) -> int | None:
        return _number(self.root, path)

    def required(self, path: str) -> Element:
        found = self.root.find(path)
        if found is None:
            raise Unreadable(msg("it has no usable {field}", field=f"<{path}>"))
        return found

    def entry(self) -> Entry:
        if len(self.entries) != 1:
            raise Unreadable(msg("it does not hold one <entry>"))
        return self.entries[0]


def parse(body: bytes | bytearray) -> Answer:
    """LabArchives passes on any character in a caption, even one that XML forbids. That must not spoil the reply."""
    try:
        return _parse(body)
    except Unreadable:
        return _parse(_without_forbidden(body))


def _without_forbidden(body: bytes | bytearray) -> bytes:
    """Removes the characters that XML forbids, raw or as references, and any letter that was cut in half."""

    def if_allowed(reference: re.Match[str]) -> str:
        code = int(reference[1], 16) if reference[1] else int(reference[2])
        return "" if code > sys.maxunicode or _FORBIDDEN.match(chr(code)) else reference[0]

    return _REFERENCE.sub(if_allowed, _FORBIDDEN.sub("", body.decode(errors="ignore"))).encode()


def _parse(body: bytes | bytearray) -> Answer:
    """No entities, no DTD, no network. Entries are converted as they end, so a long reply stays small."""
    parser = etree.XMLPullParser(
        ("start", "end"), resolve_entities=False, no_network=True, load_dtd=False, huge_tree=False
    )
    path: list[str] = []
    entries: list[Entry] = []
    try:
        for start in range(0, len(body), _FEED):
            parser.feed(bytes(body[start : start + _FEED]))
            for event, element in parser.read_events():
                assert isinstance(element, Element)
                if event == "start":
                    path.append(element.tag)
                    if len(path) > _MAX_DEPTH:
                        raise Unreadable(msg("it is nested too deeply"))
                    if len(path) == 1 and getattr(element.getroottree().docinfo, "doctype", False):
                        raise Unreadable(msg("it is a web page, or XML with a DTD"))
                    continue
                if path[1:] in _ENTRY_PATHS:
                    entries.append(_entry(element))
                    element.clear()
                path.pop()
        return Answer(parser.close(), entries)
    except (etree.LxmlError, ValueError):
        raise Unreadable(msg("it is not XML, or it is cut short")) from None


def read_node(element: Element) -> Node:
    name, is_readable = one_line(_text(element, "display-text")), _text(element, "user-access/can-read") != "false"
    return Node(identifier(element, "tree-id"), name, flag(element, "is-page"), is_readable)


def read_notebooks(answer: Answer) -> dict[str, str]:
    """Names by id."""
    notebooks = answer.required("notebooks").iterfind("notebook")
    return {identifier(each, "id"): one_line(_text(each, "name")) for each in notebooks}


def identifier(element: Element, path: str) -> str:
    value = _text(element, path)
    if not re.fullmatch(r"[!-~]{1,1000}", value):
        raise Unreadable(msg("it has no usable {field}", field=f"<{path}>"))
    return value


def flag(element: Element, path: str) -> bool:
    return _text(element, path).lower() == "true"


def _entry(element: Element) -> Entry:
    comments, odd = [], ""
    for each in element.iterfind("comments/comment"):
        if comment := _comment(each):
            comments.append(comment)
        else:
            odd = ", ".join(sorted(str(child.tag) for child in each)) or msg("no elements")
    if not comments and not odd and _number(element, "number-comments"):
        odd = msg("counted, but not under comments/comment")
    url = _text(element, "entry-url")
    return Entry(
        id=identifier(element, "eid"),
        version=_number(element, "version") or 0,
        is_attachment=_text(element, "part-type").lower() == "attachment",
        caption=_text(element, "caption"),
        filename=one_line(_text(element, "attach-file-name")),
        size=_number(element, "attach-file-size"),
        url=url if re.fullmatch(r"https?://[!-~]+", url) and not holds_secret(url) else "",
        created=_time(element, "created-at"),
        updated=_time(element, "updated-at"),
        changed_by=one_line(_text(element, "last-modified-by")),
        tree_path=one_line(_text(element, "tree-path")),
        notebook_id=_text(element, "nbid"),
        comments=tuple(comments),
        odd_comment=odd,
    )


def _comment(element: Element) -> Comment | None:
    """Only `cid` is documented, so the other fields are taken under any likely name."""
    texts = (element.find(name) for name in ("the-comment", "comment-text", "text"))
    text = next((each for each in texts if each is not None), None)
    if text is None or not (cid := _text(element, "cid")):
        return None
    names = (_text(element, name) for name in ("creator-name", "created-by", "creator-email"))
    author, source = one_line(next(filter(None, names), "")), "".join(map(str, text.itertext()))
    return Comment(cid, author, from_html(source), _time(element, "created-at"), source)


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: Element, path: str) -> int | None:
    value = _text(element, path)
    return int(value) if re.fullmatch(r"[0-9]{1,18}", value) else None


def _time(element: Element, path: str) -> float | None:
    try:
        when = datetime.fromisoformat(_text(element, path))
        return when.replace(tzinfo=when.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
