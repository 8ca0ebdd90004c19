"""An entry's request for signatures: whether it is new, whether it has gone out before, and when it may."""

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
    #: Set only if we uploaded the document, or have proven a "sent" comment true.
    doc_id: int | None = None
    #: Of the PDF that was sent.
    sha256: str = ""
    #: Everyone whom Paperless has ever shown as asked.
    recipients: tuple[str, ...] = ()
    sent_at: float | None = None
    #: Whether the last search for the entry's page failed, so that the routes chose the page.
    page_is_unknown: bool = False
    #: What the config called the sending account. It is used only if Paperless does not name the author.
    account: str = DEFAULT_ACCOUNT
    #: The addresses that Paperless has dropped, and that a comment names as not asked.
    dropped: tuple[str, ...] = ()
    #: The caption of `version`.
    caption: str = ""
    #: The newest version that a poll has seen, and whether it was saved before the notebook was watched.
    seen_version: int = 0
    is_late: bool = False


@dataclass(frozen=True, slots=True)
class WatchStart:
    """Since when a notebook has been watched for orders without a break. Times are by LabArchives' clock."""

    since: float
    #: True until all the older captions have been seen.
    is_catching_up: bool = False
    #: Set if LabArchives' clock has gone back past the start: what `since` was before.
    former: float | None = None

    @property
    def back_to(self) -> float | None:
        """How far back the next poll must look, if further than usual."""
        return 0 if self.is_catching_up else None if self.former is None else self.since

    def is_after(self, entry: Entry, now: float) -> bool:
        """Whether the watch began after the entry was saved. An entry's time has only whole seconds."""
        saved = entry.updated or 0
        if self.is_catching_up:  # A date in the future was given before the clock went back.
            return saved < self.since or saved > now + MINUTE
        return saved < (self.former or math.floor(self.since))


def watch_start(saved: float | None, now: float, turned_on_for: float, *, is_catching_up: bool = False) -> WatchStart:
    if saved is None:
        is_believable = 0 < turned_on_for < 30 * DAY  # Otherwise our own clock was wrong.
        return WatchStart(now - turned_on_for if is_believable else now, is_catching_up=True)
    return WatchStart(now, is_catching_up, former=saved) if saved > now + MINUTE else WatchStart(saved, is_catching_up)


def may_predate_state(request: Request, entry: Entry, since: float, now: float) -> bool:
    """Whether a lost database may have known the entry. A clock that went back makes an old entry look new."""
    return request.version > 0 or not since < (entry.created or 0) <= now + 1


class Precedent(Enum):
    """How an order relates to a document of the sending account that already has its name and its bytes."""

    #: A lost or restored database uploaded it, but wrote no comment about it.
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
    """Whether an entry with the same PDF as `sent` was copied from it before it got its "sent" comment."""
    is_alike = (entry.filename, entry.caption) == (sent.filename, sent.caption)
    return is_alike and (announced_at is None or (entry.created or 0) < announced_at)


def wait_for_room(sent_at: Sequence[float], under_way: int, limit: int, now: float) -> float | None:
    """Seconds until the daily limit may have room; None if it has. `sent_at` covers the last 24 hours."""
    if len(sent_at) + under_way < limit:
        return None
    return MINUTE if under_way else min(min(sent_at, default=now) + DAY - now, DAY)
