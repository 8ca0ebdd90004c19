"""Has a document's proof brought up to date, stores it, and records what is still not covered."""

from dataclasses import replace

from signbridge.domain.evidence import steps
from signbridge.domain.evidence.records import Coverage, State
from signbridge.domain.plan import DAY
from signbridge.flows import Resources
from signbridge.flows.evidence.collecting import Collector
from signbridge.flows.evidence.source import Source
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.signatures.long_term.proof import Proof
from signbridge.store.saved_values import Key

#: One for each timestamp server that has been used, by its address. `check` tests them.
TIMESTAMP_SERVER = Key("timestamp-server", bool)

_NOT_COVERED = ("evidence.not_covered", "info", msg("No action is needed. The filing itself is not affected."))
#: The event, its level and its advice, for a document that has a new note.
_NEWS = {
    State.WAITING: ("evidence.waiting", "warning", msg("No action is needed yet; signbridge will try again.")),
    State.TOO_LATE: ("evidence.too_late", "warning", steps.TOO_LATE_ADVICE),
    State.NOT_COVERED: _NOT_COVERED,
    State.PARTLY_COVERED: _NOT_COVERED,
}


class CoverageUpdater:
    def __init__(self, resources: Resources, collector: Collector) -> None:
        self._store, self._now = resources.store, resources.now
        self._verdicts, self._collector = resources.verdicts, collector

    async def put_off(self, source: Source) -> bool:
        """Put a document off with no call if its filing is damaged, or its provider has just failed another one."""
        store, now = self._store, self._now()
        coverage, own = await store.evidence.get(source.doc_id), await store.long_term_entries.get(source.doc_id)
        if source.is_damaged:
            if coverage:  # once it is repaired, it is found like a new filing
                await store.evidence.save(replace(coverage, filing_sha256="", due_at=None))
            return True
        if not coverage or (coverage.filing_sha256, coverage.settings) != (
            source.filing.sha256,
            self._collector.settings,
        ):
            return False
        is_filed = not coverage.sha256 or (own is not None and own.sha256 == coverage.sha256)
        if is_futile := is_filed and now < (coverage.deadline or 0) and self._collector.is_futile(coverage):
            await store.evidence.save(replace(coverage, due_at=steps.next_try(coverage, now)))
        return is_futile

    async def update(self, source: Source) -> None:
        store, doc_id = self._store, source.doc_id
        before = await store.evidence.get(doc_id) or Coverage(doc_id, State.WAITING)
        proof, shortfalls = await store.evidence.proof(doc_id), list[steps.Shortfall]()
        if filed := await source.envelope():
            known, is_patient = proof, before.waiting_since is None or self._now() - before.waiting_since < DAY
            proof, shortfalls = await self._collector.extend(filed, known, is_patient=is_patient)
            if proof != known:
                await self._keep(doc_id, known, proof)
        # These verdicts are on the very bytes that will be uploaded, by nothing but the trust list.
        verdicts = await self._verdicts.judge(source.filing, await source.data())
        further_in = (
            steps.step_for(each, self._now()) for each in verdicts if not (filed and steps.can_be_extended(each))
        )
        shortfalls += [each for each in further_in if isinstance(each, steps.Shortfall)]
        is_worth_filing = any(map(steps.is_proven, verdicts)) or await store.long_term_entries.get(doc_id)
        sha256 = await checksum(await source.with_proof()) if filed and proof and is_worth_filing else ""
        about = replace(before, sha256=sha256, filing_sha256=source.filing.sha256, settings=self._collector.settings)
        coverage = steps.coverage_of(about, verdicts, shortfalls, self._now())
        async with store.transaction():
            await store.evidence.save(coverage)
            if coverage.note and coverage.note != before.note:
                event, level, advice = _NEWS[coverage.state]
                await store.journal.record(event, doc_id, level=level, cause=coverage.note, advice=advice)

    async def _keep(self, doc_id: int, known: Proof, proof: Proof) -> None:
        is_renewal = proof.attributes.keys() == known.attributes.keys()
        async with self._store.transaction():
            await self._store.evidence.save_proof(doc_id, proof)
            await self._store.saved.set_all(map(TIMESTAMP_SERVER.of, self._collector.servers), True)
            await self._store.journal.record("evidence.renewed" if is_renewal else "evidence.collected", doc_id)
