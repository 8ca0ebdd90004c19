"""Turns SQLite's errors into errors that name the cause and say what to do."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from signbridge.config.owners import advice_for_denied
from signbridge.domain.errors import StateError
from signbridge.language.reasons import reason_of
from signbridge.message import msg

_MOVE_IT_AWAY = msg(
    "Stop signbridge. Move the file away, or restore a backup. A new database adopts what is already filed."
)
_REASONS = {
    "SQLITE_FULL": msg("database or disk is full"),
    "SQLITE_IOERR": msg("disk I/O error"),
    "SQLITE_BUSY": msg("database is locked"),
    "SQLITE_CORRUPT": msg("database disk image is malformed"),
    "SQLITE_NOTADB": msg("file is not a database"),
    "SQLITE_READONLY": msg("attempt to write a readonly database"),
    "SQLITE_CANTOPEN": msg("unable to open database file"),
}
_ADVICE = {
    "SQLITE_FULL": msg("Free some space on that disk. Nothing is lost, and work resumes by itself."),
    "SQLITE_IOERR": msg("Check that the disk is healthy and not full. Work resumes by itself."),
    "SQLITE_BUSY": msg("Close the other program that is writing to the database."),
    "SQLITE_CORRUPT": _MOVE_IT_AWAY,
    "SQLITE_NOTADB": _MOVE_IT_AWAY,
    "SQLITE_ERROR": msg("Restore a backup. If this happens again, please report it."),
}
_RIGHTS = msg("Check that this user may write to state_dir, and that its disk is not read-only.")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise  # a bug in signbridge, and no fault of the file
    except sqlite3.Error as error:
        code = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        raise _unusable(path, _REASONS.get(code) or str(error), _ADVICE.get(code)) from None
    except OSError as error:
        raise _unusable(path, reason_of(error), None) from None


def _unusable(path: Path, reason: str, advice: str | None) -> StateError:
    cause = msg("cannot use {file}: {reason}", file=str(path), reason=reason)
    return StateError(cause, advice or (advice_for_denied(path, _RIGHTS) if os.geteuid() else _RIGHTS))
