"""A Paperless document, and what we know about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from signbridge.domain.signatures import Signature, merged

#: The name of the Paperless account in [paperless] itself.
DEFAULT_ACCOUNT = "default"
#: The seconds that an author who signs first has to share the document, before it counts as signed by everyone.
TIME_TO_SHARE = 300.0


@dataclass(frozen=True, slots=True)
class Sighting:
    """The facts about a document that differ from one account to another."""

    #: When the document was created, or shared with this account.
    created: float = 0
    tags: int = 0
    has_signed: bool = False
    #: Whether Paperless has since said that this account cannot see the document.
    is_lost: bool = False


@dataclass(frozen=True, slots=True)
class Document:
    """A document as Paperless lists it, to all of our accounts together."""

    id: int
    title: str = ""
    author: str = ""
    #: When it was created, or first shared with one of our accounts. Signing does not change it.
    created: float = 0
    #: Bytes in the original; 0 when the listing does not say.
    size: int = 0
    #: The original's GOST 34.311 digest, in Paperless's own spelling.
    hash: str = ""
    src: str = ""
    #: The default account's tags, one bit for each.
    tags: int = 0
    protected: bool = False
    signed_by_us: bool = False
    #: Each recipient's address, and whether they have signed.
    shares: dict[str, bool] = field(default_factory=dict)
    #: The recipients who put it in their bin unsigned. If they empty the bin, they leave `shares` but stay here.
    declined: list[str] = field(default_factory=list)
    #: The last listing left out recipients who were awaited. Only the document's own record can tell why.
    shares_in_doubt: bool = False
    #: What each account sees. It is empty if only the default account sees the document, so read `seen` instead.
    sightings: dict[str, Sighting] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.title or f"Document {self.id}"

    @property
    def seen(self) -> dict[str, Sighting]:
        """Every account that has ever seen the document, in the order in which they got it."""
        return self.sightings or {DEFAULT_ACCOUNT: Sighting(self.created, self.tags, self.signed_by_us)}

    @property
    def holders(self) -> dict[str, Sighting]:
        """The accounts that count for routing: those that still see it or have signed it, or else all that saw it."""
        return {name: each for name, each in self.seen.items() if each.has_signed or not each.is_lost} or self.seen

    @property
    def accounts(self) -> list[str]:
        return sorted(self.seen)

    @property
    def is_gone(self) -> bool:
        return all(sighting.is_lost for sighting in self.seen.values())

    @property
    def parties(self) -> set[str]:
        """The addresses that Paperless shows it to."""
        return {self.author, *self.shares} - {""}

    @property
    def awaited(self) -> list[str]:
        return sorted(address for address, signed in self.shares.items() if not signed)

    @property
    def signatures_shown(self) -> int:
        """The fewest signatures that the listing implies. There can be more."""
        return max(sum(self.shares.values()), int(self.signed_by_us))

    def as_seen(self, sightings: Mapping[str, Sighting]) -> "Document":
        """The document with these sightings. Their order makes no difference."""
        seen = dict(sorted(sightings.items(), key=lambda each: (each[1].created or float("inf"), each[0])))
        first = next(iter(seen.values()))
        return replace(
            self,
            created=first.created,
            tags=seen[DEFAULT_ACCOUNT].tags if DEFAULT_ACCOUNT in seen else 0,
            signed_by_us=any(each.has_signed for each in seen.values()),
            sightings={} if list(seen) == [DEFAULT_ACCOUNT] and not first.is_lost else seen,
        )

    def lost_to(self, *accounts: str) -> "Document":
        lost = {name: replace(each, is_lost=True) for name, each in self.seen.items() if name in accounts}
        return self.as_seen(self.seen | lost)

    def updated_by(self, row: "Document") -> "Document":
        """Take in a row of a listing. A row can leave things out, so it removes no signature and no recipient."""
        left_out = {address: False for address in self.awaited if address not in row.shares}
        updated = self._followed_by(row, left_out)
        # Only one account sets the flag. If two were shown different recipients, it would flip at every poll.
        first = next((name for name, each in updated.seen.items() if not each.is_lost), None)
        return replace(updated, shares_in_doubt=bool(left_out) if first in row.seen else self.shares_in_doubt)

    def corrected_by(self, record: "Document") -> "Document":
        """Take in the document's own record, which is trusted on who the recipients are, even if there are none."""
        # The record gives the document's own date, and not the date on which an account got it.
        dated = {name: replace(each, created=self.seen.get(name, each).created) for name, each in record.seen.items()}
        corrected = self._followed_by(record.as_seen(dated), {})
        # If listings never show the recipients, the flag stays set. Otherwise every poll would set it anew.
        is_unexplained = bool(corrected.awaited) and corrected.awaited == self.awaited
        return replace(corrected, shares_in_doubt=self.shares_in_doubt and is_unexplained)

    def _followed_by(self, newer: "Document", left_out: dict[str, bool]) -> "Document":
        signed, seen = {address: True for address, done in self.shares.items() if done}, dict(self.seen)
        for name, each in newer.seen.items():
            seen[name] = replace(each, has_signed=True) if name in seen and seen[name].has_signed else each
        declined = {*newer.declined, *(set(self.declined) - newer.shares.keys())} - signed.keys()
        return replace(newer, shares=newer.shares | left_out | signed, declined=sorted(declined)).as_seen(seen)


