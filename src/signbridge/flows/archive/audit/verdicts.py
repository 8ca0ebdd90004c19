"""Keeps the verdicts on filed signatures, and gives them to filings that have none."""

from collections.abc import Iterable
from pathlib import Path

from signbridge.domain.documents import Document, Tracked
from signbridge.domain.errors import UsageError
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signatures import CONCERNS, Judgement
from signbridge.domain.signed_file import Verdicts, verdicts_in
from signbridge.flows import Resources
from signbridge.services.large_files import in_thread_if_large
from signbridge.signatures.errors import Malformed
from signbridge.signatures.trust import Authorities
from signbridge.signatures.trust_files import load_authorities

_PER_SWEEP = 300


def trusted_authorities(paths: Iterable[Path]) -> Authorities:
    try:
        return load_authorities(paths)
    except Malformed as error:
        advice = "Name files or folders of certificates, as PEM, DER or PKCS #7. See docs/signatures.md."
        raise UsageError(f"signatures.trust: {error}", advice) from None


class Judge:
    def __init__(self, resources: Resources) -> None:
        self._store = resources.store
        self.trusted = trusted_authorities(resources.config.signatures.trust)

    def judgement(self, verdicts: Verdicts) -> Judgement:
        return Judgement(verdicts, self.trusted.fingerprint)

    async def queue_due(self, *, everything: bool = False) -> None:
        """Reading a filing back judges it."""
        due = await self._store.signature_verdicts.due(self.trusted.fingerprint, None if everything else _PER_SWEEP)
        await self._store.jobs.add_all(Kind.VERIFY, due, Priority.IDLE)

    async def look_at(self, filing: Filing, data: Buffer) -> None:
        """`data` is the filed file, as the notebook has given it back."""
        known = await self._store.signature_verdicts.get(filing.doc_id)
        if known and known.trust_list == self.trusted.fingerprint:
            return
        tracked = await self._store.documents.get(filing.doc_id) or Tracked(Document(filing.doc_id))
        verdicts = await in_thread_if_large(data, lambda: verdicts_in(data, tracked.signatures, self.trusted))
        await self.keep(filing, self.judgement(verdicts))

    async def keep(self, filing: Filing, judgement: Judgement) -> None:
        store, doc_id = self._store, filing.doc_id
        async with store.transaction():
            before = await store.signature_verdicts.get(doc_id) or Judgement()
            await store.signature_verdicts.save(filing, judgement)
            for concern, reason in judgement.concerns.items():
                if concern not in before.concerns:
                    await store.journal.record(
                        f"document.signature_{concern}",
                        doc_id,
                        level="error" if concern == "broken" else "warning",
                        cause=reason,
                        advice=CONCERNS[concern][1].format(id=doc_id),
                    )
