"""Examines the claims to a document, and adopts the entry whose bytes prove it to be the filing."""

from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import replace

from signbridge.domain.archive.claims import Claim, ClaimRanking
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import Gone, Postponed, Refused
from signbridge.domain.notebook import Filing, Notebook, Origin, Verdict
from signbridge.domain.plan import Job, Kind, Priority
from signbridge.flows import Resources
from signbridge.flows.archive.adopt.claim_finder import ClaimFinder
from signbridge.flows.archive.adopt.examiner import Contents, Examiner
from signbridge.flows.archive.adopt.renamed_pages import RenamedPages
from signbridge.flows.archive.audit.entry_contents import GoneFromPaperless, fetch_tracked
from signbridge.flows.archive.audit.read_back import Auditor, learn_signatures
from signbridge.flows.routing.planner import Planner
from signbridge.writing.attachments import point_onward
from signbridge.writing.discards import FOLDER

#: Takes the write lock of the document with this id.
Lock = Callable[[int], AbstractAsyncContextManager[object]]


class Adopter:
    def __init__(
        self, resources: Resources, planner: Planner, claims: ClaimFinder, auditor: Auditor, lock: Lock
    ) -> None:
        self.claims = claims
        self._resources = resources
        self._store = resources.store
        self._planner = planner
        self._auditor = auditor
        self._lock = lock
        self._examiner = Examiner(resources, claims)
        self._renamed_pages = RenamedPages(resources, planner, claims.search, self.prove)

    async def examine(self, job: Job) -> None:
        await self._planner.learn_tags()
        await self.prove(job.doc_id, min(job.priority, Priority.BACKFILL))

    async def prove(self, doc_id: int, priority: int = Priority.BACKFILL) -> None:
        """Examine the claims to a document. If Paperless no longer has the document, they stay unverified."""
        store = self._store
        if (tracked := await fetch_tracked(self._resources, doc_id)) is None:
            await store.filings.examined_in_vain(doc_id, self._resources.now())
            return
        await self.prepare(tracked, None)
        async with self._lock(doc_id):
            claims = await self.claims.worth_examining(tracked, await store.filings.get(doc_id))
            await self.settle(tracked, claims, priority)
        async with store.transaction():  # a filed document is followed even if it is too old to be listed
            if await store.filings.get(doc_id) and not await store.documents.get(doc_id):
                await store.documents.save(Tracked(tracked.document))
                await store.jobs.add(Kind.CHECK, doc_id, priority)

    async def prepare(self, tracked: Tracked, route: tuple[Notebook, tuple[str, ...]] | None) -> None:
        """Find what an earlier database wrote for the document, and along its route. Hold no write lock."""
        await self.claims.find_all(tracked, route[0] if route else None)
        if route:
            await self._renamed_pages.recover(*route)
        await self.claims.search.examine(tracked.document.id)

    async def settle(self, tracked: Tracked, claims: list[Claim], priority: int, *, is_adding: bool = False) -> None:
        """Afterwards the document has no filing, a proven filing, or a finding. Hold its write lock.

        `is_adding` says that a new entry is about to be added, because the filing cannot take a later signature.
        """
        store, doc_id = self._store, tracked.document.id
        filing = await store.filings.get(doc_id)
        if filing is None or not filing.is_settled:
            await self._settle_first(tracked, filing, claims, priority)
            return
        if is_adding:
            filing = replace(filing, verdict=Verdict.INTACT)
        elif claims:
            if filing.is_proven:
                filing, entry = await self._auditor.inspect(filing)
                changed_at = entry.updated if entry else None
            else:
                changed_at = (await store.claims.get(filing.entry_id) or Claim.behind(filing)).updated
            is_damaged = filing.verdict in (Verdict.CHANGED, Verdict.MISSING)
            claims = (await self._ranking(tracked)).successors(claims, filing, changed_at or 0) if is_damaged else []
        with suppress(GoneFromPaperless):
            if await self._choose(tracked, claims, priority, filing):
                return
        if not filing.is_proven:
            is_there = await store.claims.get(filing.entry_id)
            await self._auditor.record(filing, Verdict.CHANGED if is_there else Verdict.MISSING)

    async def _settle_first(self, tracked: Tracked, claimed: Filing | None, claims: list[Claim], priority: int) -> None:
        try:
            has_filing = await self._choose(tracked, claims, priority, None)
        except GoneFromPaperless:
            await self._store.filings.examined_in_vain(tracked.document.id, self._resources.now())
            return
        if claimed and not has_filing:
            async with self._store.transaction():
                await self._store.filings.forget_claimed(claimed.doc_id)
                await self._planner.replan(claimed.doc_id, priority)

    async def _choose(self, tracked: Tracked, claims: Collection[Claim], priority: int, after: Filing | None) -> bool:
        """Returns whether a claim has become the filing. To follow an intact filing, it must hold more signatures."""
        ranking, doc_id = await self._ranking(tracked), tracked.document.id
        least = after.signatures + 1 if after and after.verdict == Verdict.INTACT else 1
        best, best_contents, superseded = None, None, [after] if after and least > 1 else []
        for claim in ranking.in_order(claims):
            try:
                examined, contents = await self._examiner.examine(claim, ranking, least)
            except Gone:
                await self._store.claims.forget(claim.entry_id)
                continue
            except Refused as error:
                if after is None and ranking.is_ours(claim):  # it may well be the filing
                    await self._report(claim, doc_id, Verdict.UNREADABLE, priority, detail=error.cause)
                    return True
                continue
            if ranking.better(best, examined) is examined:
                superseded += [best_contents.filing] if best_contents else []
                best, best_contents = examined, contents
            if ranking.is_decided(best, claims):
                break
        if best and best_contents:
            await self._adopt(best_contents, superseded, priority)
            return True
        async with self._store.transaction():
            await self._store.claims.close(doc_id)
            if best and after is None:
                await self._report(best.claim, doc_id, Verdict.CHANGED, priority, version=best.claim.version)
        return bool(best) and after is None

    async def _ranking(self, tracked: Tracked) -> ClaimRanking:
        with suppress(Postponed):
            notebook, path = await self._planner.destinations.routed(tracked.document)
            return ClaimRanking(tracked, notebook.id, path)
        return ClaimRanking(tracked)

    async def _adopt(self, contents: Contents, superseded: list[Filing], priority: int) -> None:
        store, filing, doc_id = self._store, contents.filing, contents.filing.doc_id
        async with store.transaction():
            await store.filings.save(filing)
            await store.claims.forget(filing.entry_id)
            await store.claims.close(doc_id)
            details = {"entry_id": filing.entry_id, "place": filing.place.label, "origin": filing.origin}
            await store.journal.record("document.adopted", doc_id, level="info", **details)
            for former in (each for each in superseded if each.origin == Origin.OURS):
                await store.journal.record("document.continued", doc_id, level="debug", entry_id=former.entry_id)
                await point_onward(self._resources.remarks, former, filing)
            await self._resources.verdicts.keep(filing, contents.judgement)
            await learn_signatures(store, doc_id, contents.signatures)
            await store.jobs.revive(str(doc_id), Kind.FILE)  # a new signature may be waiting for this
            await store.documents.stand(doc_id, Standing.QUEUED)  # so that the planner sees it become filed
            await self._planner.replan(doc_id, priority)
        if filing.place.path[:1] == (FOLDER,):
            await self._resources.discards.of(filing.place.notebook)
            await self._resources.discards.announce(filing.place.notebook)

    async def _report(self, claim: Claim, doc_id: int, verdict: Verdict, priority: int, **details: object) -> None:
        async with self._store.transaction():
            before = await self._store.filings.get(doc_id)
            was = before.verdict if before and before.entry_id == claim.entry_id else Verdict.UNVERIFIED
            await self._auditor.record(replace(claim.as_filing(doc_id), verdict=was), verdict, **details)
            await self._planner.replan(doc_id, None if was == verdict else priority)
