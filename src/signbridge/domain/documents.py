"""A Paperless document, and what we know about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from signbridge.domain.signatures import Signature

#: The name of the Paperless account in [paperless] itself.
DEFAULT_ACCOUNT = "default"


@dataclass(frozen=True, slots=True)
class Sighting:
    """What Paperless says of a document to one account, and may say differently to another."""

    #: When it was created, or shared with this account.
    created: float = 0
    tags: int = 0
    has_signed: bool = False
    #: Whether Paperless has since said that this account cannot see it.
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
    #: The default account's.
    tags: int = 0
    protected: bool = False
    signed_by_us: bool = False
    #: Each recipient's address, and whether they have signed.
    shares: dict[str, bool] = field(default_factory=dict)
    #: The recipients who have put it in their bin unsigned. They can still change their minds.
    declined: list[str] = field(default_factory=list)
    #: The last listing left out recipients who were awaited. Only the document's own record can tell why.
    shares_in_doubt: bool = False
    #: By account. Empty where the fields above say it all, as the default account alone sees it. Read `seen`.
    sightings: dict[str, Sighting] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.title or f"Document {self.id}"

    @property
    def seen(self) -> dict[str, Sighting]:
        """By each account that has ever seen it, in the order in which they got it: so the author's is first."""
        return self.sightings or {DEFAULT_ACCOUNT: Sighting(self.created, self.tags, self.signed_by_us)}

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
        """The result does not depend on the order in which the accounts spoke."""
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

    def updated_by(self, newer: "Document") -> "Document":
        """A listing can leave things out, and that proves nothing: it takes back no signature, and no recipient."""
        left_out = {address: False for address in self.awaited if address not in newer.shares}
        declined = sorted({*newer.declined, *(address for address in self.declined if address in left_out)})
        updated = self._followed_by(replace(newer, shares=newer.shares | left_out, declined=declined))
        # One account's word counts here. Two that were shown different recipients would make news at every poll.
        speaker = next((name for name, each in updated.seen.items() if not each.is_lost), None)
        return replace(updated, shares_in_doubt=bool(left_out) if speaker in newer.seen else self.shares_in_doubt)

    def corrected_by(self, record: "Document") -> "Document":
        """The document's own record has the last word on who is asked, even if that is nobody."""
        # Its date is the document's own, so it says nothing of when an account got it.
        dated = {name: replace(each, created=self.seen.get(name, each).created) for name, each in record.seen.items()}
        corrected = self._followed_by(record.as_seen(dated))
        # Otherwise a server whose listings never show recipients would make news at every poll.
        is_unexplained = bool(corrected.awaited) and corrected.awaited == self.awaited
        return replace(corrected, shares_in_doubt=self.shares_in_doubt and is_unexplained)

    def _followed_by(self, newer: "Document") -> "Document":
        signed, seen = {address: True for address, done in self.shares.items() if done}, dict(self.seen)
        for name, each in newer.seen.items():
            seen[name] = replace(each, has_signed=True) if name in seen and seen[name].has_signed else each
        declined = [address for address in newer.declined if address not in signed]
        return replace(newer, shares={**newer.shares, **signed}, declined=declined).as_seen(seen)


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
    """A document with every signature that we have ever seen on it."""

    document: Document
    signatures: tuple[Signature, ...] = ()
    standing: Standing = Standing.UNCHECKED
