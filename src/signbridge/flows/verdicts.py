"""Stores the verdicts on filed signatures, and judges a filing again when its verdicts are missing or out of date."""

from collections.abc import Callable, Iterable
from pathlib import Path

from signbridge.domain.advice import with_ids
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.errors import UsageError
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signatures import CONCERNS, Judgement
from signbridge.domain.signed_file import Verdicts, verdicts_in
from signbridge.services.large_files import in_thread_if_large
from signbridge.signatures.errors import Malformed
from signbridge.signatures.trust import Authorities
from signbridge.signatures.trust_files import load_authorities
from signbridge.store import Store

_PER_SWEEP = 300
#: Raise this when a release judges signatures differently, so that earlier filings are judged again.
_RULES = 2


def trusted_authorities(paths: Iterable[Path]) -> Authorities:
    try:
        return load_authorities(paths)
    except Malformed as error:
        advice = "Name files or folders of certificates, as PEM, DER or PKCS #7. See docs/signatures.md."
        raise UsageError(f"signatures.trust: {error}", advice) from None


class FiledVerdicts:
    def __init__(self, store: Store, trust_files: Iterable[Path], now: Callable[[], float]) -> None:
        self._store = store
        self.trusted = trusted_authorities(trust_files).with_clock(now)
        self._trust_list = f"{_RULES}:{self.trusted.fingerprint}"

    async def start(self) -> None:
        await self._store.signature_verdicts.keep_valid_only_under(self._trust_list)

    def judgement(self, verdicts: Verdicts) -> Judgement:
        return Judgement(verdicts, self._trust_list)

    async def queue_due(self, *, everything: bool = False) -> None:
        """Queue a read-back of the filings that need new verdicts. The read-back calls `judge_if_due`."""
        due = await self._store.signature_verdicts.due(self._trust_list, None if everything else _PER_SWEEP)
        await self._store.jobs.add_all(Kind.VERIFY, due, Priority.IDLE)

    async def judge_if_due(self, filing: Filing, data: Buffer) -> None:
        if not await self._store.signature_verdicts.is_up_to_date(filing.doc_id, self._trust_list):
            await self.judge(filing, data)

    async def judge(self, filing: Filing, data: Buffer) -> Verdicts:
        """`data` is the filed file, as the notebook has given it back. The proof collected for it counts too."""
        store, doc_id = self._store, filing.doc_id
        tracked, proof = (
            await store.documents.get(doc_id) or Tracked(Document(doc_id)),
            await store.evidence.proof(doc_id),
        )
        proven = await store.evidence.with_proof(doc_id, data)
        verdicts = await in_thread_if_large(proven, lambda: verdicts_in(proven, tracked.signatures, self.trusted))
        async with store.transaction():  # whoever has changed the filing or the proof meanwhile gives newer verdicts
            current = await store.filings.get(doc_id)
            if current and current.sha256 == filing.sha256 and await store.evidence.proof(doc_id) == proof:
                await self._save(filing, self.judgement(verdicts))
        return verdicts

    async def keep(self, filing: Filing, judgement: Judgement) -> None:
        """For verdicts on the filed file alone. If there is proof for it, the next read-back gives better ones."""
        if not await self._store.evidence.proof(filing.doc_id):
            await self._save(filing, judgement)

    async def _save(self, filing: Filing, judgement: Judgement) -> None:
        store, doc_id = self._store, filing.doc_id
        async with store.transaction():
            before = await store.signature_verdicts.get(doc_id) or Judgement()
            await store.signature_verdicts.save(filing, judgement)
            if judgement.trust_list != self._trust_list:  # it was made before a restart, for an upload that ended later
                await self.start()
            if await store.requests.for_document(doc_id):  # whether a `#sign` request is complete depends on these
                await store.jobs.add(Kind.PROGRESS, doc_id, Priority.POLL)
            for concern, reason in judgement.concerns.items():
                if concern not in before.concerns:
                    await store.journal.record(
                        f"document.signature_{concern}",
                        doc_id,
                        level="error" if concern in ("broken", "invalid") else "warning",
                        cause=reason,
                        advice=with_ids(CONCERNS[concern][1], [doc_id]),
                    )
