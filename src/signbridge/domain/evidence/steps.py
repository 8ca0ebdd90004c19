"""Decides from a signature's verdict what evidence it needs, and when its document must be looked at again."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from signbridge.domain.evidence.records import Coverage, State
from signbridge.domain.plan import DAY, HOUR, MINUTE
from signbridge.message import joined, msg
from signbridge.signatures.times import day
from signbridge.signatures.verdicts import Integrity, Revocation, SignatureVerdict, TimeSource, Trust, Validity

#: Proof is renewed when it has less than this left.
RENEWAL_PERIOD = 365 * DAY
#: Evidence that is still missing this close to the end of a certificate needs attention.
CLOSE_TO_EXPIRY = 30 * DAY
TOO_LATE_ADVICE = msg("The filing is kept as it is. If it must stay provable, have the document signed again.")
_LONGEST_WAIT = 6 * HOUR


class Step(Enum):
    NOTHING = auto()
    COLLECT = auto()
    RENEW = auto()


@dataclass(frozen=True, slots=True)
class Shortfall:
    """Why one signature lacks proof, or its proof has not been renewed."""

    state: State
    sentence: str
    #: For one that waits: the provider's address, when it will be too late, and how long to wait at least.
    address: str = ""
    deadline: float | None = None
    pause: float = 0


def is_proven(verdict: SignatureVerdict) -> bool:
    """Whether it is valid by timestamps and stored evidence, and so will outlive the signer's certificate."""
    is_stamped = verdict.time_source == TimeSource.SIGNATURE_TIMESTAMP
    return verdict.validity == Validity.VALID and is_stamped and verdict.valid_until == verdict.provable_until


def all_proven_until(verdicts: Sequence[SignatureVerdict]) -> float | None:
    """None unless every signature is proven."""
    return min((each.provable_until or 0 for each in verdicts), default=None) if all(map(is_proven, verdicts)) else None


def can_be_extended(verdict: SignatureVerdict) -> bool:
    """Only an outermost signer can: adding to a signature further inside would break the ones around it."""
    return verdict.layer == 1 and not verdict.embedded and not verdict.countersigns


def step_for(verdict: SignatureVerdict, now: float) -> Step | Shortfall:
    name = verdict.signer
    if is_proven(verdict):
        is_due = can_be_extended(verdict) and (verdict.provable_until or 0) - now < RENEWAL_PERIOD
        return Step.RENEW if is_due else Step.NOTHING
    if verdict.embedded:
        sentence = msg("The signature of {name} is inside the PDF, where signbridge adds no proof.", name=name)
    elif verdict.layer > 1:
        sentence = msg("The signature of {name} is in an inner envelope, where signbridge adds no proof.", name=name)
    elif verdict.countersigns:
        sentence = msg("The signature of {name} is a counter-signature, to which signbridge adds no proof.", name=name)
    elif verdict.validity == Validity.INVALID or verdict.integrity != Integrity.INTACT:
        return not_covered(verdict)
    elif verdict.revocation == Revocation.REVOKED:
        return too_late(verdict, verdict.reason)
    elif (end := verdict.certificate_ends) is not None and end < now and verdict.trust != Trust.TRUSTED:
        return too_late(verdict, msg("The certificate ended on {day}.", day=day(end)))
    else:
        return Step.COLLECT if verdict.trust == Trust.TRUSTED else not_covered(verdict)
    return Shortfall(State.NOT_COVERED, sentence)


def not_covered(verdict: SignatureVerdict, why: str = "") -> Shortfall:
    sentence = msg(
        "No proof can be added to the signature of {name}. {why}", name=verdict.signer, why=why or verdict.reason
    )
    return Shortfall(State.NOT_COVERED, sentence)


def too_late(verdict: SignatureVerdict, why: str) -> Shortfall:
    sentence = msg("It is too late to collect proof for the signature of {name}. {why}", name=verdict.signer, why=why)
    return Shortfall(State.TOO_LATE, sentence)


def deadline(verdict: SignatureVerdict) -> float | None:
    """When it will be too late for the signature's next step."""
    return verdict.provable_until if is_proven(verdict) else verdict.certificate_ends


def waiting(verdict: SignatureVerdict, cause: str, address: str, pause: float = 0) -> Shortfall:
    if is_proven(verdict):
        sentence = msg("The proof for {name} waits to be renewed: {cause}", name=verdict.signer, cause=cause)
    else:
        sentence = msg("The proof for {name} waits to be collected: {cause}", name=verdict.signer, cause=cause)
    return Shortfall(State.WAITING, sentence, address, deadline(verdict), pause)


def coverage_of(
    before: Coverage, verdicts: Sequence[SignatureVerdict], shortfalls: Sequence[Shortfall], now: float
) -> Coverage:
    """`verdicts` are of the whole long-term file, and `shortfalls` say what its signatures lack."""
    waits, renewal = [each for each in shortfalls if each.state == State.WAITING], _next_renewal(verdicts, now)
    addresses = {each.address for each in waits}
    coverage = replace(
        before,
        state=_state_of(verdicts, shortfalls),
        note=joined(" ", dict.fromkeys(each.sentence for each in shortfalls)),
        due_at=renewal,
        deadline=min(filter(None, (each.deadline for each in waits)), default=None),
        waiting_since=(before.waiting_since or now) if waits else None,
        waits_for=addresses.pop() if len(addresses) == 1 else "",
        pause=min((each.pause for each in waits), default=0),
    )
    return replace(coverage, due_at=min(next_try(coverage, now), renewal or math.inf)) if waits else coverage


def _state_of(verdicts: Sequence[SignatureVerdict], shortfalls: Sequence[Shortfall]) -> State:
    states = {each.state for each in shortfalls}
    if graver := next((each for each in (State.WAITING, State.TOO_LATE) if each in states), None):
        return graver
    if not states:
        return State.COVERED
    return State.PARTLY_COVERED if any(map(is_proven, verdicts)) else State.NOT_COVERED


def _next_renewal(verdicts: Iterable[SignatureVerdict], now: float) -> float | None:
    ends = (each.provable_until or 0 for each in verdicts if is_proven(each) and can_be_extended(each))
    return min((end - RENEWAL_PERIOD for end in ends if end - RENEWAL_PERIOD >= now), default=None)


def next_try(coverage: Coverage, now: float) -> float:
    """Waits as long again as it has waited, but tries more often as the deadline comes near."""
    wait = max(min(now - (coverage.waiting_since or now), _LONGEST_WAIT), coverage.pause)
    if coverage.deadline is not None and coverage.deadline > now:
        wait = min(wait, (coverage.deadline - now) / 4)
    return now + max(wait, MINUTE)


def strength(verdicts: Iterable[SignatureVerdict]) -> float:
    """Compares two files with the same signatures: it grows with each signature that gains proof, and each renewal."""
    stamped = [each for each in verdicts if each.time_source == TimeSource.SIGNATURE_TIMESTAMP]
    return sum((each.provable_until or 0) for each in stamped if each.revocation == Revocation.GOOD)


def is_harmed(before: Iterable[SignatureVerdict], after: Iterable[SignatureVerdict]) -> bool:
    """Whether some signature has lost its proof or has a newly broken timestamp."""
    now = {each.id: each for each in after}
    return any(
        (new := now.get(old.id)) is None
        or new.broken_timestamps > old.broken_timestamps
        or new.integrity != old.integrity
        or (is_proven(old) and not is_proven(new))
        for old in before
    )
