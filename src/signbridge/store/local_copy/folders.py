"""The local copy on the disk. Every call blocks, and may raise OSError.

A folder is never changed where it stands. Its successor is built under a hidden name, with SHA256SUMS last, and
then takes its place. So whenever the process dies, a folder that has a SHA256SUMS is whole.
"""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from signbridge.domain.archive.local_copy import FACTS, SUMS, Contents, document_of, is_ours, read_sums
from signbridge.domain.files import Buffer
from signbridge.store.flushing import flush
from signbridge.store.local_copy.facts import Facts, read_facts

_NEW, _OLD, _PROBE = ".unfinished-", ".replaced-", ".probe"
_BLOCK = 2**16


class Folders:
    def __init__(self, root: Path) -> None:
        self.root = root

    def probe(self, size: int) -> None:
        """Make the root if it is absent, and see that it takes this many bytes."""
        _make_private(self.root)
        path = self.root / _PROBE
        try:
            with open(path, "wb", opener=_privately) as file:
                for _ in range(size // _BLOCK + 1):
                    file.write(os.urandom(_BLOCK))  # zeros may be compressed away
                file.flush()
                os.fsync(file.fileno())
        finally:
            with suppress(OSError):
                path.unlink()

    def recover(self) -> None:
        """Undo what a kill left."""
        with os.scandir(self.root) as entries:
            left = {each.name.partition("-")[2] for each in entries if each.name.startswith((_NEW, _OLD))}
        for folder in left:
            if document_of(folder) is not None:
                self._tidy(folder)

    def scan(self) -> Iterator[tuple[int, str]]:
        """Each document's id and folder."""
        with os.scandir(self.root) as entries:
            for each in entries:
                if (doc_id := document_of(each.name)) is not None and each.name.isprintable() and each.is_dir():
                    yield doc_id, each.name

    def has(self, folder: str) -> bool:
        return (self.root / folder).is_dir()

    def look(self, folder: str) -> tuple[Contents, Facts | None] | None:
        """Reads every file of ours. None if the folder is absent. The facts are given only if they match their sum."""
        try:
            paths = [each for each in (self.root / folder).iterdir() if is_ours(each.name) and each.is_file()]
        except (FileNotFoundError, NotADirectoryError):
            return None
        found = {path.name: _checksum(path) for path in paths}
        listed = read_sums(self.read(folder, SUMS)) if SUMS in found else {}
        is_sound = FACTS in found and found[FACTS] == listed.get(FACTS, found[FACTS])
        facts = read_facts(self.read(folder, FACTS), document_of(folder) or 0) if is_sound else None
        return Contents(found, listed, facts.written_at if facts else 0), facts

    def read(self, folder: str, name: str) -> bytes:
        return (self.root / folder / name).read_bytes()

    def write(self, folder: str, files: Mapping[str, Buffer], sums: bytes, set_aside: Mapping[str, str]) -> None:
        """Whatever else the folder holds stays in it, under a new name if `set_aside` gives one."""
        place, new, old = self._paths(folder)
        _make_private(self.root)
        self._tidy(folder)
        try:
            new.mkdir(mode=0o700)
            for each in place.iterdir() if place.is_dir() else ():
                if each.name not in (*files, SUMS):
                    _carry_over(each, new / set_aside.get(each.name, each.name))
            for name, data in files.items():
                write_whole(new / name, data)
            write_whole(new / SUMS, sums)
            flush(new)
            if place.is_dir():
                place.rename(old)
            new.rename(place)
            flush(self.root)
        finally:
            self._tidy(folder)

    def _tidy(self, folder: str) -> None:
        place, new, old = self._paths(folder)
        if old.exists() and not place.exists():
            old.rename(place)
        for path in (new, old):
            with suppress(OSError):
                (path / SUMS).unlink()
            shutil.rmtree(path, ignore_errors=True)

    def _paths(self, folder: str) -> tuple[Path, Path, Path]:
        return self.root / folder, self.root / f"{_NEW}{folder}", self.root / f"{_OLD}{folder}"


def write_whole(path: Path, data: Buffer) -> None:
    """The name appears only once all the bytes are on the disk."""
    _make_private(path.parent)
    part = path.with_name(".part")
    with open(part, "wb", opener=_privately) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    part.replace(path)


def _privately(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, 0o600)


def _make_private(path: Path) -> None:
    if not path.parent.exists():
        _make_private(path.parent)
    path.mkdir(mode=0o700, exist_ok=True)


def _carry_over(source: Path | str, target: Path | str) -> None:
    if Path(source).is_dir() and not Path(source).is_symlink():
        shutil.copytree(source, target, symlinks=True, copy_function=_carry_over)
        return
    try:
        os.link(source, target, follow_symlinks=False)
    except OSError:  # not every file system has hard links
        shutil.copy2(source, target, follow_symlinks=False)
        if not Path(target).is_symlink():
            flush(Path(target))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
