"""How far the evidence for a filed document has come."""

from dataclasses import dataclass
from enum import StrEnum

from signbridge.domain.notebook import Filing, Origin, Place


class State(StrEnum):
    """The values are stored."""

    #: A provider or the notebook stands in the way for now.
    WAITING = "waiting"
    COVERED = "covered"
    PARTLY_COVERED = "partly covered"
    #: A certificate ended, or was revoked, before any proof was collected.
    TOO_LATE = "too late"
    NOT_COVERED = "not covered"


@dataclass(frozen=True, slots=True)
class Coverage:
    doc_id: int
    state: State
    #: Sentences that say what is not covered, or what signbridge waits for.
    note: str = ""
    #: The SHA-256 of the long-term file. It is empty if the document needs none, or cannot have one.
    sha256: str = ""
    #: The SHA-256 of the filing that all this is about.
    filing_sha256: str = ""
    #: Names the trust list and the timestamp server that were in the config. With others, more may be possible.
    settings: str = ""
    #: When to look at the document again, if ever.
    due_at: float | None = None
    #: While it waits: when it will be too late, since when it has waited, and the address that it waits for.
    deadline: float | None = None
    waiting_since: float | None = None
    waits_for: str = ""
    #: The least wait between tries, if it waits for something other than a provider that failed.
    pause: float = 0


@dataclass(frozen=True, slots=True)
class LongTermClaim:
    """An entry that looks like a document's long-term file. Only its bytes can show that it is."""

    doc_id: int
    entry_id: str
    place: Place
    version: int
    created: float
    #: Whether LabArchives names one of our users as the last to change it.
    is_by_us: bool
    #: Whether, if its file is something else, it is an earlier database's entry whose file someone has replaced.
    looks_replaced: bool

    def as_entry(self, origin: Origin) -> Filing:
        return Filing(self.doc_id, self.place, self.entry_id, self.version, "", 0, 0, "", self.created, origin=origin)
