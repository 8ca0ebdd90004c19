"""Downloads a claimed entry, and finds out whether it holds the document and which page it is on."""

from contextlib import suppress
from dataclasses import dataclass, replace

from signbridge.domain.archive.claims import Claim, ClaimRanking, Examined
from signbridge.domain.documents import Tracked
from signbridge.domain.errors import Refused
from signbridge.domain.notebook import Filing, Origin, Place, Verdict
from signbridge.domain.signatures import Judgement, Signature
from signbridge.domain.signed_file import SignedFile, signature_ids_in
from signbridge.flows import Resources
from signbridge.flows.archive.adopt.claim_finder import ClaimFinder
from signbridge.flows.archive.audit.entry_contents import signed_file_in
from signbridge.services.large_files import in_thread_if_large


@dataclass(frozen=True, slots=True)
class Contents:
    """What an entry was found to hold, without the bytes."""

    filing: Filing
    signatures: tuple[Signature, ...]
    judgement: Judgement


class Examiner:
    def __init__(self, resources: Resources, claims: ClaimFinder) -> None:
        self._resources = resources
        self._store = resources.store
        self._claims = claims
        #: The paths along which the pages have been read.
        self._paths_read: set[tuple[str, tuple[str, ...]]] = set()

    async def examine(self, claim: Claim, ranking: ClaimRanking, least: int) -> tuple[Examined, Contents | None]:
        """There are no contents unless the entry holds the document with at least `least` signatures."""
        tracked = ranking.tracked
        async with self._resources.memory_budget.room_for(claim.size):
            claim, file = await self._look_inside(claim, tracked)
            if file is None or len(file.signatures) < least:
                return Examined(claim, 0), None
            if claim.version == 1 and claim.sha256 not in ("", file.sha256):  # the marker came from another entry
                claim = replace(claim, is_marked=False)
            filing = replace(
                claim.as_filing(tracked.document.id),
                origin=Origin.OURS if ranking.is_ours(claim) else Origin.THEIRS,
                version=claim.version,
                sha256=file.sha256,
                size=len(file.data),
                signatures=len(file.signatures),
                filed_at=claim.created or self._resources.now(),
                mismatch=file.mismatch,
                verdict=Verdict.INTACT,
                verified_at=self._resources.now(),
            )
            signatures, judgement = file.signatures, self._resources.verdicts.judgement(file.verdicts)
            del file
        place = await self._page_of(claim)
        examined = Examined(claim, len(signatures), self._resources.pages.is_frozen(place))
        return examined, Contents(replace(filing, place=place), signatures, judgement)

    async def _look_inside(self, claim: Claim, tracked: Tracked) -> tuple[Claim, SignedFile | None]:
        """The claim as the entry now is, and the signed file in the entry."""
        resources, user, size = self._resources, claim.place.notebook.user, tracked.document.size
        data = await resources.downloads.once(user, claim.entry_id, size)
        file = await signed_file_in(resources, data, tracked)
        if file is None and (claim.doc_id == tracked.document.id or len(data) != claim.size):  # it may be cut short
            del data
            entry = await resources.labarchives.entry(user, claim.entry_id)
            data, _ = await resources.downloads.whole(user, entry, "", size)
            file = await signed_file_in(resources, data, tracked)
            claim = replace(claim, version=entry.version, updated=entry.updated or claim.updated)
        if claim.doc_id != tracked.document.id:  # so that it is downloaded once, and not once for each document
            carries = await in_thread_if_large(data, lambda: signature_ids_in(data))
            await self._store.claims.save(replace(claim, carries=carries))
        return claim, file

    async def _page_of(self, claim: Claim) -> Place:
        """The search gives a page's path, but not its id. Reading the page gives the id to every claim on it."""
        pages, place = self._resources.pages, claim.place
        if not place.page_id and (place.notebook.id, place.path) not in self._paths_read:
            with suppress(Refused):
                async for each in pages.walk(place.notebook, "/".join(place.path)):
                    await self._claims.note_page(each, (await pages.read_if_there(each)).entries)
            self._paths_read.add((place.notebook.id, place.path))
        return (await self._store.claims.get(claim.entry_id) or claim).place
