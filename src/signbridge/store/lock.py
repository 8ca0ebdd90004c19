"""Keeps a second instance off the state. The kernel drops the lock however the process ends."""

import asyncio
import fcntl
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from signbridge.config.owners import advice_for_denied, other_owner
from signbridge.domain.errors import StateBusy, StateError
from signbridge.store.database import FILE_NAME


@asynccontextmanager
async def exclusive(folder: Path) -> AsyncIterator[None]:
    """The folder itself is locked, so the lock outlasts a restore of the files in it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        advice = "Set state_dir to a folder that this user may write."
        if isinstance(error, PermissionError):
            advice = advice_for_denied(folder, advice)
        raise StateError(f"cannot use the state directory {folder}: {error.strerror}", advice) from None
    try:
        for _ in range(5):  # `is_held` takes the lock for an instant
            if _take(handle, fcntl.LOCK_EX):
                break
            await asyncio.sleep(0.1)
        else:
            advice = "Stop it first. `status`, `check`, `sync --dry-run`, `backup` and most others work beside it."
            raise StateBusy(f"another signbridge is using {folder}", advice)
        yield
    finally:
        os.close(handle)


def refuse_root_in_another_users_state(folder: Path) -> None:
    """The database and the local copy that root made would be closed to the service."""
    database = folder / FILE_NAME
    if os.geteuid() == 0 and os.path.isdir(folder) and other_owner(database) is not None:  # noqa: PTH112
        cause = f"as root, this would leave files that the owner of {folder} cannot open"
        raise StateError(cause, advice_for_denied(database, ""))


def is_held(folder: Path) -> bool:
    try:
        handle = os.open(folder, os.O_RDONLY)
    except OSError:
        return False
    try:
        return not _take(handle, fcntl.LOCK_SH)
    finally:
        os.close(handle)


def _take(handle: int, mode: int) -> bool:
    try:
        fcntl.flock(handle, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
