"""One thing that a person should know of."""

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
