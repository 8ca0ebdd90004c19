"""One SQLite connection: opening, migrations, transactions, and errors that say what to do."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from importlib.resources import files
from pathlib import Path

import aiosqlite

from signbridge.domain.errors import StateError

FILE_NAME = "signbridge.db"
Row = sqlite3.Row

_ADVICE = {
    "SQLITE_FULL": "Free some space on that disk. Nothing is lost, and work resumes by itself.",
    "SQLITE_IOERR": "Check that the disk is healthy and not full. Work resumes by itself.",
    "SQLITE_BUSY": "Close whatever other program is writing to it.",
    "SQLITE_CORRUPT": "Stop signbridge and move the file away; a new one adopts what is already filed.",
    "SQLITE_NOTADB": "Move the file away; a new database adopts what is already filed.",
}
_RIGHTS = "Run this as the user who owns state_dir, and check that the disk is writable."


def migrations() -> list[str]:
    """The scripts in order. A database's `user_version` says how many it has had."""
    folder = files("signbridge.store") / "migrations"
    scripts = sorted((each for each in folder.iterdir() if each.name.endswith(".sql")), key=lambda f: f.name)
    return [script.read_text(encoding="utf-8") for script in scripts]


class Database:
    def __init__(self, connection: aiosqlite.Connection, path: Path) -> None:
        self._connection = connection
        self._path = path
        self._lock = asyncio.Lock()
        self._writer: asyncio.Task[object] | None = None
        self._after_commit: list[Callable[[], object]] = []

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path, *, scratch: bool = False) -> AsyncIterator["Database"]:
        """With `scratch`, work on a copy in memory, and create or change no file."""
        async with _connected(":memory:" if scratch else path, path) as connection:
            database = cls(connection, path)
            with _explained(path):
                if scratch and path.exists():
                    async with _connected(path, path) as original:
                        await original.backup(connection)
                await database._migrate()
            yield database

    @asynccontextmanager
    async def transaction(self, *, durable: bool = False) -> AsyncIterator[None]:
        """All or nothing. An inner one joins the outer. Make no network call inside.

        Every commit survives a crash of the process. A `durable` one also survives a power cut.
        """
        if self._writer is asyncio.current_task():
            yield
            return
        async with self._lock:
            self._writer, self._after_commit = asyncio.current_task(), []
            try:
                if durable:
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
        """Call it once what this task has written so far is stored."""
        if self._writer is asyncio.current_task():
            self._after_commit.append(callback)
        else:
            callback()

    async def run(self, sql: str, *values: object) -> list[Row]:
        async with self._turn():
            return list(await self._connection.execute_fetchall(sql, values))

    async def one(self, sql: str, *values: object) -> Row | None:
        return next(iter(await self.run(sql, *values)), None)

    async def change(self, sql: str, *values: object) -> int:
        """Run an INSERT, UPDATE or DELETE, and return how many rows it changed."""
        async with self._turn(), self._connection.execute(sql, values) as cursor:
            return cursor.rowcount

    async def tally(self, sql: str, *values: object) -> dict[str, int]:
        """The rows of a query for names and counts."""
        return {row[0]: row[1] for row in await self.run(sql, *values)}

    async def many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        if rows := list(rows):
            async with self.transaction(), self._turn():
                await self._connection.executemany(sql, rows)

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Tasks share the connection, so none may see, or slip into, another's open transaction."""
        with _explained(self._path):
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
        if version == 2:
            await self._rewrite_trigger_of_format_2()
        await self.run("PRAGMA journal_mode = WAL")
        await self.run("PRAGMA synchronous = NORMAL")
        for number, script in enumerate(scripts[version:], version + 1):
            try:
                await self._connection.executescript(
                    f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT"
                )
            except sqlite3.OperationalError:
                await self._connection.rollback()
                if (await self.run("PRAGMA user_version"))[0][0] < number:  # or else another process just did it
                    raise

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
    with _explained(path):
        connection = await aiosqlite.connect(target, isolation_level=None, timeout=10)
    connection.row_factory = Row
    try:
        yield connection
    finally:
        await connection.close()  # its thread would otherwise keep the process alive


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise  # a fault of ours, and no fault of the file
    except sqlite3.Error as error:
        code = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        raise StateError(f"cannot use {path}: {error}", _ADVICE.get(code, _RIGHTS)) from None
    except OSError as error:
        raise StateError(f"cannot use {path}: {error.strerror}", _RIGHTS) from None
