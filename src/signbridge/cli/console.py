"""Standard output and standard error. Text from outside is printed as it is, and never read as markup."""

import io
import os
import sys
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from signbridge.domain.errors import BridgeError

if TYPE_CHECKING:
    from rich.console import Console


class Printer:
    """Prints like rich's console, but imports rich only for colours and for tables, since that takes time."""

    def __init__(self, *, stderr: bool = False) -> None:
        self._stderr = stderr

    @cached_property
    def console(self) -> "Console":
        from rich.console import Console

        return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=self._stderr)

    @property
    def is_terminal(self) -> bool:
        return (sys.stderr if self._stderr else sys.stdout).isatty()

    def print(self, what: object = "", style: str | None = None, **layout: Any) -> None:
        if isinstance(what, str) and not layout and not (style and self.is_terminal):
            stream = sys.stderr if self._stderr else sys.stdout
            stream.write(f"{what}\n")
            stream.flush()
        else:
            self.console.print(what, style=style, **layout)


out, err = Printer(), Printer(stderr=True)


class _StandardOutput(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:  # the reader has seen enough, as with `| head`
            raise
        except OSError as error:
            raise BridgeError(
                f"cannot write to standard output: {error.strerror}",
                "The output is incomplete. Send it to a terminal, or to a file on a disk that has room.",
            ) from None


class _StandardError(io.FileIO):
    def write(self, data: Any) -> int:
        with suppress(OSError):  # there is nowhere to report this, and it must not stop the work
            return super().write(data)
        return len(data)


def guard_streams() -> None:
    """From now on, a full or closed standard output raises a `BridgeError`, whichever code writes to it."""
    for number in (0, 1, 2):
        try:
            os.fstat(number)
        except OSError:  # it is closed, so the next file that we open would get its number, and the output with it
            os.open(os.devnull, os.O_RDONLY)
    sys.stdin = sys.stdin or io.TextIOWrapper(io.BytesIO())
    sys.stdout = _text_stream(_StandardOutput(1, "w", closefd=False), getattr(sys.stdout, "encoding", None))
    sys.stderr = _text_stream(_StandardError(2, "w", closefd=False), getattr(sys.stderr, "encoding", None))


def discard_output() -> None:
    """After a failed write, this keeps Python from trying the same write again when it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _text_stream(file: io.FileIO, encoding: str | None) -> io.TextIOWrapper:
    # With backslashreplace, a Ukrainian title cannot crash a terminal that has no such letters.
    is_live = file.isatty() or isinstance(file, _StandardError)
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, "backslashreplace", line_buffering=is_live)
