"""Things in a LabArchives notebook, and the record of what signbridge put there."""

from dataclasses import dataclass
from enum import StrEnum

from signbridge.domain.advice import REPAIR, VERIFY
from signbridge.message import msg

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
    #: False only where LabArchives says so.
    is_readable: bool = True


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

    @classmethod
    def along(cls, notebook: Notebook, tree_path: str) -> "Place":
        """A page that only the search has shown, which gives no ids."""
        return cls(notebook, "", "", tuple(tree_path.split("/")))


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
        msg("someone has replaced the filed document"),
        msg("The entry's revisions show who did it. {repair} puts the signed document back.", repair=REPAIR),
    ),
    Verdict.MISSING: (
        msg("the entry has been deleted"),
        msg("Restore it in LabArchives and run {verify}, or file it anew with {repair}.", verify=VERIFY, repair=REPAIR),
    ),
    Verdict.UNREADABLE: (
        msg("LabArchives refuses to give the file back"),
        msg("Give the user access to the entry again, then run {verify}.", verify=VERIFY),
    ),
}


class Origin(StrEnum):
    """Why an entry counts as a document's filing. The values are stored."""

    #: This database wrote it, or it is proven to be an earlier database's filing. Only such an entry is updated.
    OURS = "ours"
    #: It holds the document, but nothing proves that signbridge made it.
    THEIRS = "theirs"
    #: Its marker says that it holds the document, and its bytes have not confirmed that.
    CLAIMED = "claimed"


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
    origin: Origin = Origin.OURS

    @property
    def user(self) -> str:
        return self.place.notebook.user

    @property
    def is_proven(self) -> bool:
        return self.origin != Origin.CLAIMED

    @property
    def is_settled(self) -> bool:
        """Whether it has been proven, or found to be damaged. Only a repair or a later version can then replace it."""
        return self.is_proven or self.verdict in (Verdict.CHANGED, Verdict.MISSING)
