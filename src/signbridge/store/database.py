"""One SQLite connection: it is opened, brought to the current format, and shared by all tasks."""

import asyncio
import errno
import os
import shlex
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Literal

import aiosqlite

from signbridge.domain.errors import StateError, StateLost
from signbridge.message import msg
from signbridge.store.database_errors import explained
from signbridge.store.database_files import DatabaseFiles

FILE_NAME = "signbridge.db"
#: The name of the copy that the daemon saves when its database is deleted.
RESCUED = "rescued-{time}.db"
OLDEST_SQLITE = (3, 34)
Row = sqlite3.Row


def migrations() -> list[str]:
    """The scripts in order. A database's `user_version` says how many it has had."""
    folder = files("signbridge.store") / "migrations"
    scripts = sorted((each for each in folder.iterdir() if each.name.endswith(".sql")), key=lambda f: f.name)
    return [script.read_text(encoding="utf-8") for script in scripts]


def require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        oldest = ".".join(map(str, OLDEST_SQLITE))
        raise StateError(
            f"signbridge needs SQLite {oldest} or later, and this Python uses {sqlite3.sqlite_version}",
            "Install a newer SQLite library or a newer Python, or use the Docker image.",
        )


class Database:
    def __init__(self, connection: aiosqlite.Connection, path: Path) -> None:
        self._connection = connection
        self._path = path
        self._lock = asyncio.Lock()
        self._writer: asyncio.Task[object] | None = None
        self._after_commit: list[Callable[[], object]] = []
        self._files: DatabaseFiles | None = None

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path, *, scratch: bool = False) -> AsyncIterator["Database"]:
        """With `scratch`, work on a copy in memory, and create or change no file."""
        require_recent_sqlite()
        database = None
        try:
            async with _connected(":memory:" if scratch else path, path) as connection:
                database = cls(connection, path)
                with explained(path):
                    if scratch and path.exists():
                        async with _connected(path, path) as original:
                            await original.backup(connection)
                    await database._migrate()
                try:
                    yield database
                finally:
                    await database._rescue_if_lost()
        finally:
            if database and database._files:
                database._files.close()

    def watch_files(self) -> None:
        """For the process that holds the state's lock. `check_files` compares with the files as they are now."""
        with explained(self._path):
            self._files = DatabaseFiles(self._path)

    def check_files(self) -> None:
        with explained(self._path):
            if self._files and (file := self._files.changed_file()):
                cause = msg("{file} was deleted or replaced while signbridge was using it", file=str(file))
                raise StateLost(cause, msg("signbridge is stopping. The end of its log says what to do."))

    async def _rescue_if_lost(self) -> None:
        """A deleted database can still be read through the open connection, so its journal need not be lost."""
        try:
            self.check_files()
        except StateLost as lost:
            copy = self._path.with_name(RESCUED.format(time=time.strftime("%Y%m%d-%H%M%S", time.gmtime())))
            advice = "Restore a backup before the next start, or let a new database adopt what is already filed."
            if self._files and not self._files.is_overwritten():
                with suppress(StateError, OSError):
                    copy.touch(0o600, exist_ok=False)
                    await self.run("VACUUM INTO ?", str(copy))
                    advice = (
                        "A new database adopts what is already filed. To keep the journal too, stop signbridge and run "
                        f"`signbridge restore {shlex.quote(str(copy))}`: that file holds the state as it was."
                    )
                with suppress(StateError):  # or else SQLite would replay our log into the file that now has the name
                    await self.run("PRAGMA wal_checkpoint(TRUNCATE)")
            raise StateLost(lost.cause, advice) from None

    @asynccontextmanager
    async def transaction(self, *, durable: bool = False) -> AsyncIterator[None]:
        """An inner transaction joins the outer one. Make no network call inside.

        Every commit survives a crash of the process. A `durable` commit also survives a power cut.
        """
        if self._writer is asyncio.current_task():
            yield
            return
        async with self._lock:
            self._writer, self._after_commit = asyncio.current_task(), []
            try:
                if durable:
                    self.check_files()
                    await self.run("PRAGMA synchronous = FULL")
                await self.run("BEGIN IMMEDIATE")
                yield
                await self.run("COMMIT")
            except BaseException:
                with suppress(sqlite3.Error):
                    await self._connection.rollback()
                raise
            finally:
                self._writer = None
                if durable:
                    with suppress(sqlite3.Error):
                        await self._connection.execute_fetchall("PRAGMA synchronous = NORMAL")
            for callback in self._after_commit:
                callback()

    def after_commit(self, callback: Callable[[], object]) -> None:
        """Call `callback` once everything that this task has written so far is committed."""
        if self._writer is asyncio.current_task():
            self._after_commit.append(callback)
        else:
            callback()

    async def run(self, sql: str, *values: object) -> list[Row]:
        async with self._access():
            return list(await self._connection.execute_fetchall(sql, values))

    async def one(self, sql: str, *values: object) -> Row | None:
        return next(iter(await self.run(sql, *values)), None)

    async def change(self, sql: str, *values: object) -> int:
        """Run an INSERT, UPDATE or DELETE, and return how many rows it changed."""
        async with self._access(), self._connection.execute(sql, values) as cursor:
            return cursor.rowcount

    async def insert(self, table: str, row: Mapping[str, object], *, if_present: Literal["REPLACE", "IGNORE"]) -> None:
        """The keys of `row` are the names of columns."""
        sql = f"INSERT OR {if_present} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        await self.run(sql, *row.values())

    async def tally(self, sql: str, *values: object) -> dict[str, int]:
        """The rows of a query for names and counts."""
        return {row[0]: row[1] for row in await self.run(sql, *values)}

    async def many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        if rows := list(rows):
            async with self.transaction(), self._access():
                await self._connection.executemany(sql, rows)

    @asynccontextmanager
    async def _access(self) -> AsyncIterator[None]:
        """Tasks share the connection, so a task waits while another one has a transaction open."""
        with explained(self._path):
            if self._writer is asyncio.current_task():
                yield
            else:
                async with self._lock:
                    yield

    async def _migrate(self) -> None:
        scripts, version = migrations(), (await self.run("PRAGMA user_version"))[0][0]
        if version > len(scripts):
            raise StateError(
                f"{self._path} has format {version}, from a newer signbridge; this one reads up to {len(scripts)}",
                "Install the newer release again. The database has not been touched.",
            )
        if await self._is_another_programs() if version == 0 else version < 0:
            raise StateError(f"{self._path} is a database, but not signbridge's", "Move it away, or correct state_dir.")
        if version == 2:
            await self._rewrite_trigger_of_format_2()
        await self.run("PRAGMA journal_mode = WAL")
        await self.run("PRAGMA synchronous = NORMAL")
        # A restored backup has no log. SQLite makes one only at the next read, and `watch_files` must see it.
        await self.run("PRAGMA user_version")
        for number, script in enumerate(scripts[version:], version + 1):
            try:
                await self._connection.executescript(
                    f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT"
                )
            except sqlite3.OperationalError:
                await self._connection.rollback()
                if (await self.run("PRAGMA user_version"))[0][0] < number:  # or else another process just did it
                    raise

    async def _is_another_programs(self) -> bool:
        """One statement reads both, because another signbridge may be making its first tables just now."""
        return bool(await self.one("SELECT 1 FROM sqlite_master, pragma_user_version WHERE user_version = 0"))

    async def _rewrite_trigger_of_format_2(self) -> None:
        """0.2.0 stored one trigger in a syntax that SQLite 3.34 cannot parse. Store it again, with the same effect."""
        await self.run("PRAGMA writable_schema = ON")  # lets SQLite 3.34 skip the trigger instead of refusing the file
        find = "SELECT name, sql FROM sqlite_master WHERE sql LIKE '%ON CONFLICT DO UPDATE%'"
        if await self.one(find):
            async with self.transaction():
                for name, sql in await self.run(find):
                    await self.run(f"DROP TRIGGER IF EXISTS {name}")
                    if await self.one(find):  # DROP does not see a trigger that was skipped
                        await self.run("DELETE FROM sqlite_master WHERE name = ?", name)
                    await self.run(sql.replace("ON CONFLICT DO", "ON CONFLICT (kind, key) DO"))
        await self.run("PRAGMA writable_schema = OFF")


@asynccontextmanager
async def _connected(target: Path | str, path: Path) -> AsyncIterator[aiosqlite.Connection]:
    with explained(path):
        if target == path and _would_leave_foreign_files(path):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        connection = await aiosqlite.connect(target, isolation_level=None, timeout=10)
    connection.row_factory = Row
    try:
        yield connection
    finally:
        await connection.close()  # its thread would otherwise keep the process alive


def _would_leave_foreign_files(path: Path) -> bool:
    """Even a reader makes the -wal and -shm files. Those of another user would lock the database's owner out."""
    return path.exists() and not os.access(path, os.W_OK) and not path.with_name(f"{path.name}-shm").exists()
