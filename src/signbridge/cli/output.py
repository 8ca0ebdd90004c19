"""Where `backup` and `export` write: a file that is replaced safely, or standard output."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from signbridge.domain.errors import BridgeError, UsageError
from signbridge.store.safe_files import Access, new_file

STANDARD_OUTPUT = "-"


@contextmanager
def output_to(name: str, *, is_text: bool = False) -> Iterator[BinaryIO]:
    shown = "standard output" if name == STANDARD_OUTPUT else name
    try:
        with _opened(name) as file:
            if not is_text and file.isatty():
                raise UsageError(f"{shown} is a terminal, and this is not text", "Name a file, or use a pipe.")
            yield file
            file.flush()
    except OSError as error:
        if is_text and isinstance(error, BrokenPipeError):  # the reader has seen enough, as with `| head`
            raise
        advice = "Check that this user may write there and that the disk has room, or choose another file."
        raise BridgeError(f"cannot write to {shown}: {error.strerror}", advice) from None


def _opened(name: str) -> AbstractContextManager[BinaryIO]:
    if name in (STANDARD_OUTPUT, "/dev/stdout"):
        return nullcontext(sys.stdout.buffer)
    try:
        earlier = Path(name).stat()
    except FileNotFoundError:
        os.umask(umask := os.umask(0o077))
        return new_file(Path(name).resolve(), Access(0o666 & ~umask))
    if not stat.S_ISREG(earlier.st_mode):  # a device or a pipe
        return Path(name).open("wb")
    owner = earlier.st_uid if os.geteuid() == 0 else -1
    return new_file(Path(name).resolve(), Access(earlier.st_mode & 0o777, earlier.st_gid, owner))
