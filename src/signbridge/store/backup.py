"""Copies the database to a backup, and back.

SQLite writes only in a temporary folder on this machine, because its locks can block for ever on a network share.
The copy is checked there, and then its bytes go to their place.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from signbridge.domain.errors import BridgeError, StateError, UsageError
from signbridge.store.daemon_record import DAEMON_RECORD
from signbridge.store.database import FILE_NAME, migrations
from signbridge.store.safe_files import PRIVATE, Access, copy_file
from signbridge.store.saved_values import Key

#: Set in a restored database: the notebooks may hold more than it knows.
RESTORED = Key("restored", bool)
_HEADER = b"SQLite format 3\0"
#: Endings of the files that SQLite keeps beside a database. It applies them to whatever file has that name.
_SIDE_FILES = ("-wal", "-journal", "-shm")
_UNCHANGED = "Nothing was changed."


class _BadDatabase(Exception):
    """A file is not a sound signbridge database. The text goes after the file's name."""


@contextmanager
def snapshot(state_dir: Path) -> Iterator[Path]:
    """Yield a checked, temporary copy of the state. It takes no lock and migrates nothing."""
    database = state_dir / FILE_NAME
    with _temporary_file() as copy:
        try:
            if not _header(database).startswith(_HEADER):  # SQLite would take an empty file for a new database
                raise _BadDatabase("is damaged: it is empty, or is not a database")
            with _opened(database) as source, _opened(copy) as connection:
                source.backup(connection)  # in one step, so that it shows one moment
            _merge_log_and_check(copy)
            _format_of(copy)
        except _BadDatabase as bad:
            advice = "No backup was written. Restore an earlier one with `signbridge restore FILE`."
            raise StateError(f"{database} {bad}", advice) from None
        except (OSError, sqlite3.Error) as error:
            advice = "No backup was written. Check that this user may read the state, and that $TMPDIR has room."
            raise BridgeError(f"cannot copy {database} to {copy.parent}: {_reason(error)}", advice) from None
        yield copy


def back_up(state_dir: Path, target: Path) -> None:
    """The target may be absent, empty or an earlier backup."""
    target = Path(os.path.realpath(target))
    refuse_the_state_itself(target, state_dir)
    try:
        holds_documents = _is_earlier_backup(target) and _has_documents(target)
        with snapshot(state_dir) as copy:
            if holds_documents and not _has_documents(copy):
                advice = f"{_UNCHANGED} If the state was lost, restore that backup. If not, name another file."
                raise StateError(f"the state knows no documents, but the earlier backup {target} does", advice)
            copy_file(copy, target)
    except _BadDatabase as bad:
        raise UsageError(f"{target} {bad}", f"{_UNCHANGED} Name another file, or remove this one.") from None
    except (OSError, sqlite3.Error) as error:
        advice = "Check that this user may write there and that the disk has room, then make the backup again."
        raise BridgeError(f"cannot write the backup {target}: {_reason(error)}", advice) from None


def restore(source: Path, state_dir: Path, now: datetime) -> Path | None:
    """Call it with the state's lock held. Returns the new name of the database that was there."""
    database = state_dir / FILE_NAME
    try:
        with _temporary_file() as copy:
            _copy_with_log(source, copy)
            _merge_log_and_check(copy)
            if (version := _format_of(copy)) > (newest := len(migrations())):
                raise _BadDatabase(f"has format {version}, from a newer signbridge; this one reads up to {newest}")
            with _opened(copy) as connection:  # not through the store, which would migrate it
                connection.execute("REPLACE INTO facts VALUES (?, 'true')", [RESTORED.name])
                # Otherwise `status` would say that the daemon which ran during the backup has died.
                connection.execute("DELETE FROM facts WHERE key = ?", [DAEMON_RECORD.name])
            folder = state_dir.stat()
            access = Access(group=folder.st_gid, owner=folder.st_uid) if os.geteuid() == 0 else PRIVATE
            kept = _set_aside(database, now, access) if database.exists() else None
            for ending in _SIDE_FILES:
                _beside(database, ending).unlink(missing_ok=True)
            copy_file(copy, database, access)
    except _BadDatabase as bad:
        raise UsageError(f"{source} {bad}", f"{_UNCHANGED} Restore another backup.") from None
    except (OSError, sqlite3.Error) as error:
        advice = "Run this as the user who owns state_dir, and check that its disk and $TMPDIR have room."
        raise StateError(f"cannot restore into {state_dir}: {_reason(error)}", advice) from None
    return kept


def check_readable(source: Path) -> None:
    try:
        if not _header(source).startswith(_HEADER):
            raise UsageError(f"{source} is not a signbridge backup", f"{_UNCHANGED} Name a file that `backup` wrote.")
    except OSError as error:
        raise UsageError(f"cannot read {source}: {error.strerror}", _UNCHANGED) from None


