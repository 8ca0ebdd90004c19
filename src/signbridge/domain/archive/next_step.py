"""Decides what a filing or a repair does next. This is where "add or update" is decided."""

from dataclasses import dataclass
from enum import Enum, auto

from signbridge.domain.notebook import FINDINGS, Filing, Origin, Verdict
from signbridge.message import msg


class Step(Enum):
    #: The entry is damaged or cannot be checked, so nothing is written until a person asks for a repair.
    WAIT = auto()
    #: Download the entries that may already hold the document, and adopt the one that does.
    EXAMINE = auto()
    ADD = auto()
    UPDATE = auto()
    DONE = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Facts:
    is_repair: bool = False
    #: Whether the routes want the document filed, and the notebook lacks one of its signatures.
    is_queued: bool = False
    filing: Filing | None = None
    has_unexamined_entries: bool = False
    #: Whether the filing is on a signed page, where LabArchives allows no update.
    is_frozen: bool = False
    is_gone_from_paperless: bool = False
    broken_signatures: int = 0


def next_step(facts: Facts) -> Step:
    filing = facts.filing
    if not (facts.is_queued or facts.is_repair):
        return Step.DONE
    if facts.has_unexamined_entries:
        return Step.EXAMINE
    if facts.is_repair and not _needs_repair(facts):
        return Step.DONE
    if filing is None or filing.verdict == Verdict.MISSING:
        return Step.ADD
    if not facts.is_repair and (filing.verdict == Verdict.CHANGED or not filing.is_proven):
        return Step.WAIT
    # An entry that signbridge did not make is never written to.
    return Step.UPDATE if filing.origin == Origin.OURS and not facts.is_frozen else Step.ADD


def waiting_for_repair(filing: Filing) -> tuple[str, str]:
    """The cause and the advice for `Step.WAIT`."""
    cause, advice = FINDINGS.get(filing.verdict, FINDINGS[Verdict.UNREADABLE])
    return msg("a new signature waits, because {cause}", cause=cause), advice


def _needs_repair(facts: Facts) -> bool:
    if facts.filing is None:  # an ordinary filing deals with it, unless only the local copy has it
        return facts.is_gone_from_paperless
    return facts.filing.verdict != Verdict.INTACT or facts.broken_signatures > 0
