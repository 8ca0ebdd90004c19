"""Review copies and their notes, and which copy, entry and export count as a review's own."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from signbridge.domain.documents import Document
from signbridge.domain.markers import read_export_marker
from signbridge.domain.notebook import Entry, Place
from signbridge.domain.routing.routes import Route
from signbridge.domain.seals import read_seal
from signbridge.message import msg

# Why a review ended. The English text is the stored value.
NOT_WANTED = msg("its route says review = false")
NO_ROUTE = msg("no route sends it for review")
TOO_OLD = msg("it is older than annotate.since")
PROTECTED = msg("A.nnotate cannot convert a password-protected PDF")
COPY_DELETED = msg("its copy has been deleted from A.nnotate")
PRIVATE_NOTE = msg("the annotated export was not filed, because it could show a private note")
REASONS = (NOT_WANTED, NO_ROUTE, TOO_OLD, PROTECTED, COPY_DELETED, PRIVATE_NOTE)

#: It is the same in every language, because a new database finds the export by it.
EXPORT_SUFFIX = " (review copy)"
_EXPORT_NAME = re.compile(r"(?i)review.copy")  # a server may replace spaces and brackets
_LINK = re.compile(r"/php/pdfnotate\.php\?d=([0-9-]{10})&(?:amp;)?c=([\w-]+)")


@dataclass(frozen=True, slots=True)
class Copy:
    """A document in A.nnotate."""

    date: str
    code: str


@dataclass(frozen=True, slots=True)
class TaggedCopy:
    """A document in A.nnotate that has the tag of a review copy. Anyone can type a tag, so it may not be ours."""

    doc_id: int
    copy: Copy
    #: Whether its file name is its tag, as it is for every copy that we upload.
    is_named: bool
    is_closed: bool


class Mark(StrEnum):
    """What a note does to its phrase."""

    HIGHLIGHTED = "highlighted"
    STRUCK_OUT = "struck out"
    INSERTION = "insertion"
    LINK = "link"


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
    mark: Mark = Mark.HIGHLIGHTED
    tags: tuple[str, ...] = ()
    #: Tags that it has gained since, and that no reply accounts for.
    later_tags: tuple[str, ...] = ()
    link: str = ""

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
    #: The entry whose comments are exchanged. It stays the same when a late signature makes a new entry.
    entry_id: str | None = None
    place: Place | None = None
    opened_at: float | None = None
    close_wanted: bool = False
    export_id: str | None = None
    notes: int = 0
    #: Fingerprints of each side as of the last exchange, so that a poll can tell what changed.
    notes_seen: str = ""
    comments_seen: str = ""
    #: Whether an earlier database closed the copy, and so may have filed the export.
    found_closed: bool = False


@dataclass(frozen=True, slots=True)
class Invitation:
    """A sealed comment that links an entry to a review copy."""

    entry_id: str
    copy: Copy
    at: float | None
    author: str


def reason_for_no_copy(document: Document, route: Route | None, since: float) -> str:
    """Empty if the document gets a copy. A document without a date does not count as old."""
    if route is None or route.skip:
        return NO_ROUTE
    if not route.review:
        return NOT_WANTED
    if 0 < document.created < since:
        return TOO_OLD
    return PROTECTED if document.protected else ""


def invitations_on(entry: Entry, doc_id: int) -> list[Invitation]:
    return [
        Invitation(entry.id, Copy(link[1], link[2]), comment.created or entry.created, comment.author)
        for comment in entry.comments
        if (seal := read_seal(comment.text))
        and seal.fits
        and re.fullmatch(rf"review-{doc_id}(-\d+)?", seal.key)
        and (link := _LINK.search(seal.body))
    ]


def own_copy(tagged: Sequence[TaggedCopy], invitations: Sequence[Invitation]) -> TaggedCopy | None:
    """The copy that an earlier database made. Besides the tag, it must have our file name or be in our link."""
    linked = {each.copy for each in invitations}
    confirmed = [each for each in tagged if each.is_named or each.copy in linked]
    return min(confirmed, key=lambda each: (not each.is_named, each.copy not in linked, each.copy.date), default=None)


def could_be_us(author: str, our_names: Collection[str]) -> bool:
    """Whether the author is one of our users. If LabArchives gives no author, that is possible too."""
    return not author or author.casefold() in {name.casefold() for name in our_names}


def is_export(entry: Entry, doc_id: int, name: str, our_names: Collection[str], *, found_closed: bool) -> bool:
    """Whether an entry shows that an earlier database filed the export, which would have this file name.

    No two exports have the same bytes, so it goes by the marker, the file name and who saved the entry. People rename
    and move entries, and a server may cut a caption. So if the copy was found closed, two of the three are enough.
    """
    has_marker = read_export_marker(entry.caption) == doc_id
    has_name = bool(_EXPORT_NAME.search(entry.filename)) if has_marker else entry.filename == name
    signs = has_marker + has_name + could_be_us(entry.changed_by, our_names)
    is_anothers = read_export_marker(entry.caption) not in (None, doc_id)
    return entry.is_attachment and not is_anothers and signs >= (2 if found_closed else 3)
