"""Copies the database out, and back in. Each copy is checked, and takes its name only once it is whole."""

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
from signbridge.store.flushing import flush
from signbridge.store.saved_values import Key

#: Set in a restored database: the notebooks may be ahead of it.
RESTORED = Key("restored", bool)
_HEADER = b"SQLite format 3\0"
_UNCHANGED = "Nothing was changed."


class _Unfit(Exception):
    """Says what a file is, in place of a sound database of ours."""


def back_up(folder: Path, target: Path) -> None:
    """It needs no lock, and migrates nothing: the release that wrote the state can read the copy."""
    database = folder / FILE_NAME
    try:
        target = Path(os.path.realpath(target))
        _refuse_to_destroy(target, database)
        with _draft_beside(target) as draft:
            with _opened(database) as source, _opened(draft) as copy:
                source.backup(copy)  # in one step, so of one moment
            _settle(draft)
            _put(draft, target)
    except _Unfit as unfit:
        raise StateError(f"{database} {unfit}", "No backup was written. `signbridge restore` an earlier one.") from None
    except (OSError, sqlite3.Error) as error:
        advice = "No backup was written. Check that this user may write there, and that the disk has room."
        raise BridgeError(f"cannot copy {database} to {target}: {_reason(error)}", advice) from None


def restore(source: Path, folder: Path, now: datetime) -> Path | None:
    """Call it with the state's lock held. Returns where the database that it replaced now is."""
    database = folder / FILE_NAME
    try:
        with _draft_beside(database) as draft:
            _copy(source, draft)
            _settle(draft)
            _check_format(draft)
            with _opened(draft) as connection:  # not through the store, which would migrate it
                connection.execute("REPLACE INTO facts VALUES (?, 'true')", [RESTORED.name])
                connection.execute(
                    "DELETE FROM facts WHERE key = ?", [DAEMON_RECORD.name]
                )  # no daemon has died on this copy
            kept = _keep(database, now) if database.exists() else None
            for leftover in ("-wal", "-shm", "-journal"):  # SQLite would apply these to the new file
                _beside(database, leftover).unlink(missing_ok=True)
            _give(draft, folder)
            _put(draft, database)
    except _Unfit as unfit:
        raise UsageError(f"{source} {unfit}", f"{_UNCHANGED} Restore another backup.") from None
    except (OSError, sqlite3.Error) as error:
        advice = "Run this as the user who owns state_dir, and check that the disk has room."
        raise StateError(f"cannot restore into {folder}: {_reason(error)}", advice) from None
    return kept


def check_readable(source: Path) -> None:
    try:
        if not _is_database(source):
            raise UsageError(f"{source} is not a signbridge backup", f"{_UNCHANGED} Name a file that `backup` wrote.")
    except OSError as error:
        raise UsageError(f"cannot read {source}: {error.strerror}", _UNCHANGED) from None


def _refuse_to_destroy(target: Path, database: Path) -> None:
    live = Path(os.path.realpath(database))
    if target in (_beside(live, ending) for ending in ("", "-wal", "-shm", "-journal")):
        raise UsageError(f"{target} is the state itself", "Name another file.")
    if target.is_dir():
        raise UsageError(f"{target} is a folder", f"Name a file, such as {target / 'backup.db'}.")
    if target.exists() and not (target.is_file() and (_is_database(target) or not target.stat().st_size)):
        raise UsageError(f"{target} exists, and is not an earlier backup", "Name another file, or remove it.")


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def _settle(path: Path) -> None:
    """Fold the write-ahead log in, so that the one file holds everything; and read all of it."""
    with _opened(path) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
        if (verdict := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise _Unfit(f"is damaged: {verdict.splitlines()[-1]}")


def _check_format(path: Path) -> None:
    scripts = migrations()
    with _opened(path) as given, closing(sqlite3.connect(":memory:")) as model:
        version = given.execute("PRAGMA user_version").fetchone()[0]
        model.executescript(";".join(scripts[: max(version, 1)]))
        if version > len(scripts) and _columns(given) & _columns(model):
            raise _Unfit(f"has format {version}, from a newer signbridge; this one reads up to {len(scripts)}")
        if version < 1 or not _columns(given) >= _columns(model):
            raise _Unfit("is a database, but not signbridge's")


def _columns(connection: sqlite3.Connection) -> set[tuple[str, str]]:
    sql = "SELECT t.name, c.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table'"
    return set(connection.execute(sql))


def _keep(database: Path, now: datetime) -> Path:
    """Copied as bytes, since a damaged database is worth keeping too."""
    stem = f"before-restore-{now:%Y%m%d-%H%M%S}"
    names = (database.with_name(f"{stem}{f'-{number}' if number > 1 else ''}.db") for number in count(1))
    kept = next(name for name in names if not name.exists())
    with _draft_beside(kept) as draft:
        _copy(database, draft)
        try:
            _settle(draft)
        except _Unfit:
            _copy(database, draft)  # as it was, log and all
        for ending in ("-wal", ""):
            if _beside(draft, ending).exists():
                _give(_beside(draft, ending), database.parent)
                _put(_beside(draft, ending), _beside(kept, ending))
    return kept


def _copy(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    with suppress(FileNotFoundError):  # after a crash, the latest commits are only in the log
        shutil.copyfile(_beside(source, "-wal"), _beside(target, "-wal"))


def _give(path: Path, folder: Path) -> None:
    if os.geteuid() == 0:
        os.chown(path, folder.stat().st_uid, folder.stat().st_gid)


def _put(draft: Path, target: Path) -> None:
    draft.chmod(0o600)
    flush(draft)
    draft.replace(target)
    with suppress(OSError):  # not every file system can flush a folder
        flush(target.parent)


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """An empty file in a private folder, on the target's own disk."""
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
        draft = Path(folder, FILE_NAME)
        draft.touch(0o600)
        yield draft


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    address = f"{path.absolute().as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, uri=True, isolation_level=None, timeout=10)) as connection:
            yield connection
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise _Unfit(f"is damaged: {error}") from None
        raise


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _reason(error: OSError | sqlite3.Error) -> str:
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
