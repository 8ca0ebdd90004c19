"""One thing that a person should know of."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from signbridge.domain.advice import MOST_IDS, with_ids
from signbridge.message import msg


@dataclass(frozen=True, slots=True)
class Item:
    kind: str
    cause: str
    advice: str
    #: The ids of documents, or of `#sign` entries that have no document yet.
    ids: list[int | str] = field(default_factory=list)
    since: float | None = None
    #: Whether it would keep a signature made now from being filed. `health` decides that.
    stops_filing: bool = False

    @property
    def subject(self) -> str:
        ids = ", ".join(map(str, self.ids[:MOST_IDS]))
        if len(self.ids) > MOST_IDS:
            ids = msg("{ids} and {count:,} more", ids=ids, count=len(self.ids) - MOST_IDS)
        if isinstance(self.ids[0], int):
            return msg("Documents {ids}", ids=ids) if self.ids[1:] else msg("Document {id}", id=ids)
        if self.ids[0].startswith("row-"):
            return msg("Rows {ids}", ids=ids) if self.ids[1:] else msg("Row {id}", id=ids)
        return msg("Entries {ids}", ids=ids) if self.ids[1:] else msg("Entry {id}", id=ids)

    def about(self, ids: list[int | str]) -> "Item":
        """The same item for these ids, which the commands in its advice then name."""
        return replace(self, ids=ids, advice=with_ids(self.advice, ids))

    @property
    def sentence(self) -> str:
        cause = f"{self.subject} {self.kind}: {self.cause}" if self.ids else self.cause
        return f"{cause}. {self.advice}"


def each_fault_once(items: Iterable[Item], already_named: Iterable[Item] = ()) -> list[Item]:
    """The items for a person to read. One fault often has several effects, and only the first of them is kept.

    A missing notebook fails a poll and also postpones filings: those become one item. A replaced file also parks the
    next signature, with a cause that repeats the first. A document in `already_named` is left out altogether.
    """
    named = {each for item in already_named for each in item.ids}
    kept: list[Item] = []
    causes: dict[int | str, list[str]] = {}
    without_ids: dict[str, int] = {}
    for item in items:
        repeated = {each for each in item.ids if any(cause in item.cause for cause in causes.get(each, ()))}
        ids = [each for each in item.ids if each not in named and each not in repeated]
        for each in ids:
            causes.setdefault(each, []).append(item.cause)
        if not item.ids and item.cause not in without_ids:
            without_ids[item.cause] = len(kept)
            kept.append(item)
        elif ids and item.cause in without_ids:
            kept[without_ids.pop(item.cause)] = replace(item, ids=ids)
        elif ids:
            kept.append(replace(item, ids=ids))
    return kept
