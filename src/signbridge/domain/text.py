"""Makes text from outside safe to keep, compare and pass on."""

import hashlib
import html
import re
import unicodedata
from datetime import UTC, datetime, tzinfo
from functools import cache
from html.entities import html5
from itertools import groupby

# Control characters, direction overrides, zero-width spaces, lone surrogates and XML non-characters.
_SPACING = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_INVISIBLE = re.compile(r"[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")
# A start tag counts only if each attribute has a value, so `a<b and c>d` holds none.
_ATTRIBUTE = r"""\s++[\w:-]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+'|[^\s"'<>]++)|\s++(?:nowrap|hidden|download|open)\b"""
_TAG = re.compile(rf"<(/?)([a-z][a-z0-9:]*+)((?:{_ATTRIBUTE})*+)\s*+/?>", re.IGNORECASE)
_HREF = re.compile(r"""\shref\s*=\s*["']?(https?://[^\s"']+)""", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#[0-9]{1,8}|#[xX][0-9a-fA-F]{1,8}|[A-Za-z][A-Za-z0-9]{1,31});")
_NEVER_CLOSED = {"br", "hr", "wbr", "p", "li"}
_BLOCKS = re.compile(r"br|hr|p|li|div|t[rdh]|[uod]l|d[td]|h[1-6]|blockquote|pre")
_INLINE = re.compile(
    r"[abiqsu]|em|strong|span|font|su[bp]|del|ins|strike|mark|small|big|code|tt|kbd|cite|abbr|center|wbr|img|o:p"
    r"|table|t(?:body|head|foot)|col(?:group)?|figure|section|article|html|head|body|meta|script|style|iframe"
)
_LINK = re.compile(r"(?i)((?:https?://|www\.|\.[a-z]{2,20}/)[^\s<>]+)")
_AMPERSAND = re.compile(r"&#?\w{1,32};?")
# Some databases cut a text at its first four-byte character, such as an emoji. Shorter emoji are replaced too.
_PICTURES = r"\U00010000-\U0010ffff\u231a\u231b\u23e9-\u23fa\u2600-\u27bf\u2b50-\u2b55"
_EMOJI = rf"[0-9#*]\ufe0f?\u20e3|[^\x00-\x7f\w]\ufe0f|[{_PICTURES}]"
_EMOJI_RUN = re.compile(rf"(?:{_EMOJI})(?:{_EMOJI}|[\u200d\ufe0f])*")
_FLAG_LETTER = "regional indicator symbol letter "
_LAST_DATE = 221_845_392_000  # the year 9000

#: Characters that people type in place of each other: a Latin letter with the Cyrillic letter that looks like it in
#: one case or both, and the apostrophes. Letters are in lower case.
LOOK_ALIKES = (*map("".join, zip("abceëhiïjkmopstxy", "авсеёніїјкморѕтху", strict=True)), "'’ʼ‘`")
_ONE_SPELLING = {
    ord(other): case(group[0]) for group in LOOK_ALIKES for case in (str.lower, str.upper) for other in case(group[1:])
}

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
    """The words of a text that may or may not be HTML. Only real HTML is taken out: `<date here>` and `&reg=2` stay."""
    closed = {tag[2].lower() for tag in _TAG.finditer(text) if tag[1]}
    links: list[str] = []

    def without(tag: re.Match[str]) -> str:
        name = tag[2].lower()
        is_known = _BLOCKS.fullmatch(name) or _INLINE.fullmatch(name)
        if not is_known or not (tag[3] or name in closed or name in _NEVER_CLOSED):
            return tag[0]
        links.extend(_HREF.findall(tag[3]))
        return "\n" if _BLOCKS.fullmatch(name) else ""

    words = _TAG.sub(without, text)
    hidden = [link for link in dict.fromkeys(links) if link not in words]
    if hidden and "[sb1 " not in words:  # a seal must stay last
        words = "\n".join([words.rstrip(), *hidden])
    return clean(_ENTITY.sub(lambda found: _character(found[0]), words))


def _character(entity: str) -> str:
    return html.unescape(entity) if entity[1] == "#" else html5.get(entity[1:], entity)


def inert(text: str) -> str:
    """Changes outside text so that it cannot be taken for HTML, for one of our markers or for a #sign order."""
    text = re.sub(r"<(?=[A-Za-z/!?@#])", "‹", clean(text))
    text = re.sub(r"&(?=#?\w+;)", "＆", text)
    text = re.sub(r"\[(?=sb\d)", "(", text)
    # A # inside a link, after a letter, a digit or a slash, starts no order and is left as it is.
    in_link = r"(https?://[^\s<>#]{0,2000}[A-Za-z0-9/]#)"
    return re.sub(rf"{in_link}|#(?=([^\s#]{{4,40}}))", lambda m: m[1] or ("＃" if _reads_as_sign(m[2]) else "#"), text)


def _reads_as_sign(word: str) -> bool:
    """Whether the word looks like "sign" or "підпис", even with invisible or foreign characters in it."""
    seen = "".join(each for each in word if unicodedata.category(each) not in ("Cf", "Mn"))
    found = re.match(r"(?i)[s\x80-\U0010ffff][i\x80-\U0010ffff][g\x80-\U0010ffff][n\x80-\U0010ffff]\b", seen)
    is_english = found and re.search(r"(?i)[sign]", unicodedata.normalize("NFKC", found[0]))
    return bool(is_english or re.match(rf"{fold('підпис')}\b", fold(seen)))


def portable(text: str) -> str:
    """Changes text so that it survives a server that cuts it at an emoji, or that shows `&notes` as `¬es`.

    Links stay as they are, since any change would break them.
    """
    parts = _LINK.split(_EMOJI_RUN.sub(lambda run: f"({_named(run[0])})", text))
    parts[::2] = [_AMPERSAND.sub(_defused, part) for part in parts[::2]]
    return "".join(parts)


def misread_in_links(text: str) -> list[str]:
    """The parts of a text's links, such as `&reg`, that a server would turn into symbols if it showed HTML."""
    found = (each for link in _LINK.findall(text) for each in _AMPERSAND.findall(link))
    return list(dict.fromkeys(each for each in found if html.unescape(each) != each))


def _defused(found: re.Match[str]) -> str:
    return found[0] if html.unescape(found[0]) == found[0] else f"＆{found[0][1:]}"


def _named(run: str) -> str:
    """Spells out a run of emoji by their names. Styled letters become plain letters."""
    if re.fullmatch(r"[^\W\U00010000-\U0010ffff]+", plain := unicodedata.normalize("NFKC", run)):
        return plain
    shown = re.sub(r"[\u200d\ufe0f\u20e3\U0001f3fb-\U0001f3ff\U000e0000-\U000e01ef]", "", run) or run[0]
    names = [unicodedata.name(each, "").lower() or f"U+{ord(each):X}" for each in shown]
    if all(name.startswith(_FLAG_LETTER) for name in names):
        return "flag " + "".join(name[-1] for name in names).upper()
    return ", ".join(name for name, _ in groupby(names))


def digest(*parts: object) -> str:
    """A short, stable name for some values. It appears in markers, so it must never change."""
    joined = "\x1f".join(map(str, parts))
    return hashlib.sha256(joined.encode(errors="replace")).hexdigest()[:12]


def fold(text: str) -> str:
    """The form in which texts are compared. Letter case and `LOOK_ALIKES` make no difference to it."""
    return _in_one_spelling(text).casefold()


def matches(pattern: str, text: str) -> bool:
    """Whether the whole text matches, ignoring letter case and `LOOK_ALIKES`. Only `*` and `?` are special."""
    return _compiled(pattern).fullmatch(_in_one_spelling(text)) is not None


def _in_one_spelling(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_ONE_SPELLING)


@cache  # patterns come from the config, so there are few
def _compiled(pattern: str) -> re.Pattern[str]:
    escaped = re.escape(_in_one_spelling(pattern))
    return re.compile(escaped.replace(r"\*", ".*").replace(r"\?", "."), re.IGNORECASE | re.DOTALL)


def moment(seconds: float, zone: tzinfo = UTC) -> datetime:
    """A Unix time as a date. An absurd value is clamped, so that it cannot stop a filing."""
    return datetime.fromtimestamp(min(max(seconds, 0), _LAST_DATE), zone)


def iso(seconds: float | None) -> str | None:
    return None if seconds is None else moment(seconds).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_time(seconds: float, zone: tzinfo) -> str:
    return moment(seconds, zone).strftime("%Y-%m-%d %H:%M %Z")


def counted(count: int, noun: str) -> str:
    """Such as "2 jobs". It is always English, so use it only for the command line."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
