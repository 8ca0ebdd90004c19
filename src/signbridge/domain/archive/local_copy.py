"""What a document's folder in the local copy is called, what belongs in it, and whether it is sound."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from signbridge.domain.documents import Document
from signbridge.domain.files import Buffer
from signbridge.domain.text import one_line

PDF, SHEET, FACTS, SUMS = "document.pdf", "verification.html", "verification.json", "SHA256SUMS"

_TITLE_BYTES = 100  # an encrypted file system may allow a name only 143
_FOLDER = re.compile(r"paperless-([0-9]{1,18})(?: .*)?")
_SIGNED = re.compile(r"signed-([0-9]{1,4})-([0-9a-f]{12})\.(?:p7s|pdf)")
_SUM = re.compile(r"([0-9a-f]{64})  (\S+)")

#: Files by name, each with its SHA-256.
Sums = Mapping[str, str]


class CopyVerdict(StrEnum):
    INTACT = "intact"
    CHANGED = "changed"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    #: It agrees with itself, but there is no proven filing to compare it with.
    UNVERIFIED = "unverified"
    NOT_YET_COPIED = "not yet copied"


@dataclass(frozen=True, slots=True)
class Copied:
    """What the database knows of a folder. Of one that it only found on the disk, that is its name."""

    doc_id: int
    folder: str
    #: The SHA-256 of the filing that it was last brought up to date for. Empty if that is due.
    filed: str = ""
    signed: Sums = field(default_factory=dict)
    #: The SHA-256 of the SHA256SUMS that we wrote. Empty while a write is under way.
    seal: str = ""
    #: Names what the sheet says, to tell when there is something new to say.
    told: str = ""
    written_at: float = 0


@dataclass(frozen=True, slots=True)
class Contents:
    """A folder as it is on the disk."""

    found: Sums = field(default_factory=dict)
    #: What SHA256SUMS claims; empty if that is missing or garbled.
    listed: Sums = field(default_factory=dict)
    #: As the folder itself claims.
    written_at: float = 0

    def name_of(self, sha256: str) -> str | None:
        """The signed file with these bytes."""
        return next((name for name, found in self.found.items() if found == sha256 and fits(name, found)), None)


def folder_name(document: Document) -> str:
    """The id makes it unique. Of the title, only what is plain in every file system and shell is left."""
    words = re.sub(r"[^\w-]+", " ", re.sub(r"(?i)\.pdf$|['’`]", "", one_line(document.title))).strip()
    return f"paperless-{document.id} {words.encode()[:_TITLE_BYTES].decode(errors='ignore')}".strip()


def document_of(folder: str) -> int | None:
    found = _FOLDER.fullmatch(folder)
    return int(found[1]) if found else None


def signed_name(signatures: int, sha256: str, data: Buffer) -> str:
    """It is named after its bytes, so no signed file can ever take another's place."""
    return f"signed-{signatures}-{sha256[:12]}.{'p7s' if data[:1] == b'0' else 'pdf'}"  # "0" begins an ASN.1 sequence


def signatures_in(name: str) -> int:
    """0 for any name but a signed file's."""
    found = _SIGNED.fullmatch(name)
    return int(found[1]) if found else 0


def fits(name: str, sha256: str) -> bool:
    found = _SIGNED.fullmatch(name)
    return found is not None and sha256.startswith(found[2])


def is_ours(name: str) -> bool:
    return name in (PDF, SHEET, FACTS, SUMS) or _SIGNED.fullmatch(name) is not None


def write_sums(sums: Sums) -> bytes:
    return "".join(f"{sums[name]}  {name}\n" for name in sorted(sums)).encode()


def read_sums(data: bytes) -> Sums:
    lines = [_SUM.fullmatch(line) for line in data.decode(errors="replace").splitlines()]
    listed = {line[2]: line[1] for line in lines if line and is_ours(line[2])}
    return listed if len(listed) == len(lines) else {}


def signed_files(contents: Contents, known: Copied) -> dict[str, str]:
    """Those that the folder should hold."""
    claimed = contents.listed or contents.found
    return {**{name: sha256 for name, sha256 in claimed.items() if fits(name, sha256)}, **known.signed}


def damage(contents: Contents, known: Copied) -> str:
    """What is wrong with the folder, or nothing. Anyone who changes a file can also write new checksums."""
    if not contents.listed:
        return f"{SUMS} is {'garbled' if SUMS in contents.found else 'missing'}"
    signed = signed_files(contents, known)
    for name in (*signed, PDF, SHEET, FACTS, *contents.listed):
        if name not in contents.found:
            return f"{name} is missing"
        if contents.found[name] != contents.listed.get(name) or (
            signatures_in(name) and contents.found[name] != signed.get(name)
        ):
            return f"{name} has been changed"
    if not signed:
        return "the signed file is missing"
    # A database that was restored from a backup has not heard of later writes. Such a folder is written anew.
    if known.seal and known.seal != contents.found[SUMS] and contents.written_at <= known.written_at:
        return f"{SUMS} has been rewritten"
    return ""
