"""Finds documents, for `list`, `export` and the status page."""

import re
from array import array
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from enum import StrEnum

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.signatures import Judgement
from signbridge.domain.text import LOOK_ALIKES, one_line
from signbridge.signatures.verdicts import Validity
from signbridge.store import Store
from signbridge.store.jobs import STUCK, Waiting
from signbridge.store.verdicts import VALIDITY

_MOST_WORDS = 50
_LONGEST_WORD = 300
_BATCH = 500
_LOOKS_LIKE = {letter: group for group in LOOK_ALIKES for letter in group}
# A new database can adopt a filing whose document Paperless no longer lists. Its id still finds it.
_SOURCES = (
    "documents",
    """(SELECT doc_id AS id, doc_id || '' AS words, 'filed' AS standing, filed_at AS created, '[]' AS signatures
        FROM filings WHERE doc_id IN (SELECT doc_id FROM filings EXCEPT SELECT id FROM documents))""",
)


class Dated(StrEnum):
    """Which of a document's dates is meant."""

    CREATED = "created"
    SIGNED = "signed"
    FILED = "filed"


class Judged(StrEnum):
    """A verdict on a filing, or on its signatures."""

    INTACT = "intact"
    CHANGED = "changed"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    UNVERIFIED = "unverified"
    BROKEN = "broken"
    UNCHECKED = "unchecked"
    TRUSTED = "trusted"
    UNTRUSTED = "untrusted"


_WITH = "+id IN (SELECT doc_id FROM signature_verdicts WHERE {})".format
_FILING = "+id IN (SELECT doc_id FROM filings WHERE verdict = '{}')".format
_JUDGED = {
    **{each: _FILING(each) for each in Judged if each.name in Verdict.__members__},
    **{each: _WITH(f"{each} > 0") for each in (Judged.BROKEN, Judged.UNCHECKED, Judged.UNTRUSTED)},
    Judged.INTACT: f"{_FILING(Verdict.INTACT)} AND NOT {_WITH('broken > 0')}",
    Judged.TRUSTED: _WITH("trusted = intact AND broken + unchecked = 0"),
}
_HAS_WORD = "words GLOB ? OR +id IN (SELECT doc_id FROM signer_words WHERE signer_words.words GLOB ?)"
_DATED = {
    Dated.CREATED: "+created BETWEEN ? AND ?",
    Dated.FILED: "+id IN (SELECT doc_id FROM filings WHERE filed_at BETWEEN ? AND ?)",
    Dated.SIGNED: """EXISTS (SELECT 1 FROM json_each(signatures) WHERE
        coalesce(json_extract(value, '$.signed_at'), json_extract(value, '$.stamped_at')) BETWEEN ? AND ?)""",
}


@dataclass(frozen=True, slots=True)
class Query:
    """A document must have every word, and any one of the standings, of the verdicts and of the validities."""

    text: str = ""
    standings: Sequence[Standing] = ()
    verdicts: Sequence[Judged] = ()
    #: Both days are included.
    since: date | None = None
    until: date | None = None
    dated: Dated = Dated.CREATED
    zone: tzinfo = UTC
    #: Of the document's worst signature.
    validities: Sequence[Validity] = ()
    only_stuck: bool = False

    @property
    def words(self) -> list[str]:
        return [word[:_LONGEST_WORD] for word in dict.fromkeys(one_line(self.text).casefold().split())][:_MOST_WORDS]


@dataclass(frozen=True, slots=True)
class Found:
    tracked: Tracked
    filing: Filing | None
    judgement: Judgement | None
    #: The job that keeps it from going on, if one does.
    stuck: Waiting | None

    @property
    def validity(self) -> Validity | None:
        """That of its worst signature. None until its signatures have been verified."""
        return self.judgement.validity if self.judgement else None

    @property
    def verdict(self) -> str | None:
        """The worst that is known of its filing."""
        if self.filing is None:
            return None
        is_broken = self.judgement and self.judgement.broken
        is_sound = self.filing.verdict in (Verdict.INTACT, Verdict.UNVERIFIED)
        return Judged.BROKEN if is_broken and is_sound else self.filing.verdict


async def find(store: Store, query: Query) -> Sequence[int]:
    """The ids, newest first. A document whose id is all that was asked for leads."""
    where, values = _conditions(query, store.now())
    # Each `+` keeps SQLite from walking an index and seeking every row, which is slower than one scan and a sort.
    each = " UNION ALL ".join(f"SELECT id, +created AS age FROM {source} WHERE {where}" for source in _SOURCES)
    sql = f"SELECT group_concat(id) FROM (SELECT id FROM ({each}) ORDER BY age DESC, id DESC)"
    ((joined,),) = await store.db.run(sql, *values, *values)
    ids = array("q", (int(number[0]) for number in re.finditer(r"-?\d+", joined or "")))  # 8 bytes each
    if re.fullmatch(r"[0-9]{1,18}", word := " ".join(query.words)) and int(word) in ids:
        ids.insert(0, ids.pop(ids.index(int(word))))
    return ids


async def described(store: Store, ids: Sequence[int]) -> AsyncIterator[Found]:
    for start in range(0, len(ids), _BATCH):
        batch = ids[start : start + _BATCH]
        known, filings = await store.documents.among(batch), await store.filings.among(batch)
        judgements, stuck = await store.signature_verdicts.among(batch), await store.jobs.stuck_among(batch)
        for doc_id in batch:
            tracked = known.get(doc_id) or Tracked(Document(doc_id), standing=Standing.FILED)
            yield Found(tracked, filings.get(doc_id), judgements.get(doc_id), stuck.get(doc_id))


def _conditions(query: Query, now: float) -> tuple[str, list[object]]:
    conditions = [_HAS_WORD] * len(query.words)
    values: list[object] = [pattern for word in query.words for pattern in [_pattern(word)] * 2]
    if query.standings:
        conditions.append(f"+standing IN ({', '.join('?' * len(query.standings))})")
        values += query.standings
    if query.verdicts:
        conditions.append(" OR ".join(f"({_JUDGED[each]})" for each in set(query.verdicts)))
    if query.validities:
        conditions.append(_WITH(f"{VALIDITY} IN ({', '.join('?' * len(query.validities))})"))
        values += [now, *query.validities]
    if query.only_stuck:
        conditions.append(f"+id IN (SELECT doc_id FROM {STUCK})")
    if query.since or query.until:
        conditions.append(_DATED[query.dated])
        days = ((query.since or date.min, time.min), (query.until or date.max, time.max))
        values += [datetime.combine(day, hour, query.zone).timestamp() for day, hour in days]
    return " AND ".join(f"({each})" for each in conditions) or "1", values


def _pattern(word: str) -> str:
    """Words are stored as they were typed, so the pattern accepts each letter's capital and its look-alikes."""
    return "*" + "".join(map(_any_form_of, word)) + "*"


def _any_form_of(character: str) -> str:
    alike = _LOOKS_LIKE.get(character, character)
    forms = "".join(dict.fromkeys(alike + alike.upper()))
    return f"[{forms}]" if len(forms) > 1 or character in "*?[" else character
