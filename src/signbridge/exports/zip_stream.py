"""Makes a ZIP piece by piece, for a reader that cannot seek."""

import zipfile
from datetime import datetime
from typing import IO, cast

from signbridge.domain.files import Buffer


class ZipStream:
    """Files are stored uncompressed, since PDFs are compressed already. Names are marked as UTF-8."""

    def __init__(self, when: datetime) -> None:
        self._when = when.timetuple()[:6]
        self._pieces = _Pieces()
        self._zip = zipfile.ZipFile(cast(IO[bytes], self._pieces), "w")

    def add(self, name: str, data: Buffer) -> list[Buffer]:
        """Returns the next pieces of the ZIP."""
        entry = zipfile.ZipInfo(name, self._when)
        entry.external_attr = 0o100644 << 16  # an ordinary file that anyone may read
        self._zip.writestr(entry, data)
        return self._pieces.take()

    def close(self) -> list[Buffer]:
        """Returns the last pieces."""
        self._zip.close()
        return self._pieces.take()


class _Pieces:
    """A file in which the pieces that have not been taken yet can still be replaced.

    `zipfile` goes back to put the size and checksum into each file's header. Where it cannot, it writes them after the
    file's bytes, and tools that read a ZIP from its start, as macOS does, then cannot tell where a stored file ends.
    """

    def __init__(self) -> None:
        self._by_position: dict[int, Buffer] = {}
        self._position = 0

    def write(self, data: Buffer) -> int:
        if data:
            self._by_position[self._position] = data
            self._position += len(data)
        return len(data)

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        self._position = position

    def flush(self) -> None:
        pass

    def take(self) -> list[Buffer]:
        pieces, self._by_position = list(self._by_position.values()), {}
        return pieces
