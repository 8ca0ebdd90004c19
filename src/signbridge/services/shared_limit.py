"""Makes several processes keep to one rate limit together, so that `check` can run beside the daemon.

Two small files in the state directory do it, and the kernel drops their locks however a process ends.

    .NAME.turn   locked by whoever sends next; holds when the last request went out, and any pause
    .NAME.busy   locked while requests are in flight; by one process alone, where calls must not overlap
"""

import asyncio
import fcntl
import os
import struct
from contextlib import suppress
from pathlib import Path

import structlog

from signbridge.services.clock import monotonic

log = structlog.get_logger()

_POLL = 0.005
#: A moment on the event loop's clock, which all processes on a machine share, and the seconds to wait from it.
_WAIT = struct.Struct("dd")
_SENT, _HELD = 0, _WAIT.size
#: A longer Retry-After is an outage, which each process should find out and report for itself.
_LONGEST_HOLD = 30.0
_LONGEST_GAP = 600.0


class SharedLimit:
    def __init__(self, folder: Path, name: str, patience: float | None) -> None:
        """After `patience` seconds, a lock is ignored, so that a suspended `check` cannot stop the daemon."""
        self._turn = _LockFile(folder / f".{name}.turn", patience)
        self._busy = _LockFile(folder / f".{name}.busy", patience)
        self._in_flight = 0

    async def claim(self, *, alone: bool) -> None:
        """Become the next process to send. Call `unlock_next` after sending, and `request_ended` after the reply."""
        await self._turn.lock(fcntl.LOCK_EX)
        if not self._in_flight:
            await self._busy.lock(fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        self._in_flight += 1

    def pause(self, gap: float) -> float:
        """Seconds until we may send. The two configs can differ, so the wider gap counts."""
        now, (sent, their_gap) = monotonic(), self._read(_SENT)
        return max(sent + max(gap, their_gap), sum(self._read(_HELD))) - now

    def sent(self, gap: float) -> None:
        self._turn.write(_WAIT.pack(monotonic(), min(gap, _LONGEST_GAP)), _SENT)

    def unlock_next(self) -> None:
        self._turn.unlock()

    def request_ended(self) -> None:
        self._in_flight -= 1
        if not self._in_flight:
            self._busy.unlock()

    def hold(self, seconds: float) -> None:
        if monotonic() + seconds > sum(self._read(_HELD)):
            self._turn.write(_WAIT.pack(monotonic(), min(seconds, _LONGEST_HOLD)), _HELD)

    def close(self) -> None:
        self._turn.close()
        self._busy.close()

    def _read(self, offset: int) -> tuple[float, float]:
        data = self._turn.read(_WAIT.size, offset)
        if len(data) == _WAIT.size:
            moment, seconds = _WAIT.unpack(data)
            if 0 < moment <= monotonic() and 0 <= seconds <= _LONGEST_GAP:  # otherwise it dates from before a reboot
                return moment, seconds
        return float("-inf"), 0


class _LockFile:
    """While it cannot be opened, as when there is no state directory, every call does nothing."""

    def __init__(self, path: Path, patience: float | None) -> None:
        self._path = path
        self._patience = patience
        self._handle: int | None = None
        self._is_unshared = False

    async def lock(self, mode: int) -> None:
        began = monotonic()
        while self._open() and not self._take(mode):
            if self._is_unshared:
                return
            if self._patience is not None and monotonic() - began > self._patience:
                self._stop_sharing(
                    "another signbridge keeps it locked", "End any suspended `check` or `sync --dry-run`."
                )
            await asyncio.sleep(_POLL)

    def unlock(self) -> None:
        if self._handle is not None:
            fcntl.flock(self._handle, fcntl.LOCK_UN)

    def read(self, size: int, offset: int) -> bytes:
        with suppress(OSError):
            return b"" if self._handle is None else os.pread(self._handle, size, offset)
        return b""

    def write(self, data: bytes, offset: int) -> None:
        if self._handle is not None:
            with suppress(OSError):  # a full disk is reported by the database
                os.pwrite(self._handle, data, offset)

    def close(self) -> None:
        if self._handle is not None:
            os.close(self._handle)
            self._handle = None

    def _open(self) -> bool:
        try:
            if self._handle is None:
                self._handle = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
                self._give_to_folder_owner(self._handle)
        except FileNotFoundError:
            pass
        except OSError as error:
            self._stop_sharing(error.strerror or "it cannot be opened", "Run signbridge as the owner of state_dir.")
        return self._handle is not None

    def _give_to_folder_owner(self, handle: int) -> None:
        """After root's `check`, the service's user must still be able to open it."""
        file, folder = os.fstat(handle), self._path.parent.stat()
        if file.st_uid == 0 and folder.st_uid != 0 and file.st_nlink == 1:
            os.fchown(handle, folder.st_uid, folder.st_gid)

    def _take(self, mode: int) -> bool:
        assert self._handle is not None
        try:
            fcntl.flock(self._handle, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        self._is_unshared = False
        return True

    def _stop_sharing(self, reason: str, advice: str) -> None:
        if not self._is_unshared:
            log.warning(
                "limiter.unshared", cause=f"cannot share the rate limit through {self._path}: {reason}", advice=advice
            )
        self._is_unshared = True
