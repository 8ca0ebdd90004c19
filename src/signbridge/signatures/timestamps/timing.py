"""The time of signing that a verdict shows, and the moments at which trust is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

from signbridge.signatures.timestamps.proof import CheckedStamp
from signbridge.signatures.timestamps.tokens import StampKind
from signbridge.signatures.verdicts import TimeSource


@dataclass(frozen=True, slots=True)
class Timing:
    time: float | None
    source: TimeSource | None
    stamped_at: float | None
    #: When the certificates must have been in force.
    judged_at: tuple[float, ...]


def timing(checked: Sequence[CheckedStamp], claimed: float | None, now: float) -> Timing:
    # An archive timestamp may be years later than the signature, so it gives a time only if it proves one.
    stamps = [each for each in checked if each.is_trusted or (each.token and each.stamp.kind != StampKind.ARCHIVE)]
    best = min(stamps, key=lambda each: (not each.is_trusted, _is_on_content(each), each.time), default=None)
    if best and best.is_trusted and not _is_on_content(best):
        return Timing(best.time, TimeSource.SIGNATURE_TIMESTAMP, best.time, (best.time,))
    if best and best.is_trusted:
        # An old timestamp on the content can be reused, so it does not outweigh a later time that the signer admits.
        return Timing(best.time, TimeSource.CONTENT_TIMESTAMP, best.time, (best.time, max(best.time, claimed or 0)))
    if claimed is not None:
        return Timing(claimed, TimeSource.CLAIMED, best.time if best else None, (claimed,))
    # Anyone can make an untrusted timestamp. One on the content is preferred, because the signer has signed it.
    if best := min(stamps, key=lambda each: (not _is_on_content(each), each.time), default=None):
        return Timing(best.time, TimeSource.UNVERIFIED_TIMESTAMP, best.time, (best.time, now))
    return Timing(None, None, None, (now,))


def _is_on_content(checked: CheckedStamp) -> bool:
    return checked.stamp.kind == StampKind.CONTENT
