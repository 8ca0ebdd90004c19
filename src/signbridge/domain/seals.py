"""A seal is the last line of each of our comments and notes. It has a key, and a checksum of the text above it.

Seals stay in notebooks for good, so nothing that goes into a checksum may ever change.
"""

import html
import re
from dataclasses import dataclass

from signbridge.domain.text import clean, digest

_SEAL = re.compile(r"\[sb1 ([a-z0-9-]{1,120}) ([0-9a-f]{12})\]\Z")
# What a server may do to a comment without changing its meaning: reflow it, or turn emoji into "?".
_UNSTABLE = re.compile(r"[\s?\ufffd\U00010000-\U0010ffff]")
_TAG_LIKE = re.compile(r"</?([a-zA-Z][a-zA-Z0-9]*)(?:\s[^<>]*)?/?>")
_LINE_TAGS = {"br", "p", "div", "li", "tr", "td", "ul", "ol", "h1", "h2", "h3", "h4", "blockquote"}
_ENDLESS_NUMBER = re.compile(r"&(?=#[0-9]{20})")  # html.unescape raises on thousands of digits


@dataclass(frozen=True, slots=True)
class Seal:
    key: str
    check: str
    body: str

    @classmethod
    def over(cls, key: str, body: str) -> "Seal":
        return cls(key, digest(key, gist(body)), body)

    @property
    def fits(self) -> bool:
        """False for a seal that was pasted under other words. True proves little: anyone can compute a seal."""
        return self.check in (digest(self.key, gist(self.body)), digest(self.key, _UNSTABLE.sub("", self.body)))

    def __str__(self) -> str:
        return f"{self.body}\n[sb1 {self.key} {self.check}]"


def read_seal(text: str) -> Seal | None:
    found = _SEAL.search(text) or _SEAL.search(as_a_browser_shows(text))
    return Seal(found[1], found[2], found.string[: found.start()].strip()) if found else None


def gist(text: str) -> str:
    """The form in which texts are compared. It stays the same if a server reflows a text, or treats it as HTML."""
    return _UNSTABLE.sub("", as_a_browser_shows(text))


def as_a_browser_shows(text: str) -> str:
    """Removes anything that looks like HTML. That can lose real words, so use it only to compare texts."""
    text = _TAG_LIKE.sub(lambda tag: "\n" * (tag[1].lower() in _LINE_TAGS), text)
    return clean(html.unescape(_ENDLESS_NUMBER.sub("&amp;", text)))
