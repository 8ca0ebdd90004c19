"""Entries that may hold a document, and which of them to adopt once their bytes have been examined."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from signbridge.domain.captions import file_name
from signbridge.domain.documents import Tracked
from signbridge.domain.markers import filing_marker_of, is_filing_caption
from signbridge.domain.notebook import Entry, Filing, Origin, Place
from signbridge.domain.plan import DAY

#: What an envelope may add to the size of the document, and again for each signature.
_ENVELOPE = 2**16
_JITTER = 5.0
_CUT_MARKER = re.compile(r"\[sb1 paperless:(\d{1,18}) ")


@dataclass(frozen=True, slots=True, kw_only=True)
class Claim:
    """An attachment that may hold a document. Anyone can type a marker, so nothing here is evidence."""

    entry_id: str
    place: Place
    version: int = 0
    filename: str = ""
    size: int = 0
    url: str = ""
    created: float = 0
    updated: float = 0
    #: These three are what its marker says. A server may have cut that short, or off.
    doc_id: int | None = None
    signatures: int = 0
    sha256: str = ""
    #: Whether its caption or a comment has any of our wording.
    is_marked: bool = False
    #: Whether LabArchives names one of our users as the last to change it.
    is_by_us: bool = False
    #: Whether it is older than this database's takeover.
    is_inherited: bool = False
    #: False once this version has been examined for the document that it names.
    is_open: bool = True
    #: The ids of the signatures that its file was found to carry. None until that is known.
    carries: tuple[str, ...] | None = None

    def as_filing(self, doc_id: int) -> Filing:
        return Filing(
            doc_id=doc_id,
            place=self.place,
            entry_id=self.entry_id,
            version=0,
            sha256=self.sha256,
            size=self.size,
            signatures=self.signatures,
            url=self.url,
            filed_at=self.created,
            origin=Origin.CLAIMED,
        )


def claim_of(place: Place, entry: Entry, *, is_by_us: bool, is_inherited: bool) -> Claim:
    marker, cut = filing_marker_of(entry), _CUT_MARKER.search(entry.caption)
    return Claim(
        entry_id=entry.id,
        place=place,
        version=entry.version,
        filename=entry.filename,
        size=entry.size or 0,
        url=entry.url,
        created=entry.created or 0,
        updated=entry.updated or 0,
        doc_id=marker.doc_id if marker else int(cut[1]) if cut else None,
        signatures=marker.signatures if marker else 0,
        sha256=marker.sha256 if marker else "",
        is_marked=claims_a_filing(entry),
        is_by_us=is_by_us,
        is_inherited=is_inherited,
    )


def claims_a_filing(entry: Entry) -> bool:
    return entry.is_attachment and bool(
        filing_marker_of(entry) or _CUT_MARKER.search(entry.caption) or is_filing_caption(entry.caption)
    )


def earliest_filing(tracked: Tracked, now: float) -> float:
    """No entry that was last changed before this can hold the document. Three clocks meet here, hence the day."""
    return min([now, tracked.document.created, *filter(None, (each.time for each in tracked.signatures))]) - DAY


def sizes_of(tracked: Tracked) -> range:
    """How large its signed file can be."""
    size = tracked.document.size
    return range(size + 1, size + size // 100 + _ENVELOPE * (len(tracked.signatures) + 1)) if size else range(2**62)


def could_hold(claim: Claim, tracked: Tracked, now: float) -> bool:
    """Whether an entry whose marker does not name the document is worth a download."""
    if claim.carries is not None:
        return any(signature.id in claim.carries for signature in tracked.signatures)
    is_named_so = claim.filename == file_name(tracked.document)
    is_sized_so = not claim.size or claim.size in sizes_of(tracked)
    is_alike = is_named_so or is_sized_so if claim.doc_id is None else is_named_so and is_sized_so and claim.version > 1
    return is_alike and (claim.updated or now) >= earliest_filing(tracked, now)


@dataclass(frozen=True, slots=True)
class Examined:
    claim: Claim
    #: How many of the document's signatures its bytes hold. 0 if they are not the document.
    signatures: int
    is_frozen: bool = False


@dataclass(frozen=True, slots=True)
class ClaimRanking:
    """Chooses among the claims to one document. They are examined in order, and no more of them than need be."""

    tracked: Tracked
    #: The notebook's id and the page's path that the routes give it, if any.
    notebook_id: str | None = None
    path: tuple[str, ...] = ()

    def in_order(self, claims: Iterable[Claim]) -> list[Claim]:
        """The routed notebook first, and then the oldest: a copy is never older than its original."""

        def rank(claim: Claim) -> tuple[bool, bool, float, bool, bool]:
            is_elsewhere = claim.place.notebook.id != self.notebook_id
            return not self.is_ours(claim), is_elsewhere, claim.created, not claim.is_by_us, not self._is_routed(claim)

        return sorted(claims, key=rank)

    def is_ours(self, claim: Claim) -> bool:
        """If it holds the document, was it put there by signbridge? The server may have dropped the caption."""
        return claim.is_marked or (claim.is_by_us and claim.filename == file_name(self.tracked.document))

    def better(self, best: Examined | None, other: Examined) -> Examined | None:
        """One that holds no signatures wins if it looks like our own filing, which someone has replaced."""
        if not other.signatures:
            return other if best is None and self._looks_replaced(other.claim) else best
        if best is None:
            return other
        if not best.signatures:
            return best if self._is_copy_of(other.claim, best.claim) else other
        return other if other.signatures > best.signatures else best

    def is_decided(self, best: Examined | None) -> bool:
        """An entry that cannot be updated may be continued in another."""
        if best is None or not best.signatures:
            return False
        return best.signatures >= len(self.tracked.signatures) or (self.is_ours(best.claim) and not best.is_frozen)

    def _is_routed(self, claim: Claim) -> bool:
        return (claim.place.notebook.id, "/".join(claim.place.path)) == (self.notebook_id, "/".join(self.path))

    def _looks_replaced(self, claim: Claim) -> bool:
        signed = min(filter(None, (each.time for each in self.tracked.signatures)), default=0)
        return (
            claim.doc_id == self.tracked.document.id
            and claim.is_inherited
            and claim.place.notebook.id == self.notebook_id
            and claim.filename == file_name(self.tracked.document)
            and claim.version > 1
            and claim.created >= signed - _JITTER
        )

    def _is_copy_of(self, holder: Claim, replaced: Claim) -> bool:
        """Or else it is the filing itself, with its caption pasted on the other; or a repair."""
        is_placed_better = self._is_routed(holder) and not self._is_routed(replaced)
        return replaced.created <= holder.created < replaced.updated and not holder.is_by_us and not is_placed_better
