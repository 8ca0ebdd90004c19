"""Decides whether an intact signature with a trusted chain is valid: the rules of revocation and of proof of age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from signbridge.message import msg
from signbridge.signatures.certificates.paths import Chain
from signbridge.signatures.revocation.status import Statuses
from signbridge.signatures.times import day
from signbridge.signatures.timestamps.proof import DAMAGED, CheckedStamp, lasts_until, with_evidence
from signbridge.signatures.timestamps.tokens import StampKind
from signbridge.signatures.verdicts import Revocation, Validity


@dataclass(frozen=True, slots=True)
class Outcome:
    validity: Validity
    revocation: Revocation
    reason: str = ""
    provable_until: float | None = None
    valid_until: float | None = None


class Proof:
    """What one signature's timestamps and evidence prove."""

    def __init__(self, stamps: Sequence[CheckedStamp], statuses: Statuses, claimed_at: float | None) -> None:
        self._statuses, self._now = statuses, statuses.trusted.now()
        self._is_damaged = any(each.is_broken for each in stamps)
        self._covering = [each for each in stamps if each.stamp.kind != StampKind.CONTENT]
        self._first = min(
            (each for each in self._covering if each.is_trusted), key=lambda each: each.time, default=None
        )
        on_content = [each.time for each in stamps if each.is_trusted and each.stamp.kind == StampKind.CONTENT]
        #: The signer admits that the signature is no older than this.
        self._admitted = max([*on_content, *([] if claimed_at is None else [claimed_at])], default=None)

    def revoked(self, chains: Sequence[Chain]) -> Outcome | None:
        """The outcome, if every chain was revoked at the proven time."""
        _, status = self._statuses.of_best(chains, self._first.time if self._first else self._now)
        if status.revocation != Revocation.REVOKED or status.since is None:
            return None
        if self._first or (self._admitted is not None and self._admitted >= status.since):
            return Outcome(Validity.INVALID, Revocation.REVOKED, status.reason)
        reason = msg("No trusted timestamp shows that the signature came before this: {fact}", fact=status.reason)
        return Outcome(Validity.INDETERMINATE, Revocation.REVOKED, reason)

    def outcome(self, chains: Sequence[Chain]) -> Outcome:
        """`chains` were in force at the time of signing. They are judged at each timestamp that counts, and now."""
        supported = with_evidence(self._covering)
        ends = [
            end
            for stamp, end in zip(supported, lasts_until(supported), strict=True)
            if stamp.status.revocation == Revocation.GOOD and end >= self._now and self._were_good(chains, stamp.time)
        ]
        if ends:
            return Outcome(Validity.VALID, Revocation.GOOD, "", max(ends), max(ends))
        at_present = self._at_present(chains)
        if self._first is None or at_present.validity == Validity.VALID:
            return at_present
        return self._despite(self._first, chains)

    def _were_good(self, chains: Sequence[Chain], at: float) -> bool:
        in_force = _in_force(chains, at)
        return bool(in_force) and self._statuses.of_best(in_force, at)[1].revocation == Revocation.GOOD

    def _at_present(self, chains: Sequence[Chain]) -> Outcome:
        """With no timestamp to rely on, the chain must be in force now."""
        if in_force := _in_force(chains, self._now):
            chain, status = self._statuses.of_best(in_force, self._now)
            if status.revocation != Revocation.GOOD:
                return Outcome(Validity.INDETERMINATE, status.revocation, status.reason)
            end = min(each.not_after for each in chain)
            return Outcome(Validity.VALID, Revocation.GOOD, "", end, min(end, status.fresh_until))
        ended = min(chains[0], key=lambda each: each.not_after)
        reason = next((each.fault for each in self._covering if each.fault), "") or msg(
            "The certificate of “{name}” expired on {day}, and no trusted timestamp shows that the signature is older.",
            name=ended.name,
            day=day(ended.not_after),
        )
        return Outcome(Validity.INDETERMINATE, Revocation.UNKNOWN, reason)

    def _despite(self, first: CheckedStamp, chains: Sequence[Chain]) -> Outcome:
        """Says what is missing, when a trusted timestamp covers the signature and yet it is not valid."""
        end = next(end for each, end in zip(self._covering, lasts_until(self._covering), strict=True) if each is first)
        _, status = self._statuses.of_best(chains, first.time)
        outcome = Outcome(Validity.INDETERMINATE, status.revocation, status.reason, end)
        if self._is_damaged:
            return replace(outcome, reason=DAMAGED)
        if end < self._now:
            lapsed = msg(
                "The timestamps stopped counting on {day}, when a server's certificate ended or was revoked, "
                "and no later timestamp had renewed them.",
                day=day(end),
            )
            return replace(outcome, reason=lapsed)
        unproven = (each.status.reason for each in self._covering if each.is_trusted and each.status.reason)
        return replace(outcome, reason=status.reason or next(unproven, ""))


def _in_force(chains: Sequence[Chain], at: float) -> list[Chain]:
    return [chain for chain in chains if all(each.not_before <= at <= each.not_after for each in chain)]
