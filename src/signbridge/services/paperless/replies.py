"""Turns Paperless's JSON into documents, signatures and tag names."""

import base64
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from signbridge.domain.documents import DEFAULT_ACCOUNT, Document, Sighting
from signbridge.domain.errors import Unreadable
from signbridge.domain.text import one_line, shorten
from signbridge.message import msg
from signbridge.services.messages import parse_json, shape_of
from signbridge.signatures.envelopes import Envelope, read_envelope
from signbridge.signatures.errors import Malformed

_SIGNED = 3
#: What is added to a status in the bin, and once it is deleted from there.
_BINNED, _DELETED = 10, 20


@dataclass(frozen=True, slots=True)
class BadRow:
    """A row of a search that cannot be read as a document. The description helps a person to find it."""

    description: str


def read_documents(
    reply: Any, account: str = DEFAULT_ACCOUNT, unreadable: Callable[[BadRow], object] = lambda row: None
) -> list[Document]:
    """A bare array, or one under `resourceDTO`. A row that cannot be read spoils no other."""
    rows = reply.get("resourceDTO") if isinstance(reply, dict) else reply
    if not isinstance(rows, list):
        raise Unreadable(msg("it holds no list of documents"))
    documents = []
    for row in rows:
        try:
            documents.append(_document(row, account))
        except Unreadable:
            unreadable(BadRow(_described(row)))
    return documents


def read_document(reply: Any, account: str = DEFAULT_ACCOUNT) -> Document:
    if isinstance(reply, dict) and "id" not in reply:
        reply = reply.get("resourceDTO")
    return _document(reply[0] if isinstance(reply, list) and len(reply) == 1 else reply, account)


def read_signatures(reply: Any) -> list[Envelope]:
    if not isinstance(reply, list):
        raise Unreadable(msg("it holds no list of signatures"))
    try:
        envelopes = [read_envelope(_decoded(text)) for text in reply]
    except Malformed as error:
        raise Unreadable(msg("a signature cannot be read: {cause}", cause=error.args[0])) from None
    if not all(envelope.signer_records for envelope in envelopes):
        raise Unreadable(msg("a signature names no signer"))
    return envelopes


def read_tags(account: Any) -> dict[str, list[int]]:
    """Tag names sit in JSON inside a string inside JSON inside a string, and any layer may be missing."""
    bits: dict[str, list[int]] = {}
    tags = _inner(_inner(account, "description"), "tagList")
    for tag in tags if isinstance(tags, list) else []:
        if isinstance(tag, dict) and 0 <= (bit := _number(tag.get("id"), -1)) < 64:
            bits.setdefault(_text(tag.get("text")).casefold(), []).append(bit)
    return bits


def _inner(holder: Any, key: str) -> Any:
    value = holder.get(key) if isinstance(holder, dict) else None
    with suppress(Unreadable):
        return parse_json(value) if isinstance(value, str) else value
    return None


def _document(row: Any, account: str) -> Document:
    if not isinstance(row, dict) or not 0 <= (doc_id := _number(row.get("id"), -1)) < 10**18:
        raise Unreadable(msg("a document has no numeric id"))
    shares = row["shares"] if isinstance(row.get("shares"), dict) else {}
    codes = {_text(who).lower(): _number(code) for who, code in shares.items()}
    sighting = Sighting(
        created=_number(row.get("time")) / 1000,
        tags=_number(row.get("tags")),
        has_signed=row.get("signed") is True,
        is_lost=_DELETED <= _number(row.get("status")) < _DELETED + _BINNED,
    )
    document = Document(
        id=doc_id,
        title=_text(row.get("name")).replace("&#60;", "<").replace("&#62;", ">"),
        author=_text(row.get("author")).lower(),
        size=max(_number(row.get("size")), 0),
        hash=_text(row.get("hash")),
        src=_text(row.get("src")),
        protected=_number(row.get("type")) == 1,
        shares={who: code % 10 == _SIGNED for who, code in codes.items()},
        declined=sorted(who for who, code in codes.items() if code >= _BINNED and code % 10 != _SIGNED),
    )
    return document.as_seen({account: sighting})


def _described(row: Any) -> str:
    if not isinstance(row, dict):
        return msg("{shape} in place of a document", shape=shorten(shape_of(row), 40))
    name, doc_id = (shorten(_text(row.get(key)), 100) for key in ("name", "id"))
    document = msg("“{name}”", name=name) if name else msg("a document")
    if doc_id:
        return msg("{document} with the id “{id}”", document=document, id=doc_id)
    return msg("{document} with no id", document=document)


def _number(value: object, default: int = 0) -> int:
    found = re.fullmatch(r"(-?[0-9]{1,19})(\.0+)?", str(value)) if isinstance(value, int | float | str) else None
    return int(found[1]) if found else default


def _text(value: object) -> str:
    return shorten(one_line(str(value)), 500) if isinstance(value, str | int) else ""


def _decoded(text: object) -> bytes:
    """Base64 in either alphabet, padded or not."""
    try:
        bare = "".join(str(text).split()).rstrip("=").replace("-", "+").replace("_", "/")
        return base64.b64decode(bare + "=" * (-len(bare) % 4), validate=True)
    except ValueError:
        raise Unreadable(msg("a signature is not base64")) from None
