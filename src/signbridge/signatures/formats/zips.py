"""Unpacks a ZIP file in memory, within limits, and refuses one that other programs might unpack differently."""

import struct
import unicodedata
import zlib
from contextlib import suppress
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from signbridge.signatures import limits
from signbridge.signatures.ber import Buffer
from signbridge.signatures.content import Content
from signbridge.signatures.errors import Malformed

_ENCRYPTED, _NAME_IS_UTF8 = 0x1, 0x800
_LOCAL_HEADER = struct.Struct("<26xHH")
#: A record of an entry's sizes may follow its data.
_LONGEST_DESCRIPTOR = 24


def entries_of(data: Buffer) -> dict[str, Content]:
    """The files by name, without the folders."""
    raw = bytes(data)
    # zipfile would read a directory of millions of entries before they could be counted. The margin is for the
    # directories of ZIP files that are stored inside this one.
    limits.enforce(raw.count(b"PK\1\2") // 20, limits.ZIP_ENTRIES, "entries")
    try:
        with ZipFile(BytesIO(raw)) as archive:
            listed = archive.infolist()
            limits.enforce(len(listed), limits.ZIP_ENTRIES, "entries")
            limits.enforce(sum(each.file_size for each in listed), limits.ZIP_BYTES, "bytes when it is unpacked")
            _check_names(listed)
            _check_layout(raw, listed, archive.start_dir)
            files = (each for each in listed if each.file_size or not _name(each).endswith("/"))
            return {_name(each): Content(_unpacked(archive, each)) for each in files}
    except (BadZipFile, EOFError, NotImplementedError, OverflowError, ValueError, struct.error, zlib.error):
        raise Malformed("it is a damaged ZIP file") from None


def _name(entry: ZipInfo) -> str:
    """Some programs write names in UTF-8 without saying so."""
    name = entry.orig_filename
    if not entry.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name)


def _check_names(listed: list[ZipInfo]) -> None:
    """Where a disk ignores case, one of two names that differ only in case would replace the other."""
    seen = set()
    for name in map(_name, listed):
        parts = name.replace("\\", "/").removesuffix("/").split("/")
        if {"", ".", ".."} & set(parts) or "\0" in name:
            raise Malformed(f"the name of its entry {name!r} is not a plain path inside the container")
        if (folded := "/".join(parts).casefold()) in seen:
            raise Malformed(f"it has a duplicate entry name, {name!r}")
        seen.add(folded)


def _check_layout(raw: bytes, listed: list[ZipInfo], directory_start: int) -> None:
    """A program that reads from the start, and not from the directory, would find an entry that lies in a gap."""
    gaps, end = [], 0
    for entry in sorted(listed, key=lambda each: each.header_offset):
        gaps.append(entry.header_offset - end)
        header = _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack_from(raw, entry.header_offset))
        end = entry.header_offset + header + entry.compress_size
    if not all(0 <= gap <= _LONGEST_DESCRIPTOR for gap in (*gaps, directory_start - end)):
        raise Malformed("its entries overlap, or it holds data that its directory does not list")


def _unpacked(archive: ZipFile, entry: ZipInfo) -> bytes:
    if entry.flag_bits & _ENCRYPTED or entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise Malformed(f"its entry {_name(entry)!r} is encrypted, or is packed by a method other than Deflate")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)  # with no size, zipfile would inflate more than the entry declares
