"""What should happen next to a document, and how urgently."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import NamedTuple

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.routing.routes import Route

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
LONGEST_CHECK_INTERVAL = 7 * DAY
LONGEST_BACKOFF = 4 * HOUR
MAX_ATTEMPTS = 15


class Priority(IntEnum):
    """The order at the queue and at each limiter; lower goes first. The values are stored."""

    FRESH = 0
    POLL = 10
    BACKFILL = 20
    #: The first check of an old document. It comes after BACKFILL, so that filing starts while checks go on.
    SURVEY = 25
    #: What an operator has asked for. It does not wait for a backlog to end.
    ASKED = 28
    REVIEW = 30
    READ_BACK = 40
    IDLE = 50


class Kind(StrEnum):
    """The kinds of job that several packages use. A flow may add its own. The values are stored."""

    CHECK = "check"
    FILE = "file"
    REPAIR = "repair"
    VERIFY = "verify"
    EXAMINE = "examine"
    SURVEY = "survey"
    COMMENT = "comment"
    REVIEW = "review"
    SEND = "send"
    PROGRESS = "progress"
    EVIDENCE = "evidence"
    EVIDENCE_VERIFY = "evidence-verify"
    EVIDENCE_REPAIR = "evidence-repair"


@dataclass(frozen=True, slots=True)
class Job:
    kind: str
    #: The id of a document or an entry. There is one job for each kind and key.
    key: str
    priority: int
    #: JSON: the record that it was queued with.
    details: str = "{}"
    attempts: int = 0
    #: Rises when the job is queued again, so that a job that was queued while it ran is run once more.
    revision: int = 0
    #: The document that it concerns, whatever its key.
    about: int | None = None
    queued_at: float = 0

    @property
    def doc_id(self) -> int:
        return int(self.key)


@dataclass(frozen=True, slots=True)
class ReadBack:
    """The details of a `verify` job."""

    #: Whether LabArchives has shown a change to the entry.
    reported: bool = False


class Situation(NamedTuple):
    tracked: Tracked
    #: How many of its signatures its entry holds. None if it has no entry.
    filed: int | None
    #: Whether we sent it out for signature. Such a document needs no route.
    requested: bool


def is_wanted(document: Document, since: Mapping[str, float], *, is_begun: bool = False) -> bool:
    """Whether a configured account got the document after its `since`, which a filed or sent document ignores."""
    return any(
        account in since and (is_begun or not each.created or each.created >= since[account])
        for account, each in document.holders.items()
    )


def standing(situation: Situation, route: Route | None, *, wanted: bool) -> Standing:
    tracked, filed, requested = situation
    if filed is not None and filed >= len(tracked.signatures):
        return Standing.FILED
    if not wanted:
        return Standing.SKIPPED
    if not tracked.signatures:
        return Standing.UNSIGNED
    if requested:
        return Standing.QUEUED
    if route and route.skip:
        return Standing.SKIPPED
    if filed is not None:
        return Standing.QUEUED
    if route is None:
        return Standing.UNROUTED
    if route.file_when == "all-signed" and not tracked.is_signed_by_all:
        return Standing.AWAITING
    return Standing.QUEUED


def needs_check(before: Tracked, listed: Document) -> bool:
    """Whether a listing shows a change. It is not a change if one more account lists the same document."""
    known = before.document
    if listed.seen.keys() == known.seen.keys():
        return listed != known
    shows_more = before.standing != Standing.UNCHECKED and listed.signatures_shown > len(before.signatures)
    return shows_more or known.is_gone or listed.as_seen(known.seen) != known


def last_activity(tracked: Tracked, now: float) -> float:
    """When it was last created or signed. A date in the future counts as now."""
    return min(now, max([tracked.document.created, *(each.time or 0 for each in tracked.signatures)]))


def check_interval(age: float) -> float:
    """How long to wait before asking for the signature list again: a minute for each hour since the last activity."""
    return min(age / 60, LONGEST_CHECK_INTERVAL)


def backoff(attempts: int) -> float:
    return min(2.0**attempts, LONGEST_BACKOFF)
