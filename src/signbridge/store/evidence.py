"""The proof that has been collected for each document, and the entries that may hold its long-term file."""

import json
import math
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from signbridge.domain.evidence.records import Coverage, LongTermClaim, State
from signbridge.domain.files import Buffer
from signbridge.store.codec import as_fields, dump, load
from signbridge.store.database import Database, Row
from signbridge.store.messages import messages_column, row_with_messages

if TYPE_CHECKING:  # `status` opens the store, and must not load the verifier
    from signbridge.signatures.long_term.proof import Proof

_NO_JOB = "NOT EXISTS (SELECT 1 FROM jobs WHERE kind = 'evidence' AND key = CAST({table}.doc_id AS TEXT))"


class Evidence:
    def __init__(self, db: Database) -> None:
        self._db = db

    async def get(self, doc_id: int) -> Coverage | None:
        return (await self.among([doc_id])).get(doc_id)

    async def among(self, ids: Iterable[int]) -> dict[int, Coverage]:
        sql = "SELECT * FROM coverage WHERE doc_id IN (SELECT value FROM json_each(?))"
        return {row["doc_id"]: _coverage(row) for row in await self._db.run(sql, dump(list(ids)))}

    async def save(self, coverage: Coverage) -> None:
        row = as_fields(coverage) | {"messages": messages_column(note=coverage.note)}
        await self._db.insert("coverage", row, if_present="REPLACE")

    async def proof(self, doc_id: int) -> "Proof":
        from signbridge.signatures.long_term.proof import Proof

        row = await self._db.one("SELECT proof FROM proofs WHERE doc_id = ?", doc_id)
        return Proof.decoded(zlib.decompress(row["proof"])) if row else Proof()

    async def save_proof(self, doc_id: int, proof: "Proof") -> None:
        await self._db.run("REPLACE INTO proofs VALUES (?, ?)", doc_id, zlib.compress(proof.encoded()))

    async def with_proof(self, doc_id: int, filed: Buffer) -> Buffer:
        """The bytes that verdicts are about: the filed ones, with whatever has been collected for them."""
        from signbridge.signatures.envelopes import is_envelope
        from signbridge.signatures.long_term.proof import long_term_file

        proof = await self.proof(doc_id)
        return long_term_file(filed, proof) if proof and is_envelope(filed) else filed

    async def long_term_file(self, doc_id: int, filed: Buffer) -> Buffer | None:
        """The file that the document's second entry holds, or is about to. None if the document has no such file."""
        coverage = await self.get(doc_id)
        data = await self.with_proof(doc_id, filed) if coverage and coverage.sha256 else filed
        return None if data is filed else data

    async def due(self, now: float) -> list[int]:
        """The documents whose time to be looked at again has come and that have no job yet, the most pressing first."""
        sql = f"""SELECT doc_id FROM coverage WHERE due_at <= ? AND {_NO_JOB.format(table="coverage")}
                  ORDER BY coalesce(deadline, due_at)"""
        return [row[0] for row in await self._db.run(sql, now)]

    async def not_looked_at(
        self, settings: str, filed_after: float = -math.inf
    ) -> list[tuple[int, float, float | None]]:
        """Sound filings whose evidence has not been seen to under these settings, and that have no job for it.

        With each come the time of filing and, if the verdicts tell, when its first certificate ends.
        """
        rows = await self._db.run(
            f"""SELECT doc_id, filed_at, (
                   SELECT min(json_extract(value, '$.certificate_ends'))
                   FROM signature_verdicts AS judged, json_each(judged.verdicts) WHERE judged.doc_id = filings.doc_id
               ) FROM filings LEFT JOIN coverage USING (doc_id)
               WHERE filed_at > ? AND origin != 'claimed' AND +verdict IN ('intact', 'unverified')
               AND (filing_sha256 IS NOT filings.sha256 OR (settings != ? AND state != 'covered'))
               AND {_NO_JOB.format(table="filings")}""",
            filed_after,
            settings,
        )
        return [(doc_id, filed_at, ends) for doc_id, filed_at, ends in rows]

    async def in_state(self, state: State) -> list[Coverage]:
        return [_coverage(row) for row in await self._db.run("SELECT * FROM coverage WHERE state = ?", state)]

    async def ids_in_state(self, state: State) -> list[int]:
        return [row[0] for row in await self._db.run("SELECT doc_id FROM coverage WHERE state = ?", state)]

    async def lapsing(self, start: float, end: float) -> dict[int, float]:
        """The documents with a valid signature whose proof ends in this period, each with that time."""
        sql = """SELECT doc_id, provable_until FROM signature_verdicts
                 WHERE valid_until >= ? AND valid_until < ?2 AND provable_until < ?2 ORDER BY provable_until"""
        return {row[0]: row[1] for row in await self._db.run(sql, start, end)}

    async def counts(self) -> dict[str, int]:
        found = await self._db.tally("SELECT state, count(*) FROM coverage GROUP BY state")
        return {each.value: found.get(each, 0) for each in State}

    async def with_entry_or_claim(self, ids: Iterable[int]) -> list[int]:
        sql = """SELECT value FROM json_each(?) WHERE value IN (SELECT doc_id FROM long_term_entries)
                 OR value IN (SELECT doc_id FROM long_term_claims)"""
        return [row[0] for row in await self._db.run(sql, dump(list(ids)))]

    async def save_claim(self, claim: LongTermClaim) -> None:
        await self._db.run("REPLACE INTO long_term_claims VALUES (?, ?, ?)", claim.doc_id, claim.entry_id, dump(claim))

    async def forget_claim(self, entry_id: str) -> None:
        await self._db.run("DELETE FROM long_term_claims WHERE entry_id = ?", entry_id)

    async def claims(self, doc_id: int) -> dict[str, LongTermClaim]:
        """By entry. The document's own entry is not among them."""
        sql = """SELECT entry_id, claim FROM long_term_claims
                 WHERE doc_id = ? AND entry_id NOT IN (SELECT entry_id FROM long_term_entries)"""
        rows = await self._db.run(sql, doc_id)
        return {entry_id: load(LongTermClaim, json.loads(claim)) for entry_id, claim in rows}


def _coverage(row: Row) -> Coverage:
    coverage = Coverage(**row_with_messages(row))
    return replace(coverage, state=State(coverage.state))
