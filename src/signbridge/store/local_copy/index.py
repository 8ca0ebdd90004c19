"""Which folder holds each document, and what was written there. All of it can be found again on the disk."""

import json
from collections.abc import AsyncIterator, Iterable, Mapping
from pathlib import Path

from signbridge.config.schema import Config
from signbridge.domain.archive.local_copy import KnownFolder
from signbridge.store import Store
from signbridge.store.codec import as_fields, dump
from signbridge.store.saved_values import Key

#: The kinds of job. The first is also named by a trigger on the journal.
COPY, RESTORE = "copy", "restore-copy"
#: The keys of the problems that the whole disk can have.
DISK_PROBLEM, GROUP_PROBLEM = "local-copy", "local-copy-group"
#: The kind of problem that one folder can have.
FOLDER_PROBLEM = "copy-damaged"

_DIR = Key("local-copy-dir", str)
#: Set once the marker file has been seen in that folder. From then on, its absence means that the disk is away.
WAS_MARKED = Key(f"{_DIR.name}:marked", bool)
#: The group that was last given access to that folder, if any.
SHARED_WITH = Key(f"{_DIR.name}:group", int)
_BATCH = 500


class Index:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._db = store.db

    async def is_about(self, root: Path | None) -> bool:
        return await self._store.saved.get(_DIR) == (root and str(root))

    async def switch_to(self, root: Path | None) -> None:
        """Forget all that was known, if `local_copy.dir` has changed. None turns the local copy off."""
        if await self.is_about(root):
            return
        async with self._db.transaction():
            await self._db.run("DELETE FROM local_copies")
            await self._db.run("DELETE FROM jobs WHERE kind IN (?, ?)", COPY, RESTORE)
            await self._db.run("DELETE FROM problems WHERE kind IN (?, ?)", DISK_PROBLEM, FOLDER_PROBLEM)
            await self._store.saved.forget(_DIR)  # and the keys under it
            if root:
                await self._store.saved.set(_DIR, str(root))

    async def get(self, doc_id: int) -> KnownFolder | None:
        row = await self._db.one("SELECT * FROM local_copies WHERE doc_id = ?", doc_id)
        return KnownFolder(row[0], row[1], row[2], json.loads(row[3]), *row[4:]) if row else None

    async def save(self, known: KnownFolder) -> None:
        row = as_fields(known) | {"signed": dump(known.signed)}
        await self._db.run(f"REPLACE INTO local_copies VALUES ({', '.join('?' * len(row))})", *row.values())

    async def make_due(self, doc_id: int) -> None:
        await self._db.run("UPDATE local_copies SET filed = '' WHERE doc_id = ?", doc_id)

    async def folders(self, ids: Iterable[int]) -> dict[int, str]:
        sql = "SELECT doc_id, folder FROM local_copies WHERE doc_id IN (SELECT value FROM json_each(?))"
        return {row[0]: row[1] for row in await self._db.run(sql, dump(list(ids)))}

    async def save_names(self, folders: Mapping[int, str]) -> None:
        sql = "INSERT INTO local_copies (doc_id, folder) VALUES (?1, ?2) ON CONFLICT (doc_id) DO UPDATE SET folder = ?2"
        await self._db.many(sql, folders.items())

    async def count_all_but(self, ids: Iterable[int]) -> int:
        sql = "SELECT count(*) FROM local_copies WHERE doc_id NOT IN (SELECT value FROM json_each(?))"
        return int((await self._db.run(sql, dump(list(ids))))[0][0])

    async def make_due_all_but(self, ids: Iterable[int]) -> None:
        sql = "UPDATE local_copies SET filed = '' WHERE doc_id NOT IN (SELECT value FROM json_each(?))"
        await self._db.run(sql, dump(list(ids)))

    def due(self) -> AsyncIterator[list[int]]:
        """Filings that the copy is not known to hold."""
        return self._batches(
            """SELECT doc_id FROM filings LEFT JOIN local_copies USING (doc_id)
               WHERE version AND filed IS NOT sha256 AND doc_id > ?1"""
        )

    def every_id(self) -> AsyncIterator[list[int]]:
        """Documents that have a folder, or should."""
        return self._batches(
            "SELECT doc_id FROM filings WHERE doc_id > ?1 UNION SELECT doc_id FROM local_copies WHERE doc_id > ?1"
        )

    async def _batches(self, sql: str) -> AsyncIterator[list[int]]:
        last = -1
        while rows := await self._db.run(f"{sql} ORDER BY doc_id LIMIT ?2", last, _BATCH):
            yield [row[0] for row in rows]
            last = rows[-1][0]


async def folder_of(store: Store, config: Config, doc_id: int) -> Path | None:
    """Where a document's copy was last seen."""
    index = Index(store)
    if config.local_copy and await index.is_about(config.local_copy.dir) and (known := await index.get(doc_id)):
        return config.local_copy.dir / known.folder
    return None
