"""An auditor's bundle: a ZIP with each document's folder, an index page, the register, checksums and a note."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from signbridge.domain.archive.local_copy import SUMS, fits, folder_name, write_sums
from signbridge.domain.documents import Document, Standing
from signbridge.domain.errors import BridgeError, StateError
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.text import moment
from signbridge.exports.documents import DocumentFiles
from signbridge.exports.register import Format, register
from signbridge.exports.rows import Row, row_of
from signbridge.exports.zip_stream import ZipStream
from signbridge.message import msg
from signbridge.services.large_files import checksum, in_thread_if_large
from signbridge.store.search import Found, Query, described
from signbridge.store.sheet import clock, templates

#: Why a signed document that the search finds may rightly have no filing. One that a route skips is not named.
_NOT_FILED = {
    Standing.AWAITING: msg("it is not in the bundle, because it is filed only when everyone has signed"),
    Standing.UNROUTED: msg("it is not in the bundle, because no route files it"),
}


@dataclass(frozen=True, slots=True)
class Remark:
    """Something that a reader of the bundle must know about one document."""

    document: Document
    text: str
    #: Whether something is missing from the bundle, or has been replaced in the notebook.
    is_problem: bool = True


@dataclass(frozen=True, slots=True)
class Included:
    row: Row
    folder: str
    #: The name of the filed file in that folder.
    signed: str


class Bundle:
    def __init__(self, files: DocumentFiles, query: Query, on_document: Callable[[], None] = lambda: None) -> None:
        """`on_document` is called after each document, to show progress."""
        self.included: list[Included] = []
        self.remarks: list[Remark] = []
        self._files = files
        self._query = query
        self._on_document = on_document
        self._now = files.store.now()
        self._zip = ZipStream(moment(self._now, files.config.timezone))
        self._sums: dict[str, str] = {}

    async def pieces(self, ids: Sequence[int]) -> AsyncIterator[Buffer]:
        """The ZIP. Once it has ended, `included` and `remarks` say what it holds and what it lacks."""
        async for name, data, sha256 in self._contents(ids):
            self._sums[name] = sha256 or await checksum(data)
            for piece in await in_thread_if_large(data, partial(self._zip.add, name, data)):
                yield piece
        for piece in self._zip.add(SUMS, write_sums(self._sums)):
            yield piece
        yield b"".join(await asyncio.to_thread(self._zip.close))

    async def _contents(self, ids: Sequence[int]) -> AsyncIterator[tuple[str, Buffer, str]]:
        """Each file's path and bytes, and its hash if that is known."""
        store, config = self._files.store, self._files.config
        async for found in described(store, sorted(ids)):
            self._remark_on(found)
            if found.filing:
                async for each in self._folder(found, found.filing):
                    yield each
            self._on_document()
        for form in (Format.XLSX, Format.CSV):
            yield f"register.{form}", b"".join([piece async for piece in register(store, config, ids, form)]), ""
        yield "index.html", await asyncio.to_thread(self._render, "index.html"), ""
        note = await asyncio.to_thread(self._render, "README.txt")
        yield "README.txt", "\ufeff".encode() + note.replace(b"\n", b"\r\n"), ""  # for any version of Notepad

    async def _folder(self, found: Found, filing: Filing) -> AsyncIterator[tuple[str, Buffer, str]]:
        document = found.tracked.document
        folder = folder_name(document)

        def on_lost(name: str) -> None:
            text = msg("{file} is not in the bundle, because it is missing or damaged", file=name)
            self.remarks.append(Remark(document, text))

        try:
            async for file in self._files.folder(document, filing, on_lost):
                if fits(file.name, filing.sha256):
                    self.included.append(Included(row_of(found, filing), folder, file.name))
                yield f"{folder}/{file.name}", file.data, file.sha256
        except StateError:
            raise
        except BridgeError as error:
            self.remarks.append(Remark(document, msg("it is not in the bundle: {why}", why=error.cause)))

    def _remark_on(self, found: Found) -> None:
        document, standing, filing = found.tracked.document, found.tracked.standing, found.filing
        if filing is None and standing in _NOT_FILED:
            self.remarks.append(Remark(document, _NOT_FILED[standing], is_problem=False))
        elif filing is None and (
            standing == Standing.QUEUED or (standing == Standing.UNCHECKED and document.signatures_shown)
        ):
            self.remarks.append(Remark(document, msg("it is not in the bundle, because it has not been filed yet")))
        elif filing and filing.is_proven and len(found.tracked.signatures) > filing.signatures:
            self.remarks.append(Remark(document, msg("its newest signature has not been filed yet")))
        if filing and filing.verdict == Verdict.CHANGED:
            self.remarks.append(Remark(document, msg("someone has replaced the file in its notebook entry")))
        if filing and filing.verdict == Verdict.MISSING:
            self.remarks.append(Remark(document, msg("its notebook entry has been deleted"), is_problem=False))

    def _render(self, name: str) -> bytes:
        config = self._files.config
        template = templates("signbridge.exports", language=config.language).get_template(name)
        facts = {"query": self._query, "included": self.included, "remarks": self.remarks}
        return template.render(clock(self._now, config.timezone), **facts).encode(errors="replace")
