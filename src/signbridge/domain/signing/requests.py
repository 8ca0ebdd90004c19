"""An entry's request for signatures, and the decisions on its way: is it new, was it sent, who is left to ask."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from signbridge.domain.documents import DEFAULT_ACCOUNT, Document
from signbridge.domain.notebook import Entry, Notebook
from signbridge.domain.plan import DAY, MINUTE


@dataclass(frozen=True, slots=True)
class Request:
    """A notebook entry that asked for signatures."""

    entry_id: str
    notebook: Notebook
    tree_path: str = ""
    #: The version of the entry that we last acted on.
    version: int = 0
    #: Set only on evidence: we uploaded it, or a claim was proven.
    doc_id: int | None = None
    #: Of the PDF that was sent.
    sha256: str = ""
    #: Those whom Paperless has shown as asked.
    recipients: tuple[str, ...] = ()
    sent_at: float | None = None
    #: Set once we know that the entry's page cannot be found, so the routes decide.
    page_is_unknown: bool = False
    #: The config's name for the Paperless account that holds the document.
    account: str = DEFAULT_ACCOUNT
    #: Those whom Paperless has left out, as the entry has been told.
    dropped: tuple[str, ...] = ()
    caption: str = ""
    seen_version: int = 0
    is_late: bool = False


@dataclass(frozen=True, slots=True)
class StartingLine:
    """Divides a notebook's orders from what was there before the first run with [signing]."""

    #: By LabArchives' clock.
    since: float
    #: Set on the poll that draws the line. Times alone cannot place entries of that very second, or those
    #: dated before the clock went back, so the ones older than this are noted one by one.
    drawn_at: float = 0
    is_first: bool = False


def starting_line(saved: float | None, now: float, turned_on_for: float) -> StartingLine:
    """It is drawn at a notebook's first poll, and again if LabArchives' clock goes back past it."""
    if saved is None:
        since = now - (turned_on_for if 0 < turned_on_for < 30 * DAY else 0)  # or else our clock was wrong
        return StartingLine(since, drawn_at=since, is_first=True)
    return StartingLine(now, drawn_at=saved) if saved > now + MINUTE else StartingLine(saved)


class Novelty(Enum):
    NEW = auto()
    #: From before the line, though its date alone will not always say so: note this version as dealt with.
    OLD = auto()
    NO_NEWS = auto()


def novelty(entry: Entry, known: Request | None, line: StartingLine, now: float) -> Novelty:
    """Of an entry with an order in its caption."""
    changed = entry.updated or 0
    if changed < math.floor(line.since):
        return Novelty.NO_NEWS
    # On the first poll, a date in the future is from before the clock went back.
    if changed < line.drawn_at or (line.is_first and changed > now + MINUTE):
        return Novelty.OLD
    return Novelty.NEW if known is None or known.version != entry.version else Novelty.NO_NEWS


def may_predate_state(request: Request, entry: Entry, line: float, now: float) -> bool:
    """A clock that went back makes an old entry look new, so one that was passed over before counts too."""
    return request.version > 0 or not line < (entry.created or 0) <= now + 1


class Precedent(Enum):
    """What a document of the sending account is to an order, if it has the same name and the same bytes."""

    #: A lost or restored database uploaded it, and did not get to say so.
    OUR_UPLOAD = auto()
    #: Its signers would be mailed twice, but nothing ties it to this entry.
    SENT_OTHERWISE = auto()
    UNRELATED = auto()


def precedent(document: Document, entry: Entry, addresses: Collection[str], *, is_old_entry: bool) -> Precedent:
    is_later = document.created >= (entry.created or 0) + 1  # LabArchives' times are whole seconds
    if not is_later and not is_old_entry:
        return Precedent.UNRELATED
    is_untouched = not document.shares and not document.signed_by_us
    if is_untouched or (is_later and document.shares and set(document.shares) <= set(addresses)):
        return Precedent.OUR_UPLOAD
    return Precedent.UNRELATED if set(document.shares).isdisjoint(addresses) else Precedent.SENT_OTHERWISE


def is_early_copy(entry: Entry, sent: Entry, announced_at: float | None) -> bool:
    """Of two entries with one PDF. A copy that was made before the "sent" comment has nothing else to show it."""
    is_alike = (entry.filename, entry.caption) == (sent.filename, sent.caption)
    return is_alike and (announced_at is None or (entry.created or 0) < announced_at)


def wait_for_room(sent_at: Sequence[float], under_way: int, limit: int, now: float) -> float | None:
    """Seconds until the daily limit may have room; None if it has. `sent_at` covers the last 24 hours."""
    if len(sent_at) + under_way < limit:
        return None
    return MINUTE if under_way else min(min(sent_at, default=now) + DAY - now, DAY)


def signers_wanted(document: Document, named: Collection[str]) -> list[str]:
    """Paperless never lists the account as its own recipient, so only the caption can ask for that signature."""
    return sorted({*document.shares, *([document.author] if document.author in named else [])})


def all_have_signed(document: Document, signatures: int, wanted: Collection[str]) -> bool:
    signed = {address for address, done in document.shares.items() if done}
    signed |= {document.author} if document.signed_by_us else set()
    return bool(wanted) and signed >= set(wanted) and signatures >= len(wanted)
