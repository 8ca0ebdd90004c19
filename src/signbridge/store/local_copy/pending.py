"""Signed files that wait in the state directory until their folder in the local copy can be written."""

import shutil
from contextlib import suppress
from pathlib import Path

from signbridge.domain.archive.local_copy import fits, is_signed_file
from signbridge.domain.files import Buffer, sha256
from signbridge.store.safe_files import make_folder, write_file

#: Filing needs the state's disk, so this much of it is always left free.
_RESERVE = 256 * 2**20


class PendingFiles:
    """Those of one document. Every call blocks, and may raise OSError."""

    def __init__(self, state_dir: Path, doc_id: int) -> None:
        self._state_dir = state_dir
        self._folder = state_dir / "waiting-for-local-copy" / str(doc_id)

    def add(self, name: str, data: Buffer) -> bool:
        """`name` comes from `signed_name`. Returns False if the disk has no room to spare."""
        if has_room := shutil.disk_usage(self._state_dir).free > len(data) + _RESERVE:
            make_folder(self._folder)
            write_file(self._folder / name, data)
        return has_room

    def read(self) -> dict[str, bytes]:
        try:
            files = {path.name: path.read_bytes() for path in self._folder.iterdir() if is_signed_file(path.name)}
        except FileNotFoundError:
            return {}
        return {name: data for name, data in files.items() if fits(name, sha256(data))}

    def holds(self, expected_sha256: str) -> bool:
        return any(fits(name, expected_sha256) for name in self.read())

    def remove(self, names: list[str]) -> None:
        with suppress(OSError):  # a file that stays is removed at the next update
            for name in names:
                (self._folder / name).unlink()
            self._folder.rmdir()
