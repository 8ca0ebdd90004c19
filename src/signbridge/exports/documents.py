"""A filed document's files, from the local copy or else the notebook. Each is checked against its recorded hash."""

import asyncio
import errno
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

from signbridge.config.schema import Config
from signbridge.domain.archive import local_copy as names
from signbridge.domain.archive.kept_file import plain_pdf
from signbridge.domain.archive.local_copy import FACTS, LONG_TERM, PDF, SHEET, SUMS, KnownFolder, Sums
from signbridge.domain.captions import file_name
from signbridge.domain.documents import Document
from signbridge.domain.errors import Gone, Refused, StateError
from signbridge.domain.files import Buffer, sha256
from signbridge.domain.notebook import Filing
from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.services.large_files import checksum, in_thread_if_large
from signbridge.store import Store
from signbridge.store.local_copy.disk_thread import on_disk
from signbridge.store.local_copy.facts import describe, for_keeping, read_facts
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import Index
from signbridge.store.local_copy.pending import PendingFiles
from signbridge.store.record import read_record

#: Gives the filed bytes from the notebook, having checked their hash. It raises a BridgeError if it cannot.
Download = Callable[[Filing], Awaitable[Buffer]]


class Which(Enum):
    PDF = auto()
    SIGNED = auto()
    LONG_TERM = auto()


@dataclass(frozen=True, slots=True)
class File:
    name: str
    data: Buffer
    sha256: str


@dataclass(frozen=True, slots=True)
class _Copy:
    """What the local copy should hold of one document."""

    folder: str = ""
    signed: Sums = field(default_factory=dict)
    #: Every file, if the folder is up to date and its SHA256SUMS is the one that we wrote.
    listed: Sums = field(default_factory=dict)


