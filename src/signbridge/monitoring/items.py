"""One thing that a person should know of."""

from dataclasses import dataclass, field, replace

_SHOWN_IDS = 10


@dataclass(frozen=True, slots=True)
class Item:
    kind: str
    cause: str
    advice: str
    #: Documents, or else entries.
    ids: list[int | str] = field(default_factory=list)
    since: float | None = None
    #: Whether it would keep a signature made now from being filed. `health` decides that.
    stops_filing: bool = False

    @property
    def subject(self) -> str:
        more = f" and {len(self.ids) - _SHOWN_IDS:,} more" if len(self.ids) > _SHOWN_IDS else ""
        others = ("Row", "Rows") if str(self.ids[0]).startswith("row-") else ("Entry", "Entries")
        nouns = ("Document", "Documents") if isinstance(self.ids[0], int) else others
        return f"{nouns[len(self.ids) > 1]} {', '.join(map(str, self.ids[:_SHOWN_IDS]))}{more}"

    def about(self, ids: list[int | str]) -> "Item":
        """The same for these ids. Where there is just one, the commands in its advice name it."""
        advice = self.advice.replace(" ID`", f" {ids[0]}`") if len(ids) == 1 else self.advice
        return replace(self, ids=ids, advice=advice)

    @property
    def sentence(self) -> str:
        cause = f"{self.subject} {self.kind}: {self.cause}" if self.ids else self.cause
        return f"{cause}. {self.advice}"
