"""What the verifier found in each filed file."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.signatures import Judgement
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust
from signbridge.store.codec import dump, load
from signbridge.store.database import Database


@dataclass(frozen=True, slots=True)
class SignatureSummary:
    #: Signatures in filed documents, by each of their two verdicts.
    integrity: dict[str, int]
    trust: dict[str, int]
    #: The documents that have such a signature.
    broken: list[int]
    unchecked: list[int]
    untrusted: list[int]
    #: How many filings have no verdicts yet.
    waiting: int


class SignatureVerdicts:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, doc_id: int) -> Judgement | None:
        return (await self.among([doc_id])).get(doc_id)

    async def among(self, ids: Iterable[int]) -> dict[int, Judgement]:
        sql = """SELECT doc_id, verdicts, trust_list FROM signature_verdicts
                 WHERE doc_id IN (SELECT value FROM json_each(?))"""
        return {
            doc_id: Judgement(tuple(load(SignatureVerdict, each) for each in json.loads(verdicts)), trust_list)
            for doc_id, verdicts, trust_list in await self._db.run(sql, dump(list(ids)))
        }

    async def save(self, filing: Filing, judgement: Judgement) -> None:
        verdicts = [each.without_tax_number() for each in judgement.verdicts]
        integrity, trust = Counter(each.integrity for each in verdicts), Counter(each.trust for each in verdicts)
        await self._db.run(
            "REPLACE INTO signature_verdicts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(filing.doc_id, filing.sha256, judgement.trust_list),
            *(integrity[Integrity.INTACT], integrity[Integrity.BROKEN], integrity[Integrity.UNCHECKED]),
            *(trust[Trust.TRUSTED], trust[Trust.UNTRUSTED], dump(verdicts)),
        )

    async def due(self, trust_list: str, limit: int | None) -> list[int]:
        """Filings that can be read back, and have not been judged under this list. The newest come first."""
        sql = """SELECT doc_id FROM filings WHERE verdict = ?
                 AND doc_id NOT IN (SELECT doc_id FROM signature_verdicts WHERE trust_list = ?)
                 ORDER BY doc_id DESC LIMIT ?"""
        return [row[0] for row in await self._db.run(sql, Verdict.INTACT, trust_list, limit or -1)]

    async def summary(self) -> SignatureSummary:
        (totals,) = await self._db.run(
            """SELECT total(intact), total(broken), total(unchecked), total(trusted), total(untrusted),
                      (SELECT count(*) FROM filings) - count(*) FROM signature_verdicts"""
        )
        intact, broken, unchecked, trusted, untrusted, waiting = map(int, totals)
        return SignatureSummary(
            integrity={"intact": intact, "broken": broken, "unchecked": unchecked},
            trust={
                "trusted": trusted,
                "untrusted": untrusted,
                "unchecked": intact + broken + unchecked - trusted - untrusted,
            },
            broken=await self._having("broken") if broken else [],
            unchecked=await self._having("unchecked") if unchecked else [],
            untrusted=await self._having("untrusted") if untrusted else [],
            waiting=waiting,
        )

    async def _having(self, count: str) -> list[int]:
        return sorted(row[0] for row in await self._db.run(f"SELECT doc_id FROM signature_verdicts WHERE {count} > 0"))
