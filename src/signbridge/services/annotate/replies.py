"""Reads A.nnotate's JSON. A reply of the wrong shape is an error, never "no notes"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from signbridge.domain.errors import Unreadable
from signbridge.domain.markers import CLOSED_TAG, read_copy_tag
from signbridge.domain.review.reviews import Copy, Mark, Note, TaggedCopy
from signbridge.domain.text import clean, from_html, one_line
from signbridge.message import msg
from signbridge.services.messages import parse_json

_MAX_DEPTH = 20
_MARKS = {"s": Mark.STRUCK_OUT, "i": Mark.INSERTION, "l": Mark.LINK}
_UP_TO_A_BRACE = re.compile(rb'(?:[^"{}]++|"(?:[^"\\]++|\\.)*+")*+([{}])', re.DOTALL)
_STRING_OR_BARE_KEY = re.compile(r'"(?:[^"\\]|\\.)*+"?|(?<=[{,])\s*+([A-Za-z_]\w*+)\s*+(?=:)', re.DOTALL)


@dataclass(frozen=True, slots=True)
class Listed:
    """A row of the document list."""

    tagged: TaggedCopy
    notes: list[Note]


def parse(text: str) -> Any:
    """JSON, or the vendor's documented variant of it with bare keys."""
    try:
        return parse_json(text)
    except Unreadable:
        return parse_json(_STRING_OR_BARE_KEY.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text))


def read_copy(date: object, code: object) -> Copy:
    """Both parts go into links, so they are checked."""
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", str(date)) or not re.fullmatch(r"[\w-]{1,100}", str(code), re.A):
        raise Unreadable(msg("a document has no usable date and code"))
    return Copy(str(date), str(code))


def read_long_listing(body: bytearray, owner: str) -> Iterator[Listed]:
    """Parses row by row, since parsed JSON takes ten times the memory. A cut-off listing raises at its end."""
    frame, depth, start, end, at = bytearray(), 0, 0, 0, 0
    while brace := _UP_TO_A_BRACE.match(body, at):
        at = brace.end()
        depth += 1 if brace[1] == b"{" else -1
        if (depth, brace[1]) == (1, b"{"):
            start = at - 1
        elif (depth, brace[1]) == (0, b"}"):
            frame += body[end:start] + b"{}"
            end = at
            yield from read_listing([parse(body[start:end].decode(errors="replace"))], owner)
    read_listing(parse((frame + body[end:]).decode("utf-8-sig", errors="replace")), owner)


def read_listing(reply: Any, owner: str) -> list[Listed]:
    """The tagged rows in an array of arrays. Anyone can upload a file with our tag, so the owner must match."""
    if not isinstance(reply, list):
        raise Unreadable(msg("it holds no list of documents"))
    listed = []
    for row in (row for group in reply for row in (group if isinstance(group, list) else [group])):
        if not isinstance(row, dict):
            raise Unreadable(msg("a document is not an object"))
        if _text(row.get("owner")).lower() in ("", owner) and (tagged := _tagged(row)):
            listed.append(Listed(tagged, _all_notes(row.get("notes"))))
    return listed


def _tagged(row: dict[str, Any]) -> TaggedCopy | None:
    meta = row["meta"] if isinstance(row.get("meta"), dict) else {}
    tags, uploaded_as = _tags(meta.get("tags")), _text(meta.get("srcname"))
    names = (uploaded_as or _text(row.get("name")), *tags)
    doc_id = next((found for name in names if (found := read_copy_tag(name)) is not None), None)
    if doc_id is None:
        return None
    # The tag is believed alone only where the server does not show the settings that we give each copy.
    takes_notes = "allowNoteStatusChange" in meta and _text(meta.get("closedForComments")).lower() not in ("1", "true")
    return TaggedCopy(
        doc_id,
        read_copy(row.get("date"), row.get("code")),
        is_named=not uploaded_as or read_copy_tag(uploaded_as) == doc_id,
        is_closed=CLOSED_TAG in tags and not takes_notes,
    )


def read_notes(reply: Any) -> list[Note]:
    if not isinstance(reply, dict) or not {"meta", "notes"} & set(reply):
        raise Unreadable(msg("it describes no document"))
    return _all_notes(reply.get("notes"))


def read_users(reply: Any) -> set[str]:
    groups = [reply.get(key) for key in ("members", "annotators")] if isinstance(reply, dict) else []
    if not any(isinstance(group, list) for group in groups):
        raise Unreadable(msg("it lists no users"))
    return {_text(user).lower() for group in groups if isinstance(group, list) for user in group}


def _all_notes(rows: Any) -> list[Note]:
    """Flat, with each note before its replies. Of two rows with one id, the later is the edit."""
    found = list(_flattened(rows, "", 0))
    notes = {note.id: note for _, note in found}
    for thread, note in found:
        parent = notes.get(thread)
        if note.is_reply and parent and parent.later_tags:  # the comment for the reply names its tags
            notes[thread] = replace(parent, later_tags=tuple(tag for tag in parent.later_tags if tag not in note.tags))
        if note.is_reply and parent and notes[note.id] is note:
            notes[note.id] = replace(
                note,
                shared=note.shared and parent.shared,
                deleted=note.deleted or parent.deleted,
                page=note.page or parent.page,
                phrase=note.phrase or parent.phrase,
            )
    return list(notes.values())


def _flattened(rows: Any, thread: str, depth: int) -> Iterator[tuple[str, Note]]:
    rows = list(rows.values()) if isinstance(rows, dict) else rows  # PHP writes a sparse array as an object
    if not isinstance(rows, list | None) or depth > _MAX_DEPTH:
        raise Unreadable(msg("its notes are not a list"))
    for row in rows or []:
        if not isinstance(row, dict) or not (gid := thread or _text(row.get("gid"))):
            raise Unreadable(msg("a note has no id"))
        is_reply = depth > 0 or row.get("type") == "reply"
        reply_id = _text(row.get("replyid")) or f"{_text(row.get('author'))} {_text(row.get('date'))}"
        anchor = re.match(r"page-([0-9]+)", _text(row.get("match")))
        text, tags = row.get("notetext"), _tags(row.get("tags"))
        note = Note(
            id=f"{gid}/{reply_id}" if is_reply else gid,
            author=_text(row.get("author")).lower(),
            text=clean(str(text)) if isinstance(text, str | int | float) else "",
            page=_text(row.get("pagenum")) or (anchor[1] if anchor else ""),
            phrase=one_line(from_html(_text(row.get("subject")))),
            is_reply=is_reply,
            shared=row.get("visibility") in (None, "") or _text(row["visibility"]).lower() == "shared",
            deleted=row.get("state") == "dead",
            mark=_MARKS.get(_text(row.get("mark")).lower()[:1], Mark.HIGHLIGHTED),
            tags=tags,
            later_tags=tuple(tag for tag in _tags(row.get("finalTags")) if tag not in tags),
            link=_text(row.get("linkTo")),
        )
        yield gid, note
        yield from _flattened(row.get("replies"), gid, depth + 1)


def _tags(given: object) -> tuple[str, ...]:
    """A list, or one string with commas. They are sorted, so that a different order does not count as an edit."""
    given = list(given.values()) if isinstance(given, dict) else given
    return tuple(sorted({_text(tag) for tag in (given if isinstance(given, list) else _text(given).split(","))} - {""}))


def _text(value: object) -> str:
    return one_line(str(value)) if isinstance(value, str | int) else ""