class DocumentFiles:
    """It only reads, so it works beside the daemon."""

    def __init__(self, store: Store, config: Config, download: Download) -> None:
        self.store = store
        self.config = config
        self._download = download
        self._folders = Folders(config.local_copy.dir) if config.local_copy else None

    async def single(self, doc_id: int, which: Which) -> tuple[str, Buffer]:
        """A name to save the file under, and its bytes. Raises `Gone` if the document has no such file."""
        if (filing := await self.store.filings.get(doc_id)) is None:
            raise Gone(msg("this document has not been filed yet"), "")
        tracked = await self.store.documents.get(doc_id)
        document = tracked.document if tracked else Document(doc_id)
        filed = await self._filed(filing, copy := await self._copy_of(filing))
        if which == Which.SIGNED:
            return file_name(document) + ".p7s" * filed.name.endswith(".p7s"), filed.data
        if which == Which.PDF:
            return file_name(document), (await _pdf(filed, document)).data
        if long_term := await self._long_term(filing, filed, copy, lambda name: None):
            return file_name(document, " (long-term)") + ".p7s", long_term.data
        raise Gone(msg("this document has no long-term file"), "")

    async def folder(self, document: Document, filing: Filing, on_lost: Callable[[str], None]) -> AsyncIterator[File]:
        """The files of the document's folder, one at a time. What the local copy lacks is made as it would make it.

        If the filed file cannot be had, this raises before it yields anything. `on_lost` is given the name of any
        other file that cannot be had.
        """
        copy = await self._copy_of(filing)
        yield (filed := await self._filed(filing, copy))
        sums = {filed.name: filed.sha256}
        for name, expected in copy.signed.items():
            if name in sums:
                continue
            if earlier := await self._read(copy.folder, name, expected):
                sums[name] = expected
                yield earlier
            else:
                on_lost(name)
        for name, data in (await asyncio.to_thread(self._waiting, document.id)).items():
            if name not in sums:
                yield (earlier := await _file(name, data))
                sums[name] = earlier.sha256
        yield (file := await self._read(copy.folder, PDF, copy.listed.get(PDF)) or await _pdf(filed, document))
        sums[PDF] = file.sha256
        if long_term := await self._long_term(filing, filed, copy, on_lost):
            sums[LONG_TERM] = long_term.sha256
            yield long_term
        for file in await self._descriptions(document.id, copy, sums):
            sums[file.name] = file.sha256
            yield file
        yield await _file(SUMS, names.write_sums(sums))

    def _waiting(self, doc_id: int) -> dict[str, bytes]:
        try:
            return PendingFiles(self.config.state_dir, doc_id).read()
        except OSError as error:
            cause = msg("cannot read {path}: {why}", path=str(error.filename), why=reason_of(error))
            raise StateError(cause, msg("Check its owner and rights.")) from None

    async def _descriptions(self, doc_id: int, copy: _Copy, sums: Sums) -> list[File]:
        """The local copy's own sheet and JSON if they describe exactly these files, and otherwise new ones."""
        sheet, facts = [await self._read(copy.folder, name, copy.listed.get(name)) for name in (SHEET, FACTS)]
        if sheet and facts and copy.listed == {**sums, SHEET: sheet.sha256, FACTS: facts.sha256}:
            return [sheet, facts]
        record = await read_record(self.store, doc_id)
        assert record  # a proven filing is never removed
        record = for_keeping(record, read_facts(bytes(facts.data), doc_id) if facts else None)
        made = await asyncio.to_thread(describe, record, sums, self.store.now(), self.config)
        return [await _file(name, data) for name, data in made.items()]

    async def _filed(self, filing: Filing, copy: _Copy) -> File:
        if not filing.is_proven:
            cause = msg("only its caption says that the notebook entry holds this document")
            raise Refused(cause, msg("Run `signbridge verify {id}`.", id=str(filing.doc_id)))
        for start in (b"0", b"%"):  # an envelope or a PDF
            name = names.signed_name(filing.signatures, filing.sha256, start)
            if file := await self._read(copy.folder, name, filing.sha256):
                return file
        data = await self._download(filing)
        return File(names.signed_name(filing.signatures, filing.sha256, data), data, filing.sha256)

    async def _long_term(self, filing: Filing, filed: File, copy: _Copy, on_lost: Callable[[str], None]) -> File | None:
        coverage = await self.store.evidence.get(filing.doc_id)
        is_current = coverage is not None and coverage.filing_sha256 == filing.sha256
        # After the loss of a database, the local copy may hold proof that the new database has not found yet.
        expected = (coverage.sha256 if coverage and is_current else "") or copy.listed.get(LONG_TERM)
        if not expected:
            return None
        if kept := await self._read(copy.folder, LONG_TERM, expected):
            return kept
        data = await self.store.evidence.long_term_file(filing.doc_id, filed.data)
        if data and await checksum(data) == expected:
            return File(LONG_TERM, data, expected)
        on_lost(LONG_TERM)
        return None

    async def _copy_of(self, filing: Filing) -> _Copy:
        index = Index(self.store)
        if not (
            self._folders and await index.is_about(self._folders.root) and (known := await index.get(filing.doc_id))
        ):
            return _Copy()
        try:
            return await on_disk(partial(_find, self._folders, known, filing))
        except OSError as error:
            if error.errno == errno.ETIMEDOUT:  # do not wait for a hung disk once for each document
                self._folders = None
            return _Copy(signed=known.signed)

    async def _read(self, folder: str, name: str, expected: str | None) -> File | None:
        """None unless the local copy has the file, with this hash."""
        folders = self._folders
        if not (folders and folder and expected):
            return None

        def read() -> File | None:
            return File(name, data, expected) if sha256(data := folders.read(folder, name)) == expected else None

        try:
            return await on_disk(read)
        except OSError:
            return None


def _find(folders: Folders, known: KnownFolder, filing: Filing) -> _Copy:
    folder = folders.current_name(known.folder)
    try:
        listing = folders.read(folder, SUMS)
    except FileNotFoundError:
        listing = b""
    is_current = known.filed == filing.sha256 and known.sums_sha256 == sha256(listing)
    return _Copy(folder, known.signed, names.read_sums(listing) if is_current else {})


async def _pdf(filed: File, document: Document) -> File:
    return await _file(PDF, await in_thread_if_large(filed.data, lambda: plain_pdf(filed.data, document.size)))


async def _file(name: str, data: Buffer) -> File:
    return File(name, data, await checksum(data))
