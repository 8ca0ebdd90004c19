"""Examines the claims to a document, and adopts the entry whose bytes prove it to be the filing."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from signbridge.domain.archive.claims import Claim, Contest, Examined, could_hold, earliest_filing, sizes_of
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import Gone, Postponed, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing, Notebook, Origin, Place, Verdict
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signatures import Judgement, Signature
from signbridge.domain.signed_file import SignedFile, signature_ids_in
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.adopt.markers import FilingMarkers
from signbridge.flows.archive.audit.entry_contents import Evidence, NoWitness
from signbridge.flows.archive.audit.read_back import Audit
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.routing.destinations import Destinations
from signbridge.flows.routing.planner import Planner
from signbridge.services.large_files import in_thread_if_large
from signbridge.writing.attachments import point_onward
from signbridge.writing.discards import FOLDER


@dataclass(frozen=True, slots=True)
class _Proof:
    """What is kept of a file once its bytes have been let go."""

    filing: Filing
    signatures: tuple[Signature, ...]
    judgement: Judgement


class Adopting:
    """Its methods must run in the document's write scope."""

    def __init__(
        self,
        resources: Resources,
        planner: Planner,
        adoption: NotebookSearch,
        markers: FilingMarkers,
        audit: Audit,
        judge: Judge,
    ) -> None:
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._adoption = adoption
        self._markers = markers
        self._audit = audit
        self._judge = judge
        self._evidence = Evidence(resources, judge)
        self._destinations = Destinations(resources, planner)
        #: Whether each page that has been read is frozen, and the paths along which they have been looked for.
        self._frozen: dict[str, bool] = {}
        self._paths_read: set[tuple[str, tuple[str, ...]]] = set()

    async def cover(self, tracked: Tracked, target: Notebook | None) -> None:
        """Every claim to the document is known after this."""
        await self._adoption.cover(earliest_filing(tracked, await self._resources.labarchives.now()), target)

    async def read_first(self, tracked: Tracked, page: Place) -> bool:
        """Read a page before the first add to it. Returns whether that was done now."""
        if is_read_now := await self._markers.read_once(page):
            await self.cover(tracked, page.notebook)  # the page may have shown that the search misleads
        return is_read_now

    async def settle(self, tracked: Tracked, priority: int = Priority.BACKFILL) -> None:
        """Afterwards the document has no filing, or one that is proven, or one that says why it is not."""
        doc_id = tracked.document.id
        filing = await self._store.filings.get(doc_id)
        if filing is None or not filing.is_settled:
            claims = await self.claims_to(tracked) if tracked.signatures else []
            try:
                is_claimed = await self.contest(tracked, claims, priority)
            except NoWitness:
                if filing:
                    await self._store.filings.save(replace(filing, verified_at=self._resources.now()))
                return
            if filing and not is_claimed:
                async with self._store.transaction():
                    await self._store.filings.forget_claimed(doc_id)
                    await self._planner.replan(doc_id, priority)
            return
        if claims := [each for each in await self._store.claims.naming(doc_id) if each.is_open]:
            if filing.is_proven and (filing := (await self._audit.inspect(filing))[0]).verdict == Verdict.INTACT:
                await self._store.claims.close(doc_id)
                return
            with suppress(NoWitness):
                if await self.contest(tracked, claims, priority, after=filing):
                    return
        if not filing.is_proven:
            is_there = await self._store.claims.get(filing.entry_id)
            await self._audit.judge(filing, Verdict.CHANGED if is_there else Verdict.MISSING)

    async def claims_to(self, tracked: Tracked, page: Place | None = None) -> list[Claim]:
        """Those that are open, anywhere; and any on this page that could be the document."""
        claims, now = self._store.claims, await self._resources.labarchives.now()
        alike = await claims.cut_short(sizes_of(tracked))
        alike += await claims.on_page(page.page_id, file_name(tracked.document)) if page else []
        found = [each for each in await claims.naming(tracked.document.id) if each.is_open]
        found += [each for each in alike if each.doc_id != tracked.document.id and could_hold(each, tracked, now)]
        return list({each.entry_id: each for each in found if self._may_be_filed_there(each)}.values())

    async def successors(self, tracked: Tracked, filing: Filing, page: Place) -> list[Claim]:
        """The entries that may go on from one that cannot be updated."""
        named = await self._store.claims.naming(filing.doc_id)
        later = [each for each in named if each.signatures > filing.signatures and self._may_be_filed_there(each)]
        return list({each.entry_id: each for each in (*later, *await self.claims_to(tracked, page))}.values())

    async def contest(
        self, tracked: Tracked, claims: Collection[Claim], priority: int, *, after: Filing | None = None
    ) -> bool:
        """Returns whether one of them is now the filing. To come `after` one that is intact, it must hold more."""
        contest, doc_id = await self._contest(tracked), tracked.document.id
        least = after.signatures + 1 if after and after.verdict == Verdict.INTACT else 1
        best, proofs, outgrown = None, {}, [after] if after and least > 1 else []
        for claim in contest.in_order(claims):
            try:
                examined, proofs[claim.entry_id] = await self._examine(claim, tracked, least)
            except Gone:
                await self._store.claims.forget(claim.entry_id)
                continue
            except Refused as error:
                if after is None and contest.is_ours(claim):  # it may well be the filing
                    await self._report(claim, doc_id, Verdict.UNREADABLE, priority, detail=error.cause)
                    return True
                continue
            if (
                (winner := contest.winner(best, examined)) is not best
                and best
                and (proof := proofs[best.claim.entry_id])
            ):
                outgrown.append(proof.filing)
            if contest.is_decided(best := winner):
                break
        if best and (proof := proofs[best.claim.entry_id]):
            origin = Origin.OURS if contest.is_ours(best.claim) else Origin.THEIRS
            await self._adopt(replace(proof.filing, origin=origin), proof, outgrown, priority)
            return True
        async with self._store.transaction():
            if claims:
                await self._store.claims.close(doc_id)
            if best and after is None:
                await self._report(best.claim, doc_id, Verdict.CHANGED, priority, version=best.claim.version)
        return bool(best) and after is None

    def _may_be_filed_there(self, claim: Claim) -> bool:
        """A later entry can be ours only if this database is an old copy, and so only where the config points."""
        return claim.is_inherited or claim.place.notebook.id in self._adoption.subscribers.named

    async def _contest(self, tracked: Tracked) -> Contest:
        with suppress(Postponed):
            notebook, path = await self._destinations.routed(tracked.document)
            return Contest(tracked, notebook.id, path)
        return Contest(tracked)

    async def _examine(self, claim: Claim, tracked: Tracked, least: int) -> tuple[Examined, _Proof | None]:
        async with self._resources.memory_budget.room_for(claim.size):
            claim, file = await self._look_inside(claim, tracked)
            if file is None or len(file.signatures) < least:
                return Examined(claim, 0), None
            filing = replace(
                claim.as_filing(tracked.document.id),
                origin=Origin.OURS if claim.is_marked else Origin.THEIRS,
                version=claim.version,
                sha256=file.sha256,
                size=len(file.data),
                signatures=len(file.signatures),
                filed_at=claim.created or self._resources.now(),
                mismatch=file.mismatch,
                verdict=Verdict.INTACT,
                verified_at=self._resources.now(),
            )
            signatures, judgement = file.signatures, self._judge.judgement(file.verdicts)
            del file
        place = await self._page_of(claim)
        examined = Examined(claim, len(signatures), self._frozen.get(place.page_id, False))
        return examined, _Proof(replace(filing, place=place), signatures, judgement)

    async def _look_inside(self, claim: Claim, tracked: Tracked) -> tuple[Claim, SignedFile | None]:
        """The signed file in the entry, and the claim as the entry now is."""
        user, size = claim.place.notebook.user, tracked.document.size
        data: Buffer = await self._evidence.download(user, claim.entry_id, size)
        file = await self._evidence.signed_file_in(data, tracked)
        if file is None and (claim.doc_id == tracked.document.id or len(data) != claim.size):
            del data
            entry = await self._resources.labarchives.entry(user, claim.entry_id)
            data, _ = await self._evidence.whole_file(user, entry, "", size)
            file = await self._evidence.signed_file_in(data, tracked)
            claim = replace(claim, version=entry.version, updated=entry.updated or claim.updated)
        if claim.doc_id != tracked.document.id:  # so that it is downloaded once, and not for each document
            carries = await in_thread_if_large(data, lambda: signature_ids_in(data))
            await self._store.claims.save(replace(claim, carries=carries))
        return claim, file

    async def _page_of(self, claim: Claim) -> Place:
        """The search gives only a path. One reading of a page finds all the claims on it."""
        pages, place = self._resources.pages, claim.place
        if place.page_id not in self._frozen and (place.notebook.id, place.path) not in self._paths_read:
            with suppress(Refused):
                async for each in pages.walk(place.notebook, "/".join(place.path)):
                    page = await pages.read_if_there(each)
                    self._frozen[each.page_id] = page.frozen
                    await self._markers.take_page(each, page.entries)
            self._paths_read.add((place.notebook.id, place.path))
        return (await self._store.claims.get(claim.entry_id) or claim).place

    async def _adopt(self, filing: Filing, proof: _Proof, outgrown: list[Filing], priority: int) -> None:
        store, doc_id = self._store, filing.doc_id
        async with store.transaction():
            await store.filings.save(filing)
            await store.claims.forget(filing.entry_id)
            await store.claims.close(doc_id)
            await store.journal.record("document.adopted", doc_id, entry_id=filing.entry_id, place=filing.place.label)
            for former in (each for each in outgrown if each.origin == Origin.OURS):
                await store.journal.record("document.continued", doc_id, level="debug", entry_id=former.entry_id)
                await point_onward(self._resources.remarks, former, filing)
            await self._judge.keep(filing, proof.judgement)
            await self._audit.learn(doc_id, proof.signatures)
            await store.jobs.revive(str(doc_id), Kind.FILE)  # a new signature may be waiting for this
            await store.documents.stand(doc_id, Standing.QUEUED)  # only now does it count as newly filed
            await self._planner.replan(doc_id, priority)
        if filing.place.path[:1] == (FOLDER,):
            await self._resources.discards.of(filing.place.notebook)
            await self._resources.discards.announce(filing.place.notebook)

    async def _report(self, claim: Claim, doc_id: int, verdict: Verdict, priority: int, **details: object) -> None:
        async with self._store.transaction():
            before = await self._store.filings.get(doc_id)
            was = before.verdict if before and before.entry_id == claim.entry_id else Verdict.UNVERIFIED
            await self._audit.judge(replace(claim.as_filing(doc_id), verdict=was), verdict, **details)
            await self._planner.replan(doc_id, None if was == verdict else priority)
