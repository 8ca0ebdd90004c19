"""The three jobs on one document's evidence: collect and file it, read its entry back, and repair that entry."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count

from signbridge.domain.advice import REPAIR
from signbridge.domain.archive.next_step import Facts, Step, next_step
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.errors import Passing, Refused
from signbridge.domain.evidence import steps
from signbridge.domain.evidence.entries import long_term_caption, long_term_name
from signbridge.domain.evidence.records import Coverage, State
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Entry, Filing, Place, Verdict
from signbridge.domain.plan import DAY, Job, Kind, Priority, ReadBack
from signbridge.domain.text import moment
from signbridge.flows import Resources
from signbridge.flows.adoption.survey import NotebookSearch
from signbridge.flows.archive.audit.verdicts import FiledVerdicts
from signbridge.flows.evidence.auditing import Auditor
from signbridge.flows.evidence.claims import Claims
from signbridge.flows.evidence.collecting import TIMESTAMP_SERVER, Collector
from signbridge.flows.evidence.filed_envelope import FiledEnvelope, open_envelope
from signbridge.flows.evidence.uploading import LongTermFile, LongTermWrite, Uploader
from signbridge.message import msg
from signbridge.services.large_files import MemoryBudget, checksum
from signbridge.signatures.long_term.proof import Proof
from signbridge.signatures.verdicts import SignatureVerdict
from signbridge.store.jobs import details_of


class Visits:
    """`collector` is None while evidence is turned off. Entries that exist are then still read back and repaired."""

    def __init__(
        self,
        resources: Resources,
        search: NotebookSearch,
        claims: Claims,
        verdicts: FiledVerdicts,
        collector: Collector | None,
    ) -> None:
        self.resources, self.store = resources, resources.store
        self.search, self.claims, self.verdicts, self.collector = search, claims, verdicts, collector
        self.auditor = Auditor(resources)
        self.uploader = Uploader(resources, self.auditor)
        #: A file is held while a provider is asked, so it must not take room that filing needs.
        self._memory = MemoryBudget()

    async def collect(self, job: Job) -> None:
        assert self.collector
        async with self._visit(job.doc_id) as visit:
            if visit and not await visit.is_still_waiting(self.collector):
                if await visit.filed_bytes() is None:
                    await visit.wait_for_the_filing()
                    return
                await visit.look()
                await visit.collect(self.collector)
                await visit.upload(is_repair=False)

    async def verify(self, job: Job) -> None:
        async with self._visit(job.doc_id) as visit:
            own, claims = (
                await self.store.long_term_entries.get(job.doc_id),
                await self.store.evidence.claims(job.doc_id),
            )
            is_usual = own and own.verdict in (Verdict.INTACT, Verdict.UNVERIFIED) and not claims
            if visit is None or not (own or claims):
                return
            if own and is_usual and not details_of(job, ReadBack).reported and await self.auditor.has_filed_bytes(own):
                return
            await visit.look()
            await visit.follow_up()

    async def repair(self, job: Job) -> None:
        async with self._visit(job.doc_id) as visit:
            if visit and (
                await self.store.long_term_entries.get(job.doc_id) or await self.store.evidence.claims(job.doc_id)
            ):
                await visit.look()
                await visit.upload(is_repair=True)
                await visit.follow_up()

    async def learn_expiry(self, doc_id: int) -> float:
        """When the first certificate in a filing ends. Its verdicts are brought up to date on the way."""
        async with self._visit(doc_id) as visit:
            with suppress(Passing, Refused):  # the document's own job reports it
                verdicts = await visit.judge() if visit else ()
                return min(filter(None, (each.certificate_ends for each in verdicts)), default=math.inf)
        return math.inf

    @asynccontextmanager
    async def _visit(self, doc_id: int) -> AsyncIterator["_Visit | None"]:
        async with self.uploader.lock(doc_id) as write:
            if (filing := await self.store.filings.proven(doc_id)) is None:
                yield None
                return
            async with self._memory.room_for(2 * filing.size):
                yield _Visit(self, filing, write)


@dataclass(slots=True)
class _Visit:
    """One job's work on one document. The filing is downloaded once, when it is first needed."""

    visits: Visits
    filing: Filing
    write: LongTermWrite
    _data: Buffer | None = None
    #: The long-term entry as it was last read.
    _entry: Entry | None = None

    async def filed_bytes(self) -> Buffer | None:
        """None while the filing is known to be damaged."""
        resources, filing = self.visits.resources, self.filing
        if self._data is None and filing.verdict in (Verdict.INTACT, Verdict.UNVERIFIED):
            with suppress(Refused):
                data = await resources.downloads.once(filing.user, filing.entry_id, filing.size)
                if await checksum(data) == filing.sha256:
                    self._data = data
                    return data
            await resources.store.jobs.add(Kind.VERIFY, filing.doc_id, Priority.REVIEW, ReadBack(reported=True))
            raise Passing(msg("the filing could not be read back to add proof to it"))
        return self._data

    async def envelope(self) -> FiledEnvelope | None:
        data = await self.filed_bytes()
        return None if data is None else open_envelope(data, self.visits.verdicts.trusted)

    async def is_still_waiting(self, collector: Collector) -> bool:
        """If the provider that it waits for has just failed another document, the next try is put off at no cost."""
        store, doc_id = self.visits.store, self.filing.doc_id
        coverage, own = await store.evidence.get(doc_id), await store.long_term_entries.get(doc_id)
        now = self.visits.resources.now()
        if not coverage or coverage.filing_sha256 != self.filing.sha256 or coverage.settings != collector.settings:
            return False
        is_filed = not coverage.sha256 or (own is not None and own.sha256 == coverage.sha256)
        if is_waiting := is_filed and now < (coverage.deadline or 0) and collector.is_futile(coverage):
            await store.evidence.save(replace(coverage, due_at=steps.next_try(coverage, now)))
        return is_waiting

    async def wait_for_the_filing(self) -> None:
        """A repaired filing is found again like a new one."""
        if coverage := await self.visits.store.evidence.get(self.filing.doc_id):
            await self.visits.store.evidence.save(replace(coverage, filing_sha256="", due_at=None))

    async def look(self) -> None:
        """Afterwards the store shows what the notebook holds, and has any proof that an earlier database filed."""
        visits, filing = self.visits, self.filing
        if own := await visits.store.long_term_entries.get(filing.doc_id):
            self._entry = await visits.auditor.inspect(own, self.envelope)
        elif await self.envelope():
            await visits.search.cover(filing.filed_at - DAY, filing.place.notebook)
            await visits.claims.page_beside(filing)
        await visits.auditor.examine_claims(filing, self.envelope)
        await visits.auditor.recover_from_local_copy(filing.doc_id, self.envelope)

    async def collect(self, collector: Collector) -> None:
        store, doc_id, now = self.visits.store, self.filing.doc_id, self.visits.resources.now
        before = await store.evidence.get(doc_id) or Coverage(doc_id, State.WAITING)
        known, shortfalls = await store.evidence.proof(doc_id), list[steps.Shortfall]()
        proof = known
        if filed := await self.envelope():
            is_patient = now() - (before.waiting_since or now()) < DAY
            proof, shortfalls = await collector.extend(filed, known, is_patient=is_patient)
        await store.saved.set_all(map(TIMESTAMP_SERVER.of, collector.servers), True)
        if proof != known:
            await self._keep(known, proof)
        verdicts = await self.judge()
        further_in = (steps.step_for(each, now()) for each in verdicts if not (filed and steps.can_be_extended(each)))
        shortfalls += [each for each in further_in if isinstance(each, steps.Shortfall)]
        is_worth_filing = any(map(steps.is_proven, verdicts)) or await store.long_term_entries.get(doc_id)
        sha256 = await checksum(await self._long_term_bytes()) if filed and proof and is_worth_filing else ""
        base = replace(before, sha256=sha256, filing_sha256=self.filing.sha256, settings=collector.settings)
        await self._save(before, steps.coverage_of(base, verdicts, shortfalls, now()))

    async def judge(self) -> tuple[SignatureVerdict, ...]:
        """Verifies the long-term file's bytes with nothing but the trust list, and stores the verdicts."""
        data = await self.filed_bytes()
        return () if data is None else await self.visits.verdicts.judge(self.filing, data)

    async def upload(self, *, is_repair: bool) -> None:
        visits, doc_id, is_frozen = self.visits, self.filing.doc_id, False
        while True:
            coverage, own = await visits.store.evidence.get(doc_id), await visits.store.long_term_entries.get(doc_id)
            is_behind = bool(coverage and coverage.sha256 and coverage.sha256 != (own.sha256 if own else ""))
            is_queued = is_behind and not is_repair and not (own and own.verdict == Verdict.UNREADABLE)
            step = next_step(Facts(is_repair=is_repair, is_queued=is_queued, filing=own, is_frozen=is_frozen))
            if step not in (Step.ADD, Step.UPDATE):
                return
            file = await self._long_term_file()
            if step == Step.ADD:
                if await visits.uploader.add(self.write, file, self._page_chooser(own), is_repair=is_repair):
                    return
                await self.follow_up()  # an entry turned up on that page, and has been adopted
                return
            assert own
            entry = self._entry if self._entry and self._entry.id == own.entry_id else None
            entry = entry or await visits.resources.labarchives.entry(own.user, own.entry_id)
            if await visits.uploader.update(self.write, file, own, entry, is_repair=is_repair):
                return
            is_frozen = True

    async def follow_up(self) -> None:
        """After an adoption or a repair, there may be new verdicts to give, or a newer file to upload."""
        store, doc_id = self.visits.store, self.filing.doc_id
        coverage, own = await store.evidence.get(doc_id), await store.long_term_entries.get(doc_id)
        if own and own.is_proven and own.sha256 != (coverage.sha256 if coverage else ""):
            if self.visits.collector:
                await store.jobs.add(Kind.EVIDENCE, doc_id, Priority.READ_BACK)
            else:
                await self.judge()

    def _page_chooser(self, own: Filing | None) -> Callable[[], Awaitable[Place | None]]:
        visits, doc_id, tries = self.visits, self.filing.doc_id, count()

        async def choose() -> Place | None:
            known = await visits.store.evidence.claims(doc_id)
            place = await visits.claims.page_beside(self.filing, afresh=next(tries) > 0 or own is not None)
            if (await visits.store.evidence.claims(doc_id)).keys() - known.keys():
                await visits.auditor.examine_claims(self.filing, self.envelope)
            now = await visits.store.long_term_entries.get(doc_id)
            return place if (now and now.entry_id) == (own and own.entry_id) else None

        return choose

    async def _long_term_bytes(self) -> Buffer:
        if (data := await self.filed_bytes()) is None:
            jobs = await self.visits.store.jobs.about(self.filing.doc_id)
            if any(job.kind == Kind.REPAIR and not job.is_stuck for job in jobs):
                raise Passing(msg("the long-term file waits for the repair of the filing"))
            raise Refused(
                msg("the long-term file is made from the filing, which is damaged"),
                msg("Put the filing back first, then run {repair} again.", repair=REPAIR),
            )
        return await self.visits.store.evidence.with_proof(self.filing.doc_id, data)

    async def _long_term_file(self) -> LongTermFile:
        store, doc_id, config = self.visits.store, self.filing.doc_id, self.visits.resources.config
        if (data := await self._long_term_bytes()) is self._data:
            raise Refused(
                msg("this database has no proof from which to make the long-term file again"),
                msg("Revert the entry to its earlier revision in LabArchives."),
            )
        tracked, judgement = await store.documents.get(doc_id), await store.signature_verdicts.get(doc_id)
        ends = [each.provable_until for each in judgement.verdicts if steps.is_proven(each)] if judgement else []
        is_whole = judgement and len(ends) == len(judgement.verdicts)
        until = moment(min(filter(None, ends)), config.timezone).date() if ends and is_whole else None
        sha256, name = await checksum(data), long_term_name((tracked or Tracked(Document(doc_id))).document)
        caption = long_term_caption(doc_id, sha256, until, config.language)
        return LongTermFile(doc_id, data, sha256, self.filing.signatures, name, caption)

    async def _keep(self, known: Proof, proof: Proof) -> None:
        store, doc_id = self.visits.store, self.filing.doc_id
        is_renewal = proof.attributes.keys() == known.attributes.keys() or proof.revocations != known.revocations
        async with store.transaction():
            await store.evidence.save_proof(doc_id, proof)
            await store.journal.record("evidence.renewed" if is_renewal else "evidence.collected", doc_id)

    async def _save(self, before: Coverage, coverage: Coverage) -> None:
        store, doc_id = self.visits.store, self.filing.doc_id
        async with store.transaction():
            await store.evidence.save(coverage)
            if coverage.note and coverage.note != before.note:
                event, level, advice = _NEWS[coverage.state]
                await store.journal.record(event, doc_id, level=level, cause=coverage.note, advice=advice)


_NOT_COVERED = ("evidence.not_covered", "info", msg("No action is needed. The filing itself is not affected."))
_NEWS = {
    State.WAITING: ("evidence.waiting", "warning", msg("No action is needed yet; signbridge will try again.")),
    State.TOO_LATE: ("evidence.too_late", "warning", steps.TOO_LATE_ADVICE),
    State.NOT_COVERED: _NOT_COVERED,
    State.PARTLY_COVERED: _NOT_COVERED,
}
