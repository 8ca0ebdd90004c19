"""File names for the notebook, and the caption of a review export."""

import re

from signbridge.domain.documents import Document
from signbridge.domain.markers import export_marker
from signbridge.domain.text import one_line
from signbridge.language import ENGLISH, translate
from signbridge.message import msg

#: In bytes of UTF-8, since LabArchives may count either those or characters.
CAPTION_LIMIT = 250
_NAME_BYTES = 240  # file systems allow 255; a browser may add " (1)"
_REPLACEMENTS = str.maketrans({"/": "-", "\\": "-", "|": "-", ":": "-", "<": "(", ">": ")", '"': "'"})


def file_name(document: Document, suffix: str = "") -> str:
    """The title as a name that every file system takes."""
    stem = re.sub(r"[*?]", "_", without_pdf(one_line(document.title)).translate(_REPLACEMENTS)).strip(". ")
    ending = f"{suffix}.pdf"
    stem = stem.encode()[: _NAME_BYTES - len(ending.encode())].decode(errors="ignore").rstrip(". ")
    return (stem or f"Document {document.id}") + ending


def without_pdf(name: str) -> str:
    return re.sub(r"(?i)\.pdf$", "", name)


def with_marker(text: str, marker: str) -> str:
    """A caption that ends in the marker. The text is cut short if the two would not fit."""
    if len(f"{text} {marker}".encode()) > CAPTION_LIMIT:
        text = text.encode()[: CAPTION_LIMIT - len(f"… {marker}".encode())].decode(errors="ignore").rstrip() + "…"
    return f"{text} {marker}"


def export_caption(doc_id: int, language: str = ENGLISH) -> str:
    text = msg(
        "Review copy of Paperless document {id}, with its notes. It bears no signature: "
        "the signed document is a separate entry.",
        id=str(doc_id),
    )
    return with_marker(translate(text, language), export_marker(doc_id))
