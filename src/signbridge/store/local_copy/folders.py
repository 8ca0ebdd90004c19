"""The local copy on the disk. Every call blocks, and may raise OSError.

A new folder appears whole. An existing folder is updated file by file where it stands, so other programs' files in it
are never touched, and a symbolic link to it is simply followed. `sha256sum -c SHA256SUMS` passes at every moment.
"""

import errno
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from signbridge.domain.archive import local_copy as names
from signbridge.domain.archive.local_copy import FACTS, SUMS, Contents, Sums, document_of, is_ours, is_signed_file
from signbridge.domain.files import Buffer, sha256
from signbridge.message import msg
from signbridge.store.local_copy.facts import Facts, read_facts
from signbridge.store.safe_files import (
    DRAFT,
    PRIVATE,
    Access,
    file_sha256,
    make_folder,
    new_file,
    new_folder,
    write_file,
)

#: This file tells the disk from the empty folder that it is mounted on. What it holds does not matter.
MARKER = ".signbridge-copy"
_MARKER_TEXT = b"signbridge writes its local copy here only while this file is here.\n"
#: Release 0.2.0 gave a folder this prefix for a moment, while it put a newer one in its place.
_REPLACED = ".replaced-"
_BLOCK = 2**16


class DiskAway(OSError):
    def __init__(self) -> None:
        super().__init__(errno.ENODEV, msg("its disk is away"))


class Folders:
    def __init__(self, root: Path, group: int | None = None) -> None:
        self.root = root
        self._access = PRIVATE if group is None else Access(0o640, group)

    def is_marked(self) -> bool:
        return (self.root / MARKER).exists()

    def mark(self) -> None:
        make_folder(self.root, self._access)
        write_file(self.root / MARKER, _MARKER_TEXT, self._access)

    def require_disk(self) -> None:
        if not self.is_marked():
            raise DiskAway

    def probe(self, size: int) -> None:
        """Raise unless the disk is there and takes a file of this size."""
        self.require_disk()
        with new_file(path := self.root / ".probe") as file:
            for _ in range(size // _BLOCK + 1):
                file.write(os.urandom(_BLOCK))  # zeros may be compressed away
        path.unlink()

    def clear_leftovers(self) -> None:
        """Undo what a kill left in the root."""
        with os.scandir(self.root) as entries:
            leftovers = [Path(each) for each in entries if each.name.startswith((DRAFT, _REPLACED))]
        for path in leftovers:
            if document_of(folder := path.name.partition("-")[2]) is None:
                continue
            if path.name.startswith(_REPLACED) and not os.path.lexists(self.root / folder):
                path.rename(self.root / folder)
            else:
                shutil.rmtree(path, ignore_errors=True)  # it never follows a link

    def scan(self) -> Iterator[tuple[int, str]]:
        """Each document's id and folder. The database cannot hold a name that is not UTF-8."""
        with suppress(FileNotFoundError), os.scandir(self.root) as entries:
            for each in entries:
                is_utf8 = each.name.encode(errors="replace").decode() == each.name
                if (doc_id := document_of(each.name)) is not None and is_utf8 and each.is_dir():
                    yield doc_id, each.name

    def has(self, folder: str) -> bool:
        return (self.root / folder).is_dir()

    def current_name(self, folder: str) -> str:
        """The name that a folder has now, as it may have been renamed. Raises if it is absent with its disk."""
        if self.has(folder):
            return folder
        self.require_disk()
        wanted = document_of(folder)
        return min((name for doc_id, name in self.scan() if doc_id == wanted), default=folder)

    def look(self, folder: str) -> tuple[Contents, Facts | None] | None:
        """Read every file of ours. None if the folder is absent. Facts that fail their checksum are left out."""
        try:
            paths = self._our_files(folder)
        except (FileNotFoundError, NotADirectoryError):
            return None
        found = {path.name: file_sha256(path) for path in paths}
        listed = names.read_sums(self.read(folder, SUMS)) if SUMS in found else {}
        is_sound = FACTS in found and found[FACTS] == listed.get(FACTS, found[FACTS])
        facts = read_facts(self.read(folder, FACTS), document_of(folder) or 0) if is_sound else None
        return Contents(found, listed, facts.written_at if facts else 0), facts

    def read(self, folder: str, name: str) -> bytes:
        return (self.root / folder / name).read_bytes()

    def write(self, folder: str, files: Mapping[str, Buffer], sums: Sums, found: Sums) -> str:
        """Write `files`, and list `sums`. `found` is what is there now. Returns the SHA-256 of the new SHA256SUMS."""
        self.require_disk()
        place, listing = self.root / folder, names.write_sums(sums)
        if not os.path.lexists(place):
            with new_folder(place, self._access) as draft:
                for name, data in {**files, SUMS: listing}.items():
                    write_file(draft / name, data, self._access)
            return sha256(listing)
        for name, actual in found.items():  # a damaged signed file is kept, for whoever investigates
            if is_signed_file(name) and not names.fits(name, actual) and (name in files or name not in sums):
                (place / name).rename(place / f"damaged-{actual[:12]}")
        steps = [(name, data) for name, data in files.items() if is_signed_file(name)]
        steps.append((SUMS, names.write_sums({name: each for name, each in sums.items() if is_signed_file(name)})))
        steps += [(name, data) for name, data in files.items() if not is_signed_file(name)]
        for name, data in (*steps, (SUMS, listing)):
            write_file(place / name, data, self._access)
        return sha256(listing)

    def apply_access(self, folder: str) -> None:
        """Give a folder and our files in it the configured group and modes. The empty name means the root."""
        for path in (self.root / folder, *(each for each in self._our_files(folder) if not each.is_symlink())):
            try:
                self._access.apply_to(path)
            except OSError:
                found = path.stat()  # a share may refuse, and yet let the group read by its mount options
                if self._access != PRIVATE and not (found.st_gid == self._access.group and found.st_mode & 0o040):
                    raise

    def _our_files(self, folder: str) -> list[Path]:
        return [each for each in (self.root / folder).iterdir() if is_ours(each.name) and each.is_file()]
