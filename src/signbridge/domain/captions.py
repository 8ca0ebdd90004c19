"""File names and captions for the notebook."""

import re
from datetime import tzinfo

from signbridge.domain.documents import Document
from signbridge.domain.markers import FilingMarker, export_marker
from signbridge.domain.signatures import Signature
from signbridge.domain.signed_file import SignedFile
from signbridge.domain.text import inert, moment, one_line, shorten

CAPTION_LIMIT = 250
MISMATCH = "DIGEST MISMATCH."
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


def filing_caption(document: Document, file: SignedFile, zone: tzinfo) -> str:
    """Who signed and when, who is awaited, then the marker. Detail gives way until it fits."""
    marker = str(FilingMarker(document.id, len(file.signatures), file.sha256))
    warning = f"{MISMATCH} " if file.mismatch else ""
    room = CAPTION_LIMIT - len(marker) - len(warning) - 1
    awaited = [inert(address) for address in document.awaited]
    for shown in range(min(len(file.signatures), 8), 0, -1):
        for when in ("%Y-%m-%d %H:%M %Z", "%Y-%m-%d"):
            signers = [_signer(signature, zone, when) for signature in file.signatures[:shown]]
            signed = f"Signed by {_some(signers, len(file.signatures))}."
            for named in range(min(len(awaited), 8), -1, -1):
                text = f"{signed} Awaiting {_some(awaited[:named], len(awaited))}." if awaited else signed
                if len(text) <= room:
                    return f"{warning}{text} {marker}"
    return f"{warning}{shorten(text, room)} {marker}"


def export_caption(doc_id: int) -> str:
    return (
        f"Review copy of Paperless document {doc_id}, with its notes. It bears no signature: "
        f"the signed document is a separate entry. {export_marker(doc_id)}"
    )


def _signer(signature: Signature, zone: tzinfo, when: str) -> str:
    name = shorten(inert(signature.name), 50)
    return name if signature.time is None else f"{name} ({moment(signature.time, zone):{when}})"


def _some(names: list[str], total: int) -> str:
    if len(names) == total:
        return ", ".join(names)
    return f"{', '.join(names)} and {total - len(names)} more" if names else f"{total} more"
