"""Signed files that were superseded while the local copy's disk was in trouble. They wait in the state directory."""

import shutil
from pathlib import Path

from signbridge.domain.archive.local_copy import fits
from signbridge.domain.files import Buffer, sha256
from signbridge.store.local_copy.folders import write_whole

#: Filing needs the state's disk, so this much of it is never taken.
_RESERVE = 256 * 2**20


class WaitingRoom:
    """Every call blocks, and may raise OSError."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._root = state_dir / "waiting-for-local-copy"

    def put(self, doc_id: int, name: str, data: Buffer) -> bool:
        """False if there is no room to spare."""
        if has_room := shutil.disk_usage(self._state_dir).free > len(data) + _RESERVE:
            write_whole(self._root / str(doc_id) / name, data)
        return has_room

    def files(self, doc_id: int) -> dict[str, bytes]:
        files = {path.name: path.read_bytes() for path in (self._root / str(doc_id)).glob("signed-*")}
        return {name: data for name, data in files.items() if fits(name, sha256(data))}

    def clear(self, doc_id: int) -> None:
        shutil.rmtree(self._root / str(doc_id), ignore_errors=True)
