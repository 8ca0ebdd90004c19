"""Reads "#sign" orders from captions, as people type them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from signbridge.domain.notebook import Notebook
from signbridge.domain.text import ADDRESS, from_html, matches, one_line, shorten

_TAG = re.compile(r"(?<![\w/#&])#sign(?![\w-])", re.IGNORECASE)
_CANDIDATE = re.compile(r"(?<![^\s,;:<>()\[\]\"“”«»])[^\s,;:<>()\[\]\"“”«»@]*@[^\s,;<>()\[\]\"“”«»]*")
_JOINERS = {"and", "also", "by", "to", "please", "mailto", "sign", "і", "й", "та", "и"}
_LONGEST_NAME = 6  # words


@dataclass(frozen=True, slots=True)
class Order:
    addresses: tuple[str, ...] = ()
    #: Why the order cannot be followed for certain.
    doubt: str = ""

    def outside(self, allowed: Iterable[str]) -> list[str]:
        allowed = list(allowed)
        return [each for each in self.addresses if not any(matches(pattern, each) for pattern in allowed)]


@dataclass(frozen=True, slots=True)
class Request:
    """A notebook entry that asked for signatures."""

    entry_id: str
    notebook: Notebook
    tree_path: str = ""
    #: The version of the entry that we last acted on.
    version: int = 0
    doc_id: int | None = None
    #: Of the file that was sent; empty for a request that a new database took over.
    sha256: str = ""
    recipients: tuple[str, ...] = ()
    sent_at: float | None = None
    #: Set once we know that the entry's page cannot be found, so the routes decide.
    page_is_unknown: bool = False


def read_order(caption: str) -> Order | None:
    """The order in a caption, if there is one. Mail to outsiders cannot be recalled, so it never guesses."""
    text = from_html(caption)
    tag = _TAG.search(text)
    if tag is None:
        return None
    addresses: dict[str, None] = {}
    position, sentence_ended = tag.end(), False
    for found in _CANDIDATE.finditer(text[position:]):
        start, word = tag.end() + found.start(), found[0]
        between = text[position:start]
        words = [each for each in re.findall(r"\w+", between) if each.lower() not in _JOINERS]
        sentence_ended |= bool(addresses) and re.match(r"[>)\]]?[.!?]", between) is not None
        if words and sentence_ended and not _TAG.search(between):
            break
        address = word.rstrip(".!?:'").lstrip("'")
        if not ADDRESS.fullmatch(address):
            return Order(doubt=f"“{shorten(address, 80)}” is not an e-mail address")
        if words and not (between.rstrip().endswith("<") and len(words) <= _LONGEST_NAME):
            stray = shorten(one_line(between).strip(" ,;>"), 60)
            return Order(doubt=f"the words “{stray}” leave it unclear whether {address} should sign")
        addresses[address.lower()] = None
        position, sentence_ended = start + len(word), word[-1] in ".!?"
    return Order(tuple(addresses)) if addresses else Order(doubt="no e-mail address follows the tag")
