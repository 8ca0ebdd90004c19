"""Looks at a local copy, and makes the file system misbehave."""

import builtins
import hashlib
import io
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

_CALLS = ("open", "mkdir", "rmdir", "unlink", "rename", "replace", "fsync", "chmod", "chown", "scandir", "listdir")


def folder_of(root, paper):
    (folder,) = (each for each in root.iterdir() if each.name.split()[0] == f"paperless-{paper.id}")
    return folder


def signed_files(root, paper):
    return [path.read_bytes() for path in sorted(folder_of(root, paper).glob("signed-*"))]


def is_whole(folder):
    """Whether `sha256sum` confirms the folder's list, and the list names every file in it."""
    check = subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=folder, capture_output=True, text=True)
    return check.returncode == 0 and check.stdout.count(": OK") == sum(map(os.path.isfile, folder.iterdir())) - 1 >= 4


def sums_hold(folder):
    lines = (line.split("  ") for line in (folder / "SHA256SUMS").read_text().splitlines())
    return all(hashlib.sha256((folder / name).read_bytes()).hexdigest() == expected for expected, name in lines)


def refuse(monkeypatch, number, *calls, times=10**9, under=""):
    """Make these functions of `os` fail with this errno, for paths that contain `under`."""

    def refusing(real):
        def call(*arguments, **options):
            nonlocal times
            if arguments and str(under) in str(arguments[0]) and (times := times - 1) >= 0:
                raise OSError(number, os.strerror(number))
            return real(*arguments, **options)

        return call

    for name in calls:
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


class FailingDisk:
    """Counts file system calls, and fails the one with a given number.

    With `stays_down`, every later call fails too. Nothing can then be cleaned up, so the disk is as a kill leaves it.
    """

    def __init__(self, number, error, stays_down):
        self._left, self._error, self._stays_down = number, error, stays_down

    @property
    def has_failed(self):
        return self._left < 0

    def _count(self):
        self._left -= 1
        if self._left == -1 or (self._left < 0 and self._stays_down):
            self.fail()

    def fail(self):
        raise OSError(self._error, os.strerror(self._error))

    @contextmanager
    def under(self, folder):
        disk, real_open = self, io.open

        def is_watched(path):
            return str(folder) in (str(Path(f"/proc/self/fd/{path}").readlink() if isinstance(path, int) else path))

        def counted(real):
            def call(path=".", *arguments, **options):
                if is_watched(path) or (options.get("dir_fd") and is_watched(options["dir_fd"])):
                    self._count()
                return real(path, *arguments, **options)

            return call

        class Writer(io.BufferedWriter):
            def write(self, data):
                half = super().write(data[: len(data) // 2])
                self.flush()
                disk._count()
                return half + super().write(data[half:])

        def opened(path, mode="r", *arguments, **options):
            file = counted(real_open)(path, mode, *arguments, **options)
            return Writer(file.detach()) if is_watched(path) and isinstance(file, io.BufferedWriter) else file

        with pytest.MonkeyPatch.context() as patch:
            for name in _CALLS:
                patch.setattr(os, name, counted(getattr(os, name)))
            for module in (io, builtins):
                patch.setattr(module, "open", opened)
            yield
