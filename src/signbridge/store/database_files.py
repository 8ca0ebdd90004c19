"""Notices when the files of an open database are deleted, replaced or overwritten.

SQLite does not. It goes on writing to the deleted files, and all of that is lost when the process ends.
"""

import os
from pathlib import Path

#: How every SQLite file starts, and the two bytes at offset 18 that say that it has a write-ahead log.
_MAGIC, _HAS_LOG = b"SQLite format 3\0", b"\2\2"


class DatabaseFiles:
    def __init__(self, path: Path) -> None:
        self._files = [path, path.with_name(f"{path.name}-wal"), path.with_name(f"{path.name}-shm")]
        self._identities = [_identity(each) for each in self._files]
        self._handle = os.open(path, os.O_RDONLY)
        self._size = 0

    def close(self) -> None:
        """Close the connection first: closing any handle of a file drops all of this process's locks on it."""
        os.close(self._handle)

    def changed_file(self) -> Path | None:
        if self.is_overwritten():
            return self._files[0]
        pairs = zip(self._files, self._identities, strict=True)
        return next((file for file, identity in pairs if _identity(file) != identity), None)

    def is_overwritten(self) -> bool:
        """As by `cp` or `truncate`. Our database never shrinks, and a backup of it has no write-ahead log."""
        size, header = os.fstat(self._handle).st_size, os.pread(self._handle, 20, 0)
        self._size = max(self._size, size)
        return size < self._size or not header.startswith(_MAGIC) or not header.endswith(_HAS_LOG)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino
