"""The periods in which a database has not seen a notebook's changes, and which writes must wait for them."""

import math
from dataclasses import dataclass, replace


def was_created_by(moment: float, *, created: float | None, now: float) -> bool:
    """Whether an entry existed at that moment. A date in the future was set before LabArchives' clock went back."""
    return created is None or created <= moment or created > now


@dataclass(frozen=True, slots=True)
class Takeover:
    """When this database first searched the notebooks. Older entries may be an earlier database's work."""

    #: By LabArchives' clock. None until its first search is done.
    at: float | None = None
    #: Whether the database was restored from a backup, and so knows some of those entries.
    is_restore: bool = False

    @property
    def until(self) -> float:
        return math.inf if self.at is None else self.at

    def is_after(self, created: float | None, now: float) -> bool:
        """Whether an entry is older than the takeover."""
        return was_created_by(self.until, created=created, now=now)


@dataclass(frozen=True, slots=True)
class Gap:
    """A period in which a notebook's changes have not been seen, because the search failed or was cut off."""

    start: float
    end: float
    #: Whether the search is known, or suspected, to leave things out. Only reading the pages then helps.
    needs_pages: bool = False

    def joined(self, other: "Gap | None") -> "Gap":
        if other is None:
            return self
        return Gap(min(self.start, other.start), max(self.end, other.end), self.needs_pages or other.needs_pages)

    def less(self, seen: "Gap") -> "Gap | None":
        """What is left of the gap once that period has been seen. A period in the middle leaves it whole."""
        if self.needs_pages and not seen.needs_pages:
            return self
        if seen.start <= self.start:
            return None if seen.end >= self.end else Gap(max(self.start, seen.end), self.end)
        return replace(self, end=min(self.end, seen.start)) if seen.end >= self.end else self

    def may_hide(self, since: float, takeover: Takeover) -> bool:
        """Whether an earlier database may have written something in it, after `since`."""
        return self.start < takeover.until and since < min(self.end, takeover.until)
