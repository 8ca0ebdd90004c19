"""Review copies, their notes, and which remarks still have to cross over."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

from signbridge.domain.markers import folded, read_seal
from signbridge.domain.notebook import Comment, Place
from signbridge.domain.text import digest, from_html, inert, one_line, shorten

_TEXT_LIMIT = 8000
_NOTE_KEY = re.compile(r"note-([0-9a-f]{12})-(\d{1,6})-([0-9a-f]{12}|gone)")
_GONE = "gone"


@dataclass(frozen=True, slots=True)
class Copy:
    """A document in A.nnotate."""

    date: str
    code: str


@dataclass(frozen=True, slots=True)
class Note:
    id: str
    author: str
    text: str
    page: str = ""
    phrase: str = ""
    is_reply: bool = False
    shared: bool = True
    deleted: bool = False

    @property
    def visible(self) -> bool:
        return self.shared and not self.deleted


class Stage(StrEnum):
    NEW = "new"
    OPEN = "open"
    #: Closed for comments in A.nnotate, with the export still to file.
    CLOSING = "closing"
    CLOSED = "closed"
    SKIPPED = "skipped"


@dataclass(frozen=True, slots=True)
class Review:
    doc_id: int
    stage: Stage = Stage.NEW
    reason: str = ""
    copy: Copy | None = None
    #: The entry that carries the conversation. It stays put when a late signature makes a new entry.
    entry_id: str | None = None
    place: Place | None = None
    opened_at: float | None = None
    close_wanted: bool = False
    export_id: str | None = None
    notes: int = 0
    #: Fingerprints of each side as of the last exchange, so that a poll can tell what changed.
    notes_seen: str = ""
    comments_seen: str = ""


def link_key(doc_id: int) -> str:
    return f"review-{doc_id}"


def fingerprint(remarks: Iterable[Note | Comment]) -> str:
    """Changes when people write, edit or delete something, and not when we do."""
    shown = (each for each in remarks if isinstance(each, Comment) or each.visible)
    theirs = (each for each in shown if not ((seal := read_seal(each.text)) and seal.fits))
    return digest(*sorted(f"{each.id} {each.text}" for each in theirs))


def comments_owed(notes: Iterable[Note], said: Mapping[str, str | None]) -> Iterator[tuple[str, str]]:
    """The key and text of each comment that would bring the notebook up to date with `notes`.

    `said` maps the keys of our earlier comments to their text, or to None where only our own
    database vouches for them. A note's comments are numbered, so that an edit back to earlier
    words still counts as an edit.
    """
    latest: dict[str, tuple[int, str, str | None]] = {}
    for key, body in said.items():
        if (found := _NOTE_KEY.fullmatch(key)) and int(found[2]) > latest.get(found[1], (0,))[0]:
            latest[found[1]] = (int(found[2]), found[3], body)
    for note in notes:
        if not note.visible:
            continue
        name, content, text = digest(note.id), digest(note.text), _quoted(note.text)
        number, carried, body = latest.pop(name, (0, _GONE, None))
        # A comment stands for a note only if it shows the note's words, so a forged key hides nothing.
        if carried != content or (body is not None and folded(from_html(text)) not in folded(body)):
            yield f"note-{name}-{number + 1}-{content}", f"{_heading(note, edited=number > 0)}\n{text}"
    for name, (number, carried, body) in latest.items():
        if carried != _GONE:
            was = f" It was: {shorten(inert(one_line(body)), 200)}" if body else ""
            yield f"note-{name}-{number + 1}-{_GONE}", f"A review note was deleted.{was}"


def note_for(comment: Comment) -> tuple[str, str]:
    """The key and text of the note that carries a notebook comment."""
    author = inert(comment.author) or "Someone"
    return f"comment-{digest(comment.id)}", f"{author} wrote in the notebook:\n{_quoted(comment.text)}"


def _quoted(text: str) -> str:
    return shorten(inert(text), _TEXT_LIMIT) or "(no text)"


def _heading(note: Note, *, edited: bool) -> str:
    what = "reply" if note.is_reply else "note"
    heading = f"{'Edited review' if edited else 'Review'} {what} by {inert(note.author) or 'an unknown author'}"
    if note.page:
        heading += f", page {inert(note.page)}"
    if note.phrase:
        heading += f", on “{shorten(inert(note.phrase), 300)}”"
    return heading + ":"
