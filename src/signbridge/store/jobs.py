"""The one durable queue. A job stays in it until it is done, so a crash loses none."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum
from typing import TypeVar

from signbridge.domain.advice import with_ids
from signbridge.domain.errors import BridgeError, Reach
from signbridge.domain.plan import MAX_ATTEMPTS, Job, Kind
from signbridge.message import msg
from signbridge.store.codec import as_fields, dump, load
from signbridge.store.database import Database, Row
from signbridge.store.messages import messages_column, row_with_messages

T = TypeVar("T")


class Trouble(StrEnum):
    """Why a job last stopped. The values are stored."""

    RETRYING = "retrying"
    POSTPONED = "postponed"
    HELD = "held"
    PARKED = "parked"


class Doubt(IntEnum):
    """How sure it is that a failure lies with the job's scope, so that other jobs would fail too. It is stored."""

    #: The scope is blamed only if a second job fails in it too.
    UNLIKELY = 0
    #: The job failed in a notebook that has accepted no upload since the job was queued.
    LIKELY = 1
    CERTAIN = 2


@dataclass(frozen=True, slots=True)
class Waiting:
    """A job, as `status` and `show` report it."""

    kind: str
    key: str
    doc_id: int | None
    attempts: int
    due: float
    trouble: str | None
    cause: str | None
    advice: str | None

    @property
    def item(self) -> int | str:
        """The id that `retry` and `dismiss` take for it."""
        return self.key.partition(" ")[0] if self.doc_id is None else self.doc_id

    @property
    def is_stuck(self) -> bool:
        """Whether it waits for a person, as opposed to a job that is queued or is being tried again."""
        return self.trouble not in (None, Trouble.RETRYING, Trouble.HELD)


@dataclass(frozen=True, slots=True)
class Troubled:
    """The jobs that stopped for one cause."""

    trouble: Trouble
    cause: str
    advice: str
    #: The ids of documents, or of `#sign` entries that have no document yet.
    ids: list[int | str]
    #: The notebook, user or step that is at fault, or may be.
    scope: str | None
    #: Whether the service itself has said that the fault is not the item's.
    is_certain: bool
    queued_at: float


_COLUMNS = "kind, key, doc_id, attempts, due, trouble, cause, advice, messages"
_WAITING = f"SELECT {_COLUMNS} FROM jobs"
_IS_STUCK = "trouble IN ('parked', 'postponed')"
#: The jobs that wait for a person. A declined or vanished document has no job, so its problem is shown as its filing's.
STUCK = f"""(SELECT {_COLUMNS}, parked FROM jobs WHERE {_IS_STUCK} UNION ALL
    SELECT 'file', about || '', about, 0, 0, kind, cause, advice, messages, 0
    FROM problems WHERE kind IN ('declined', 'vanished'))"""
#: The stuck jobs that a change to their document may set free. Only a person restarts a `send`, since it sends mail.
_MAY_RESUME = f"{_IS_STUCK} AND (+kind IN ('check', 'file') OR (parked AND +kind != 'send'))"
#: The entry's id in a key. It is the part before the first space.
_ENTRY = "substr(key, 1, instr(key || ' ', ' ') - 1)"
_SETBACK = "(due, attempts, parked, trouble, cause, advice, doubt, scope, messages)"
#: The scope of a job that goes on failing although other jobs of its former scope have succeeded since.
_ITS_OWN = "item"


