"""What the verifier found in each filed file. A valid verdict is given back as valid only while it still holds."""

import json
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.signatures import Judgement
from signbridge.signatures.verdicts import Integrity, SignatureVerdict, Trust, Validity
from signbridge.store.codec import dump, load
from signbridge.store.database import Database

#: The validity of a row's worst signature. Its one parameter is the present time.
VALIDITY = """CASE WHEN invalid > 0 THEN 'invalid'
    WHEN valid = intact AND broken + unchecked = 0 AND valid_until >= ? THEN 'valid' ELSE 'indeterminate' END"""
_TRUST_LIST_CHANGED = 0


@dataclass(frozen=True, slots=True)
class SignatureSummary:
    #: The signatures in filed documents, counted by each of these three verdicts.
    validity: dict[str, int]
    integrity: dict[str, int]
    trust: dict[str, int]
    #: The documents that have such a signature. `invalid` is for those that are invalid without being broken.
    invalid: list[int]
    broken: list[int]
    unchecked: list[int]
    untrusted: list[int]
    #: How many filings have no verdicts yet.
    waiting: int


class SignatureVerdicts:
    def __init__(self, db: Database, now: Callable[[], float]) -> None:
        self._db = db
        self._now = now

    async def get(self, doc_id: int) -> Judgement | None:
        return (await self.among([doc_id])).get(doc_id)

    async def among(self, ids: Iterable[int]) -> dict[int, Judgement]:
        sql = """SELECT doc_id, verdicts, trust_list, valid_until FROM signature_verdicts
                 WHERE doc_id IN (SELECT value FROM json_each(?))"""
        found, now = {}, self._now()
        for doc_id, verdicts, trust_list, valid_until in await self._db.run(sql, dump(list(ids))):
            stored = Judgement(tuple(load(SignatureVerdict, each) for each in json.loads(verdicts)), trust_list)
            found[doc_id] = stored.as_of(now, is_trust_list_changed=valid_until == _TRUST_LIST_CHANGED)
        return found

    async def save(self, filing: Filing, judgement: Judgement) -> None:
        verdicts = [each.without_tax_number() for each in judgement.as_of(self._now()).verdicts]
        integrity, trust = Counter(each.integrity for each in verdicts), Counter(each.trust for each in verdicts)
        valid = [each for each in verdicts if each.validity == Validity.VALID]
        row = {
            "doc_id": filing.doc_id,
            "sha256": filing.sha256,
            "trust_list": judgement.trust_list,
            **{each.value: integrity[each] for each in Integrity},
            **{each.value: trust[each] for each in (Trust.TRUSTED, Trust.UNTRUSTED)},
            "valid": len(valid),
            "invalid": sum(each.validity == Validity.INVALID for each in verdicts),
            "valid_until": min(filter(None, (each.valid_until for each in valid)), default=None),
            "provable_until": min(filter(None, (each.provable_until for each in valid)), default=None),
            "verdicts": dump(verdicts),
        }
        await self._db.insert("signature_verdicts", row, if_present="REPLACE")

    async def keep_valid_only_under(self, trust_list: str) -> None:
        """Signatures that were valid under another list count as indeterminate until they are judged again."""
        # Written so that SQLite uses the index on trust_list, and reads no row when the list is unchanged.
        sql = """UPDATE signature_verdicts SET valid_until = ?1
                 WHERE (trust_list < ?2 OR trust_list > ?2) AND +valid_until > 0"""
        await self._db.run(sql, _TRUST_LIST_CHANGED, trust_list)

    async def due(self, trust_list: str, limit: int | None) -> list[int]:
        """Filings that can be read back, and whose verdicts are missing or out of date. The newest come first."""
        sql = """SELECT doc_id FROM filings WHERE verdict = ?
                 AND (doc_id NOT IN (SELECT doc_id FROM signature_verdicts WHERE trust_list = ?)
                      OR doc_id IN (SELECT doc_id FROM signature_verdicts WHERE valid_until < ?))
                 ORDER BY doc_id DESC LIMIT ?"""
        return [row[0] for row in await self._db.run(sql, Verdict.INTACT, trust_list, self._now(), limit or -1)]

    async def is_up_to_date(self, doc_id: int, trust_list: str) -> bool:
        sql = """SELECT 1 FROM signature_verdicts
                 WHERE doc_id = ? AND trust_list = ? AND (valid_until IS NULL OR valid_until >= ?)"""
        return bool(await self._db.one(sql, doc_id, trust_list, self._now()))

    async def summary(self) -> SignatureSummary:
        now = self._now()
        (totals,) = await self._db.run(
            """SELECT total(intact), total(broken), total(unchecked), total(trusted), total(untrusted), total(invalid),
                      total(valid * (valid_until >= ?)), (SELECT count(*) FROM filings) - count(*)
               FROM signature_verdicts""",
            now,
        )
        intact, broken, unchecked, trusted, untrusted, invalid, valid, waiting = map(int, totals)
        valid += await self._valid_beside_lapsed(now)
        every = intact + broken + unchecked
        return SignatureSummary(
            validity={"valid": valid, "indeterminate": every - valid - invalid, "invalid": invalid},
            integrity={"intact": intact, "broken": broken, "unchecked": unchecked},
            trust={"trusted": trusted, "untrusted": untrusted, "unchecked": every - trusted - untrusted},
            invalid=await self._where("invalid > broken") if invalid > broken else [],
            broken=await self._where("broken > 0") if broken else [],
            unchecked=await self._where("unchecked > 0") if unchecked else [],
            untrusted=await self._where("untrusted > 0 AND invalid = broken") if untrusted else [],
            waiting=waiting,
        )

    async def _valid_beside_lapsed(self, now: float) -> int:
        """How many signatures are still valid in files where the proof of another has just run out."""
        sql = """SELECT count(*) FROM signature_verdicts, json_each(verdicts)
                 WHERE valid_until > 0 AND valid_until < ? AND valid > 1
                 AND json_extract(value, '$.valid_until') >= ?"""
        ((count,),) = await self._db.run(sql, now, now)
        return int(count)

    async def _where(self, condition: str) -> list[int]:
        return sorted(row[0] for row in await self._db.run(f"SELECT doc_id FROM signature_verdicts WHERE {condition}"))
