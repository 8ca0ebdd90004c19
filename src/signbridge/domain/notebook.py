"""Things in a LabArchives notebook, and our record of what we put there."""

from dataclasses import dataclass
from enum import StrEnum

#: The `user` of routes that name none: the owner of `labarchives.uid`.
DEFAULT_USER = ""


@dataclass(frozen=True, slots=True)
class Notebook:
    #: The name of a uid in the config, never the uid itself.
    user: str
    id: str
    name: str


@dataclass(frozen=True, slots=True)
class Node:
    """A folder or a page."""

    id: str
    name: str
    is_page: bool


@dataclass(frozen=True, slots=True)
class Place:
    """A page. The ids find it; `path` is what it was called when we last looked."""

    notebook: Notebook
    parent_id: str
    page_id: str
    path: tuple[str, ...]

    @property
    def label(self) -> str:
        return " / ".join((self.notebook.name, *self.path))


@dataclass(frozen=True, slots=True)
class Comment:
    id: str
    author: str
    text: str
    created: float | None = None
    #: The text as the server gave it, before any HTML was taken out.
    source: str = ""


@dataclass(frozen=True, slots=True)
class Entry:
    id: str
    version: int = 0
    is_attachment: bool = False
    caption: str = ""
    filename: str = ""
    size: int | None = None
    url: str = ""
    created: float | None = None
    updated: float | None = None
    changed_by: str = ""
    #: Names joined by slashes, in search results only. A name can hold a slash, so it is just a hint.
    tree_path: str = ""
    #: In search results only; empty for the Inbox.
    notebook_id: str = ""
    comments: tuple[Comment, ...] = ()
    #: The element names of a comment that we could not read.
    odd_comment: str = ""


@dataclass(frozen=True, slots=True)
class Page:
    frozen: bool
    entries: tuple[Entry, ...]

    def holds(self, entry_id: str) -> bool:
        return any(entry.id == entry_id for entry in self.entries)


class Verdict(StrEnum):
    UNVERIFIED = "unverified"
    INTACT = "intact"
    CHANGED = "changed"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    NOT_YET_FILED = "not yet filed"


#: What each bad verdict means, and what to do about it.
FINDINGS = {
    Verdict.CHANGED: (
        "someone has replaced the filed document",
        "See who in the entry's revisions. `signbridge repair {id}` puts the signed document back.",
    ),
    Verdict.MISSING: (
        "the entry has been deleted",
        "Restore it in LabArchives and run `signbridge verify {id}`, or file it anew with `signbridge repair {id}`.",
    ),
    Verdict.UNREADABLE: (
        "LabArchives refuses to give the file back",
        "Give the user access to the entry again, then run `signbridge verify {id}`.",
    ),
}


@dataclass(frozen=True, slots=True)
class Filing:
    """The entry that holds a document."""

    doc_id: int
    place: Place
    entry_id: str
    #: The last version of the entry known to hold our file; 0 when none is.
    version: int
    sha256: str
    size: int
    signatures: int
    url: str
    filed_at: float
    mismatch: bool = False
    verdict: Verdict = Verdict.UNVERIFIED
    verified_at: float | None = None

    @property
    def user(self) -> str:
        return self.place.notebook.user