class Standing(StrEnum):
    UNCHECKED = "unchecked"
    UNSIGNED = "unsigned"
    UNROUTED = "unrouted"
    SKIPPED = "skipped"
    AWAITING = "awaiting"
    QUEUED = "queued"
    FILED = "filed"


@dataclass(frozen=True, slots=True)
class Tracked:
    """A document with every signature that we have seen on it, except those that a person has accepted as gone."""

    document: Document
    signatures: tuple[Signature, ...] = ()
    standing: Standing = Standing.UNCHECKED
    #: The ids of the `signatures` that Paperless's last list lacked. An empty list proves nothing, and is ignored.
    missing: tuple[str, ...] = ()
    #: While an author who signed first still has `TIME_TO_SHARE`, this is the time of that signature. Otherwise 0.
    unshared_since: float = 0
    #: The ids of the signatures that are gone, once a person has accepted that.
    withdrawn: tuple[str, ...] = ()
    #: The people whose refusal a person has accepted. Someone who is asked to sign again is waited for again.
    excused: tuple[str, ...] = ()

    def after_check(self, listed: tuple[Signature, ...], record: Document | None, now: float) -> "Tracked":
        """Take in Paperless's signature list, and the document's own record if that was asked for."""
        document = self.document.corrected_by(record) if record else self.document
        missing = (old.id for old in self.signatures if not any(old.id == s.id or s.is_copy_of(old) for s in listed))
        signed_at = min(listed[0].time or now, now) if listed and not self.signatures else self.unshared_since
        may_be_shared = not (document.shares or self.document.shares) and 0 <= now - signed_at < TIME_TO_SHARE
        return replace(
            self,
            document=document,
            signatures=merged(self.signatures, listed),
            standing=Standing.UNSIGNED if self.standing == Standing.UNCHECKED else self.standing,
            missing=tuple(missing) if listed else self.missing,
            unshared_since=signed_at if may_be_shared else 0,
            excused=tuple(each for each in self.excused if each in document.declined),
        )

    @property
    def is_signed_by_all(self) -> bool:
        return not self.unshared_since and {*self.document.awaited, *self.document.declined} <= set(self.excused)

    def without_missing_signatures(self) -> "Tracked":
        """Forget the signatures that are gone, and also who has signed. The next check asks Paperless for that."""
        document = replace(self.document, shares=dict.fromkeys(self.document.shares, False), shares_in_doubt=True)
        document = document.as_seen({name: replace(each, has_signed=False) for name, each in document.seen.items()})
        left = tuple(each for each in self.signatures if each.id not in self.missing)
        return replace(self, document=document, signatures=left, missing=(), withdrawn=self.withdrawn + self.missing)
