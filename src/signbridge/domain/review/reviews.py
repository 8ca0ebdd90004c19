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

# Why a review ended. These are stored.
NOT_WANTED = "its route says review = false"
NO_ROUTE = "no route sends it for review"
TOO_OLD = "it is older than annotate.since"
PROTECTED = "A.nnotate cannot convert a password-protected PDF"
COPY_DELETED = "its copy has been deleted from A.nnotate"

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
    """A document in A.nnotate that bears a copy tag. Tags can be typed, so that is only a claim."""

    doc_id: int
    copy: Copy
    #: False if it was uploaded under a file name that is not its tag, as ours never are.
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
    """Empty if the document gets one. A date that Paperless does not give is not an old one."""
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
    """The copy that an earlier database made. It takes a second witness beside the tag: the file name, or our link."""
    linked = {each.copy for each in invitations}
    witnessed = [each for each in tagged if each.is_named or each.copy in linked]
    return min(witnessed, key=lambda each: (not each.is_named, each.copy not in linked, each.copy.date), default=None)


def could_be_us(author: str, our_names: Collection[str]) -> bool:
    """A name that LabArchives leaves out rules nobody out."""
    return not author or author.casefold() in {name.casefold() for name in our_names}


def is_export(entry: Entry, doc_id: int, our_names: Collection[str], *, found_closed: bool) -> bool:
    """Whether an entry shows that a review's export has been filed.

    No two exports have the same bytes, so the witnesses are its file name and who put it there. People move
    and rename entries, so either will do where an earlier database came as far as closing the copy.
    """
    if not entry.is_attachment or read_export_marker(entry.caption) != doc_id:
        return False
    witnesses = [bool(_EXPORT_NAME.search(entry.filename)), could_be_us(entry.changed_by, our_names)]
    return any(witnesses) if found_closed else all(witnesses)
