"""The markers that let us find our own writes again, even with a new database.

They are stored in notebooks for good. A later release may add forms, and must go on reading these.
"""

import re
from dataclasses import dataclass

from signbridge.domain.notebook import Entry
from signbridge.domain.seals import Seal as Seal
from signbridge.domain.seals import read_seal as read_seal
from signbridge.domain.text import from_html

_FILING = re.compile(r"\[sb1 paperless:(\d{1,18}) sigs:(\d{1,4}) sha256:([0-9a-f]{64})\]")
_EXPORT = re.compile(r"\[sb1 review-of:(\d{1,18})\]")
_COPY = re.compile(r"sb1-paperless-(\d{1,18})(?:\.pdf)?")

CLOSED_TAG = "sb1-closed"
#: The key of the comment that repeats a filing's marker after someone took it out of the caption.
KEEPSAKE = "filed"


@dataclass(frozen=True, slots=True)
class FilingMarker:
    doc_id: int
    signatures: int
    sha256: str

    def __str__(self) -> str:
        return f"[sb1 paperless:{self.doc_id} sigs:{self.signatures} sha256:{self.sha256}]"

    @property
    def comment_key(self) -> str:
        return f"{KEEPSAKE}-{self.doc_id}-{self.signatures}-{self.sha256}"


def sealed_keys(entry: Entry) -> list[str]:
    """The keys of our comments on an entry."""
    return [seal.key for comment in entry.comments if (seal := read_seal(comment.text)) and seal.fits]


def read_filing_marker(caption: str) -> FilingMarker | None:
    found = _FILING.findall(from_html(caption))
    return FilingMarker(int(found[-1][0]), int(found[-1][1]), found[-1][2]) if found else None


def filing_marker_of(entry: Entry) -> FilingMarker | None:
    """From the caption, or else from the newest comment that stands in for it."""
    if not entry.is_attachment:
        return None
    kept = [re.fullmatch(rf"{KEEPSAKE}-(\d{{1,18}})-(\d{{1,4}})-(\w{{64}})", key) for key in sealed_keys(entry)]
    spare = [FilingMarker(int(found[1]), int(found[2]), found[3]) for found in kept if found]
    return read_filing_marker(entry.caption) or max(spare, key=lambda each: each.signatures, default=None)


def export_marker(doc_id: int) -> str:
    return f"[sb1 review-of:{doc_id}]"


def read_export_marker(caption: str) -> int | None:
    found = _EXPORT.search(from_html(caption))
    return int(found[1]) if found else None


def is_marked(entry: Entry) -> bool:
    """Whether the entry shows any trace of signbridge."""
    return "[sb1 " in from_html(entry.caption) or is_filing_caption(entry.caption) or bool(sealed_keys(entry))


def is_filing_caption(caption: str) -> bool:
    """Whether it starts as ours do. A server may have cut the marker off its end."""
    return bool(re.match(r"(DIGEST MISMATCH\. )?(A signature is broken\. )?Signed by ", from_html(caption)))


def copy_tag(doc_id: int) -> str:
    """The tag and the file name of a review copy."""
    return f"sb1-paperless-{doc_id}"


def read_copy_tag(tag: str) -> int | None:
    found = _COPY.fullmatch(tag.strip().lower())
    return int(found[1]) if found else None
