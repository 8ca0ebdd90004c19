"""Entries that may hold a document: which one to adopt, and whether signbridge made it.

This is where a person's entry is protected. An adopted entry is updated only if `is_ours` was true of it.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from signbridge.domain.captions import file_name
from signbridge.domain.documents import Tracked
from signbridge.domain.markers import claimed_filing, filing_marker_of
from signbridge.domain.notebook import Entry, Filing, Origin, Place, Verdict
from signbridge.domain.plan import DAY

#: What an envelope may add to the size of the document, and again for each signature.
_ENVELOPE = 2**16
#: Seconds by which a signature's time and an entry's time may disagree.
_CLOCK_SLACK = 5.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Claim:
    """An attachment that may hold a document. Anyone can type a marker, so nothing here is proof."""

    entry_id: str
    place: Place
    version: int = 0
    filename: str = ""
    size: int = 0
    url: str = ""
    created: float = 0
    updated: float = 0
    #: These three are what its marker says. A server may have cut the marker short.
    doc_id: int | None = None
    signatures: int = 0
    sha256: str = ""
    #: Whether its caption or a comment has a filing's marker, or the start of one.
    is_marked: bool = False
    #: Whether LabArchives names a configured user as the last to change it.
    is_by_us: bool = False
    #: Whether it is older than this database's first search of the notebooks.
    is_inherited: bool = False
    #: False once this version has been examined for the document that it names.
    is_open: bool = True
    #: The ids of the signatures that its file was found to carry. None until that is known.
    carries: tuple[str, ...] | None = None

    @property
    def is_made_by_another_user(self) -> bool:
        """LabArchives names only the last person to change an entry, so this is known only of a first version."""
        return self.version == 1 and not self.is_by_us

    @classmethod
    def behind(cls, filing: Filing) -> "Claim":
        """The reverse of `as_filing`."""
        said = {name: getattr(filing, name) for name in ("entry_id", "place", "size", "doc_id", "signatures", "sha256")}
        return cls(**said, url=filing.url, created=filing.filed_at, is_marked=True, is_inherited=True)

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
    marker, doc_id = filing_marker_of(entry), claimed_filing(entry)
    return Claim(
        entry_id=entry.id,
        place=place,
        version=entry.version,
        filename=entry.filename,
        size=entry.size or 0,
        url=entry.url,
        created=entry.created or 0,
        updated=entry.updated or 0,
        doc_id=doc_id or None,
        signatures=marker.signatures if marker else 0,
        sha256=marker.sha256 if marker else "",
        is_marked=doc_id is not None,
        is_by_us=is_by_us,
        is_inherited=is_inherited,
    )


def earliest_filing(tracked: Tracked, now: float) -> float:
    """No entry that was last changed before this can hold the document. The day allows for clocks that disagree."""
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

    def in_order(self, claims: Collection[Claim]) -> list[Claim]:
        """The routed notebook first, unless it has only people's copies. Then the oldest, as a copy is always newer."""
        in_routed = [each for each in claims if each.place.notebook.id == self.notebook_id]
        prefer_routed = not all(each.is_made_by_another_user for each in in_routed)

        def rank(claim: Claim) -> tuple[bool, bool, float, bool, bool]:
            is_elsewhere = prefer_routed and claim.place.notebook.id != self.notebook_id
            return not self.is_ours(claim), is_elsewhere, claim.created, not claim.is_by_us, not self._is_routed(claim)

        return sorted(claims, key=rank)

    def is_ours(self, claim: Claim) -> bool:
        """If the entry holds the document, is there proof that signbridge made it? That takes a marker at least."""
        has_our_name = claim.filename == file_name(self.tracked.document)
        if not claim.is_marked or not (claim.doc_id == self.tracked.document.id if claim.doc_id else has_our_name):
            return False
        if claim.is_by_us or not claim.is_inherited:
            return claim.is_by_us
        # Another user's entry is a copy, unless it lies exactly where a user who has since left would have filed it.
        return not claim.is_made_by_another_user or (has_our_name and self._is_routed(claim))

    def successors(self, claims: Collection[Claim], damaged: Filing, changed_at: float) -> list[Claim]:
        """The claims that may replace a changed or missing filing. A copy must not, or the finding would be lost."""
        found = []
        for claim in claims:
            if damaged.verdict == Verdict.MISSING:  # nothing says when it was deleted, so go by where a repair files
                is_placed_so = self._is_routed(claim) or claim.place.label.startswith(damaged.place.label)
                is_repair = claim.is_by_us and is_placed_so
            else:
                is_repair = not claim.is_made_by_another_user and claim.created > changed_at
            if is_repair or claim.entry_id == damaged.entry_id:
                found.append(claim)
            elif damaged.verdict == Verdict.MISSING and claim.signatures > damaged.signatures:
                found.append(replace(claim, is_marked=False))  # it saves a new entry, but is never written to
        return found

    def better(self, best: Examined | None, other: Examined) -> Examined | None:
        """An entry without the document is chosen only if it looks like a filing whose file has been replaced."""
        if not other.signatures:
            return other if best is None and self._looks_replaced(other.claim) else best
        if best is None:
            return other
        if not best.signatures:
            return best if self._is_copy_of(other.claim, best.claim) else other
        return other if other.signatures > best.signatures else best

    def is_decided(self, best: Examined | None, others: Collection[Claim] = ()) -> bool:
        """False while one of the `others` may hold a later signature, because `best` could not be updated."""
        if best is None or not best.signatures:
            return False
        if best.signatures >= len(self.tracked.signatures):
            return True
        is_continued = any(each.signatures > best.signatures and each.is_by_us for each in others)
        return self.is_ours(best.claim) and not best.is_frozen and not is_continued

    def _is_routed(self, claim: Claim) -> bool:
        """Whether it is on the routed page, or on a page such as "NAME (2)" that continues it."""
        path, routed = "/".join(claim.place.path), "/".join(self.path)
        return claim.place.notebook.id == self.notebook_id and (path == routed or path.startswith(f"{routed} ("))

    def _looks_replaced(self, claim: Claim) -> bool:
        signed = min(filter(None, (each.time for each in self.tracked.signatures)), default=0)
        return (
            claim.doc_id == self.tracked.document.id
            and claim.is_inherited
            and claim.place.notebook.id == self.notebook_id
            and claim.filename == file_name(self.tracked.document)
            and claim.version > 1
            and claim.created >= signed - _CLOCK_SLACK
        )

    def _is_copy_of(self, holder: Claim, replaced: Claim) -> bool:
        """Otherwise `holder` is a repair, or is the filing itself and someone pasted its caption on `replaced`."""
        if holder.created < replaced.created or not self.is_ours(holder):
            return holder.created >= replaced.created
        is_placed_better = self._is_routed(holder) and not self._is_routed(replaced)
        return holder.created <= replaced.updated and not is_placed_better
