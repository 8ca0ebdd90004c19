"""The one way to put a file or a folder on a disk: write beside it, check, flush, rename, and flush the parent.

Whichever call fails, and wherever the process is killed, the name leads either to what it held before or to the whole
new content. Nothing here needs locks, hard links or `chmod`, which many network shares refuse.
Every function blocks, and may raise OSError.
"""

import errno
import hashlib
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from signbridge.domain.files import Buffer, sha256
from signbridge.message import msg

#: Begins the name of a file or folder that is still being written.
DRAFT = ".unfinished-"
#: Seconds to wait after each refused rename. A virus scanner holds a new file open for a moment.
_RENAME_WAITS = (0.02, 0.04, 0.08, 0.16, 0.32, 0.64)
_CANNOT_FLUSH_FOLDERS = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)


@dataclass(frozen=True, slots=True)
class Access:
    """Who may use a file. A folder can also be entered by those who may read it. -1 leaves an id as it is."""

    mode: int = 0o600
    group: int = -1
    owner: int = -1

    def apply_to(self, path: Path) -> None:
        """The group is set before the mode, so that the wrong group never gets to read."""
        found = path.stat()
        if self.owner not in (-1, found.st_uid) or self.group not in (-1, found.st_gid):
            os.chown(path, self.owner, self.group)
        mode = self.mode | (self.mode & 0o444) >> 2 if stat.S_ISDIR(found.st_mode) else self.mode
        if found.st_mode & 0o777 != mode:
            path.chmod(mode)


PRIVATE = Access()


@contextmanager
def new_file(target: Path, access: Access = PRIVATE, expected_sha256: str = "") -> Iterator[BinaryIO]:
    """Yield a file to write. It takes the target's name if the block ends without an error."""
    prefix = f"{DRAFT}{sha256(os.fsencode(target.name))[:12]}-"
    with suppress(OSError):
        for leftover in target.parent.glob(f"{prefix}*"):  # of a process that was killed
            leftover.unlink()
    draft = target.with_name(prefix + secrets.token_hex(4))
    try:
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            yield file
            file.flush()
            with suppress(OSError):  # a share takes owners and modes from its mount options
                access.apply_to(draft)
            os.fsync(file.fileno())
            size = file.tell()
        if draft.stat().st_size != size or (expected_sha256 and file_sha256(draft) != expected_sha256):
            raise OSError(errno.EIO, msg("the disk did not keep what was written"))
        _rename(draft, target)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


@contextmanager
def new_folder(target: Path, access: Access = PRIVATE) -> Iterator[Path]:
    """Yield a folder to fill with `write_file`. It takes the target's name, which must be free, at the end."""
    draft = target.with_name(DRAFT + target.name)
    shutil.rmtree(draft, ignore_errors=True)
    try:
        _make_one_folder(draft, access)
        yield draft
        _rename(draft, target)
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise


def write_file(target: Path, data: Buffer, access: Access = PRIVATE) -> None:
    with new_file(target, access, sha256(data)) as file:
        file.write(data)


def copy_file(source: Path, target: Path, access: Access = PRIVATE) -> None:
    with source.open("rb") as original, new_file(target, access, file_sha256(source)) as file:
        shutil.copyfileobj(original, file)


def make_folder(path: Path, access: Access = PRIVATE) -> None:
    """Make the folder and any missing parents, so that they survive a power cut."""
    if not path.is_dir():
        make_folder(path.parent, access)
        _make_one_folder(path, access)
        _flush_folder(path.parent)


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _make_one_folder(path: Path, access: Access) -> None:
    path.mkdir(mode=0o700, exist_ok=True)
    with suppress(OSError):  # a share takes owners and modes from its mount options
        access.apply_to(path)


def _rename(draft: Path, target: Path) -> None:
    for wait in (*_RENAME_WAITS, None):
        try:
            draft.replace(target)
            break
        except OSError as error:
            if wait is None or error.errno not in (errno.EACCES, errno.EBUSY):
                raise
            time.sleep(wait)
    _flush_folder(target.parent)


def _flush_folder(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH_FOLDERS:
            raise
