"""Every document that Paperless has listed. None is ever forgotten."""

from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

from signbridge.domain.documents import DEFAULT_ACCOUNT, Document, Standing, Tracked
from signbridge.domain.plan import LONGEST_CHECK_INTERVAL, Situation, check_interval, last_activity
from signbridge.store.codec import dump, dump_listing, load_tracked
from signbridge.store.database import Database
from signbridge.store.saved_values import Key, SavedValues

T = TypeVar("T")

_BATCH = 500
_CURSOR = Key("cursor:paperless", float)
#: Whether the account in the first parameter can see it, as `Document.seen` has it.
_SEEN_BY = f"""CASE WHEN coalesce(json_extract(listing, '$.sightings'), '{{}}') = '{{}}' THEN ?1 = '{DEFAULT_ACCOUNT}'
    ELSE EXISTS (SELECT 1 FROM json_each(listing, '$.sightings')
                 WHERE key = ?1 AND NOT json_extract(value, '$.is_lost')) END"""


def own_key(key: Key[T], account: str) -> Key[T]:
    """The default account keeps the key that it had when it was the only one."""
    return key if account == DEFAULT_ACCOUNT else key.of(account)


class Documents:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._saved = SavedValues(db)

    async def newest_listed(self, default: float, account: str = DEFAULT_ACCOUNT) -> float:
        """The date of the newest document that Paperless has listed to an account."""
        return await self._saved.get_or(own_key(_CURSOR, account), default)

    async def listed_up_to(self, date: float, account: str = DEFAULT_ACCOUNT) -> None:
        await self._saved.set(own_key(_CURSOR, account), date)

    async def get(self, doc_id: int) -> Tracked | None:
        row = await self._db.one("SELECT * FROM documents WHERE id = ?", doc_id)
        return load_tracked(row) if row else None

    async def situation(self, doc_id: int) -> Situation | None:
        return (await self.situations([doc_id])).get(doc_id)

    async def situations(self, ids: Iterable[int]) -> dict[int, Situation]:
        rows = await self._db.run(
            """SELECT *, (SELECT signatures FROM filings WHERE doc_id = id) AS filed,
               EXISTS (SELECT 1 FROM requests WHERE doc_id = id) AS requested
               FROM documents WHERE id IN (SELECT value FROM json_each(?))""",
            dump(list(ids)),
        )
        found = {}
        for row in rows:
            tracked, filed = load_tracked(row), row["filed"]
            if filed and tracked.withdrawn:
                filed -= await self._withdrawn_in_filing(tracked)
            found[row["id"]] = Situation(tracked, filed, bool(row["requested"]))
        return found

    async def _withdrawn_in_filing(self, tracked: Tracked) -> int:
        """How many signatures of the filed file the document no longer has."""
        gone = set(tracked.withdrawn) - {each.id for each in tracked.signatures}
        sql = "SELECT json_extract(value, '$.id') FROM signature_verdicts, json_each(verdicts) WHERE doc_id = ?"
        return len(gone & {row[0] for row in await self._db.run(sql, tracked.document.id)})

    async def among(self, ids: Iterable[int]) -> dict[int, Tracked]:
        sql = "SELECT * FROM documents WHERE id IN (SELECT value FROM json_each(?))"
        return {row["id"]: load_tracked(row) for row in await self._db.run(sql, dump(list(ids)))}

    async def save(self, *listed: Tracked) -> None:
        await self._db.many(
            """INSERT INTO documents (id, listing, signatures, standing, created, awaited, words)
               VALUES (?, ?, ?, ?, ?, ?, ?)
               ON CONFLICT (id) DO UPDATE SET (listing, signatures, standing, created, awaited, words) =
                   (excluded.listing, excluded.signatures, excluded.standing, excluded.created,
                    excluded.awaited, excluded.words)""",
            (_row(tracked) for tracked in listed),
        )

    async def stand(self, doc_id: int, standing: Standing) -> None:
        await self._db.run("UPDATE documents SET standing = ? WHERE id = ?", standing, doc_id)

    async def checked(self, tracked: Tracked, now: float) -> None:
        """Set when to ask for its signature list again."""
        active = last_activity(tracked, now)
        sql = "UPDATE documents SET active_at = ?, check_at = ? WHERE id = ?"
        await self._db.run(sql, active, now + check_interval(now - active), tracked.document.id)

    async def due(self, now: float, budget: int) -> list[int]:
        """Documents to check: half by recent activity, which makes a signature likely, and half the most overdue."""
        found: dict[int, None] = {}
        for order, index, share in (("active_at DESC", "activity", budget // 2), ("check_at", "check", budget)):
            rows = await self._db.run(
                f"""SELECT id FROM documents INDEXED BY documents_by_{index} WHERE check_at <= ?
                    AND NOT EXISTS (SELECT 1 FROM jobs WHERE doc_id = id AND +kind = 'check')
                    ORDER BY {order} LIMIT ?""",
                now,
                share,
            )
            found |= dict.fromkeys(row["id"] for row in rows)
        return list(found)[:budget]

    async def forget_future(self, now: float) -> None:
        """Bring back the checks that were planned while the clock was ahead."""
        sql = "UPDATE documents SET check_at = ?1, active_at = ?1 WHERE active_at > ?1 OR check_at > ?1 + ?2"
        await self._db.run(sql, now, LONGEST_CHECK_INTERVAL)

    async def ids(self, due_by: float | None = None) -> AsyncIterator[list[int]]:
        """The ids of all documents, or of those with a check due, in batches."""
        last = -1
        sql = "SELECT id FROM documents WHERE id > ?1 AND (?2 IS NULL OR +check_at <= ?2) ORDER BY id LIMIT ?3"
        while rows := await self._db.run(sql, last, due_by, _BATCH):
            yield [row["id"] for row in rows]
            last = rows[-1]["id"]

    async def standing_as(self, standing: Standing) -> AsyncIterator[list[int]]:
        last = -1
        sql = "SELECT id FROM documents WHERE standing = ? AND id > ? ORDER BY id LIMIT ?"
        while rows := await self._db.run(sql, standing, last, _BATCH):
            yield [row["id"] for row in rows]
            last = rows[-1]["id"]

    async def earliest_wanted(self, since: float) -> float:
        """The date to list from. A document that is filed or sent is followed even if it is older than `since`."""
        row = await self._db.one(
            """SELECT created FROM documents WHERE created > 1 AND created < ? AND (EXISTS
               (SELECT 1 FROM filings WHERE doc_id = id) OR EXISTS (SELECT 1 FROM requests WHERE doc_id = id))
               ORDER BY created LIMIT 1""",
            since,
        )
        return row[0] - 1 if row else since

    async def oldest_awaited(self, account: str = DEFAULT_ACCOUNT) -> float | None:
        sql = f"SELECT created FROM documents WHERE awaited > 0 AND {_SEEN_BY} ORDER BY created LIMIT 1"
        row = await self._db.one(sql, account)
        return float(row[0]) if row else None

    async def watched(self, account: str) -> dict[int, float]:
        """The dates of an account's documents whose filing, or whose request, waits for someone's signature."""
        rows = await self._db.run(
            f"""SELECT id, created FROM documents WHERE +awaited > 0 AND {_SEEN_BY} AND id IN
                (SELECT id FROM documents WHERE standing = 'awaiting' UNION ALL SELECT doc_id FROM requests)""",
            account,
        )
        return {row[0]: row[1] for row in rows}

    async def of_size(self, size: int, since: float) -> list[int]:
        sql = "SELECT id FROM documents WHERE created >= ? AND json_extract(listing, '$.size') = ?"
        return [row["id"] for row in await self._db.run(sql, since, size)]

    async def counts(self) -> dict[str, int]:
        found = await self._db.tally("SELECT standing, count(*) FROM documents GROUP BY standing")
        return {standing.value: found.get(standing, 0) for standing in Standing}

    async def awaited(self, limit: int) -> tuple[int, list[Document]]:
        """How many documents wait for someone's signature, and the newest of them."""
        (count,) = await self._db.run("SELECT count(*) FROM documents WHERE awaited > 0")
        rows = await self._db.run("SELECT * FROM documents WHERE awaited > 0 ORDER BY created DESC LIMIT ?", limit)
        return count[0], [load_tracked(row).document for row in rows]


def _row(tracked: Tracked) -> tuple[object, ...]:
    document, signatures = tracked.document, tracked.signatures
    signers = (word for each in signatures for word in (each.name, each.organisation, each.company_code) if word)
    people = [document.author, *document.shares, *signers]
    words = " ".join([str(document.id), document.title, *people]).casefold()
    awaited = 0 if document.is_gone else len(document.awaited)
    return document.id, dump_listing(tracked), dump(signatures), tracked.standing, document.created, awaited, words
