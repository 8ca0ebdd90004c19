"""File names and captions for the notebook."""

import re
from datetime import tzinfo
from typing import TYPE_CHECKING

from signbridge.domain.documents import Document
from signbridge.domain.markers import FilingMarker, export_marker
from signbridge.domain.signatures import Judgement, verdicts_for
from signbridge.domain.text import inert, moment, one_line, shorten
from signbridge.language import ENGLISH, translate
from signbridge.message import msg
from signbridge.signatures.verdicts import Integrity, SignatureVerdict

if TYPE_CHECKING:  # the store imports this module, and `status` must not wait for the verifier
    from signbridge.domain.signed_file import SignedFile

#: In bytes of UTF-8, since LabArchives may count either those or characters.
CAPTION_LIMIT = 250
MISMATCH = "DIGEST MISMATCH."
BROKEN = "A signature is broken."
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


def filing_caption(document: Document, file: "SignedFile", zone: tzinfo) -> str:
    """Who signed and when, who is awaited, then the marker. Detail gives way until it fits."""
    marker = str(FilingMarker(document.id, len(file.signatures), file.sha256))
    warning = f"{MISMATCH} " * file.mismatch + f"{BROKEN} " * bool(file.broken)
    verdicts = verdicts_for(file.signatures, Judgement(file.verdicts))
    room = CAPTION_LIMIT - len(marker) - len(warning) - 1
    awaited = [inert(address) for address in document.awaited]
    for shown in range(min(len(file.signatures), 8), 0, -1):
        for when in ("%Y-%m-%d %H:%M %Z", "%Y-%m-%d"):
            signers = [_signer(verdict, zone, when) for verdict in verdicts[:shown]]
            signed = f"Signed by {_some(signers, len(file.signatures))}."
            for named in range(min(len(awaited), 8), -1, -1):
                text = f"{signed} Awaiting {_some(awaited[:named], len(awaited))}." if awaited else signed
                if len(text.encode()) <= room:
                    return f"{warning}{text} {marker}"
    cut = text.encode()[: room - len("…".encode())].decode(errors="ignore").rstrip()
    return f"{warning}{cut}… {marker}"


def export_caption(doc_id: int, language: str = ENGLISH) -> str:
    text = msg(
        "Review copy of Paperless document {id}, with its notes. It bears no signature: "
        "the signed document is a separate entry.",
        id=str(doc_id),
    )
    marker = export_marker(doc_id)
    fitting = translate(text, language).encode()[: CAPTION_LIMIT - len(marker) - 1].decode(errors="ignore")
    return f"{fitting} {marker}"


def _signer(verdict: SignatureVerdict, zone: tzinfo, when: str) -> str:
    name = shorten(inert(verdict.signer), 50)
    details = [] if verdict.signed_at is None else [f"{moment(verdict.signed_at, zone):{when}}"]
    if verdict.integrity == Integrity.BROKEN:
        details.append("broken")
    return f"{name} ({', '.join(details)})" if details else name


def _some(names: list[str], total: int) -> str:
    if len(names) == total:
        return ", ".join(names)
    return f"{', '.join(names)} and {total - len(names)} more" if names else f"{total} more"
