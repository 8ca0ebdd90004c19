"""Makes text from outside safe to keep, compare and pass on."""

import hashlib
import html
import re
import unicodedata
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

# Control characters, direction overrides, zero-width spaces, lone surrogates and XML non-characters.
_SPACING = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_INVISIBLE = re.compile(r"[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")
# Narrow enough that `Ada <ada@example.org>` and `p < 0.05` hold no tag.
_TAG = re.compile(r"</?([a-zA-Z][a-zA-Z0-9]*)(?:\s[^<>]*)?/?>")
_ENDLESS_NUMBER = re.compile(r"&(?=#[0-9]{20})")  # html.unescape raises on thousands of digits
_LINE_TAGS = {"br", "p", "div", "li", "tr", "td", "ul", "ol", "h1", "h2", "h3", "h4", "blockquote"}
_LAST_DATE = 221_845_392_000  # the year 9000

ADDRESS = re.compile(r"[A-Za-z0-9_][A-Za-z0-9._%+'-]*@(?:[A-Za-z0-9-]+\.)+[A-Za-z]{2,}")


def clean(text: str) -> str:
    """Printable text with its line breaks."""
    text = _SPACING.sub(" ", _INVISIBLE.sub("", text.replace("\r\n", "\n")))
    return unicodedata.normalize("NFC", text).strip()


def one_line(text: str) -> str:
    return " ".join(clean(text).split())


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: max(limit - 1, 0)].rstrip() + "…"


def from_html(text: str) -> str:
    """What a reader sees of text that may or may not be HTML."""
    text = _TAG.sub(lambda tag: "\n" * (tag[1].lower() in _LINE_TAGS), text)
    return clean(html.unescape(_ENDLESS_NUMBER.sub("&amp;", text)))


def inert(text: str) -> str:
    """Outside text that cannot pass for markup, for one of our markers or for a #sign order."""
    text = re.sub(r"<(?=[A-Za-z/!?@#])", "‹", clean(text))
    text = re.sub(r"&(?=#?\w+;)", "＆", text)
    text = re.sub(r"\[(?=sb\d)", "(", text)
    return re.sub(r"(?i)#(?=sign\b)", "＃", text)


def digest(*parts: object) -> str:
    """A short, stable name for some values. It appears in markers, so it must never change."""
    joined = "\x1f".join(map(str, parts))
    return hashlib.sha256(joined.encode(errors="replace")).hexdigest()[:12]


def matches(pattern: str, text: str) -> bool:
    """Whole-text match in any letter case. Only `*` and `?` are special."""
    return _compiled(pattern).fullmatch(text) is not None


@lru_cache(maxsize=512)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.IGNORECASE | re.DOTALL)


def moment(seconds: float, zone: tzinfo = UTC) -> datetime:
    """A Unix time as a date. An absurd value is clamped, so that it cannot stop a filing."""
    return datetime.fromtimestamp(min(max(seconds, 0), _LAST_DATE), zone)


def iso(seconds: float | None) -> str | None:
    return None if seconds is None else moment(seconds).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_time(seconds: float, zone: tzinfo) -> str:
    return moment(seconds, zone).strftime("%Y-%m-%d %H:%M %Z")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