class Jobs:
    def __init__(self, db: Database, now: Callable[[], float]) -> None:
        self._db = db
        self._now = now
        self.on_added: Callable[[], object] = lambda: None
        #: When a job last succeeded in each scope, and the scopes in which no job has failed since then.
        self._did_well_at: dict[str, float] = {}
        self._cleared: set[str] = set()

    async def add(
        self, kind: str, key: int | str, priority: int, details: object = None, *, about: int | None = None
    ) -> None:
        """A number as the key is a document's id. With any other key, `about` may name the document."""
        await self.add_all(kind, [key], priority, details, about=about)

    async def add_all(
        self, kind: str, keys: Iterable[int | str], priority: int, details: object = None, *, about: int | None = None
    ) -> None:
        """A job that is already queued keeps its place, its wait and its parking, and can only gain urgency.

        `details` is a dataclass. Its flags add to those that the job already has.
        """
        fields = as_fields(details) if details else {}
        text, now = dump({name: value for name, value in fields.items() if value is not False}), self._now()
        await self._db.many(
            """INSERT INTO jobs (kind, key, doc_id, priority, details, queued_at) VALUES (?, ?, ?, ?, ?, ?)
               ON CONFLICT (kind, key) DO UPDATE SET priority = min(priority, excluded.priority),
                   revision = revision + 1, details = json_patch(details, excluded.details)""",
            ((kind, str(key), key if isinstance(key, int) else about, priority, text, now) for key in keys),
        )
        self._db.after_commit(self.on_added)

    async def ready(self, most: Mapping[str, int]) -> list[Job]:
        """The next jobs of each kind, most urgent first."""
        one_kind = """SELECT * FROM (SELECT * FROM jobs WHERE kind = ? AND parked = 0 AND due <= ?
                      ORDER BY priority, due, rowid LIMIT ?)"""
        values = [value for kind, count in most.items() for value in (kind, self._now(), count)]
        rows = await self._db.run(" UNION ALL ".join([one_kind] * len(most)), *values) if most else []
        return [_job(row) for row in rows]

    async def finish(self, job: Job) -> None:
        """Remove the job. If it was queued again while it ran, it stays and runs once more."""
        sql = "DELETE FROM jobs WHERE (kind, key, revision) = (?, ?, ?)"
        if not await self._db.change(sql, job.kind, job.key, job.revision):
            await self._reset("(kind, key) = (?, ?)", job.kind, job.key)

    async def set_back(
        self, job: Job, trouble: Trouble, error: BridgeError, wait: float, attempts: int, suspect: str | None = None
    ) -> bool:
        """Record a failure. Returns whether its trouble or its cause differs from last time.

        `suspect` is the scope that may be at fault, where the error is only known to reach its item.
        """
        where, parked = "WHERE (kind, key) = (?, ?)", trouble == Trouble.PARKED
        before = await self._db.one(f"SELECT trouble, cause, scope FROM jobs {where}", job.kind, job.key)
        if before is None:
            return False
        scope = error.scope if error.reach > Reach.ITEM else _ITS_OWN if before["scope"] == _ITS_OWN else suspect
        self._cleared.discard(scope or "")
        is_likely = error.notebook_id and self._did_well_at.get(scope or "", 0) < job.queued_at
        doubt = Doubt.CERTAIN if error.reach > Reach.ITEM else Doubt.LIKELY if is_likely else Doubt.UNLIKELY
        values = (self._now() + wait, attempts, parked, trouble, error.cause, error.advice, doubt, scope)
        sql = f"UPDATE jobs SET {_SETBACK} = (?, ?, ?, ?, ?, ?, ?, ?, ?) {where}"
        await self._db.run(sql, *values, messages_column(cause=error.cause, advice=error.advice), job.kind, job.key)
        return (before["trouble"], before["cause"]) != (trouble, error.cause)

    async def did_well(self, *scopes: str) -> None:
        """A job has succeeded in these scopes, so they are not to blame for the jobs that still fail there."""
        self._did_well_at |= dict.fromkeys(scopes, self._now())
        for scope in set(scopes) - self._cleared:
            await self._db.run("UPDATE jobs SET scope = ? WHERE scope = ? AND trouble != 'postponed'", _ITS_OWN, scope)
            self._cleared.add(scope)

    async def blocked_scopes(self) -> set[str]:
        """The scopes in which a new document would fail too. A job's first failure may be chance, and is ignored."""
        rows = await self._db.run(
            """SELECT scope FROM jobs WHERE scope NOT NULL AND scope != ? AND +kind IN ('check', 'file')
               AND (trouble != 'retrying' OR attempts > 1) GROUP BY scope HAVING max(doubt) OR count(*) > 1""",
            _ITS_OWN,
        )
        return {row[0] for row in rows}

    async def release(self, scope: str) -> None:
        """A notebook, a user or a service is back, so the jobs that were postponed for it go on now."""
        await self._reset("scope = ? AND trouble = 'postponed'", scope)
        self._db.after_commit(self.on_added)

    async def hurry(self) -> None:
        """Make every job that waits for another try due now. Parked ones stay."""
        await self._db.run("UPDATE jobs SET due = 0 WHERE trouble IS NOT NULL AND NOT parked")

    async def shelve_all_but(self, kinds: Iterable[str]) -> None:
        """Jobs of a flow that has been turned off are kept, since one may have a write under way."""
        cause = msg("this work is turned off in the config")
        advice = msg("It goes on if [annotate], [signing] or [evidence] is put back.")
        await self._db.run(
            """UPDATE jobs SET (parked, trouble, cause, advice, messages) = (0, 'held', ?, ?, ?)
               WHERE kind NOT IN (SELECT value FROM json_each(?))""",
            *(cause, advice, messages_column(cause=cause, advice=advice), dump(list(kinds))),
        )

    async def revive(self, name: str | None, kind: str | None = None) -> list[Waiting]:
        """Give a fresh start to the troubled jobs of one document or entry, or to all."""
        where = f"""trouble IS NOT NULL AND kind = coalesce(?2, kind)
                    AND (?1 IS NULL OR ?1 IN (key, {_ENTRY}, CAST(doc_id AS TEXT)))"""
        async with self._db.transaction():
            revived = await self._db.run(f"{_WAITING} WHERE {where}", name, kind)
            await self._reset(where, name, kind)
        return [_waiting(row) for row in revived]

    async def stuck_documents(self) -> list[int]:
        return [
            row[0] for row in await self._db.run(f"SELECT doc_id FROM jobs WHERE {_MAY_RESUME} AND doc_id NOT NULL")
        ]

    async def resume(self, doc_id: int) -> None:
        """The document has changed, so its stuck jobs start afresh. One that fails again is reported again."""
        await self._reset(f"doc_id = ? AND {_MAY_RESUME}", doc_id)
        self._db.after_commit(self.on_added)

    async def try_once_more(self, doc_ids: Iterable[int]) -> None:
        """Run these documents' stuck jobs now. One that fails in the same way is not reported again."""
        where = f"{_MAY_RESUME} AND doc_id IN (SELECT value FROM json_each(?))"
        sql = f"UPDATE jobs SET parked = 0, due = 0, attempts = min(attempts, {MAX_ATTEMPTS - 1}) WHERE {where}"
        await self._db.run(sql, dump(list(doc_ids)))
        self._db.after_commit(self.on_added)

    async def about(self, doc_id: int) -> list[Waiting]:
        return [_waiting(row) for row in await self._db.run(f"{_WAITING} WHERE doc_id = ?", doc_id)]

    async def stuck_among(self, doc_ids: Iterable[int]) -> dict[int, Waiting]:
        """One stuck job for each of these documents that has any. A parked job is chosen over others."""
        sql = f"SELECT {_COLUMNS} FROM {STUCK} WHERE doc_id IN (SELECT value FROM json_each(?)) ORDER BY parked"
        return {row["doc_id"]: _waiting(row) for row in await self._db.run(sql, dump(list(doc_ids)))}

    async def troubles(self) -> list[Troubled]:
        rows = await self._db.run(
            f"""SELECT trouble, cause, advice, messages, json_group_array(DISTINCT coalesce(doc_id, {_ENTRY})) AS ids,
                       nullif(scope, ?) AS whose, max(doubt) = ? AS is_certain, min(queued_at) AS queued_at
                FROM jobs WHERE trouble IS NOT NULL GROUP BY trouble, cause, advice, whose""",
            *(_ITS_OWN, Doubt.CERTAIN),
        )
        return [
            Troubled(
                Trouble(row["trouble"]),
                row["cause"],
                row["advice"],
                json.loads(row["ids"]),
                row["whose"],
                bool(row["is_certain"]),
                row["queued_at"],
            )
            for row in map(row_with_messages, rows)
        ]

    async def keys(self, kind: str) -> list[str]:
        """The keys of the jobs that are not parked, in the order in which they were queued."""
        rows = await self._db.run("SELECT key FROM jobs WHERE kind = ? AND NOT parked ORDER BY rowid", kind)
        return [row["key"] for row in rows]

    async def depths(self) -> dict[str, int]:
        """How many jobs of each kind are waiting, not counting parked ones."""
        found = await self._db.tally("SELECT kind, count(*) FROM jobs WHERE parked = 0 GROUP BY kind")
        return {kind.value: 0 for kind in Kind} | found

    async def any_untroubled(self, kinds: Iterable[str], least_urgent: int) -> bool:
        sql = """SELECT 1 FROM jobs WHERE kind IN (SELECT value FROM json_each(?))
                 AND parked = 0 AND priority <= ? AND trouble IS NULL LIMIT 1"""
        return bool(await self._db.run(sql, dump(list(kinds)), least_urgent))

    async def oldest(self) -> float | None:
        row = await self._db.one(
            "SELECT queued_at FROM jobs WHERE NOT parked AND trouble IS NOT 'held' ORDER BY rowid LIMIT 1"
        )
        return row["queued_at"] if row else None

    async def _reset(self, where: str, *values: object) -> None:
        fresh = f"{_SETBACK} = (0, 0, 0, NULL, NULL, NULL, 0, NULL, NULL)"
        await self._db.run(f"UPDATE jobs SET {fresh} WHERE {where}", *values)


def details_of(job: Job, record: type[T]) -> T:
    return load(record, json.loads(job.details))


def _waiting(row: Row) -> Waiting:
    job = Waiting(**row_with_messages(row))
    return replace(job, advice=job.advice and with_ids(job.advice, [job.item]))


def _job(row: Row) -> Job:
    return Job(
        *(row[name] for name in ("kind", "key", "priority", "details", "attempts", "revision", "doc_id", "queued_at"))
    )