def refuse_the_state_itself(target: Path, state_dir: Path) -> None:
    database = Path(os.path.realpath(state_dir / FILE_NAME))
    if Path(os.path.realpath(target)) in (_beside(database, ending) for ending in ("", *_SIDE_FILES)):
        raise UsageError(f"{target} is the state itself", "Name another file.")


def _is_earlier_backup(target: Path) -> bool:
    """False if nothing is there. Raises if something is there that must not be replaced."""
    if target.is_dir():
        raise UsageError(f"{target} is a folder", f"Name a file, such as {target / 'backup.db'}.")
    if target.exists() and not target.is_file():
        raise UsageError(f"{target} is a device or a pipe", "Name a file, or use `backup -` for standard output.")
    for log in (_beside(target, "-wal"), _beside(target, "-journal")):
        if log.exists() and log.stat().st_size:
            cause = f"{log} holds changes that SQLite would apply to the new backup"
            raise UsageError(cause, f"Close the program that has {target} open and remove {log}, or name another file.")
    if not target.exists() or not target.stat().st_size:
        return False
    if not _header(target).startswith(_HEADER):
        raise _BadDatabase("exists, and is not an earlier backup")
    _format_of(target)
    return True


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(100)


def _merge_log_and_check(path: Path) -> None:
    """Move the write-ahead log into the file, so that the one file holds everything. Then read all of it."""
    with _opened(path) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
        if (verdict := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise _BadDatabase(f"is damaged: {verdict.splitlines()[-1]}")


def _format_of(path: Path) -> int:
    """Raises unless the file has the tables of that format. Of a newer format, it must have some that we know."""
    scripts = migrations()
    with _opened(path, "immutable=1") as given, closing(sqlite3.connect(":memory:")) as model:
        version: int = given.execute("PRAGMA user_version").fetchone()[0]
        model.executescript(";".join(scripts[: max(version, 1)]))
        found, expected = _columns(given), _columns(model)
    is_ours = len(found & expected) > len(expected) / 2 if version > len(scripts) else found >= expected
    if version < 1 or not is_ours:
        raise _BadDatabase("is a database, but not signbridge's")
    return version


def _columns(connection: sqlite3.Connection) -> set[tuple[str, str]]:
    sql = """SELECT t.name, c.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c
             WHERE t.type = 'table' AND t.rootpage"""  # another program's virtual table cannot be read here
    return set(connection.execute(sql))


def _has_documents(path: Path) -> bool:
    with _opened(path, "immutable=1") as connection:
        return bool(connection.execute("SELECT 1 FROM documents UNION ALL SELECT 1 FROM filings LIMIT 1").fetchone())


def _set_aside(database: Path, now: datetime, access: Access) -> Path:
    """Keep a copy of the database that a restore is about to replace, even if it is damaged."""
    stem = f"before-restore-{now:%Y%m%d-%H%M%S}"
    names = (database.with_name(f"{stem}{f'-{number}' if number > 1 else ''}.db") for number in count(1))
    kept = next(name for name in names if not name.exists())
    try:
        with _temporary_file() as copy:
            _copy_with_log(database, copy)
            _merge_log_and_check(copy)
            _format_of(copy)
            copy_file(copy, kept, access)
        with _opened(database) as connection:  # if the restore fails from here on, the state has lost nothing
            connection.execute("PRAGMA wal_checkpoint(FULL)")
    except _BadDatabase:
        for ending in ("-wal", ""):
            if _beside(database, ending).exists():
                copy_file(_beside(database, ending), _beside(kept, ending), access)
    return kept


def _copy_with_log(source: Path, target: Path) -> None:
    """After a crash, the latest commits are only in the write-ahead log.

    Byte 18 of a database says whether it uses such a log. If it does not, a log beside it is an earlier file's.
    """
    shutil.copyfile(source, target)
    if _header(target)[18:19] == b"\2":
        with suppress(FileNotFoundError):
            shutil.copyfile(_beside(source, "-wal"), _beside(target, "-wal"))


@contextmanager
def _temporary_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="signbridge-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, FILE_NAME)
        path.touch(0o600)
        yield path


@contextmanager
def _opened(path: Path, options: str = "mode=rw") -> Iterator[sqlite3.Connection]:
    """With `immutable=1`, SQLite takes no lock and leaves no file behind."""
    address = f"{path.absolute().as_uri()}?{options}"
    try:
        with closing(sqlite3.connect(address, uri=True, isolation_level=None, timeout=10)) as connection:
            yield connection
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise _BadDatabase(f"is damaged: {error}") from None
        raise


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _reason(error: OSError | sqlite3.Error) -> str:
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
