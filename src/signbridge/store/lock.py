"""Keeps a second instance off the state. The kernel drops the lock however the process ends."""

import asyncio
import fcntl
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from signbridge.domain.errors import StateBusy, StateError


@asynccontextmanager
async def exclusive(folder: Path) -> AsyncIterator[None]:
    """The folder itself is locked, so the lock outlasts a restore of the files in it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        advice = "Run this as the user who owns it, or set state_dir to a folder that you may write."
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
