"""What a document's folder in the local copy is called, what belongs in it, and whether it is sound."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from signbridge.domain.documents import Document
from signbridge.domain.files import Buffer
from signbridge.domain.text import one_line
from signbridge.message import msg

PDF, SHEET, FACTS, SUMS = "document.pdf", "verification.html", "verification.json", "SHA256SUMS"
LONG_TERM = "long-term.p7s"

_TITLE_BYTES = 100  # an encrypted file system may allow only 143 bytes in a name
_FOLDER = re.compile(r"paperless-([0-9]{1,18})(?:[^0-9].*)?", re.IGNORECASE)
_SIGNED_FILE = re.compile(r"signed-([0-9]{1,4})-([0-9a-f]{12})\.(?:p7s|pdf)")
_SUM = re.compile(r"([0-9a-f]{64})  (\S+)")

#: Files by name, each with its SHA-256.
Sums = Mapping[str, str]


class CopyVerdict(StrEnum):
    INTACT = "intact"
    CHANGED = "changed"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    #: The folder matches its own checksums, but there is no proven filing to compare it with.
    UNVERIFIED = "unverified"
    NOT_YET_COPIED = "not yet copied"


@dataclass(frozen=True, slots=True)
class KnownFolder:
    """What the database knows of a folder. Of a folder that it only found on the disk, it knows just the name."""

    doc_id: int
    folder: str
    #: The SHA-256 of the filing for which the folder was last brought up to date. Empty if an update is due.
    filed: str = ""
    #: The signed files that we wrote there.
    signed: Sums = field(default_factory=dict)
    #: The SHA-256 of the SHA256SUMS that we wrote. Empty while a write is under way.
    sums_sha256: str = ""
    #: The `fingerprint` of what the sheet says.
    fingerprint: str = ""
    written_at: float = 0


@dataclass(frozen=True, slots=True)
class Contents:
    """A folder as it is on the disk."""

    found: Sums = field(default_factory=dict)
    #: What SHA256SUMS claims; empty if that file is missing or garbled.
    listed: Sums = field(default_factory=dict)
    #: When verification.json says that it was written.
    written_at: float = 0

    def name_of(self, sha256: str) -> str | None:
        """The signed file with these bytes."""
        return next((name for name, found in self.found.items() if found == sha256 and fits(name, found)), None)


def folder_name(document: Document) -> str:
    """The id makes the name unique. The title keeps only characters that are plain in every file system and shell."""
    words = re.sub(r"[^\w-]+", " ", re.sub(r"(?i)\.pdf$|['’`]", "", one_line(document.title))).strip()
    return f"paperless-{document.id} {words.encode()[:_TITLE_BYTES].decode(errors='ignore')}".strip()


def document_of(folder: str) -> int | None:
    """Only the id counts, because people and sync tools rewrite the rest of a name."""
    found = _FOLDER.fullmatch(folder)
    return int(found[1]) if found else None


def signed_name(signatures: int, sha256: str, data: Buffer) -> str:
    """The name comes from the bytes, so no signed file can ever take another's place."""
    return f"signed-{signatures}-{sha256[:12]}.{'p7s' if data[:1] == b'0' else 'pdf'}"  # "0" begins an ASN.1 sequence


def signatures_in(name: str) -> int:
    """0 unless it is the name of a signed file."""
    found = _SIGNED_FILE.fullmatch(name)
    return int(found[1]) if found else 0


def fits(name: str, sha256: str) -> bool:
    """Whether a signed file with this name can have this hash."""
    found = _SIGNED_FILE.fullmatch(name)
    return found is not None and sha256.startswith(found[2])


def is_signed_file(name: str) -> bool:
    return _SIGNED_FILE.fullmatch(name) is not None


def is_ours(name: str) -> bool:
    return name in (PDF, LONG_TERM, SHEET, FACTS, SUMS) or is_signed_file(name)


def write_sums(sums: Sums) -> bytes:
    return "".join(f"{sums[name]}  {name}\n" for name in sorted(sums)).encode()


def read_sums(data: bytes) -> Sums:
    lines = [_SUM.fullmatch(line) for line in data.decode(errors="replace").splitlines()]
    listed = {line[2]: line[1] for line in lines if line and is_ours(line[2])}
    return listed if len(listed) == len(lines) else {}


def signed_files(contents: Contents, known: KnownFolder) -> dict[str, str]:
    """The signed files that the folder should hold."""
    claimed = contents.listed or contents.found
    return {**{name: sha256 for name, sha256 in claimed.items() if fits(name, sha256)}, **known.signed}


def is_half_updated(contents: Contents, known: KnownFolder) -> bool:
    """Whether an update was cut off. While the other files are replaced, SHA256SUMS lists only the signed files."""
    return not known.sums_sha256 and bool(contents.listed) and all(map(is_signed_file, contents.listed))


def damage(contents: Contents, known: KnownFolder) -> str:
    """What is wrong with the folder, or nothing. The database counts too, since anyone can write new checksums."""
    if not contents.listed:
        return msg("{file} is garbled", file=SUMS) if SUMS in contents.found else msg("{file} is missing", file=SUMS)
    signed = signed_files(contents, known)
    for name in (*signed, *(() if is_half_updated(contents, known) else (PDF, SHEET, FACTS)), *contents.listed):
        if (found := contents.found.get(name)) is None:
            return msg("{file} is missing", file=name)
        if found != contents.listed.get(name) or (is_signed_file(name) and found != signed.get(name)):
            return msg("{file} has been changed", file=name)
    if not signed:
        return msg("the signed file is missing")
    # A newer folder is no damage: a database that was restored from a backup has not heard of later writes.
    if known.sums_sha256 not in ("", contents.found[SUMS]) and contents.written_at <= known.written_at:
        return msg("{file} has been rewritten", file=SUMS)
    return ""
