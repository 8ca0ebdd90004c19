"""The markers that let signbridge find its own writes again, even with a new database.

They are stored in notebooks for good. A later release may add forms, and must go on reading these.
"""

import re
from dataclasses import dataclass

from signbridge.domain.notebook import Entry
from signbridge.domain.seals import read_seal
from signbridge.domain.text import from_html

_FILING = re.compile(r"\[sb1 paperless:(\d{1,18}) sigs:(\d{1,4}) sha256:([0-9a-f]{64})\]")
_HOLDS = "[sb1 holds:"
_WHOLE_ID = re.compile(r"\[sb1 (?:paperless|holds):(\d{1,18})[ \]]")
_COMPANION = re.compile(r"\[sb1 [a-z]+-of:")
_EXPORT = re.compile(r"\[sb1 review-of:(\d{1,18})\]")
_COPY = re.compile(r"sb1-paperless-(\d{1,18})(?:\.pdf)?")

CLOSED_TAG = "sb1-closed"
#: The key of the comment that repeats a filing's marker after someone took it out of the caption.
_COMMENT_KEY = "filed"


@dataclass(frozen=True, slots=True)
class FilingMarker:
    doc_id: int
    signatures: int
    sha256: str

    def __str__(self) -> str:
        return f"[sb1 paperless:{self.doc_id} sigs:{self.signatures} sha256:{self.sha256}]"

    @property
    def comment_key(self) -> str:
        return f"{_COMMENT_KEY}-{self.doc_id}-{self.signatures}-{self.sha256}"


def sealed_keys(entry: Entry) -> list[str]:
    """The keys of our comments on an entry."""
    return [seal.key for comment in entry.comments if (seal := read_seal(comment.text)) and seal.fits]


def read_filing_marker(caption: str) -> FilingMarker | None:
    found = _FILING.findall(from_html(caption))
    return FilingMarker(int(found[-1][0]), int(found[-1][1]), found[-1][2]) if found else None


def filing_marker_of(entry: Entry) -> FilingMarker | None:
    """From the caption, or else from the newest comment that repeats the marker."""
    if not entry.is_attachment:
        return None
    kept = [re.fullmatch(rf"{_COMMENT_KEY}-(\d{{1,18}})-(\d{{1,4}})-(\w{{64}})", key) for key in sealed_keys(entry)]
    spare = [FilingMarker(int(found[1]), int(found[2]), found[3]) for found in kept if found]
    return read_filing_marker(entry.caption) or max(spare, key=lambda each: each.signatures, default=None)


def export_marker(doc_id: int) -> str:
    return f"[sb1 review-of:{doc_id}]"


def read_export_marker(caption: str) -> int | None:
    found = _EXPORT.search(from_html(caption))
    return int(found[1]) if found else None


def holds_tag(doc_id: int) -> str:
    """Begins the comment that repeats a marker, so that it survives on a server that cuts comments short."""
    return f"{_HOLDS}{doc_id}]"


def has_holds_comment(entry: Entry) -> bool:
    """However short the server has cut it."""
    return any(_HOLDS.startswith((each.text or each.source)[: len(_HOLDS)]) for each in entry.comments)


def claimed_filing(entry: Entry) -> int | None:
    """The document that the entry says it holds, even in a marker that was cut short. 0 if the id was cut off too."""
    if not entry.is_attachment:
        return None
    if marker := filing_marker_of(entry):
        return marker.doc_id
    for text in (entry.caption, *(each.text for each in entry.comments if each.text.startswith(_HOLDS))):
        if found := _WHOLE_ID.search(text):
            return int(found[1])
    return 0 if "[sb1 p" in entry.caption or has_holds_comment(entry) else None


def is_marked(entry: Entry) -> bool:
    """Whether the entry shows any trace of signbridge."""
    return "[sb1 " in from_html(entry.caption) or bool(sealed_keys(entry)) or has_holds_comment(entry)


def is_companion(entry: Entry) -> bool:
    """Whether its marker is that of a review export or a long-term file, which is never a document's filing."""
    return bool(_COMPANION.search(entry.caption)) and read_filing_marker(entry.caption) is None


def copy_tag(doc_id: int) -> str:
    """The tag and the file name of a review copy."""
    return f"sb1-paperless-{doc_id}"


def read_copy_tag(tag: str) -> int | None:
    found = _COPY.fullmatch(tag.strip().lower())
    return int(found[1]) if found else None
