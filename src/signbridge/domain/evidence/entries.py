"""The notebook entry that holds a long-term file: its name, its caption, and what can be wrong with it."""

import re
from collections.abc import Mapping
from datetime import date

from signbridge.domain.advice import REPAIR, VERIFY
from signbridge.domain.captions import file_name, with_marker
from signbridge.domain.documents import Document
from signbridge.domain.evidence.records import LongTermClaim
from signbridge.domain.markers import sealed_keys
from signbridge.domain.notebook import Entry, Origin, Verdict
from signbridge.domain.text import from_html
from signbridge.language import translate
from signbridge.message import msg

#: Markers are stored in notebooks for good, so every later release must read these two.
_MARKER = re.compile(r"\[sb1 evidence-of:(\d{1,18}) ")
_COMMENT_KEY = re.compile(r"evidence-of-(\d{1,18})")
#: What each bad verdict on the entry means, and what to do about it.
FINDINGS = {
    Verdict.CHANGED: (
        msg("someone has replaced the long-term file"),
        msg("See who in the entry's revisions. {repair} puts the long-term file back.", repair=REPAIR),
    ),
    Verdict.MISSING: (
        msg("the entry with the long-term file has been deleted"),
        msg("Restore it in LabArchives and run {verify}, or file it anew with {repair}.", verify=VERIFY, repair=REPAIR),
    ),
    Verdict.UNREADABLE: (
        msg("LabArchives refuses to give the long-term file back"),
        msg("Give the user access to the entry again, then run {verify}.", verify=VERIFY),
    ),
}


def long_term_name(document: Document) -> str:
    """It ends in .p7s, which is what other signing programs look for."""
    return file_name(document, " (long-term)") + ".p7s"


def is_named_as_long_term(entry: Entry) -> bool:
    return entry.filename.endswith(" (long-term).pdf.p7s")


def comment_key(doc_id: int) -> str:
    """The key of the comment that stands in for the marker, if someone takes that out of the caption."""
    return f"evidence-of-{doc_id}"


def marked_sha256(entry: Entry) -> str:
    found = re.search(r"sha256:([0-9a-f]{64})\]", entry.caption)
    return found[1] if found else ""


def marked_document(entry: Entry) -> int | None:
    """The document whose long-term file this entry claims to hold."""
    found = [_MARKER.search(from_html(entry.caption)), *map(_COMMENT_KEY.fullmatch, sealed_keys(entry))]
    return next((int(each[1]) for each in found if each and entry.is_attachment), None)


def long_term_caption(doc_id: int, sha256: str, provable_until: date | None, language: str) -> str:
    text = msg("The signed document with long-term proof added.")
    if provable_until:
        text = msg("The signed document with long-term proof added. Provable until {day}.", day=provable_until)
    return with_marker(translate(text, language), f"[sb1 evidence-of:{doc_id} sha256:{sha256}]")


def best_of(strengths: Mapping[LongTermClaim, float]) -> LongTermClaim | None:
    """The one with the most proof. Among equals it is the oldest, since a copy is never older than its original."""
    return min(strengths, key=lambda each: (-strengths[each], each.created, not each.is_by_us), default=None)


def origin_of(claim: LongTermClaim) -> Origin:
    """A person's copy starts at version 1 under their name. They may since have moved or captioned our own entry."""
    return Origin.OURS if claim.is_by_us or claim.version > 1 else Origin.THEIRS
