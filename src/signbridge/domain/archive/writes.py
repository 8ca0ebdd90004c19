"""Whether a document's next write adds an entry, updates one, or must not happen."""

from enum import Enum, auto

from signbridge.domain.notebook import Filing, Origin, Verdict


class Way(Enum):
    ADD = auto()
    UPDATE = auto()
    #: Only a person may decide to write past a finding.
    WAIT_FOR_REPAIR = auto()


def way_to_file(filing: Filing | None, *, is_repair: bool) -> Way:
    """We write only to an entry that is proven to be ours."""
    if filing is None or filing.verdict == Verdict.MISSING:
        return Way.ADD
    if not is_repair and (filing.verdict == Verdict.CHANGED or not filing.is_proven):
        return Way.WAIT_FOR_REPAIR
    return Way.UPDATE if filing.origin == Origin.OURS else Way.ADD
