"""A Paperless document, and what we know about it."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from signbridge.domain.signatures import Signature


@dataclass(frozen=True, slots=True)
class Document:
    """A document as Paperless lists it."""

    id: int
    title: str = ""
    author: str = ""
    #: When it was created, or shared with this account. Signing does not change it.
    created: float = 0
    #: Bytes in the original; 0 when the listing does not say.
    size: int = 0
    #: The original's GOST 34.311 digest, in Paperless's own spelling.
    hash: str = ""
    src: str = ""
    tags: int = 0
    protected: bool = False
    signed_by_us: bool = False
    #: Each recipient's address, and whether they have signed.
    shares: dict[str, bool] = field(default_factory=dict)
    #: The recipients who have put it in their bin unsigned. They can still change their minds.
    declined: list[str] = field(default_factory=list)
    #: The last listing left out recipients who were awaited. Only the document's own record can tell why.
    shares_in_doubt: bool = False

    @property
    def name(self) -> str:
        return self.title or f"Document {self.id}"

    @property
    def awaited(self) -> list[str]:
        return sorted(address for address, signed in self.shares.items() if not signed)

    @property
    def signatures_shown(self) -> int:
        """The fewest signatures that the listing implies. There can be more."""
        return max(sum(self.shares.values()), int(self.signed_by_us))

    def updated_by(self, newer: "Document") -> "Document":
        """A listing can leave things out, and that proves nothing: a signature is never taken back."""
        if not newer.shares:
            newer = replace(newer, shares=self.shares, declined=self.declined, shares_in_doubt=bool(self.awaited))
        return self._followed_by(newer)

    def corrected_by(self, record: "Document") -> "Document":
        """The document's own record has the last word on who is asked, even if that is nobody."""
        corrected = self._followed_by(record)
        # Otherwise a server whose listings never show recipients would make news at every poll.
        return replace(corrected, shares_in_doubt=self.shares_in_doubt and bool(corrected.awaited))

    def _followed_by(self, newer: "Document") -> "Document":
        signed = {address: True for address, done in self.shares.items() if done}
        return replace(
            newer,
            shares={**newer.shares, **signed},
            declined=[address for address in newer.declined if address not in signed],
            signed_by_us=self.signed_by_us or newer.signed_by_us,
        )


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
