"""Decides whether a "sent" comment is true. Anyone can type one, and every copy of an entry has it."""

from dataclasses import dataclass
from enum import StrEnum

from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import MINUTE

_JITTER = 2.0


class Finding(StrEnum):
    """The values are stored."""

    OPEN = "open"
    PROVEN = "proven"
    #: The account uploaded the document, but not for this entry.
    COPY = "copy"
    #: The account uploaded the document, and the entry holds another file.
    REPLACED = "replaced"
    #: The document has nothing to do with the account or with the entry.
    FALSE = "false"
    UNPROVEN = "unproven"


@dataclass(frozen=True, slots=True)
class Claim:
    """An entry's comments say that it was uploaded as this document."""

    doc_id: int
    entry_id: str
    notebook: Notebook
    tree_path: str = ""
    #: When the first such comment was written, by LabArchives' clock.
    said_at: float | None = None
    finding: Finding = Finding.OPEN
    #: How often a service has refused to show the entry or the document.
    refusals: int = 0


@dataclass(frozen=True, slots=True)
class ClaimFacts:
    claim: Claim
    entry: Entry
    #: Whether the entry's PDF is the document's original, byte for byte.
    has_same_bytes: bool
    #: Whether orders are taken from its notebook.
    may_send: bool

    @property
    def rank(self) -> tuple[bool, float, float]:
        """If several claims pass, the one with the lowest rank wins. Nobody can forge a comment's date."""
        created = self.entry.created or 0
        return not self.may_send, self.claim.said_at or created, created


def examine(facts: ClaimFacts, document: Document, login: str, *, is_skipped: bool, clock_ahead: float) -> Finding:
    """`login` is the sending account's, and `clock_ahead` is by how much LabArchives' clock leads ours."""
    if not login or not document.author:
        return Finding.UNPROVEN
    if document.author != login:  # If the bytes match, that account may have been the sending one then.
        return Finding.UNPROVEN if facts.has_same_bytes else Finding.FALSE
    if not facts.has_same_bytes:
        return Finding.REPLACED
    # In a true request, the entry is made first, then the upload, and then the comment.
    uploaded, said_at = document.created, facts.claim.said_at
    if uploaded and (facts.entry.created or 0) > uploaded + max(clock_ahead, 0) + _JITTER:
        return Finding.COPY
    if said_at and said_at < uploaded + min(clock_ahead, 0) - MINUTE:
        return Finding.UNPROVEN
    return Finding.UNPROVEN if is_skipped and not facts.may_send else Finding.PROVEN
